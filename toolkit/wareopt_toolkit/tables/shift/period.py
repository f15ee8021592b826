"""Which of a shift's days a cell means: a date, a weekday, a day's name or its number, or a list or range of them."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from wareopt.v1.shift_pb2 import Shift
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.table import Table
from wareopt_toolkit.tables.times import dates

WEEK_DAYS = 7
EPOCH = date(1970, 1, 1)

_WEEKDAYS = [
    "monday mon mo montag",
    "tuesday tues tue tu dienstag di",
    "wednesday wed we mittwoch mi",
    "thursday thurs thur thu th donnerstag do",
    "friday fri fr freitag",
    "saturday sat sa samstag",
    "sunday sun su sonntag so",
]
_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_EVERY_DAY = ("all", "daily", "every day")
_NUMBER = re.compile(r"(?:day ?)?(\d{1,3})")
# From the surest: a comma, a space, a slash or a hyphen may also stand inside a date.
_JOINTS = [
    (r"[;|+&\n]|\band\b", "list"),
    (r"[\u2013\u2014]|\.\.|\s-\s|\b(?:to|until|through|bis)\b", "range"),
    (r",", "list"),
    (r"\s", "list"),
    (r"-", "range"),
    (r"/", "list"),
]
_NOT_ONE_DATE = re.compile(
    r"(?s)\d\d?-\d\d?|[\d -]*[, ][\d ,-]*(?<!\d{4})|.*[;|+&\n].*"
)  # As 1-5 and 1, 2, 26 are not.
_DATE_ORDERS = ("day-first", "month-first", "year-first")
_LONGEST_CELL = 1000
_LONGEST_RANGE_DAYS = 3660


def weekday_of(text: str) -> int | None:
    """From 0 for Monday."""
    word = text.casefold().strip(" .")
    return next(
        (at for at, names in enumerate(_WEEKDAYS) if word in names.split() or word == f"{names.split()[0]}s"), None
    )


def first_date_of(shift: Shift) -> date | None:
    """A faulty one is left for the service to refuse."""
    try:
        return date.fromisoformat(shift.first_date)
    except ValueError:
        return None


def read_days_of(
    table: Table, shift: Shift, cells: Sequence[str], rows: Sequence[int] | None, *, days_after: int = 0
) -> list[list[int]]:
    """For each cell, its entries of `days`, which may lie outside the period. `rows` is None for headers.

    A weekday stands for every such day in the period, and in `days_after` more.
    """
    distinct = list(dict.fromkeys(filter(None, cells)))
    readings = []
    for order in [table.options.date_order] if table.options.date_order else _DATE_ORDERS:
        period = Period(shift, order, days_after)
        readings.append({cell: period.days(cell) for cell in distinct})

    def fit(reading: dict[str, list[int] | None]) -> tuple[int, int]:
        """A week's dates seldom tell day from month, but only one reading puts them in the period."""
        read = [days for days in reading.values() if days is not None]
        return len(read), sum(any(0 <= day < len(shift.days) for day in days) for days in read)

    best = max(readings, key=fit)
    rivals = [reading for reading in readings if fit(reading) == fit(best) and fit(best)[1]]
    for cell in distinct:
        place = table.path if rows is None else table.place(rows[cells.index(cell)])
        if best[cell] is None:
            raise InputError(f"{place}: {quoted(cell)} {period.why_not(cell)}")
        if any(rival[cell] != best[cell] for rival in rivals):
            advice = table.options.advice("date_order", "day-first", "month-first")
            raise InputError(f"{place}: {quoted(cell)} could have the day or the month first; {advice}")
    if numbered := next((cell for cell in distinct if period.is_bare_number(cell)), None):
        if first_date_of(shift):
            raise InputError(
                f"{table.path}: {quoted(numbered)} could count days of the period, the week or the month; "
                "write dates, weekdays, or day 1 for the first"
            )
        table.note(f"days such as {quoted(numbered)} were counted from 1, the first day of the period.")
    return [best.get(cell) or [] for cell in cells]


