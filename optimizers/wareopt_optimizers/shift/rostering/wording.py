"""Days, stretches of time and lists, as they stand in a sentence."""

from collections.abc import Sequence

from wareopt.v1.shift_pb2 import Shift, Shortage
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.figures.days import day_name

_MOST_LISTED, _MOST_SHORTAGES = 6, 3


def stretch(shift: Shift, start_s: float, end_s: float) -> str:
    """Such as "from 22:00 to 06:00 on Mon": the day is the one on which it starts."""
    if not shift.consecutive_days:
        return f"from {times.written(start_s)} to {times.written(end_s)}"
    day, clock_s = divmod(start_s, times.DAY_S)
    until_s = clock_s + end_s - start_s
    until_s -= times.DAY_S * (until_s > times.DAY_S and end_s - start_s < times.DAY_S)
    return f"from {times.written(clock_s)} to {times.written(until_s)} on {day_name(shift, int(day))}"


def moment(shift: Shift, time_s: float) -> str:
    day, clock_s = divmod(int(time_s), times.DAY_S)
    return f"{times.written(clock_s)} on {day_name(shift, day)}" if shift.consecutive_days else times.written(time_s)


def about_shortages(shift: Shift, shortages: Sequence[Shortage]) -> str:
    if not shortages:
        return ""
    paid_s = sum(each.workers * (each.end_s - each.start_s) for each in shortages)
    cases = [
        f"{each.workers} more as {quoted(each.role)} {stretch(shift, each.start_s, each.end_s)}" for each in shortages
    ]
    more = f"Another {times.length(paid_s)} of shifts would meet the goal"
    return f"There are too few people. {more}: {listed(cases, '; ', _MOST_SHORTAGES)}."


def listed(items: Sequence[str], separator: str = ", ", most: int = _MOST_LISTED) -> str:
    """Without repeats, and cut short if long."""
    distinct = list(dict.fromkeys(items))
    more = [f"and {len(distinct) - most:,} more"] if len(distinct) > most else []
    return separator.join([*distinct[:most], *more])
