"""What a result's days are called, and what its goal is about."""

from datetime import date, timedelta

from wareopt.v1.shift_pb2 import Shift, ShiftEvaluation
from wareopt_toolkit.reports.shift.times import DAY_S, clock, whole_minutes_s

# Not from `strftime`, whose names follow the machine's locale.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def date_of(result: ShiftEvaluation, day: int) -> date | None:
    return date.fromisoformat(result.first_date) + timedelta(day) if result.first_date else None


def short_name(result: ShiftEvaluation, day: int) -> str:
    """For a column or an axis. It may be a day past the period, into which a night shift runs."""
    dated = date_of(result, day) if result.consecutive_days else None
    if dated:
        return f"{_WEEKDAYS[dated.weekday()]} {dated.day} {_MONTHS[dated.month - 1]}"
    return result.days[day].name if day < len(result.days) else f"day {day + 1}"


def moment(result: ShiftEvaluation, seconds: float) -> str:
    if not result.consecutive_days:
        return clock(seconds)
    day, clock_s = divmod(whole_minutes_s(seconds), DAY_S)
    return f"{clock(clock_s)} on {short_name(result, day)}"


def cost_label(result: ShiftEvaluation) -> str:
    return "Cost" if result.consecutive_days else "Cost a day"


def has_deadlines(shift: Shift | None, result: ShiftEvaluation) -> bool:
    """Without any, `on_time_share` only repeats whether the jobs are finished."""
    if not result.HasField("on_time_share"):
        return False
    if shift is None:
        return result.consecutive_days or result.on_time_share.mean < 1
    is_due = (entry.due for day in shift.days for entries in (day.jobs, day.drawn.mix) for entry in entries)
    return shift.goal.HasField("within_s") or any(is_due)


def on_time_target(shift: Shift | None) -> float | None:
    if shift is None or not shift.HasField("goal"):
        return None
    return shift.goal.on_time_share if shift.goal.HasField("on_time_share") else 1.0


def varies(result: ShiftEvaluation) -> bool:
    """Whether the figures are means over several days or replications."""
    several = len(result.days) > 1 and not result.consecutive_days
    return several or any(figure.low != figure.high for figure in (result.last_finish_s, result.flow_s))