class Period:
    def __init__(self, shift: Shift, date_order: str = _DATE_ORDERS[0], days_after: int = 0) -> None:
        self._names = [day.name.casefold() for day in shift.days]
        self._first, self._order = first_date_of(shift), date_order
        self._span = range(len(shift.days) + days_after)
        self._weekdays = [weekday_of(name) for name in self._names]
        known = [(weekday, day) for day, weekday in enumerate(self._weekdays) if weekday is not None]
        if self._first or (known and shift.consecutive_days):
            start = self._first.weekday() if self._first else known[0][0] - known[0][1]
            self._weekdays = [(start + day) % WEEK_DAYS for day in self._span]

    def days(self, cell: str) -> list[int] | None:
        text = cell.casefold().strip().removesuffix(" 00:00:00")
        return self._days(text) if len(text) <= _LONGEST_CELL else None

    def is_bare_number(self, cell: str) -> bool:
        return bool(re.fullmatch(r"\d\d?([-;, ]+\d\d?)*", cell)) and not any(name.isdigit() for name in self._names)

    def why_not(self, cell: str) -> str:
        if self._first is None and Period(Shift(first_date="2001-01-01"), self._order).days(cell) is not None:
            return 'needs to know when the period begins; give `shift.first_date`, such as "2026-03-02"'
        return (
            "is not a day; write a date such as 2026-03-02, a weekday, day 1 for the first, or a range such as Mon-Fri"
        )

    def _days(self, text: str) -> list[int] | None:
        text = _GROUPS.get(text, text)
        if (days := self._single(text)) is not None:
            return days
        for pattern, joint in _JOINTS:
            parts = [part.strip() for part in re.split(pattern, text) if part.strip()]
            if len(parts) == 2 and joint == "range" and (days := self._range(*parts)) is not None:
                return days
            if len(parts) > 1 and joint == "list":
                each = [self._days(part) for part in parts]
                return None if None in each else sorted({day for days in each for day in days or ()})
        return None

    def _single(self, text: str) -> list[int] | None:
        if text in self._names:
            return [day for day, name in enumerate(self._names) if name == text]
        if text in _EVERY_DAY:
            return list(self._span)
        if (weekday := weekday_of(text)) is not None:
            return self._on_weekdays([weekday])
        if number := _NUMBER.fullmatch(text):
            return [int(number[1]) - 1] if int(number[1]) else None
        day = self._dated(text)
        return None if day is None else [day]

    def _on_weekdays(self, weekdays: Sequence[int]) -> list[int] | None:
        if self._first is None and all(weekday is None for weekday in self._weekdays):
            return None
        return [day for day, weekday in enumerate(self._weekdays) if weekday in weekdays]

    def _range(self, start: str, end: str) -> list[int] | None:
        first, last = weekday_of(start), weekday_of(end)
        if first is not None and last is not None:
            return self._on_weekdays([(first + step) % WEEK_DAYS for step in range((last - first) % WEEK_DAYS + 1)])
        firsts, lasts = self._single(start), self._single(end)
        if not (firsts and lasts and 0 <= lasts[-1] - firsts[0] <= _LONGEST_RANGE_DAYS):
            return None
        return list(range(firsts[0], lasts[-1] + 1))

    def _dated(self, text: str) -> int | None:
        if self._first is None or _NOT_ONE_DATE.fullmatch(text):
            return None
        first = self._first
        # Nobody writes the month first with points.
        order = "day-first" if self._order == "month-first" and re.search(r"\d\.\d", text) else self._order
        # A roster's heading often leaves out the year.
        years = dict.fromkeys(day.year for day in (first, first + timedelta(len(self._span))))
        for written in ([text], [f"{text} {year}" for year in years]):
            numbers = [number for number in dates.day_numbers(written, order) if number not in (None, dates.NEVER)]
            if numbers:
                return min((number - (first - EPOCH).days for number in numbers if number is not None), key=abs)
        return None
