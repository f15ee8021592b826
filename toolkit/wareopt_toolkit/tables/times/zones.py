"""From the clock on the wall to real time, across clock changes."""

from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.tables.table import Floats, Table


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


def zoned(table: Table, wall_s: Floats, offset_s: Floats | float) -> Times:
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
