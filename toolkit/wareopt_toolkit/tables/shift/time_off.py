"""When people cannot work: from a table with a row an absence, or from a column of the people's own table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import Person, Shift
from wareopt_toolkit.errors import quoted, suggestion
from wareopt_toolkit.tables.header import Column, Layout
from wareopt_toolkit.tables.options import Companion
from wareopt_toolkit.tables.shift import cells
from wareopt_toolkit.tables.shift.period import read_days_of, weekday_of
from wareopt_toolkit.tables.table import Table
from wareopt_toolkit.tables.times.dates import DAY_S
from wareopt_toolkit.tables.times.stamps import time_of_day

UNAVAILABLE = Column("unavailable", "unavailable timeoff daysoff dayoff off notavailable away absent leave", "on")
_KINDS = "leave absence off holiday vacation"
COLUMNS = [
    replace(cells.NAME, required=True),
    Column("date", "date dates day days weekday weekdays datum", _KINDS, holds=r"(?!\d{1,3}[.,]\d+$)"),
    Column("first_day", "startdate fromdate datefrom firstday begindate from von", _KINDS),
    Column("last_day", "enddate todate dateto lastday untildate to until through bis", _KINDS),
    Column("start", "start starttime fromtime timefrom starts begin begins", _KINDS),
    Column("end", "end endtime totime timeto ends finish", _KINDS),
    Column("status", "status state approval", _KINDS),
]

_NOT_GRANTED = re.compile(r"(?i)reject|refus|denied|declin|cancel|withdrawn|abgelehnt|storniert")
_CLOCK = r"\d{1,2}(?::\d\d){1,2}(?: ?[ap]m)?|\d{1,2} ?[ap]m"
_DAYS_AND_HOURS = re.compile(rf"(?is)(.*?)\s*\b((?:{_CLOCK}){cells.DASH}(?:{_CLOCK}))")


class Absence(NamedTuple):
    person: int
    """Their row in the people's table."""
    from_s: int
    """From the first midnight."""
    to_s: int


def add(people: Sequence[Person], absences: list[Absence], shift: Shift) -> None:
    """Day by day, as far as each reaches into the period."""
    pieces = {
        (away.person, day, max(away.from_s - day * DAY_S, 0), min(away.to_s - day * DAY_S, DAY_S))
        for away in absences
        for day in _days_touched(away, shift)
    }
    for person, day, start_s, end_s in sorted(pieces):
        start, end = time_of_day(start_s) if start_s else "", time_of_day(end_s) if end_s < DAY_S else ""
        people[person].unavailable.add(day=day, start=start, end=end)


