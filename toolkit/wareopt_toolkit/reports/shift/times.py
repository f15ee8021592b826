"""Times of day, working hours and wages as a roster shows them."""

import math

from wareopt_toolkit.reports.charts import Axis
from wareopt_toolkit.reports.wording import duration, number

HOUR_S, DAY_S, WEEK_DAYS = 3600, 86400, 7
_LONG_WAIT_S = 2 * HOUR_S
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def whole_minutes_s(seconds: float) -> int:
    """Rounded up, so that a finish just past a deadline does not read as on time."""
    return 60 * math.ceil(max(seconds, 0) / 60 - 1e-6)


def clock(seconds: float) -> str:
    days, minutes = divmod(whole_minutes_s(seconds) // 60, DAY_S // 60)
    later = "" if days <= 0 else " next day" if days == 1 else f" on day {days + 1}"
    return f"{minutes // 60:02}:{minutes % 60:02}{later}"


def period(start_s: float, end_s: float) -> str:
    """The day, if it is not the first, is that of the start."""
    start, space, day = clock(start_s).partition(" ")
    return f"{start}-{clock(end_s % DAY_S)[:5]}{space}{day}"


def hours_minutes(seconds: float) -> str:
    """For a table's column. Any time at all shows as at least a minute."""
    minutes = max(round(seconds / 60), 1) if seconds > 1e-6 else 0
    return f"{minutes // 60:,}:{minutes % 60:02}"


def decimal_hours(seconds: float) -> str:
    """As contracts count them: 38.5."""
    return f"{seconds / HOUR_S:,.2f}".rstrip("0").rstrip(".")


def hours(seconds: float) -> str:
    """For a sentence, where `2:06` could be a time of day."""
    if seconds < 59.5:
        return f"{number(round(seconds, 1) or seconds)} s" if seconds > 1e-6 else "0 h"
    whole, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{amount:,} {unit}" for amount, unit in ((whole, "h"), (minutes, "min")) if amount)


def wait(seconds: float) -> str:
    """A job's time: in seconds or minutes while it is short, and then in hours and minutes."""
    return duration(seconds) if seconds < _LONG_WAIT_S else hours(seconds)


def clock_axis(label: str, start_s: float, end_s: float, most_ticks: int, midnight_s: float = 0) -> Axis:
    """Ticks at round times, with a little room at both ends."""
    margin_s = max(0.02 * (end_s - start_s), 60)
    low, high = start_s - margin_s, end_s + margin_s
    needed_s = (high - low) / most_ticks
    step_s = next((60 * m for m in _TICK_STEPS_MIN if 60 * m >= needed_s), DAY_S * math.ceil(needed_s / DAY_S))
    ticks = range(math.ceil(max(low, 0) / step_s) * step_s, int(high) + 1, step_s)
    return Axis(label, low, high, named_ticks=[(tick, _tick_text(tick - int(midnight_s))) for tick in ticks])


def _tick_text(seconds: int) -> str:
    return f"day {seconds // DAY_S + 1}" if seconds > DAY_S and not seconds % DAY_S else clock(seconds % DAY_S)
