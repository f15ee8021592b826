"""Finds the header row, and which of its cells names which column."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from wareopt_toolkit import units
from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.tables.delimited import Rows
from wareopt_toolkit.tables.options import TableOptions

WHEN = "date time datetime timestamp stamp ts dt at on of utc local actual datum zeit uhrzeit"
"""Words that go with the name of an event."""
WHICH = "id no nr num number code name ref"
"""Words that go with the name of a thing."""
_COULD_BE_A_NAME = re.compile(r"\W*[^\W\d](?![^(\[]*\d\d)")


@dataclass(frozen=True)
class Column:
    name: str
    aliases: str
    """Its usual headers, without spaces, the surest first."""
    fillers: str = ""
    """Words that a header may hold besides."""
    required: bool = False

    def rank(self, header: str) -> int | None:
        """Where a header stands among the aliases, if it does."""
        aliases, fillers = self.aliases.split(), self.fillers.split()
        ranks = []
        for words in (_words(header), _words(split_unit(header)[0])):
            bare = "".join(word for word in words if word not in fillers)
            glued = re.sub(f"^({'|'.join(fillers)})+|({'|'.join(fillers)})+$", "", bare) if len(words) == 1 else bare
            ranks += [aliases.index(form) for form in ("".join(words), bare, glued) if form in aliases]
        return min(ranks, default=None)


class Header(NamedTuple):
    row: int
    cells: list[str]
    found: dict[str, list[int]]
    """For each column that is there, the cells that fit it best."""
    rivals: dict[str, int]
    """For some, a cell that fits less well."""


@lru_cache(maxsize=4096)
def _words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:80])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", plain.casefold()))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """`Height (mm)`, `height_mm` and `Height in mm` are all "height" and "mm". Any bracket counts as a unit."""
    header = unicodedata.normalize("NFKC", header[:80]).strip()
    if bracket := re.fullmatch(r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]]", header, re.DOTALL):
        return bracket[1], bracket[2].strip(" .").lower()
    *name, last = _words(header) or ("",)
    if not name and (glued := re.fullmatch(r"(.*height)(mm|cm|m|in|ft)", last)):
        return glued[1], glued[2]
    if name and (last in units.METRES or last in units.SECONDS) and last not in ("day", "week", "hour"):
        return " ".join(name[:-1] if name[1:] and name[-1] == "in" else name), last
    return header, ""


def mapping(options: TableOptions, columns: Sequence[Column]) -> dict[str, str]:
    """The headers that the user named."""
    names = [column.name for column in columns]
    named = {}
    for entry in options.columns or ():
        name, equals, header = (part.strip() for part in entry.partition("="))
        if not equals or not header:
            raise InputError(f"{quoted(entry)} does not name a column; write NAME=HEADER, such as arrival='Goods in'")
        known = next((c.name for c in columns if c.name == name), None) or next(
            (c.name for c in columns if c.rank(name) is not None), None
        )
        if known is None:
            raise InputError(f"this table has no use for a column {quoted(name)}; {suggestion(name, names)}")
        named[known] = header
    return named


def find(rows: Rows, columns: Sequence[Column], named: dict[str, str]) -> Header:
    """The row that names the most columns; or, if none names any, the first full one."""
    headers = [_match(index, cells, columns, named) for index, cells in enumerate(rows)]
    required = {column.name for column in columns if column.required}
    return max(
        headers,
        key=lambda header: (len(required & set(header.found)), len(header.found), sum(map(bool, header.cells))),
        default=Header(0, [], {}, {}),
    )


def _match(row: int, cells: list[str], columns: Sequence[Column], named: dict[str, str]) -> Header:
    header = Header(row, [" ".join(cell.split()) for cell in cells], {}, {})
    for name, wanted in named.items():
        if indices := _named_cells(header.cells, wanted):
            header.found[name] = indices
    taken = {index for indices in header.found.values() for index in indices}
    worded = [(index, cell) for index, cell in enumerate(header.cells) if _COULD_BE_A_NAME.match(cell)]
    for column in columns:
        ranks = {i: rank for i, cell in worded if i not in taken and (rank := column.rank(cell)) is not None}
        if ranks and column.name not in named:
            best = header.found[column.name] = [index for index in ranks if ranks[index] == min(ranks.values())]
            best += [i for i in ranks if i not in best and _are_date_and_time(header.cells[best[0]], header.cells[i])]
            taken.update(best)
            if column.required and (others := [index for index in ranks if index not in best]):
                header.rivals[column.name] = others[0]
    return header


def _are_date_and_time(one: str, other: str) -> bool:
    """As `Receipt date` and `Received time` are."""
    stems = [{word[:4] for word in _words(header)} for header in (one, other)]
    return stems[0] ^ stems[1] == {"date", "time"}


def _named_cells(cells: list[str], wanted: str) -> list[int]:
    """A header as it is written, or in any case and spacing, or without its unit; `Date+Time` names two."""
    forms = (str, lambda cell: "".join(_words(cell)), lambda cell: "".join(_words(split_unit(cell)[0])))
    for form in forms:
        if indices := [index for index, cell in enumerate(cells) if form(cell) and form(cell) == form(wanted)]:
            return indices
    parts = [_named_cells(cells, part.strip()) for part in wanted.split("+")] if "+" in wanted else []
    return [part[0] for part in parts] if len(parts) == 2 and all(parts) else []