def _days_touched(away: Absence, shift: Shift) -> range:
    # The last night's shift may run into the day after the period.
    return range(max(away.from_s // DAY_S, 0), min(-(-away.to_s // DAY_S), len(shift.days) + shift.consecutive_days))


def of_people(table: Table, shift: Shift) -> list[Absence]:
    """From cells such as `Wed; Fri 06:00-12:00`."""
    rows, days, hours = [], [], []
    for row, cell in enumerate(cells.joined(table, UNAVAILABLE.name)):
        for part in cells.listed(cell, ";|"):
            timed = _DAYS_AND_HOURS.fullmatch(part[:1000])
            rows.append(row)
            days.append((timed[1] or "all") if timed else part)
            hours.append(timed[2] if timed else "00:00-24:00")
    absences = []
    read = read_days_of(table, shift, days, rows, days_after=1)
    for row, on_days, span, written in zip(rows, read, cells.spans(hours), hours, strict=True):
        if span is None:
            raise table.fault(row, f"hours off need their start and end, as in 06:00-12:00, not {quoted(written)}")
        absences += _on_each_day(row, on_days, *span)
    return absences


def read_time_off(source: Companion, people: list[str], shift: Shift, notes: list[str]) -> list[Absence]:
    table = Table(source.source, [Layout(COLUMNS, may_be_wordy=True)], source.options, notes, may_be_empty=True)
    if not any(map(table.has, ("first_day", "start"))):
        table.require("date")
    granted = [not _NOT_GRANTED.search(status) for status in cells.joined(table, "status")]
    _note_left_out(table, [not flag for flag in granted], "was not granted")
    absences, outside, names = [], [False] * len(granted), cells.names(table)
    for row, stretches in _stretches(table, shift, [row for row, flag in enumerate(granted) if flag]):
        outside[row] = not any(_days_touched(away, shift) for away in stretches)
        if outside[row]:
            continue
        # A misspelled name would put someone to work on their day off.
        if (person := cells.as_listed(names[row], people)) is None:
            raise table.fault(row, f"{quoted(names[row])} is not one of the people; {suggestion(names[row], people)}")
        absences += [away._replace(person=people.index(person)) for away in stretches]
    _note_left_out(table, outside, f"lies outside the problem's {len(shift.days):,} days")
    return absences


def _note_left_out(table: Table, rows: list[bool], reason: str) -> None:
    if any(rows):
        table.note(f"left out time off that {reason} ({table.where(np.array(rows))}).")


def _stretches(table: Table, shift: Shift, rows: list[int]) -> Iterator[tuple[int, list[Absence]]]:
    dates = cells.joined(table, "date")
    if table.has("first_day") and all(re.fullmatch(r"[\d.,]{0,5}", cell) for cell in dates):
        table.drop("date")  # Beside a first day, "Days" counts them.
        dates = [""] * len(dates)
    firsts, starts = _ends(table, "first_day", "start", dates)
    lasts, ends = _ends(table, "last_day", "end", dates)
    for row in rows:
        if not (firsts[row] or dates[row]):
            raise table.fault(row, "this time off has no day; write a date, a weekday, or `all` for every day")
    days = [_as_range(firsts[row] or dates[row], lasts[row]) for row in rows]
    for row, on_days in zip(rows, read_days_of(table, shift, days, rows, days_after=1), strict=True):
        start, end = starts[row] or "00:00", ends[row] or "24:00"
        if start == end == "00:00":  # Dates that were given a time for form's sake: the last is meant whole.
            end = "24:00"
        if not (lasts[row] and on_days) or weekday_of(lasts[row]) is not None:
            yield row, _on_each_day(row, on_days, start, end)
        else:
            from_s, to_s = on_days[0] * DAY_S + cells.seconds_of(start), on_days[-1] * DAY_S + cells.seconds_of(end)
            yield row, [Absence(row, from_s, to_s if to_s > from_s else to_s + DAY_S)]


def _as_range(first: str, last: str) -> str:
    return f"{first} to {last}" if last else first


def _ends(table: Table, day_column: str, clock_column: str, dates: list[str]) -> tuple[list[str], list[str]]:
    """The day and the time of day of each row's start, or end. Either column may hold either, or both."""
    days, written = [], []
    for date, *pair in zip(dates, cells.moments(table, day_column), cells.moments(table, clock_column), strict=True):
        (day, clock), (other_day, other_clock) = (cells.day_and_clock(cell.removesuffix(" 00:00:00")) for cell in pair)
        day, clock = day or other_day, other_clock or clock
        is_bare_clock = date and not clock and re.fullmatch(r"[\d.,h]{1,5}|0[.,]\d+", day)
        days.append("" if is_bare_clock else day)
        written.append(day if is_bare_clock else clock)
    clocks = cells.clocks(written)
    for row, (cell, clock) in enumerate(zip(written, clocks, strict=True)):
        if cell and not clock:
            raise table.fault(row, f"{quoted(cell)} is not a time of day such as 06:00")
    return days, clocks


def _on_each_day(row: int, days: list[int], start: str, end: str) -> list[Absence]:
    start_s, end_s = cells.seconds_of(start), cells.seconds_of(end)
    end_s += DAY_S * (end_s <= start_s)
    return [Absence(row, day * DAY_S + start_s, day * DAY_S + end_s) for day in days]
