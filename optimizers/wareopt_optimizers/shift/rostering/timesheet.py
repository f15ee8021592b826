"""The shifts given out so far, in Numba: whether one more keeps the rules, and what they all come to."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.shift.engine.state import Record
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.times import DAY_S, HOUR_S, SAME_TIME_S

OFF = -1
"""In place of a shift."""
BOOK, CANCEL = np.int64(1), np.int64(-1)
_AS_UNSTEADY_AGAIN_S = 8 * HOUR_S
"""Any change of start time counts 1, and one this large counts 2."""
_NEW_RUN = 0.125
"""What each run of working days counts, so that days off tend to come together."""


class Timesheet(NamedTuple):
    kinds: Records
    shifts: Records
    days: Records
    """By kind and calendar day."""
    weeks: Records
    off_s: Floats
    totals: Records
    """A single record."""
    min_rest_s: float
    max_days_in_a_row: int
    shortest_s: float


def records(**columns: np.typing.ArrayLike) -> Records:
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    fields = [(name, array.dtype) for name, array in zip(columns, arrays, strict=True)]
    table = np.empty(arrays[0].shape, np.dtype(fields, align=True))
    for name, array in zip(columns, arrays, strict=True):
        table[name] = array
    return table


def timesheet_of(options: Options, roster: Ints) -> Timesheet:
    team, kind = options.team, np.arange(len(options.most))
    shortest_s = float(options.lengths_s[0])
    sheet = Timesheet(
        kinds=records(
            wage_per_s=team.wage_per_hour / HOUR_S,
            most_paid_s=options.most_paid_s,
            first_off=options.first_off[:-1],
            end_off=options.first_off[1:],
            named=kind < options.people,
            extra=(kind >= options.first_extra) & (kind < options.choosable),
        ),
        shifts=records(start_s=team.start_s, end_s=team.end_s, day=options.day),
        days=records(shift=OFF, heads=0, fewest=options.fewest, most=options.most),
        weeks=records(paid_s=0.0, least_s=options.least_paid_s),
        off_s=options.off_s,
        totals=records(
            owed_s=options.least_paid_s.sum() + shortest_s * options.fewest.sum(),  # To contracts and min_workers.
            extra_s=0.0,
            paid_s=0.0,
            wages=0.0,
            unsteadiness=0.0,
        ),
        min_rest_s=float(options.min_rest_s),
        max_days_in_a_row=options.max_days_in_a_row,
        shortest_s=shortest_s,
    )
    book_all(sheet, np.ascontiguousarray(roster), BOOK)
    return sheet


def what_fits(sheet: Timesheet, kinds: Ints, shifts: Ints) -> Flags:
    """For each of these kinds and shifts, whether the kind can take the shift too."""
    fitting = np.empty((len(kinds), len(shifts)), bool)
    _mark_fitting(sheet, kinds, shifts, fitting)
    return fitting


@lean_kernel
def book_all(sheet: Timesheet, roster: Ints, sign: np.int64) -> None:
    for row in range(len(roster)):
        book(sheet, roster[row, KIND], roster[row, SHIFT], sign)


@lean_kernel
def _mark_fitting(sheet: Timesheet, kinds: Ints, shifts: Ints, fitting: Flags) -> None:
    for kind in range(len(kinds)):
        for shift in range(len(shifts)):
            fitting[kind, shift] = fits(sheet, kinds[kind], shifts[shift])


@kernel_step
def fits(sheet: Timesheet, kind: int, shift: int) -> bool:
    """Whether the kind can take the shift and pass no upper limit."""
    who, when, days = sheet.kinds[kind], sheet.shifts[shift], sheet.days[kind]
    if days[when.day].heads >= days[when.day].most:
        return False
    if not who.named:
        return True
    if sheet.weeks[kind, when.day // WEEK_DAYS].paid_s + when.end_s - when.start_s > who.most_paid_s + SAME_TIME_S:
        return False
    before, after = _neighbours(days, when.day)
    rest_s = sheet.min_rest_s - SAME_TIME_S
    if before != OFF and when.start_s - sheet.shifts[before].end_s < rest_s:
        return False
    if after != OFF and sheet.shifts[after].start_s - when.end_s < rest_s:
        return False
    return _days_in_a_row(days, when.day) <= sheet.max_days_in_a_row and not _in_time_off(sheet.off_s, who, when)


@kernel_step
def book(sheet: Timesheet, kind: int, shift: int, sign: np.int64) -> None:
    """Enter a shift with BOOK, or take it out with CANCEL."""
    who, when, totals = sheet.kinds[kind], sheet.shifts[shift], sheet.totals[0]
    day, week = sheet.days[kind, when.day], sheet.weeks[kind, when.day // WEEK_DAYS]
    paid_s = sign * (when.end_s - when.start_s)
    totals.owed_s -= _owed_s(day, week, sheet.shortest_s)
    day.heads += sign
    week.paid_s += paid_s
    totals.owed_s += _owed_s(day, week, sheet.shortest_s)
    totals.paid_s += paid_s
    totals.extra_s += paid_s * who.extra
    totals.wages += paid_s * who.wage_per_s
    if who.named:
        day.shift = shift if sign == BOOK else OFF
        before, after = _neighbours(sheet.days[kind], when.day)
        with_it = _unsteadiness(sheet.shifts, before, shift) + _unsteadiness(sheet.shifts, shift, after)
        totals.unsteadiness += sign * (with_it - _unsteadiness(sheet.shifts, before, after))


@kernel_step
def _owed_s(day: Record, week: Record, shortest_s: float) -> float:
    return float(max(0.0, week.least_s - week.paid_s) + shortest_s * max(0, day.fewest - day.heads))


@kernel_step
def _neighbours(days: Records, day: int) -> tuple[int, int]:
    """A person's last shift before this day, and their first after it."""
    earlier, later = day - 1, day + 1
    while earlier >= 0 and days[earlier].shift == OFF:
        earlier -= 1
    while later < len(days) and days[later].shift == OFF:
        later += 1
    return days[earlier].shift if earlier >= 0 else OFF, days[later].shift if later < len(days) else OFF


@kernel_step
def _days_in_a_row(days: Records, day: int) -> int:
    """If this one is worked."""
    earlier, later = day - 1, day + 1
    while earlier >= 0 and days[earlier].shift != OFF:
        earlier -= 1
    while later < len(days) and days[later].shift != OFF:
        later += 1
    return later - earlier - 1


@kernel_step
def _in_time_off(off_s: Floats, who: Record, when: Record) -> bool:
    overlaps = False
    for span in range(who.first_off, who.end_off):
        overlaps |= off_s[span, 0] < when.end_s and when.start_s < off_s[span, 1]
    return overlaps


@kernel_step
def _unsteadiness(shifts: Records, one: int, following: int) -> float:
    if one == OFF or following == OFF:
        return 0.0
    days_on = shifts[following].day - shifts[one].day
    moved_s = abs(shifts[following].start_s - shifts[one].start_s - DAY_S * days_on)
    return float((moved_s > 0) + min(moved_s, DAY_S - moved_s) / _AS_UNSTEADY_AGAIN_S + _NEW_RUN * (days_on > 1))
