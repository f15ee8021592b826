"""A result's design as a file for another program.

Each raises ValueError, and leaves the file alone, if the result has nothing of its kind.
"""

import csv
import io
from pathlib import Path

from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.describe import calendar, sheet, sheets
from wareopt_toolkit.reports.document import Cell, Request, Response, Sheet

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: Path | str, request: Request | None, response: Response, *, inches: bool = False) -> None:
    rows = sheet(request, response, inches=inches)
    if len(rows) < 2:
        raise ValueError("this result has nothing to export as CSV: only a rack's beam elevations and a roster can be")
    _write_sheet(path, rows)


def write_slots(path: Path | str, request: Request | None, response: Response, *, inches: bool = False) -> None:
    if not (rows := sheets(request, response, inches=inches).get("slots")):
        raise ValueError("this result has no rack, and so no slots")
    _write_sheet(path, rows)


def write_calendar(path: Path | str, request: Request | None, response: Response, *, inches: bool = False) -> None:
    Path(path).write_bytes(calendar(request, response))


def _write_sheet(path: Path | str, rows: Sheet) -> None:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which some other programs stumble over.
    Path(path).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _cell(value: Cell) -> str:
    if isinstance(value, list):
        return "; ".join(map(_cell, value))
    if not isinstance(value, str):
        return repr(value).removesuffix(".0")  # Every digit, so that it reads back as it was.
    text = printable(value.strip())
    # Apostrophes that are already there get one more, so that the table reader can always take one away.
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text
