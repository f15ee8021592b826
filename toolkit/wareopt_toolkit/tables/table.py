"""The rows under a header, by column name, with an account of every row that is left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables import header as headers
from wareopt_toolkit.tables.body import read_body
from wareopt_toolkit.tables.delimited import LINE
from wareopt_toolkit.tables.header import Column, Header
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.sheets import Sheet, read_sheets
from wareopt_toolkit.tables.source import Source

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_LINES_SHOWN = 5
_SPREADSHEET_ERROR = r"^#(N/A|NV|DIV/0!|\p{Lu}+[!?])$"
_CLOCK_ONLY = r"^\d{1,2}:\d\d"


class Table:
    def __init__(self, path: Source, columns: Sequence[Column], options: TableOptions, notes: list[str]) -> None:
        self.path, self.options, self._notes = Source.of(path), options, notes
        self._named = headers.mapping(options, columns)
        sheet, self._header = self._choose_sheet(columns)
        self.separator = sheet.separator
        self.require(*self._named, *(column.name for column in columns if column.required))
        self._cells, self._unit_row, not_data = read_body(self.path, sheet, self._header)
        for reason, lines in not_data.items():
            self._count(lines, reason)
        self.lines: NDArray[np.int64] = self._cells[LINE].to_numpy()
        self.kept: Mask = np.ones(len(self.lines), dtype=bool)
        """The rows that no `skip` has left out."""
        if not len(self.lines):
            raise InputError(f"{path}: has a header, but no rows of data")
        for name, rival in self._header.rivals.items():
            other = quoted(self._header.cells[rival])
            self.note(f"{name} is taken from {self.title(name)}, not {other}; to change that, {self.naming(name)}.")

    def has(self, name: str) -> bool:
        return name in self._header.found

    def unused_headers(self) -> list[str]:
        used = {index for indices in self._header.found.values() for index in indices}
        return [cell for index, cell in enumerate(self._header.cells) if cell and index not in used]

    def require(self, *names: str) -> None:
        there = ", ".join(quoted(cell) for cell in self._header.cells[:30] if cell) or "no text"
        faults = [
            f"{self.path}: has no column {quoted(self._named[name])} for {name}; its header has {there}"
            if name in self._named
            else f"{self.path}: has no {name} column among {there}; if one of them is it, {self.naming(name)}"
            for name in dict.fromkeys(names)
            if not self.has(name)
        ]
        if faults:
            raise InputError(*faults)

    def title(self, name: str) -> str:
        return " and ".join(quoted(self._header.cells[index]) for index in self._header.found[name])

    def unit(self, name: str) -> str:
        index = self._header.found[name][0]
        return self._unit_row.get(str(index)) or headers.split_unit(self._header.cells[index])[1]

    def text(self, name: str) -> pl.Series:
        """A column's cells, trimmed; null where they are empty, or the table has no such column."""
        parts = self.parts(name)
        if len(parts) > 1 and not parts[0].equals(parts[1]):
            raise self.ambiguous(name)
        cells = parts[0] if parts else pl.repeat(None, len(self.lines), dtype=pl.String, eager=True)
        if cells.str.contains(r"[^\x00-\x7f]").any():
            cells = cells.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
        if name.endswith("_id") and cells.str.starts_with("#").any():
            # Elsewhere a spreadsheet's error is unreadable. Here it would make one thing of many.
            cells = cells.set(cells.str.contains(_SPREADSHEET_ERROR).fill_null(False), None)
        return cells.alias(name)

    def parts(self, name: str) -> list[pl.Series]:
        """All the columns that go by this name, such as a date and a time."""
        return [self._cells[str(index)] for index in self._header.found.get(name, [])]

    def clock_beside(self, name: str) -> pl.Series | None:
        """Times of day in the next column, if that has no name of its own."""
        index = self._header.found[name][-1] + 1
        words = "".join(self._header.cells[index : index + 1]).lower().split()
        if str(index) not in self._cells.columns or any(word not in headers.WHEN.split() for word in words):
            return None
        cells = self._cells[str(index)]
        return cells if cells.str.contains(_CLOCK_ONLY).any() else None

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
        self._count(self.lines[rows], reason + example)
        if not self.kept.any():
            raise self.fault(first, f"no usable row is left: {rows.sum():,} skipped for {reason}{example}")

    def fault(self, row: int, description: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {description}")

    def note(self, sentence: str) -> None:
        self._notes.append(f"{self.path}: {sentence}")

    def _count(self, lines: Any, reason: str) -> None:
        if len(lines):
            shown = ", ".join(map(str, lines[:_LINES_SHOWN])) + (", ..." if len(lines) > _LINES_SHOWN else "")
            s = "s" if len(lines) > 1 else ""
            self.note(f"skipped {len(lines):,} row{s} for {reason} (line{s} {shown}).")

    def naming(self, name: str) -> str:
        return self.options.advice("columns", f"{name}=HEADER")

    def _choose_sheet(self, columns: Sequence[Column]) -> tuple[Sheet, Header]:
        def header(rows: list[list[str]]) -> Header:
            return headers.find(rows, columns, self._named)

        sheets = read_sheets(self.path, self.options, self._notes, lambda rows: len(header(rows).found))
        found = sorted(((sheet, header(sheet.head())) for sheet in sheets), key=lambda pair: -len(pair[1].found))
        if not found:
            raise InputError(f"{self.path}: has no sheet of cells")
        needed = {column.name for column in columns if column.required}
        usable = [(s, h) for s, h in found if needed <= set(h.found) and len(h.found) > 1 and len(s.cells) > h.row + 1]
        if len(usable) > 1:
            names = ", ".join(quoted(sheet.name) for sheet, _ in usable)
            raise InputError(f"{self.path}: sheets {names} could each be it; {self.options.advice('sheet', 'NAME')}")
        return (usable or found)[0]
