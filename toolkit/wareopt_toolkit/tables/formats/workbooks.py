"""The sheets of an Excel or OpenDocument workbook, as the text that a spreadsheet would show."""

import io
import re
import zipfile
import zlib

import fastexcel
import polars as pl

from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.text import MAX_FILE_BYTES

_ERROR_TYPE = re.compile(rb""" t=["']e["'](?=[^<>]*>)""")
_DAMAGE = (fastexcel.FastExcelError, pl.exceptions.PanicException, zipfile.BadZipFile, zlib.error, RuntimeError)


def read_workbook(path: str, data: bytes, wanted: str | None, notes: list[str]) -> dict[str, pl.DataFrame]:
    """The wanted sheet, or else the visible ones, by name."""
    try:
        book = fastexcel.read_excel(_with_errors_as_text(path, data, notes))
        names = [name for name in book.sheet_names if wanted is None or name.casefold() == wanted.casefold()]
        if wanted is not None and not names:
            raise InputError(f"{path}: has no sheet {quoted(wanted)}; {suggestion(wanted, book.sheet_names)}")
        loaded = [book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in names]
        shown = [sheet for sheet in loaded if sheet.visible == "visible"] or loaded
        return {sheet.name: _with_clocks(sheet.to_polars()) for sheet in shown}
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: is not a readable workbook: damaged or locked ({cause})") from None


def _with_errors_as_text(path: str, data: bytes, notes: list[str]) -> bytes:
    """fastexcel gives a cell such as #N/A as blank, which has a meaning of its own. So the cell is retyped as text."""
    parts = _xlsx_parts(path, data)
    if not parts:
        notes.append(
            f"{path}: error cells such as #N/A count as blank in this format; if it has any, save it as .xlsx."
        )
    sheets = [name for name in parts if "worksheets/" in name and _ERROR_TYPE.search(parts[name])]
    if not sheets:
        return data
    retyped = io.BytesIO()
    with zipfile.ZipFile(retyped, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, _ERROR_TYPE.sub(b' t="str"', part) if name in sheets else part)
    return retyped.getvalue()


def _xlsx_parts(path: str, data: bytes) -> dict[str, bytes]:
    """Empty for the other formats."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            return {}
        if sum(part.file_size for part in archive.infolist()) > 4 * MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of 4 GiB; save the table as CSV")
        return {name: archive.read(name) for name in archive.namelist()}


def _with_clocks(cells: pl.DataFrame) -> pl.DataFrame:
    """Excel keeps a time of day as a moment on its calendar's day zero, and 30:00 as one on the day after."""

    def clock(cell: pl.Expr) -> pl.Expr:
        next_day = (cell.str.slice(11, 2).cast(pl.Int32, strict=False) + 24).cast(pl.String) + cell.str.slice(13)
        return (
            pl.when(cell.str.contains(r"^(1899-12-3[01]|1904-01-01) \d\d:"))
            .then(cell.str.slice(11))
            .when(cell.str.contains(r"^(1900-01-01|1904-01-02) \d\d:"))
            .then(next_day)
            .otherwise(cell)
        )

    return cells.select(clock(pl.col(name)).alias(name) for name in cells.columns)
