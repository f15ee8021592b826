"""A table's time columns on one clock. They are read together, so that each helps to explain the others."""

from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np
import polars as pl

from wareopt_cli import units
from wareopt_cli.errors import InputError, quoted, suggestion
from wareopt_cli.tables import dates
from wareopt_cli.tables.header import Column
from wareopt_cli.tables.numbers import present, read_numbers, scaled, without_blanks
from wareopt_cli.tables.stamps import read_stamps
from wareopt_cli.tables.table import Floats, Mask, Table

DATE = Column("date", "date day datum workday shiftdate workdate businessdate")
"""The day of a row whose times are only times of day."""

DAY_S = 86400
_LONGEST_LOG_DAYS = 4000
_UNIX_TIMES_S = (6e8, 4.2e9)
_COMPACT_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?$|^0+$|^99991231"


class Times(NamedTuple):
    """One row for each column that was asked for. NaN where a time is blank or unreadable."""

    elapsed_s: Floats
    """Real time; since 1970 if `dated`."""
    wall_s: Floats
    """What the clock on the wall showed."""
    dated: bool

    def since(self, origin_s: float) -> Floats:
        """Dates are counted from the origin, to the microsecond. Plain seconds stay as the table has them."""
        return np.round(self.elapsed_s - origin_s, 6) if self.dated else self.elapsed_s


