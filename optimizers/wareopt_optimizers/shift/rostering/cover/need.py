"""The work of each step as a fluid: how much of it can be done by each time, and how much must be."""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import OVERTIME_NONE
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.rostering.cover.windows import Windows
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.times import HOUR_S, WEEK_S

_INTERVALS_S = tuple(round(HOUR_S * hours) for hours in (0.25, 0.5, 1, 2, 4, 8))
_MOST_CELLS = 1_500
"""Intervals times steps, in one week."""
_INTERVALS_TO_A_WINDOW = 1.5


class Need(NamedTuple):
    """Tables are by step and edge, in seconds of work at speed 1, as means over the periods."""

    edges_s: Floats
    """Of the intervals. The last interval is long enough for any overtime."""
    possible_s: Floats
    required_s: Floats

    @property
    def interval_s(self) -> float:
        return float(self.edges_s[1] - self.edges_s[0])


def edges_of(work: Workload, windows: Windows, options: Options) -> Floats:
    team = options.team
    interval_s = _interval_s(windows, min(WEEK_S, team.end_s.max() - team.start_s.min()) * len(work.batch_size))
    first, last = math.floor(team.start_s.min() / interval_s), math.ceil(team.end_s.max() / interval_s)
    edges_s = interval_s * np.arange(first, last + 2.0)
    longest_s = (work.tasks["work_s"].sum() + work.tasks["batch_s"].sum()) / team.speed.min()
    edges_s[-1] = max(edges_s[-1], work.jobs["arrival_s"].max(initial=0)) + longest_s
    return edges_s


def need_of(work: Workload, windows: Windows, edges_s: Floats) -> Need:
    """Tasks that can never start are left out, and those that cannot be on time must end as soon as they can."""
    possible_s, required_s = np.zeros((2, len(work.batch_size), len(edges_s)))
    for step, tasks in enumerate(work.by_step()):
        startable = tasks.start + np.flatnonzero(np.isfinite(windows.start_s[tasks]))
        start_s, speed = windows.start_s[startable], windows.speed[tasks].max(initial=0)
        takes_s = windows.work_s[startable] / windows.speed[startable]
        last_start_s = np.maximum(start_s, np.minimum(windows.deadline_s[startable], edges_s[-1]) - takes_s)
        possible_s[step] = speed * (_since(start_s, edges_s) - _since(start_s + takes_s, edges_s))
        required_s[step] = speed * (_since(last_start_s, edges_s) - _since(last_start_s + takes_s, edges_s))
    possible_s = np.maximum.accumulate(possible_s, axis=1)
    return Need(edges_s, possible_s / work.period_count, np.minimum(required_s, possible_s) / work.period_count)


def overtime_reach_s(work: Workload, windows: Windows, options: Options, shifts: Ints, all_on_time: bool) -> Floats:
    """For how long after each of these shifts its worker can still be at work."""
    if options.team.overtime != OVERTIME_NONE:
        return np.full(len(shifts), np.inf)
    tasks, ends_s = work.tasks, options.team.end_s[shifts]
    in_hand_s = tasks["work_s"] * work.batch_size[tasks["step"]] + tasks["batch_s"]
    reach_s = np.full(len(shifts), in_hand_s.max(initial=0) / options.team.speed.min())
    if not all_on_time:
        return reach_s
    by_start = np.argsort(windows.start_s, kind="stable")
    deadlines_s = np.append(0, np.maximum.accumulate(windows.deadline_s[by_start]))
    until_due_s: Floats = deadlines_s[np.searchsorted(windows.start_s[by_start], ends_s)] - ends_s
    return until_due_s.clip(0, reach_s)


def overlaps(starts_s: Floats, ends_s: Floats, edges_s: Floats) -> tuple[Ints, Ints, Floats]:
    """For each span and interval that meet: the span, the interval, and the seconds that they share."""
    first = np.maximum(np.searchsorted(edges_s, starts_s, side="right") - 1, 0)
    counts = np.maximum(np.minimum(np.searchsorted(edges_s, ends_s), len(edges_s) - 1) - first, 0)
    span = np.repeat(np.arange(len(counts)), counts)
    interval = first[span] + np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    return (
        span,
        interval,
        np.minimum(ends_s[span], edges_s[interval + 1]) - np.maximum(starts_s[span], edges_s[interval]),
    )


def _interval_s(windows: Windows, step_seconds: float) -> int:
    """Short beside the time that jobs may take, unless they all come on a coarser grid or there are too many."""
    starts = np.isfinite(windows.start_s)
    starts_s = windows.start_s[starts]
    usual_window_s = np.quantile(np.minimum(windows.deadline_s[starts] - starts_s, 1e9), 0.25) if starts.any() else 0
    fine_enough = [
        each
        for each in _INTERVALS_S[1:3]
        if each * _INTERVALS_TO_A_WINDOW <= usual_window_s or not (starts_s % each).any()
    ]
    finest_s = max(fine_enough, default=_INTERVALS_S[0])
    affordable = (each for each in _INTERVALS_S if each >= finest_s and step_seconds / each <= _MOST_CELLS)
    return next(affordable, _INTERVALS_S[-1])


def _since(moments_s: Floats, edges_s: Floats) -> Floats:
    """At each edge, the seconds that have passed since the moments, summed over those that have come."""
    interval = np.clip(np.searchsorted(edges_s, moments_s, side="right"), 1, len(edges_s))
    inside = interval < len(edges_s)
    own_s = np.bincount(interval[inside], edges_s[interval[inside]] - moments_s[inside], len(edges_s))
    earlier = np.cumsum(np.bincount(interval[inside], minlength=len(edges_s)))[:-1]
    return np.cumsum(own_s + np.append(0, earlier * np.diff(edges_s)))
