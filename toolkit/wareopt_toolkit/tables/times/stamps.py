"""Written dates and times of day, taken apart.

`31/01/2024 2:05:09.5 PM` is cut into `31/01/2024 2:`, `05:09` and `.5 PM`. Even in a million rows each piece takes few
distinct values, and only those are parsed. So any way of writing a time is read about as fast as any other.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wareopt_toolkit.errors import quoted
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times import dates

_DATE_AND_HOUR = r"(?s)^(?<date>.*?)(?:(?<hour>[0-9]{1,3}):)?$"
_MINUTES = r"^(?<minute>[0-5][0-9])(?::(?<second>[0-5][0-9]|60))?$"
_ENDING = (
    r"^(?:[.,:](?<fraction>[0-9]+))?\s*(?:(?<half>[ap])\.?\s?m\.?)?\s*(?<zone>[a-z]{1,4})?\s*"
    r"(?:(?<sign>[+-])(?<hours>[01]?[0-9]):?(?<minutes>[0-5][0-9])?)?(?:\[.*\])?(?<whole>)$"
)
# CST and BST have namesakes elsewhere, but a constant error in the offset changes no duration.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2}
_ZONE_HOURS |= {"eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}
_ZONE_HOURS |= {"cst": -6, "cdt": -5, "bst": 1, "aest": 10, "aedt": 11}
_DATE_AND_CLOCK = r"\d\D+\d+\D+\d+:\d"
_SAMPLE = 10_000
_FEW = 0.5
"""If at most this share of a sample is distinct, only the distinct cells are taken apart."""
_NOT_ZONES = ["h", "uhr"]
_WITHOUT_COLONS = {
    r"^([0-9]{8})[T ]?([0-9]{2})([0-9]{2})([0-9]{2})": "${1} ${2}:${3}:${4}",
    r"^([0-9]{8})[T ]?([0-9]{2})([0-9]{2})\b": "${1} ${2}:${3}",
    r"([0-9])[ -]([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})\b": "${1} ${2}:${3}:${4}",
    r"(?i)(^| )([0-9]{1,2})\.([0-9]{2})( ?[ap]\.?m\.?)?$": "${1}${2}:${3}${4}",
    r"(?i)(^| )([0-9]{1,2})( ?[ap]\.?m\.?)$": "${1}${2}:00${3}",
}


class Stamps(NamedTuple):
    """NaN stands for a part that is not written."""

    day: Floats
    """Since 1970, or `dates.NEVER`."""
    clock_s: Floats
    offset_s: Floats
    unreadable: Mask


class _Piece:
    """The parts of a column's distinct values, and the way back to its rows."""

    def __init__(self, cells: pl.Series, pattern: str) -> None:
        distinct = cells.drop_nulls().unique(maintain_order=True)
        self.parts = distinct.str.to_lowercase().str.extract_groups(pattern).struct.unnest()
        codes = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64)
        self._codes: NDArray[np.int64] = codes.fill_null(len(distinct)).to_numpy()

    def rows(self, value: pl.Expr | pl.Series) -> Floats:
        distinct: Floats = self.parts.select(value).to_series().cast(pl.Float64).to_numpy()
        return np.append(distinct, np.nan).take(self._codes)


def read_stamps(table: Table, cells: pl.Series) -> Stamps:
    """`cells` may be several columns on end."""
    if cells.head(_SAMPLE).str.contains(_DATE_AND_CLOCK).any() and cells.head(_SAMPLE).n_unique() > _FEW * _SAMPLE:
        return _stamps(table, cells, cells)
    distinct = cells.drop_nulls().unique(maintain_order=True)
    codes = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.UInt32).fill_null(len(distinct)).to_numpy()
    return Stamps(*(part[codes] for part in _stamps(table, distinct.clone().extend_constant(None, 1), cells)))


def _stamps(table: Table, cells: pl.Series, in_rows: pl.Series) -> Stamps:
    start, clock_s, offset_s, bad_clock = _read_clocks(cells)
    day = _days(table, start, in_rows)
    has_date = start.rows(pl.col("date") != "") == 1
    unreadable = bad_clock | (has_date & (np.isnan(day) | (clock_s > dates.DAY_S)))
    return Stamps(np.where(unreadable, np.nan, day), np.where(unreadable, np.nan, clock_s), offset_s, unreadable)