def read_times(table: Table, *names: str) -> Times:
    """Skips the rows whose times cannot be read."""
    columns = [_cells(table, name) for name in names]
    cells = pl.concat(columns)
    sample = cells.drop_nulls().gather_every(max(1, len(cells) // 1000))
    numeric = sample.str.contains(
        r"(?i)^[-+]?[\d\s,']*[.,]?[\d\s,]*(e[-+]?\d+)? ?\p{L}{0,7}$|^\d{1,3}(\.\d{3})+(,\d+)?$"
    )
    numeric &= ~sample.str.contains(r"(?i)m$|^\d{8} ")
    if 2 * numeric.sum() > len(sample) and (table.options.time_unit or not sample.str.contains(_COMPACT_DATE).all()):
        times = _from_numbers(table, names, cells)
        unreadable = present(cells).reshape(len(names), -1) & np.isnan(times.elapsed_s)
    else:
        times, unreadable = _from_stamps(table, names, cells)
    for name, column, rows in zip(names, columns, unreadable, strict=True):
        if 2 * rows.sum() > max(present(column).sum(), 4):
            row = int(rows.argmax())
            example = "such as 2024-01-31 14:00:00, or a number of seconds"
            raise table.fault(row, f"{quoted(column[row])} under {table.title(name)} is not a time ({example})")
        table.skip(rows, f"an unreadable {name}", column)
    return times


def _cells(table: Table, name: str) -> pl.Series:
    """A column of times, joined to its dates if they stand apart."""
    parts = [without_blanks(part) for part in table.parts(name)]
    if len(parts) == 1 and _is_date_only(parts[0]) and (beside := table.clock_beside(name)) is not None:
        parts.append(without_blanks(beside))
    if len(parts) == 1:
        endless = parts[0].str.contains(r"(?i)^(inf|infinity|in stock)$").fill_null(False)
        return parts[0].set(endless, None).alias("cell")
    day, clock = sorted(parts[:2], key=lambda part: not _is_date_only(part))
    if len(parts) > 2 or not _is_date_only(day):
        raise table.ambiguous(name)
    if day.str.contains(r"^\d{5}$").all() and clock.str.contains(r"^0([.,]\d+)?$").all():
        return (day + clock.str.slice(1)).alias("cell")  # Excel's day, and the fraction of it.
    clock = clock.str.replace(r"^(\d{1,2})(\d\d)(\d\d)$", "${1}:${2}:${3}")
    if not clock.drop_nulls().head(100).str.contains(r"^\d{1,2}:\d\d").any() and clock.is_not_null().any():
        raise table.ambiguous(name)
    return (day.str.strip_suffix(" 00:00:00") + " " + clock.fill_null("with no time")).alias("cell")


def _is_date_only(cells: pl.Series) -> bool:
    sample = cells.drop_nulls().head(100).str.strip_suffix(" 00:00:00")
    return not sample.str.contains(":", literal=True).any() and bool(
        sample.str.contains(r"^(\d{8}|\d{5})$|\w\W+\w+\W+\d").any() or sample.is_empty()
    )


def _from_numbers(table: Table, names: tuple[str, ...], cells: pl.Series) -> Times:
    numbers = read_numbers(table, cells)
    written = [table.options.time_unit or table.unit(name) for name in names]
    known = [unit for unit in written if unit in units.SECONDS or unit == "excel"]
    default = known[0] if known else "s" if numbers.suffixes is not None else _evident_unit(table, numbers.values)
    if default == "excel":
        return _zoned(table, _from_serials(numbers.values).reshape(len(names), -1), np.nan)
    sizes = [units.SECONDS.get(unit, units.SECONDS[default]) for unit in written]
    seconds = np.array(
        [scaled(numbers, size, units.SECONDS).reshape(len(names), -1)[i] for i, size in enumerate(sizes)]
    )
    if not _all_within(seconds, _UNIX_TIMES_S):
        return Times(seconds, seconds, dated=False)
    return _zoned(table, seconds, 0.0)


def _evident_unit(table: Table, values: Floats) -> str:
    if _all_within(values / 1000, _UNIX_TIMES_S):
        table.note(f"times were read as milliseconds since 1970; if not, {table.options.advice('time_unit', 's')}.")
        return "ms"
    if not _all_within(values, dates.EXCEL_DAYS) or np.nanmax(values) - np.nanmin(values) > _LONGEST_LOG_DAYS:
        return "s"
    if np.nanmax(np.abs(values - np.round(values, 3))) > 1e-6:
        table.note(f"times were read as Excel dates; if they are seconds, {table.options.advice('time_unit', 's')}.")
        return "excel"
    first = int(np.isfinite(values).argmax())
    advice = table.options.advice("time_unit", "excel", "s")
    raise table.fault(first % len(table.lines), f"{values[first]:.10g} could be an Excel date or seconds; {advice}")


def _all_within(values: Floats, bounds: tuple[float, float]) -> bool:
    real = values[np.isfinite(values) & (values != 0)]
    return bool(len(real) and bounds[0] <= real.min() and real.max() <= bounds[1])


def _from_serials(days: Floats) -> Floats:
    """Excel's days in seconds since 1970, less the error of writing a minute or a second as a decimal fraction."""
    days = np.where(days == 0, np.nan, days)
    seconds = (days - dates.EXCEL_1970) * DAY_S
    real = np.isfinite(days)
    decimals = next((d for d in range(4, 9) if np.allclose(days[real], days[real].round(d), rtol=0, atol=1e-10)), 9)
    for step in (60, 1):
        whole: Floats = np.round(seconds / step) * step
        if np.all(np.abs(whole - seconds)[real] <= 0.51 * DAY_S * 10.0**-decimals + 1e-4):
            return whole
    return np.round(seconds, 3)


def _from_stamps(table: Table, names: tuple[str, ...], cells: pl.Series) -> tuple[Times, Mask]:
    stamps = read_stamps(table, cells)
    day, clock_s, offset_s = (part.reshape(len(names), -1) for part in stamps[:3])
    unreadable: Mask = stamps.unreadable.reshape(len(names), -1)
    clock_only = np.isnan(day) & np.isfinite(clock_s)
    if clock_only.any() and (table.has(DATE.name) or not np.isfinite(day).any()):
        # A stay that starts late on a day can end early on the next.
        clock_s = clock_s + DAY_S * (clock_only & (clock_s < clock_s[0] - DAY_S / 2))
        row_day = read_stamps(table, table.text(DATE.name)).day
        if not np.isfinite(row_day).any() and not np.isfinite(day).any():
            return Times(clock_s, clock_s, dated=False), unreadable
        day = np.where(clock_only, row_day, day)
        unreadable = unreadable | (clock_only & np.isnan(day))
    else:
        # Among dates, a spreadsheet shows a zero as a bare midnight.
        unreadable = unreadable | (clock_only & (clock_s % DAY_S != 0))
    day = np.where(day == dates.NEVER, np.nan, day)
    for name, days, clocks in zip(names, day, clock_s, strict=True):
        if np.isfinite(days).any() and not np.nan_to_num(clocks[np.isfinite(days)]).any():
            table.note(f"{table.title(name)} has dates but no times of day, so each counts as midnight.")
    times = _zoned(table, day * DAY_S + np.nan_to_num(clock_s), offset_s)
    return times, unreadable


def _zoned(table: Table, wall_s: Floats, offset_s: Floats | float) -> Times:
    """Times with an offset are exact. The others are in the option's zone, or on a clock that never changes."""
    zone = table.options.time_zone
    elapsed_s = wall_s - offset_s
    local = np.isfinite(wall_s) & np.isnan(elapsed_s)
    if zone is None:
        if local.any() and np.isfinite(elapsed_s).any():
            advice = table.options.advice("time_zone", "ZONE")
            row = int(local.any(axis=0).argmax())
            raise table.fault(
                row, f"this time has no offset from UTC, but others have; {advice}, such as Europe/Berlin"
            )
        return Times(np.where(local, wall_s, elapsed_s), wall_s, dated=True)
    if zone not in available_timezones():
        cities = sorted(name for name in available_timezones() if zone.lower().replace(" ", "_") in name.lower())
        hint = suggestion(zone, cities) if 0 < len(cities) < 5 else "write it as Europe/Berlin or America/Chicago"
        raise InputError(f"{table.path}: {quoted(zone)} is not a time zone; {hint}")
    if local.any():
        elapsed_s = np.where(local, _localized(table, np.where(local, wall_s, np.nan), zone), elapsed_s)
    on_the_wall = (
        _datetimes(elapsed_s).dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)
    )
    return Times(elapsed_s, _seconds(on_the_wall, wall_s), dated=True)


def _localized(table: Table, wall_s: Floats, zone: str) -> Floats:
    naive = _datetimes(wall_s)
    early = _seconds(naive.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null"), wall_s)
    late = _seconds(naive.dt.replace_time_zone(zone, ambiguous="latest", non_existent="null"), wall_s)
    table.skip(np.any(np.isfinite(wall_s) & np.isnan(early), axis=0), f"a time that the clocks in {zone} left out")
    twice = (late > early).any(axis=0)
    if twice.any():
        table.note(
            f"rows in the hour that came twice as the clocks went back ({twice.sum():,}, from line "
            f"{table.lines[twice.argmax()]}) were put in its first pass, unless they would end before they start."
        )
    return np.where(early < early[0], late, early)


def _datetimes(seconds: Floats) -> pl.Series:
    microseconds = pl.Series(np.round(seconds.ravel() * 1e6), nan_to_null=True)
    return microseconds.cast(pl.Int64, strict=False).cast(pl.Datetime("us"))


def _seconds(datetimes: pl.Series, like: Floats) -> Floats:
    microseconds: Floats = datetimes.dt.epoch("us").cast(pl.Float64).to_numpy()
    return microseconds.reshape(like.shape) / 1e6
