"""A table's time columns on one clock. They are read together, so that each helps to explain the others."""

import numpy as np
import polars as pl

from wareopt_toolkit.errors import quoted
from wareopt_toolkit.tables.header import Column
from wareopt_toolkit.tables.numbers import present, without_blanks
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times.dates import DAY_S, NEVER
from wareopt_toolkit.tables.times.plain import is_placeholder, read_plain_times, stated_units
from wareopt_toolkit.tables.times.stamps import read_stamps
from wareopt_toolkit.tables.times.zones import Times, zoned

DATE = Column("date", "date day datum workday shiftdate workdate businessdate")
"""The day of a row whose times are only times of day."""

_SAMPLE = 1000
_CLOCK_DIGITS = 4
_YEARS_AWAY_S = 8 * 365 * DAY_S
_JUMP_S = 3600
_MOST_OUT_OF_ORDER = 0.25
_NOT_YET = (
    r"(?i)^(inf|infinity|in stock|on hand|stock|open(ing( stock| balance)?)?|never|pending|tb[ad]|unshipped|"
    r"not (yet )?\w+)$"
)
_NUMBER = r"(?i)^[-+]?[\d\s,']*[.,]?[\d\s,]*(e[-+]?\d+)? ?\p{L}{0,7}$|^\d{1,3}(\.\d{3})+(,\d+)?$"
_NUMBER_LOOKALIKE = r"(?i)m$|^\d{8} "
_DIGITS_OF_A_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6})?$|^0+$|^99991231"
_DIGITS_OF_A_CLOCK = r"^([01]?\d|2[0-4])([0-5]\d)([0-5]\d)?$"


def read_times(table: Table, *names: str, named_days: bool = False, midnight_if_blank: bool = False) -> Times:
    """Skips the rows whose times cannot be read. With `named_days`, the caller deals with days that are not dates."""
    columns = [_cells(table, name) for name in names]
    cells = pl.concat(columns)
    is_blank = ~present(cells)
    if not stated_units(table, names) and _are_clock_digits(_sample(cells)):
        if not (table.has(DATE.name) and (_sample(cells).str.len_bytes() > _CLOCK_DIGITS).any()):
            table.note(
                f"times such as 1430 were read as 14:30; if they are seconds, {table.options.advice('time_unit', 's')}."
            )
        cells = _with_colons(cells)
    if _are_plain_numbers(table, _sample(cells)):
        times = read_plain_times(table, names, cells)
        unreadable = present(cells) & np.isnan(times.elapsed_s.ravel())
        unreadable[unreadable] = ~is_placeholder(times, cells.filter(unreadable)).to_numpy()
        within_a_day = not np.any((times.wall_s[0] < 0) | (times.wall_s[0] >= DAY_S))
        if not times.dated and within_a_day and table.has(DATE.name) and DATE.name not in names:
            times = _on_their_days(table, np.full_like(times.wall_s, np.nan), times.wall_s, np.nan, named_days)
    else:
        times, unreadable = _from_stamps(table, names, cells, named_days)
    for name, column, rows in zip(names, columns, unreadable.reshape(len(names), -1), strict=True):
        if 2 * rows.sum() > max(present(column).sum(), 4):
            row = int(rows.argmax())
            example = "such as 2024-01-31 14:00:00, or a number of seconds"
            raise table.fault(row, f"{quoted(column[row])} under {table.title(name)} is not a time ({example})")
        table.skip(rows, f"an unreadable {name}", column)
    if midnight_if_blank and is_blank.any() and times.dated:
        day = read_stamps(table, table.text(DATE.name)).day
        midnight_s = np.where(is_blank & (day != NEVER), day * DAY_S, np.nan)
        offset_s = np.nanmedian(times.wall_s - times.elapsed_s) if np.isfinite(times.wall_s).any() else 0
        times = Times(np.fmax(times.elapsed_s, midnight_s - offset_s), np.fmax(times.wall_s, midnight_s), dated=True)
    return _without_stand_ins(times) if times.dated else times


