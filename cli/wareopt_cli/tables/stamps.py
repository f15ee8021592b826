"""Written dates and times of day, taken apart. Each distinct date and clock reading is parsed only once."""

from typing import NamedTuple

import numpy as np
import polars as pl

from wareopt_cli.errors import quoted
from wareopt_cli.tables import dates
from wareopt_cli.tables.table import Floats, Mask, Table

FROM_CLOCK = r"[0-9]{1,3}:[0-9]{2}.*|(?i:\b[0-9]{1,2}(?:\.[0-9]{2})? ?[ap]\.?m\.?$)"
_FRACTION = r"[.,][0-9]+"
_CLOCK = (
    r"^(?<hour>[0-9]{1,3})(?:[:.](?<minute>[0-5][0-9]))?(?::(?<second>[0-5][0-9]|60))?\s*(?:(?<half>[ap])\.?\s?m\.?)?"
    r"\s*(?<zone>[a-z]{1,4})?\s*(?:(?<sign>[+-])(?<hours>[01]?[0-9]):?(?<minutes>[0-5][0-9])?)?(?:\[.*\])?$"
)
# Only the names that mean one thing the world over, and the two words that mean no zone.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2}
_ZONE_HOURS |= {"eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}
_NO_ZONE = ["h", "uhr"]
_COMPACT = r"^([0-9]{8})[T ]?([0-9]{2})([0-9]{2})([0-9]{2})?"
_POINTED = r"([ -])([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})(\.[0-9]+)?$"


class Stamps(NamedTuple):
    """NaN stands for a part that is not written."""

    day: Floats
    """Since 1970, or `dates.NEVER`."""
    clock_s: Floats
    offset_s: Floats
    unreadable: Mask


def read_stamps(table: Table, cells: pl.Series) -> Stamps:
    """`cells` may be several columns on end."""
    if not cells.drop_nulls().head(100).str.contains(":", literal=True).any():
        cells = cells.str.replace(_COMPACT, "${1} ${2}:${3}:${4}").str.replace(":$", "")
        cells = cells.str.replace(_POINTED, " ${2}:${3}:${4}${5}")
    clocks = cells.str.extract(FROM_CLOCK, 0)
    written_days = cells.str.strip_suffix(clocks.fill_null(""))
    day = _days(table, written_days)
    clock_s, offset_s = clock_seconds(clocks)
    has_day, has_clock = (written_days.fill_null("") != "").to_numpy(), clocks.is_not_null().to_numpy()
    unreadable = (has_day & (np.isnan(day) | (clock_s > 86400))) | (has_clock & np.isnan(clock_s))
    return Stamps(np.where(unreadable, np.nan, day), np.where(unreadable, np.nan, clock_s), offset_s, unreadable)


def time_of_day(seconds: float) -> str:
    """As the service takes it."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def _days(table: Table, written: pl.Series) -> Floats:
    distinct = written.drop_nulls().unique(maintain_order=True)
    distinct = distinct.filter(distinct.str.contains(r"\d{8}|\w+\W+\w+\W+\w|\d\p{L}+\d"))
    try:
        numbers = dates.day_numbers(distinct.to_list(), table.options.date_order)
    except dates.DoubtfulDate as doubt:
        text, why = doubt.args
        row = int((written == text).arg_true()[0]) % len(table.lines)
        advice = table.options.advice("date_order", "day-first", "month-first")
        raise table.fault(row, f"{quoted(text.strip())} {why}; {advice}") from None
    if distinct.str.contains(r"^\d{4}-").any() and distinct.str.contains(r"^\d\d?/").any():
        table.note("dates are written in two ways. If a spreadsheet converted some, it may have swapped day and month.")
    return _looked_up(written, pl.DataFrame({"key": distinct, "day": pl.Series(numbers, dtype=pl.Float64)}))[0]


def clock_seconds(clocks: pl.Series) -> tuple[Floats, Floats]:
    """Seconds since midnight, and the offset from UTC."""
    fraction = np.zeros(len(clocks))
    fractional = clocks.str.contains(r":[0-9]{2}:[0-9]{2}[.,][0-9]").fill_null(False)
    if fractional.any():
        digits = clocks.str.extract(_FRACTION, 0).str.slice(1)
        fraction = ("0." + digits).cast(pl.Float64).set(~fractional, 0).to_numpy()
        clocks = clocks.str.replace(_FRACTION, "").zip_with(fractional, clocks)
    distinct = clocks.drop_nulls().unique()
    parts = distinct.str.to_lowercase().str.extract_groups(_CLOCK).struct.unnest()
    clock_s, offset_s = _looked_up(clocks, parts.select(key=distinct, clock_s=_clock_s(), offset_s=_offset_s()))
    return clock_s + fraction, offset_s


def _clock_s() -> pl.Expr:
    hour, half, zone = pl.col("hour").cast(pl.Float64), pl.col("half"), pl.col("zone")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    known_zone = zone.is_null() | zone.is_in([*_ZONE_HOURS, *_NO_ZONE])
    return pl.when(known_zone).then(3600 * hour + 60 * _number("minute") + _number("second"))


def _offset_s() -> pl.Expr:
    written = (3600 * _number("hours") + 60 * _number("minutes")) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    named = 3600 * pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Float64)
    return pl.when(pl.col("sign").is_not_null()).then(written).otherwise(named)


def _number(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Float64).fill_null(0)


def _looked_up(keys: pl.Series, values: pl.DataFrame) -> list[Floats]:
    rows = keys.to_frame("key").join(values, on="key", how="left", maintain_order="left")
    return [column.to_numpy() for column in rows.drop("key")]
