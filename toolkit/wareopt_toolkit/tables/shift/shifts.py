"""When each of a roster's shifts is worked, in any of the roster's layouts."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import Shift
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.header import WHEN, Column, Header
from wareopt_toolkit.tables.numbers import without_blanks
from wareopt_toolkit.tables.shift import cells
from wareopt_toolkit.tables.shift.period import Period, read_days_of
from wareopt_toolkit.tables.table import Table
from wareopt_toolkit.tables.times import DATE
from wareopt_toolkit.tables.times.dates import DAY_S

_DAYS = Column("days", "days dates weekdays weekday workdays workingdays dayofweek wochentag", "the")
_START = Column("start", "start starts begin begins from in clockin", f"{WHEN} shift", required=True)
_END = Column("end", "end ends finish stop to until out clockout", f"{WHEN} shift", required=True)
_SPAN = Column("shift", "shift shifttimes times time hours workinghours", required=True, holds=r".*\d.*(-|\u2013|to)")
_ANY_YEAR = Shift(first_date="2024-01-01")
_FREE = re.compile(r"(?i)\W*|(day )?off|free|rest|(part )?away|leave|holiday|vacation|sick|pto|x|frei|urlaub|krank")
_LONGEST_LIKELY_SHIFT_S = 14 * 3600
_ONE_DAY_ONLY = "a roster is one day's shifts, unless the problem has `consecutive_days: true`"


class Worked(NamedTuple):
    row: int
    start: str
    end: str
    days: list[int]
    """Empty for every day."""


def _names_a_day(header: str) -> bool:
    if header.casefold() == "all":
        return False
    return any(Period(_ANY_YEAR, order).days(header) is not None for order in ("day-first", "month-first"))


LAYOUTS: list[tuple[list[Column], str, Callable[[Header], bool]]] = [
    ([_START, _END, DATE, _DAYS], "", lambda _: True),
    ([_SPAN, DATE, _DAYS], "", lambda header: _SPAN.suits(header.sample(header.found[_SPAN.name][0]))),
    ([], "a column a day", lambda header: any(_names_a_day(header.cells[index]) for index in header.unused())),
]
"""The columns that give the times, what the layout is called, and what else must hold of its header."""


def read_shifts(table: Table, shift: Shift) -> list[Worked]:
    if table.layout.keeps_spare:
        shifts = _from_grid(table, shift)
    else:
        times = _spans(table, dict(enumerate(cells.joined(table, _SPAN.name)))) if table.has(_SPAN.name) else None
        times = times or list(zip(clocks(table, _START.name), clocks(table, _END.name), strict=True))
        days = _days(table, shift)
        if days is None:
            return [Worked(row, start, end, []) for row, (start, end) in enumerate(times)]
        shifts = [Worked(row, start, end, days[row]) for row, (start, end) in enumerate(times)]
    return _in_period(table, shifts, range(len(shift.days)))


def clocks(table: Table, name: str, *, required: bool = True) -> list[str]:
    written = cells.moments(table, name)
    readings = cells.clocks(written)
    for row, (cell, reading) in enumerate(zip(written, readings, strict=True)):
        if not reading and (cell or required):
            raise table.fault(row, f"{table.title(name)} must be a time of day such as 06:00, not {quoted(cell)}")
    return readings


def _days(table: Table, shift: Shift) -> list[list[int]] | None:
    """None if every row is worked on every day."""
    column = next((name for name in (DATE.name, _DAYS.name) if table.has(name)), None)
    if not shift.consecutive_days:
        if table.text(DATE.name).drop_nulls().n_unique() > 1:
            raise table.fault(0, f"{table.title(DATE.name)} holds several days; {_ONE_DAY_ONLY}")
        if _starts_on_several_days(table):
            raise table.fault(0, f"{table.title(_START.name)} holds several days; {_ONE_DAY_ONLY}")
        if table.has(_DAYS.name):
            table.note(f"{table.title(_DAYS.name)} is not read: {_ONE_DAY_ONLY}.")
            table.drop(_DAYS.name)
        return None
    if column is None:
        days = _start_dates(table)
    else:
        days = cells.joined(table, column)
        table.drop(*{DATE.name, _DAYS.name} - {column})
    if not any(days):
        return None
    if not all(days):
        raise table.fault(days.index(""), "this shift has no day, but others have; write `all` for every day")
    return read_days_of(table, shift, days, range(len(days)))


def _start_dates(table: Table) -> list[str]:
    written = [cells.day_and_clock(cell) for cell in cells.moments(table, _START.name)]
    # A spreadsheet gives a bare time of day the date on which its calendar begins.
    return [day if clock and not re.match(r"1899|1900|1970", day) else "" for day, clock in written]


def _starts_on_several_days(table: Table) -> bool:
    """One working day may have two dates, as a night shift can start after midnight; but not for one person."""
    starts = {(name, day) for name, day in zip(cells.names(table), _start_dates(table), strict=True) if day}
    named = [name for name, _ in starts if name]
    return len({day for _, day in starts}) > 2 or len(set(named)) < len(named)


def _from_grid(table: Table, shift: Shift) -> list[Worked]:
    names = {day.name.casefold() for day in shift.days}
    columns = {head: column for head, column in table.spare().items() if _names_a_day(head) or head.casefold() in names}
    if not columns:
        table.require(_START.name, _END.name)
    if not shift.consecutive_days:
        raise InputError(f"{table.path}: has a column a day, but {_ONE_DAY_ONLY}")
    table.use(list(columns), "days")
    shifts = []
    for column, days in zip(columns.values(), read_days_of(table, shift, list(columns), None), strict=True):
        written = {row: c for row, c in enumerate(without_blanks(column).fill_null("")) if not _FREE.fullmatch(c)}
        shifts += [Worked(row, *times, days) for row, times in zip(written, _spans(table, written), strict=True)]
    return shifts


def _spans(table: Table, written: dict[int, str]) -> list[tuple[str, str]]:
    spans = []
    for (row, cell), span in zip(written.items(), cells.spans(list(written.values())), strict=True):
        if span is None:
            raise table.fault(row, f"a shift needs its start and end, as in 06:00-14:00, not {quoted(cell)}")
        start_s, end_s = map(cells.seconds_of, span)
        is_plain = not re.search(rf"(?i)m|{cells.DASH}0", cell)  # As 9-5 is, and neither 9-05 nor 9am-5am.
        if is_plain and end_s <= start_s <= DAY_S / 2 and end_s + DAY_S - start_s > _LONGEST_LIKELY_SHIFT_S:
            raise table.fault(row, f"{quoted(cell)} would last until the next morning; write it as in 09:00-17:00")
        spans.append(span)
    return spans


def _in_period(table: Table, shifts: list[Worked], period: range) -> list[Worked]:
    """A month's roster may serve a week's jobs."""
    inside = [worked._replace(days=[day for day in worked.days if day in period]) for worked in shifts]
    outside = [worked for worked, kept in zip(shifts, inside, strict=True) if worked.days != kept.days or not kept.days]
    if not any(worked.days for worked in inside):
        raise InputError(f"{table.path}: has no shift on any of the problem's {len(period):,} days")
    if outside:
        rows = np.isin(np.arange(len(table.lines)), [worked.row for worked in outside])
        table.note(f"left out shifts that are not on one of the problem's {len(period):,} days ({table.where(rows)}).")
    return [worked for worked in inside if worked.days]