def _without_stand_ins(times: Times) -> Times:
    """Blanks a turn of the year, such as 1970-01-01 or 2099-12-31, that lies years from all other dates."""
    first_s, last_s = np.nanmin(times.wall_s, initial=np.inf), np.nanmax(times.wall_s, initial=-np.inf)
    if not last_s - first_s > _YEARS_AWAY_S:
        return times
    known = np.isfinite(times.wall_s)
    days = (np.nan_to_num(times.wall_s) // DAY_S + 2).astype("M8[D]")
    suspect = known & ((days - days.astype("M8[Y]")).astype(int) <= 2)
    real_s = times.wall_s[known & ~suspect] if np.any(known & ~suspect) else np.nanmax(times.wall_s[0], initial=0)
    stand_in = suspect & (
        (times.wall_s < np.min(real_s) - _YEARS_AWAY_S) | (times.wall_s > np.max(real_s) + _YEARS_AWAY_S)
    )
    return Times(np.where(stand_in, np.nan, times.elapsed_s), np.where(stand_in, np.nan, times.wall_s), dated=True)


def _sample(cells: pl.Series) -> pl.Series:
    return cells.drop_nulls().gather_every(max(1, cells.count() // _SAMPLE))


def _are_plain_numbers(table: Table, sample: pl.Series) -> bool:
    numeric = sample.str.contains(_NUMBER) & ~sample.str.contains(_NUMBER_LOOKALIKE)
    dates = sample.str.contains(_DIGITS_OF_A_DATE).sum() > 0.9 * len(sample) and (sample.str.len_bytes() >= 8).any()
    return 2 * numeric.sum() > len(sample) and bool(table.options.time_unit or not dates)


def _are_clock_digits(sample: pl.Series) -> bool:
    """Seconds have no leading zero, and among many of them some end in 60 to 99."""
    if sample.is_empty() or not sample.str.contains(_DIGITS_OF_A_CLOCK).all():
        return False
    varied = sample.str.tail(2).n_unique() >= 20 and sample.str.head(-2).n_unique() >= 5
    return varied or bool(sample.str.starts_with("0").any())


def _with_colons(digits: pl.Series) -> pl.Series:
    width = 6 if (digits.str.len_bytes() > 4).any() else 4
    padded = digits.str.zfill(width) + "00"[: 6 - width]
    return padded.str.replace(r"^(\d\d)(\d\d)(\d\d)$", "${1}:${2}:${3}")


def _cells(table: Table, name: str) -> pl.Series:
    """A column of times, joined to its dates if they stand apart."""
    parts = [without_blanks(part) for part in table.parts(name)]
    if len(parts) == 1 and _is_date_only(parts[0]) and (beside := table.clock_beside(name)) is not None:
        parts.append(without_blanks(beside))
    if len(parts) == 1:
        endless = parts[0].str.contains(_NOT_YET).fill_null(False)
        return parts[0].set(endless, None).alias("cell")
    day, clock = sorted(parts[:2], key=lambda part: not _is_date_only(part))
    if len(parts) > 2 or not _is_date_only(day):
        raise table.ambiguous(name)
    if day.str.contains(r"^\d{5}$").all() and clock.str.contains(r"^0([.,]\d+)?$").all():
        return (day + clock.str.slice(1)).alias("cell")  # Excel's day, and the fraction of it.
    if _sample(clock).str.contains(r"^\d{1,6}$").all():
        clock = _with_colons(clock)
    if _sample(clock).str.contains(r"\d[-/. ]\w+[-/. ]\d+[ T]\d+:").any():
        return clock.alias("cell")  # It has the date as well.
    if clock.count() and not _sample(clock).str.contains(r"^\d{1,2}[:.]\d\d").any():
        raise table.ambiguous(name)
    return (day.str.strip_suffix(" 00:00:00") + " " + clock.fill_null("with no time")).alias("cell")


def _is_date_only(cells: pl.Series) -> bool:
    sample = _sample(cells).str.strip_suffix(" 00:00:00")
    dates = sample.is_empty() or sample.str.contains(r"^(\d{8}|\d{5})$|\w\W+\w+\W+\d").any()
    return bool(dates and not sample.str.contains(":", literal=True).any())


def _from_stamps(table: Table, names: tuple[str, ...], cells: pl.Series, named_days: bool) -> tuple[Times, Mask]:
    stamps = read_stamps(table, cells)
    day, clock_s, offset_s = (part.reshape(len(names), -1) for part in stamps[:3])
    clock_only = np.isnan(day) & np.isfinite(clock_s)
    if clock_only.any() and (table.has(DATE.name) or np.isnan(day).all()):
        return _on_their_days(table, day, clock_s, offset_s, named_days), stamps.unreadable
    day = np.where(day == NEVER, np.nan, day)
    for name, days, clocks in zip(names, day, clock_s, strict=True):
        if np.isfinite(days).any() and not np.nan_to_num(clocks[np.isfinite(days)]).any():
            table.note(f"{table.title(name)} has dates but no times of day, so each counts as midnight.")
    # Among dates, a spreadsheet shows a zero as a bare midnight.
    stray = (clock_only & (clock_s % DAY_S != 0)).ravel()
    return zoned(table, day * DAY_S + np.nan_to_num(clock_s), offset_s), stamps.unreadable | stray


def _on_their_days(table: Table, day: Floats, clock_s: Floats, offset_s: Floats | float, named_days: bool) -> Times:
    """Gives times of day the date of their row, if it has one."""
    clock_only = np.isnan(day) & np.isfinite(clock_s)
    # A stay that starts late on a day can end early on the next.
    clock_s = clock_s + DAY_S * (clock_only & (clock_s < clock_s[0] - DAY_S / 2))
    written = table.text(DATE.name)
    row_day = read_stamps(table, written).day
    if np.isfinite(row_day).any() or np.isfinite(day).any():
        table.skip(np.any(clock_only, axis=0) & np.isnan(row_day), "a missing or unreadable date", written)
        day = np.where(clock_only, row_day, day)
        return zoned(table, np.where(day == NEVER, np.nan, day) * DAY_S + np.nan_to_num(clock_s), offset_s)
    if not named_days and written.drop_nulls().n_unique() > 1:
        raise table.fault(0, f"{table.title(DATE.name)} must hold dates such as 2024-01-31, not {quoted(written[0])}")
    if written.drop_nulls().n_unique() <= 1 and (jumps := _jumps_back(table, clock_s[0])).any():
        table.note(
            f"the times have no dates, and the clock jumps back ({table.where(jumps)}). If a new day starts there, the "
            "days are laid over one another and every figure is wrong: add a column of dates."
        )
    elif not named_days and clock_only.any() and np.ptp(clock_s[clock_only]) > DAY_S / 2:
        table.note("the times have no dates, so all rows count as one day, from midnight.")
    return Times(clock_s, clock_s, dated=False)


def _jumps_back(table: Table, clock_s: Floats) -> Mask:
    """In rows that are otherwise in order. Where another station's or picker's rows begin, it is no jump."""
    rows = pl.DataFrame([table.text("station_id"), table.text("picker_id")]).with_columns(clock=clock_s).fill_nan(None)
    step = pl.col("clock").forward_fill().diff().over("station_id", "picker_id")
    step_s = rows.select(step).to_series().to_numpy()
    in_order = np.sum(step_s < 0) <= _MOST_OUT_OF_ORDER * np.isfinite(step_s).sum()
    return np.asarray((step_s < -_JUMP_S) & in_order)
