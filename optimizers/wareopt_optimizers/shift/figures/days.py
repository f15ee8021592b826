"""The figures of each day of a request."""

import math
from datetime import date, timedelta

import numpy as np

from wareopt.v1.shift_pb2 import DayFigures, Shift
from wareopt_optimizers.runtime.arrays import Flags, Floats
from wareopt_optimizers.shift.figures.tally import Daily, Lineup
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.times import HOUR_S

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
"""Not from the locale, so that an answer is the same on any machine."""


def day_name(shift: Shift, index: int) -> str:
    """Also for the days after the last, into which a night can run."""
    name = shift.days[index].name if index < len(shift.days) else ""
    if name or not (shift.consecutive_days and shift.first_date):
        return name or f"day {index + 1}"
    when = date.fromisoformat(shift.first_date) + timedelta(index)
    return f"{_WEEKDAYS[when.weekday()]} {when}"


def day_figures(site: Site, lineup: Lineup, daily: Daily, goal: Goal | None) -> list[DayFigures]:
    days, team = len(site.days), lineup.team
    lengths_s = team.end_s - team.start_s
    paid_s, wages = (
        np.resize(np.bincount(lineup.day, each, lineup.days), days)
        for each in (lengths_s, lengths_s * team.wage_per_hour / HOUR_S)
    )
    by_day = Daily._make(column.reshape(-1, days) for column in daily)
    means = Daily._make(column.mean(axis=0) for column in by_day)
    missed = {} if goal is None else _missed(site, goal, by_day, float(lengths_s.sum()))
    columns = {
        "jobs": means.jobs,
        "last_finish_s": _ratio(means.last_finish_s, (by_day.finished > 0).mean(axis=0)),
        "overtime_s": means.overtime_s,
        "cost": wages + means.overtime_cost,
        "unfinished_jobs": means.unfinished,
        "on_time_share": 1 - _ratio(means.late_jobs, means.jobs),
        "flow_s": _ratio(means.flow_s, means.finished),
        "waiting_s": _ratio(means.waiting_s, means.finished),
        "longest_flow_s": means.longest_flow_s,
        "paid_s": paid_s,
        "missed_share": np.any([np.zeros(by_day.jobs.shape), *missed.values()], axis=0).mean(axis=0),
    }
    return [
        DayFigures(
            name=day_name(site.shift, day),
            misses=[limit for limit, cells in missed.items() if cells[:, day].any()],
            **{field: column[day] for field, column in columns.items()},
        )
        for day in range(days)
    ]


def _missed(site: Site, goal: Goal, by_day: Daily, paid_s: float) -> dict[str, Flags]:
    """For each limit, by replication and day. The limits on a period's totals are no single day's to miss."""
    own = goal._replace(max_overtime_s=math.inf, max_paid_s=math.inf) if site.consecutive else goal
    return {limit: cells.reshape(by_day.jobs.shape) for limit, cells in own.missed(by_day.results(), paid_s).items()}


def _ratio(top: Floats, bottom: Floats) -> Floats:
    ratio: Floats = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return ratio
