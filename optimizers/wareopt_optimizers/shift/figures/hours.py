"""Staff against work, hour by hour from the first midnight."""

import math

import numpy as np

from wareopt.v1.shift_pb2 import HourFigures
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.times import HOUR_S

MAX_HOURS = 1_200
"""Later than any job can come or any shift can end."""


def jobs_by_hour(arrival_s: Floats, end_s: Floats, late: Flags) -> tuple[Floats, Floats, Floats]:
    """Those that arrive, those of them that are late, and those that end. To end on the hour is to end before it."""
    came = (arrival_s / HOUR_S).astype(np.int64)
    ended = np.maximum(np.ceil(np.minimum(end_s / HOUR_S, MAX_HOURS + 1)).astype(np.int64) - 1, came)
    return _counted(came), _counted(came[late]), _counted(ended)


def hour_figures(team: Team, role_skills: list[int], came: Floats, late: Floats, ended: Floats) -> list[HourFigures]:
    """The team has a kind and a shift for each worker, and the counts are those of `jobs_by_hour`, as means."""
    active = np.flatnonzero(came + ended)
    first = int(active.min(initial=team.start_s.min() // HOUR_S))
    end = min(MAX_HOURS, max(int(active.max(initial=0)) + 1, math.ceil(team.end_s.max() / HOUR_S)))
    everyone = _on_duty(team, np.ones(len(team.skills), bool), end)
    by_role = np.array([_on_duty(team, team.skills & skills > 0, end) for skills in role_skills])
    backlog = _rounded(np.cumsum(came - ended))
    return [
        HourFigures(
            start_s=hour * HOUR_S,
            arrivals=came[hour],
            late_arrivals=late[hour],
            backlog=backlog[hour],
            on_duty=everyone[hour],
            on_duty_by_role=by_role[:, hour].tolist(),
        )
        for hour in range(first, end)
    ]


def _on_duty(team: Team, counted: Flags, hours: int) -> Floats:
    breaks_s = team.breaks_s[np.repeat(counted, np.diff(team.first_break))]
    on_shift_s = _seconds_by_hour(team.start_s[counted], team.end_s[counted], hours)
    return _rounded((on_shift_s - _seconds_by_hour(breaks_s[:, 0], breaks_s[:, 1], hours)) / HOUR_S)


def _seconds_by_hour(from_s: Floats, to_s: Floats, hours: int) -> Floats:
    """How much of these spans, together, lies in each hour."""
    return _seconds_after(from_s, hours) - _seconds_after(to_s, hours)


def _seconds_after(times_s: Floats, hours: int) -> Floats:
    """How much of each hour lies after each of the times, summed over them."""
    hour, into_s = np.divmod(times_s[times_s < hours * HOUR_S], HOUR_S)
    begun, missed_s = (np.bincount(hour.astype(np.int64), weights, hours) for weights in (None, into_s))
    after_s: Floats = np.cumsum(begun) * float(HOUR_S) - missed_s
    return after_s


def _counted(hour: Ints) -> Floats:
    return np.bincount(hour, minlength=MAX_HOURS)[:MAX_HOURS].astype(float)


def _rounded(values: Floats) -> Floats:
    """What is left of a difference by rounding is nothing."""
    return np.maximum(values.round(9), 0)
