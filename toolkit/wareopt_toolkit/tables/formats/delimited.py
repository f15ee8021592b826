"""CSV and its relatives, as cells of text with the line that each row starts on."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import polars as pl

from wareopt_toolkit.errors import InputError

HEAD_ROWS = 100
"""A header must be among this many first rows."""
LINE = "line"
MAX_COLUMNS = 2_000
_SEPARATORS = ",;\t|"
_HEAD_CHARACTERS = 2**20

Rows = list[list[str]]


class Split:
    """The separator is the one that the file declares, or under which `score` finds the best header."""

    def __init__(self, path: str, text: str, score: Callable[[Rows], int]) -> None:
        csv.field_size_limit(2**31 - 1)
        if "\0" in text:
            text = text.replace("\0", "")
        separators = "".join(mark for mark in _SEPARATORS if mark == "," or mark in text[:_HEAD_CHARACTERS])
        if declared := re.match(r'"?sep=([\t -~])"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
            separators, text = declared[1], text[declared.end() :]
        if separators == '"':
            raise InputError(f"{path}:1: a quote cannot be the separator")
        heads = {mark: list(islice(_reader(text[:_HEAD_CHARACTERS], mark), HEAD_ROWS)) for mark in separators}
        self.separator = max(heads, key=lambda mark: (score(heads[mark]), sum(map(len, heads[mark]))))
        self.widths = tuple(map(len, heads[self.separator]))
        # One column to spare shows the rows that are too long.
        self._width = max(self.widths, default=0) + 1
        if self._width > MAX_COLUMNS:
            raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns")
        self.head = [self._padded(row) for row in heads[self.separator]]
        self._path, self._text = path, text

    def cells(self, names: list[str]) -> pl.DataFrame:
        """Only once, so that a large text can be let go."""
        text, self._text = self._text, ""
        if not _is_regular(text, self.separator):
            places = list(map(int, names))
            lines = ((line, self._padded(row)) for line, row in _lenient_rows(self._path, text, self.separator))
            split = [[*(row[place] for place in places), line] for line, row in lines]
            return pl.DataFrame(split, schema={**dict.fromkeys(names, pl.String), LINE: pl.Int64}, orient="row")
        schema = {str(index): pl.String for index in range(self._width)}
        line_count = text.count("\n") + (not text.endswith("\n"))
        # A header of our own keeps Polars from taking the width from a title, or dropping empty first lines.
        data = (self.separator.join(schema) + "\n" + text).encode()
        del text
        rows = pl.scan_csv(data, separator=self.separator, schema=schema, truncate_ragged_lines=True)
        cells, line = rows.select(names).collect(), pl.int_range(1, pl.len() + 1)
        if cells.height < line_count:
            breaks = pl.sum_horizontal(pl.all().str.count_matches("\n", literal=True))
            return rows.with_columns((line + breaks.cum_sum() - breaks).alias(LINE)).select(*names, LINE).collect()
        return cells.with_columns(line.alias(LINE))

    def _padded(self, row: list[str]) -> list[str]:
        return [*row[: self._width], *[""] * (self._width - len(row))]


def _reader(text: str, separator: str, *, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _is_regular(text: str, separator: str) -> bool:
    """Whether quotes are used as the standard says. Polars is fast, but misreads or refuses anything else."""
    if '"' not in text:
        return True
    mark = rf"\x{ord(separator):02x}"
    cell = rf'(?:"(?:[^"]|"")*"|[^"\n{mark}]*)'
    return bool(pl.Series([text]).str.contains(rf"\A{cell}(?:[\n{mark}]{cell})*\z").item())


def _lenient_rows(path: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Takes inch marks and spaces around quotes, but not a stray quote that swallows the rows after it."""
    lines = (text + "\n\n").split("\n")
    reader = _reader(text + "\n\n", separator)
    start = 1
    for row in reader:
        if reader.line_num > start:
            try:
                next(_reader("\n".join(lines[start - 1 : reader.line_num]), separator, strict=True))
            except csv.Error:
                raise InputError(f"{path}:{start}: a quote opens here and is not closed at the cell's end") from None
        yield start, row
        start = reader.line_num + 1
