"""Times that are plain numbers: seconds or another unit, Unix times, or a spreadsheet's days."""

import numpy as np
import polars as pl

from wareopt_toolkit import units
from wareopt_toolkit.tables.numbers import read_numbers, scaled
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times.dates import DAY_S, EXCEL_1970, EXCEL_DAYS
from wareopt_toolkit.tables.times.zones import Times, zoned

_LONGEST_LOG_DAYS = 4000
_MOST_SECONDS = 1e11
_UNIX_TIMES_S = (6e8, 4.2e9)
_EXCEL_YEAR_9999 = 2958101
_EXCEL_TIMES = (0, 2)


def stated_units(table: Table, names: tuple[str, ...]) -> list[str]:
    """Each column's unit; that of another column if it has none; or nothing if none has one."""
    written = [table.options.time_unit or table.unit(name) for name in names]
    known = [unit for unit in written if unit in units.SECONDS or unit == "excel"]
    return [unit if unit in known else known[0] for unit in written] if known else []


def read_plain_times(table: Table, names: tuple[str, ...], cells: pl.Series) -> Times:
    numbers, shape = read_numbers(table, cells), (len(names), -1)
    column_units = stated_units(table, names)
    if not column_units:
        column_units = ["s" if numbers.suffixes is not None else _evident_unit(table, names, numbers.values)] * len(
            names
        )
    if "excel" in column_units:
        return _from_excel(table, numbers.values.reshape(shape))
    seconds = np.array(
        [scaled(numbers, units.SECONDS[unit], units.SECONDS).reshape(shape)[i] for i, unit in enumerate(column_units)]
    )
    seconds[np.abs(seconds) > _MOST_SECONDS] = np.nan
    if not _mostly_within(seconds, _UNIX_TIMES_S):
        return Times(seconds, seconds, dated=False)
    return zoned(table, np.where((seconds > 0) & (seconds < 2 * _UNIX_TIMES_S[1]), seconds, np.nan), 0.0)


def is_placeholder(times: Times, cells: pl.Series) -> pl.Series:
    """Among dates, a zero or the year 9999 only fills an empty field."""
    number = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return ((number == 0) | (number >= _EXCEL_YEAR_9999)).fill_null(False) & times.dated


def _evident_unit(table: Table, names: tuple[str, ...], values: Floats) -> str:
    seconds = table.options.advice("time_unit", "s")
    for unit, per_second in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if _mostly_within(values / per_second, _UNIX_TIMES_S):
            table.note(f"times were read as {unit} since 1970; if they are seconds, {seconds}.")
            return unit
    real = values[(values > 0) & (values < _EXCEL_YEAR_9999)]
    if _mostly_within(real, _EXCEL_TIMES, 1.0) and np.any(real % 1):
        table.note(f"times were read as Excel's fractions of a day; if they are seconds, {seconds}.")
        return "excel"
    if not _mostly_within(real, EXCEL_DAYS) or np.ptp(np.quantile(real, [0.1, 0.9])) > _LONGEST_LOG_DAYS:
        return "s"
    called_dates = all("dat" in table.header_of(name).lower() for name in names)
    if called_dates or np.abs(real - real.round(3)).max() > 1e-6:
        table.note(f"times were read as Excel dates; if they are seconds, {seconds}.")
        return "excel"
    first = int((values == real[0]).argmax()) % len(table.lines)
    advice = table.options.advice("time_unit", "excel", "s")
    raise table.fault(first, f"{real[0]:.10g} could be an Excel date or seconds; {advice}")


def _mostly_within(values: Floats, bounds: tuple[float, float], share: float = 0.9) -> bool:
    """Mostly, so that one slip cannot change what a whole column means."""
    real = values[np.isfinite(values) & (values != 0)]
    return bool(len(real) and np.mean((bounds[0] <= real) & (real <= bounds[1])) >= share)


def _from_excel(table: Table, days: Floats) -> Times:
    if _mostly_within(days, _EXCEL_TIMES):
        seconds = _without_rounding_error(days)
        return Times(seconds, seconds, dated=False)
    dated = np.where((days > _EXCEL_TIMES[1]) & (days < EXCEL_DAYS[1]), days, np.nan)
    return zoned(table, _without_rounding_error(dated) - EXCEL_1970 * DAY_S, np.nan)


def _without_rounding_error(days: Floats) -> Floats:
    """In seconds. A whole minute or second is no decimal fraction of a day, so it was written a little off."""
    seconds, real = days * DAY_S, np.isfinite(days)
    decimals = next((d for d in range(4, 9) if np.allclose(days[real], days[real].round(d), rtol=0, atol=1e-10)), 9)
    for step in (60, 1):
        whole: Floats = np.round(seconds / step) * step
        if np.all(np.abs(whole - seconds)[real] <= 0.51 * DAY_S * 10.0**-decimals + 1e-4):
            return whole
    return np.round(seconds, 3)
