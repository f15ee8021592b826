"""A job list's days as one unbroken period, in which a day with no jobs keeps its place."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import Shift
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.rows import Indices
from wareopt_toolkit.tables.shift.period import EPOCH, WEEK_DAYS, first_date_of, weekday_of
from wareopt_toolkit.tables.table import Table
from wareopt_toolkit.tables.times import DATE
from wareopt_toolkit.tables.times.dates import DAY_S

_MOST_DAYS = 42  # The service's limit.
_NO_ROWS: Indices = np.zeros(0, dtype=np.int64)


class JobDay(NamedTuple):
    name: str
    rows: Indices
    midnight_s: float


def dated_period(table: Table, days: list[JobDay], shift: Shift, last_date: str | None) -> list[JobDay]:
    """From the shift's `first_date`, which is set if it has none. The service names such days itself."""
    by_number = {round(day.midnight_s / DAY_S): day for day in days}
    given = first_date_of(shift)
    first = (given - EPOCH).days if given else min(by_number)
    last = max(by_number) if last_date is None else (_date(table, last_date) - EPOCH).days
    held = f"holds jobs from {days[0].name} to {days[-1].name}"
    if not any(first <= number <= last for number in by_number):
        raise InputError(f"{table.path}: {held}, and none between `first_date` and `last_date`")
    if last - first >= _MOST_DAYS:
        advice = table.options.advice("last_date", str(EPOCH + timedelta(first + WEEK_DAYS - 1)))
        raise InputError(
            f"{table.path}: {held}, but consecutive days are at most {_MOST_DAYS}; "
            f"to pick some, give `shift.first_date`, and {advice}"
        )
    outside = np.zeros_like(table.kept)
    for number in by_number.keys() - range(first, last + 1):
        outside[by_number[number].rows] = True
    table.skip(outside, f"arriving before {EPOCH + timedelta(first)} or after {EPOCH + timedelta(last)}")
    shift.first_date = shift.first_date or str(EPOCH + timedelta(first))
    return [by_number.get(number, JobDay("", _NO_ROWS, 0))._replace(name="") for number in range(first, last + 1)]


def named_period(table: Table, days: list[JobDay], shift: Shift) -> list[JobDay]:
    """Days that have weekdays or numbers for names. A week starts on `first_date`, or else on Monday."""
    if len(days) == 1:
        return days
    weekdays = [weekday_of(day.name) for day in days]
    numbers = [re.fullmatch(r"(?i)(?:day ?)?(\d{1,4})", day.name) for day in days]
    first = first_date_of(shift)
    if None not in weekdays:
        places = [
            (weekday - (first.weekday() if first else 0)) % WEEK_DAYS for weekday in weekdays if weekday is not None
        ]
        start = 0 if first else min(places)
    else:
        places = [int(number[1]) for number in numbers if number]
        start = min(places, default=0)
    if len(set(places)) < len(days):
        names = ", ".join(quoted(day.name) for day in days[:WEEK_DAYS])
        raise InputError(
            f"{table.path}: {table.title(DATE.name)} must tell the order of consecutive days: "
            f"dates, numbers or weekdays, each spelled in one way, not {names}"
        )
    by_place = dict(zip(places, days, strict=True))
    return [by_place.get(place, JobDay("", _NO_ROWS, 0)) for place in range(start, max(places) + 1)]


def _date(table: Table, written: str) -> date:
    try:
        return date.fromisoformat(written)
    except ValueError:
        raise InputError(f"{table.path}: last_date must be a date such as 2026-03-08, not {quoted(written)}") from None
