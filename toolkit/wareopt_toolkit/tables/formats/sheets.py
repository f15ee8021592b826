"""A text file, a workbook or a Parquet file as cells of text. The content decides which it is, not the name."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from wareopt_toolkit import text as texts
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.tables.formats import delimited
from wareopt_toolkit.tables.formats.archives import File
from wareopt_toolkit.tables.formats.delimited import HEAD_ROWS, LINE, Rows
from wareopt_toolkit.tables.formats.frames import frame_cells
from wareopt_toolkit.tables.options import TableOptions

EVERY_SHEET = "*"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOT_TABLES: dict[bytes | tuple[bytes, ...], str] = {
    (b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd"): "is packed in a way that is not read; unpack it, or use zip or gzip",
    b"%PDF": "is a PDF; export the table as CSV or Excel",
}


@dataclass(frozen=True)
class Sheet:
    head: Rows
    """The first rows, all of one width."""
    cells: Callable[[list[str]], pl.DataFrame]
    """Gives some of the columns "0", "1" and so on, and each row's LINE. An export can be too wide to split whole."""
    name: str = ""
    separator: str = ""
    """Empty unless the file is text."""
    widths: tuple[int, ...] = ()
    """How many cells each of a text file's first rows has."""


def read_sheets(file: File, options: TableOptions, notes: list[str], score: Callable[[Rows], int]) -> list[Sheet]:
    path, data = file.name, file.content
    if not isinstance(data, bytes):
        return [_in_memory(frame_cells(path, data), 0)]
    if data.startswith(_WORKBOOKS):
        from wareopt_toolkit.tables.formats.workbooks import read_workbook

        sheets = read_workbook(path, data, None if options.sheet == EVERY_SHEET else options.sheet, notes)
        return [_in_memory(cells, 1, name) for name, cells in sheets.items()]
    if data.startswith(b"PAR1"):
        return [_parquet(path, data)]
    for start, cause in _NOT_TABLES.items():
        if data.startswith(start):
            raise InputError(f"{path}: {cause}")
    text = texts.decode(path, data, notes, options.encoding, f", or {options.advice('encoding', 'NAME')}")
    if not text or text.isspace():
        raise InputError(f"{path}: is empty")
    if re.match(r"\s*<(!doctype|html|table|\?xml|meta|head)|MIME-Version:", text, re.IGNORECASE):
        raise InputError(f"{path}: is a web page or XML; open it in a spreadsheet and save it as .xlsx or CSV")
    split = delimited.Split(path, text, score)
    return [Sheet(split.head, split.cells, separator=split.separator, widths=split.widths)]


def _parquet(path: str, data: bytes) -> Sheet:
    try:
        typed = pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{path}: is not a readable Parquet file; it may be cut short") from None
    return _in_memory(frame_cells(path, typed), 0)


def _in_memory(cells: pl.DataFrame, first_line: int, name: str = "") -> Sheet:
    cells = cells.rename({title: str(index) for index, title in enumerate(cells.columns)})
    head = [[cell or "" for cell in row] for row in cells.head(HEAD_ROWS).rows()]
    return Sheet(
        head, lambda names: cells.select(*names, pl.int_range(first_line, len(cells) + first_line).alias(LINE)), name
    )