def clock_seconds(cells: pl.Series) -> Floats:
    """Seconds since midnight, whatever the date."""
    return _read_clocks(cells)[1]


def time_of_day(seconds: float) -> str:
    """As the service takes it."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def _read_clocks(cells: pl.Series) -> tuple[_Piece, Floats, Floats, Mask]:
    if not cells.str.contains(":", literal=True).all():
        cells = _with_colons(cells)
    after_hour = _after_first_colon(cells)
    cut = 2 + 3 * (after_hour.str.slice(2, 1) == ":").cast(pl.Int64)
    start = _Piece(cells.str.strip_suffix(after_hour.fill_null("")), _DATE_AND_HOUR)
    minutes, ending = _Piece(after_hour.str.slice(0, cut), _MINUTES), _Piece(after_hour.str.slice(cut), _ENDING)
    hour, afternoon = start.rows(pl.col("hour")), ending.rows(pl.col("half") == "p")
    hour = np.where(np.isnan(afternoon), hour, np.where(hour <= 12, hour % 12 + 12 * afternoon, np.nan))
    clock_s = 3600 * hour + minutes.rows(60 * pl.col("minute").cast(pl.Float64) + _number("second"))
    clock_s += ending.rows(_fraction())
    return start, clock_s, ending.rows(_offset_s()), after_hour.is_not_null().to_numpy() & np.isnan(clock_s)


def _after_first_colon(cells: pl.Series) -> pl.Series:
    # Slicing is four times as fast as splitting, but `find` counts bytes where `slice` counts characters.
    if cells.str.len_bytes().sum() == cells.str.len_chars().sum():
        return cells.str.slice(cells.str.find(":", literal=True).cast(pl.Int64) + 1)
    return cells.str.splitn(":", 2).struct[1]


def _with_colons(cells: pl.Series) -> pl.Series:
    rows = (~cells.str.contains(":", literal=True)).arg_true()
    mended = cells.gather(rows)
    for pattern, replacement in _WITHOUT_COLONS.items():
        mended = mended.str.replace(pattern, replacement)
    return cells.clone().scatter(rows, mended)


def _days(table: Table, start: _Piece, in_rows: pl.Series) -> Floats:
    written = start.parts["date"]
    distinct = written.filter(written.str.contains(r"\d{5}|\w+\W+\w+\W+\w|\d\p{L}+\d")).unique(maintain_order=True)
    try:
        numbers = dates.day_numbers(distinct.to_list(), table.options.date_order)
    except dates.DoubtfulDate as doubt:
        text, why = doubt.args
        row = (in_rows.str.to_lowercase().str.starts_with(text.strip()).arg_max() or 0) % len(table.lines)
        advice = table.options.advice("date_order", "day-first", "month-first")
        raise table.fault(row, f"{quoted(text.strip())} {why}; {advice}") from None
    if distinct.str.contains(r"^\d{4}-").any() and distinct.str.contains(r"^\d\d?/").any():
        table.note("dates are written in two ways. If a spreadsheet converted some, it may have swapped day and month.")
    day = dict(zip(distinct, numbers, strict=True))
    return start.rows(pl.Series([day.get(text) for text in written], dtype=pl.Float64))


def _fraction() -> pl.Expr:
    """Of a second; null if the ending is not understood."""
    zone = pl.col("zone")
    understood = pl.col("whole").is_not_null() & (zone.is_null() | zone.is_in([*_ZONE_HOURS, *_NOT_ZONES]))
    return pl.when(understood).then(("0." + pl.col("fraction").fill_null("0")).cast(pl.Float64))


def _offset_s() -> pl.Expr:
    written = (3600 * _number("hours") + 60 * _number("minutes")) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    named = 3600 * pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Float64)
    return pl.when(pl.col("sign").is_not_null()).then(written).otherwise(named)


def _number(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Float64).fill_null(0)
