"""The rows under a header, by column name, with an account of every row that is left out."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.problems.origins import Reading
from wareopt_toolkit.tables import accounts
from wareopt_toolkit.tables.body import read_body
from wareopt_toolkit.tables.columns import WHEN, Column, split_unit
from wareopt_toolkit.tables.formats.delimited import LINE
from wareopt_toolkit.tables.header import NONE, Layout
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.parts import PART, Part, aligned, find_parts, stacked
from wareopt_toolkit.tables.source import Source

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_SPREADSHEET_ERROR = r"^#(N/A|NV|DIV/0!|\p{Lu}+[!?])$"
_CLOCK_ONLY = r"^\d{1,2}:\d\d"


class Table:
    """One of its notes is a Reading, which says which column was taken for what, and is kept up to date."""

    def __init__(
        self,
        path: Source,
        columns: Sequence[Column] | Sequence[Layout],
        options: TableOptions,
        notes: list[str],
        *,
        keep_spare: bool = False,
        may_be_empty: bool = False,
    ) -> None:
        self.path, self.options, self.notes = Source.of(path), options, notes
        layouts = [layout for layout in columns if isinstance(layout, Layout)]
        only = Layout([column for column in columns if isinstance(column, Column)], keeps_spare=keep_spare)
        parts = find_parts(self.path, layouts or [only], options, notes)
        self.layout, self.separator = parts[0].layout, parts[0].sheet.separator
        self.header = parts[0].header._replace(cells=list(parts[0].header.cells), found=dict(parts[0].header.found))
        self.part_names = [part.name for part in parts]
        self._sheet = f"from sheet {quoted(parts[0].sheet.name)} " if parts[0].had_rivals else ""
        self._check_header()
        self._unit_row: dict[str, str] = {}
        self._texts: dict[str, pl.Series] = {}
        self._cells = self._read_bodies(parts)
        self._reading, self._uses = len(notes), dict[str, list[int]]()
        notes.append(Reading())
        self._describe()
        self.lines: NDArray[np.int64] = self._cells[LINE].to_numpy()
        self.part_numbers: NDArray[np.uint16] = self._cells[PART].to_numpy()
        self.kept: Mask = np.ones(len(self.lines), dtype=bool)
        """The rows that no `skip` has left out."""
        if not (len(self.lines) or may_be_empty):
            raise InputError(f"{path}: has a header, but no rows of data")
        self._note_doubts()

    def has(self, name: str) -> bool:
        return name in self.header.found

    def is_named(self, name: str) -> bool:
        """Whether the user said which column it is, or that there is none."""
        return name in self.header.named

    def unused_headers(self) -> list[str]:
        return [self.header.cells[index] for index in self._unused()]

    def headers(self) -> str:
        return accounts.some_headers([cell for cell in self.header.cells if cell]) or "no text"

    def spare(self) -> dict[str, pl.Series]:
        """The cells of the unused columns, by header. It needs `keep_spare`."""
        return {self.header.cells[i]: self._cells[str(i)] for i in self._unused() if str(i) in self._cells.columns}

    def use(self, headers: Sequence[str], purpose: str) -> None:
        """Say what spare columns were taken for."""
        wanted = set(headers)
        self._uses[purpose] = [index for index in self._unused() if self.header.cells[index] in wanted]
        if twice := [
            title for title, n in Counter(self.header.cells[at] for at in self._uses[purpose]).items() if n > 1
        ]:
            raise InputError(f"{self.path}: has more than one column {quoted(twice[0])}; give each its own header")
        self._describe()

    def drop(self, *names: str) -> None:
        """Go on as if the table had no such columns."""
        for name in names:
            self.header.found.pop(name, None)
        self._describe()

    def take_for(self, name: str, other: str) -> None:
        self.header.found[other] = self.header.found.pop(name)
        self._describe()

    def require(self, *names: str) -> None:
        there = self.headers()
        faults = [
            f"{self.path}: has no column {quoted(self.header.named[name])} for {name}; its header has {there}"
            if self.header.named.get(name, NONE) != NONE
            else f"{self.path}: has no {name} column among {there}; if one of them is it, {self.naming(name)}"
            for name in dict.fromkeys(names)
            if not self.has(name)
        ]
        if faults:
            raise InputError(
                *faults, *([f"{self.path}: {self.layout.otherwise}"] if self.layout.otherwise and faults[1:] else [])
            )

    def title(self, name: str) -> str:
        return accounts.titles(self.header.cells, self.header.found[name])

    def header_of(self, name: str) -> str:
        return self.header.cells[self.header.found[name][0]]

    def unit(self, name: str) -> str:
        index = self.header.found[name][0]
        return self._unit_row.get(str(index)) or split_unit(self.header.cells[index])[1]

    def text(self, name: str) -> pl.Series:
        """A column's cells, trimmed; null where they are empty, or the table has no such column."""
        if not self.has(name):
            return pl.repeat(None, len(self.lines), dtype=pl.String, eager=True).alias(name)
        if name not in self._texts:
            self._texts[name] = self._tidied(name)
        return self._texts[name]

    def _tidied(self, name: str) -> pl.Series:
        parts = self.parts(name)
        if len(parts) > 1 and not parts[0].equals(parts[1]):
            raise self.ambiguous(name)
        cells = parts[0]
        if cells.str.len_bytes().sum() != cells.str.len_chars().sum():
            cells = cells.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
        if name.endswith("_id") and cells.str.starts_with("#").any():
            # Elsewhere a spreadsheet's error is unreadable. Here it would make one thing of many.
            cells = cells.set(cells.str.contains(_SPREADSHEET_ERROR).fill_null(False), None)
        return cells.alias(name)

    def parts(self, name: str) -> list[pl.Series]:
        """All the columns that go by this name, such as a date and a time."""
        return [self._cells[str(index)] for index in self.header.found.get(name, [])]

    def clock_beside(self, name: str) -> pl.Series | None:
        """Times of day in the next column, if that has no name of its own."""
        index = self.header.found[name][-1] + 1
        words = "".join(self.header.cells[index : index + 1]).lower().split()
        if str(index) not in self._cells.columns or any(word not in WHEN.split() for word in words):
            return None
        cells = self._cells[str(index)]
        if not cells.str.contains(_CLOCK_ONLY).any():
            return None
        self._uses[f"{name}'s time of day"] = [index]
        self._describe()
        return cells

    def ambiguous(self, name: str) -> InputError:
        return InputError(f"{self.path}: {self.title(name)} could each be the {name}; {self.naming(name)}")

    def skip(self, rows: Mask, reason: str, cells: pl.Series | None = None) -> None:
        """Leave out rows, and say so. `cells` are the values at fault, for an example."""
        rows = rows & self.kept
        if not rows.any():
            return
        first = int(rows.argmax())
        example = f", such as {quoted(cells[first])}" if cells is not None and cells[first] else ""
        self.kept = self.kept & ~rows
        self.note(accounts.skipped(int(rows.sum()), reason + example, self.where(rows)))
        if not self.kept.any():
            raise self.fault(first, f"no usable row is left: {rows.sum():,} skipped for {reason}{example}")

    def place(self, row: int) -> str:
        return f"{self.part_names[self.part_numbers[row]]}:{self.lines[row]}"

    def fault(self, row: int, description: str) -> InputError:
        return InputError(f"{self.place(row)}: {description}")

    def note(self, sentence: str) -> None:
        self.notes.append(f"{self.path}: {sentence}")

    def where(self, rows: Mask) -> str:
        """The first few lines, as in `lines 9, 10, ...`."""
        first = np.flatnonzero(rows)[: accounts.LINES_SHOWN + 1]
        return accounts.some_lines([self.place(row) for row in first] if self.part_names[1:] else self.lines[first])

    def naming(self, name: str) -> str:
        return self.options.advice("columns", f"{name}=HEADER")

    def fingerprints(self) -> pl.Series:
        """Alike for rows that are alike in the columns in use."""
        return self._cells.select(str(index) for used in self.header.found.values() for index in used).hash_rows()

    def _check_header(self) -> None:
        named = [name for name, header in self.header.named.items() if header != NONE]
        for one, other in combinations(filter(self.has, named), 2):
            if self.header.found[one] == self.header.found[other]:
                raise InputError(f"{self.path}: {self.title(one)} cannot be both the {one} and the {other}")
        self.require(*named, *(column.name for column in self.layout.columns if column.required))

    def _read_bodies(self, parts: list[Part]) -> pl.DataFrame:
        bodies = []
        for part in parts:
            header, places = aligned(parts[0], part, self.header.cells)
            cells, units, not_data = read_body(part.name, part.sheet, header, self.layout)
            for name, unit in units.items():
                if self._unit_row.setdefault(str(places[int(name)]), unit) != unit:
                    raise InputError(f"{part.name}: {quoted(header.cells[int(name)])} has another unit than before")
            for reason, lines in not_data.items():
                if len(lines):
                    self.notes.append(
                        f"{part.name}: {accounts.skipped(len(lines), reason, accounts.some_lines(lines))}"
                    )
            bodies.append((cells, places))
        return stacked(bodies)

    def _note_doubts(self) -> None:
        for name, rival in self.header.rivals.items():
            other = quoted(self.header.cells[rival])
            self.note(f"{name} is taken from {self.title(name)}, not {other}; to change that, {self.naming(name)}.")
        for column in self.layout.columns:
            name = column.name
            if self.has(name) and not self.is_named(name) and column.is_doubtful(self.header_of(name)):
                advice = self.options.advice("columns", f"{name}={NONE}")
                self.note(f"{self.title(name)} was taken for {name}; if it is something else, {advice}.")

    def _unused(self) -> list[int]:
        used = {index for indices in self._uses.values() for index in indices}
        return [index for index in self.header.unused() if index not in used]

    def _describe(self) -> None:
        layout = f"{self.layout.name}, with " if self.layout.name else ""
        columns = accounts.columns_taken(self.header.cells, self.header.found | self._uses, self.unused_headers())
        self.notes[self._reading] = Reading(f"{self.path}: read {self._sheet}{layout}{columns}")
