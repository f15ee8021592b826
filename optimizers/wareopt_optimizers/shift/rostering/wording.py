"""Days, stretches of time and lists, as they stand in a sentence."""

from collections.abc import Sequence
from datetime import date, timedelta

from wareopt.v1.shift_pb2 import Shift
from wareopt_optimizers.shift import times

_MOST_LISTED = 6
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def day_name(shift: Shift, day: int) -> str:
    """Also for days after the last, into which a night can run."""
    if day < len(shift.days) and shift.days[day].name:
        return shift.days[day].name
    if shift.first_date:
        when = date.fromisoformat(shift.first_date) + timedelta(day)
        return f"{_WEEKDAYS[when.weekday()]} {when}"
    return f"day {day + 1}"


def stretch(shift: Shift, start_s: float, end_s: float) -> str:
    """Such as "from 22:00 to 06:00 on Mon": the day is the one on which it starts."""
    if not shift.consecutive_days:
        return f"from {times.written(start_s)} to {times.written(end_s)}"
    day, clock_s = divmod(start_s, times.DAY_S)
    until_s = clock_s + end_s - start_s
    until_s -= times.DAY_S * (until_s > times.DAY_S and end_s - start_s < times.DAY_S)
    return f"from {times.written(clock_s)} to {times.written(until_s)} on {day_name(shift, int(day))}"


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), second), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count) or "0 h"


def listed(items: Sequence[str], separator: str = ", ") -> str:
    """Without repeats, and cut short if long."""
    distinct = list(dict.fromkeys(items))
    more = [f"and {len(distinct) - _MOST_LISTED:,} more"] if len(distinct) > _MOST_LISTED else []
    return separator.join([*distinct[:_MOST_LISTED], *more])
