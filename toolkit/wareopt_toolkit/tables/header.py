"""Finds the header row, which of its cells names which column, and so which layout the table has."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.tables.columns import WHEN, WHICH, Column, split_unit, words
from wareopt_toolkit.tables.formats.delimited import Rows
from wareopt_toolkit.tables.options import TableOptions

__all__ = ["NONE", "WHEN", "WHICH", "Column", "Header", "Layout", "choose", "find", "mapping"]

NONE = "none"
"""In place of a header: the table has no such column, whatever it looks like."""
UNNAMED = "unnamed0"
"""An alias for a first column with no header, as a frame's index or a pivot table has."""
_COULD_BE_A_NAME = re.compile(r"\W*[^\W\d](?![^(\[]*\d\d)")


class Header(NamedTuple):
    row: int
    cells: list[str]
    found: dict[str, list[int]]
    """For each column that is there, the cells that fit it best."""
    rivals: dict[str, int]
    """For some, a cell that fits less well."""
    named: dict[str, str]
    """The headers that the user gave, by column."""
    below: Rows
    """The first rows under it."""

    def sample(self, index: int) -> list[str]:
        return [row[index].strip() if index < len(row) else "" for row in self.below if any(row)]

    def unused(self) -> list[int]:
        used = {index for indices in self.found.values() for index in indices}
        return [index for index, cell in enumerate(self.cells) if cell and index not in used]


class Layout(NamedTuple):
    """One of the ways in which a kind of table can be laid out."""

    columns: Sequence[Column]
    name: str = ""
    suits: Callable[[Header], bool] = lambda _: True
    """What must hold besides its required columns being there."""
    keeps_spare: bool = False
    """Whether the cells of other columns are needed too."""
    may_be_wordy: bool = False
    """Whether a row of data may have no digit in it. Otherwise such a first row is taken for a second header."""
    otherwise: str = ""
    """What to say of the other layouts, if this one's columns are missing."""

    def fits(self, header: Header) -> bool:
        return all(column.name in header.found for column in self.columns if column.required) and self.suits(header)


def mapping(options: TableOptions, layouts: Sequence[Layout]) -> list[tuple[Layout, dict[str, str]]]:
    """The layouts that have every column that the user named, each with those headers by column."""
    entries = {}
    for entry in options.columns or ():
        name, equals, header = (part.strip() for part in entry.partition("="))
        if not equals or not header:
            raise InputError(f"{quoted(entry)} does not name a column; write NAME=HEADER, such as arrival='Goods in'")
        entries[name] = NONE if header.lower() == NONE else header
    every = list(dict.fromkeys(column.name for layout in layouts for column in layout.columns))
    usable, known = [], set()
    for layout in layouts:
        names = {name: _column_called(name, layout.columns, exactly=name in every) for name in entries}
        known |= {name for name in entries if names[name]}
        if all(names[name] or header == NONE for name, header in entries.items()):
            usable.append((layout, {names[name]: header for name, header in entries.items() if names[name]}))
    if unknown := [name for name in entries if name not in known]:
        raise InputError(f"this table has no use for a column {quoted(unknown[0])}; {suggestion(unknown[0], every)}")
    if not usable:
        raise InputError(f"no one kind of table has all of the columns {', '.join(entries)}; leave some out")
    return usable


def _column_called(name: str, columns: Sequence[Column], *, exactly: bool) -> str:
    return next((c.name for c in columns if (c.name == name if exactly else c.rank(name) is not None)), "")


def choose(rows: Rows, layouts: Sequence[tuple[Layout, dict[str, str]]]) -> tuple[Layout, Header]:
    """The first layout that fits; or, for a message about what is missing, the one that comes nearest."""
    tried = []
    for layout, named in layouts:
        header = find(rows, layout.columns, named)
        if layout.fits(header):
            return layout, header
        tried.append((layout, header))
    return max(tried, key=lambda pair: len(pair[1].found))


def find(rows: Rows, columns: Sequence[Column], named: dict[str, str]) -> Header:
    """The row that names the most columns; or, if none names any, the first full one."""
    headers = [_match(rows, row, columns, named) for row in range(len(rows))]
    required = {column.name for column in columns if column.required}
    return max(
        headers,
        key=lambda header: (len(required & set(header.found)), len(header.found), sum(map(bool, header.cells))),
        default=Header(0, [], {}, {}, named, []),
    )


def _match(rows: Rows, row: int, columns: Sequence[Column], named: dict[str, str]) -> Header:
    header = Header(row, [" ".join(cell.split()) for cell in rows[row]], {}, {}, named, rows[row + 1 :])
    for name, wanted in named.items():
        if wanted != NONE and (indices := _named_cells(header.cells, wanted)):
            header.found[name] = indices
    taken = {index for indices in header.found.values() for index in indices}
    worded = {index: cell for index, cell in enumerate(header.cells) if _COULD_BE_A_NAME.match(cell)}
    if not row and header.cells[1:] and not header.cells[0]:
        worded[0] = UNNAMED
    for column in columns if worded else ():
        if column.name not in named and (ranks := _candidates(header, column, worded, taken)):
            best = header.found[column.name] = _best(header.cells, ranks, column)
            taken.update(best)
            if column.required and not column.first_wins and (others := [i for i in ranks if i not in best]):
                header.rivals[column.name] = others[0]
    return header


def _candidates(header: Header, column: Column, worded: dict[int, str], taken: set[int]) -> dict[int, int]:
    """The cells that could be the column, each with its rank."""
    ranks = {i: rank for i, cell in worded.items() if i not in taken and (rank := column.rank(cell)) is not None}
    if suited := {index: rank for index, rank in ranks.items() if column.suits(header.sample(index))}:
        return suited
    if column.leads and 0 not in taken and column.leads(header.cells):
        return {0: 0}
    if column.known_by and len(taken) > 1:
        return {index: 0 for index in worded if index not in taken and column.known_by(header.sample(index))}
    return ranks if column.required else {}


def _best(cells: list[str], ranks: dict[int, int], column: Column) -> list[int]:
    best = [index for index in ranks if ranks[index] == min(ranks.values())]
    if column.first_wins:
        return best[:1]
    return best + [index for index in ranks if index not in best and _are_date_and_time(cells[best[0]], cells[index])]


def _are_date_and_time(one: str, other: str) -> bool:
    """As `Receipt date` and `Received time` are."""
    stems = [{word[:4] for word in words(header)} for header in (one, other)]
    return stems[0] ^ stems[1] == {"date", "time"}


def _named_cells(cells: list[str], wanted: str) -> list[int]:
    """A header as it is written, or in any case and spacing, or without its unit; `Date+Time` names two."""
    forms = (str, lambda cell: "".join(words(cell)), lambda cell: "".join(words(split_unit(cell)[0])))
    for form in forms:
        if indices := [index for index, cell in enumerate(cells) if form(cell) and form(cell) == form(wanted)]:
            return indices
    parts = [_named_cells(cells, part.strip()) for part in wanted.split("+")] if wanted.count("+") == 1 else []
    return [part[0] for part in parts] if parts and all(parts) else []
