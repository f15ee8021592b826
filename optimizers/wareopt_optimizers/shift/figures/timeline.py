"""One day task by task, for a Gantt chart."""

import math

import numpy as np

from wareopt.v1.shift_pb2 import QueueTrace, Timeline
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.figures.occupancy import lengths
from wareopt_optimizers.shift.figures.tally import Lineup
from wareopt_optimizers.shift.times import DAY_S, Span

MAX_TASKS = 25_000
_MAX_POINTS = 2_000


def timeline_of(work: Workload, lineup: Lineup, log: Log, period: int, day: int) -> Timeline:
    """Of the request's entry `day`, which this period holds. Without the names of the day and the steps."""
    tasks, span_s, first_day = work.tasks_of(period), (0.0, math.inf), day
    tasks = tasks[log.worker[tasks] >= 0]
    if lineup.days > 1:
        (tasks, span_s), first_day = _within_day(lineup, log, tasks, day), 0
    tasks = tasks[np.argsort(log.start_s[tasks], kind="stable")[:MAX_TASKS]]
    jobs = work.jobs[work.tasks["job"][tasks]]
    columns = {
        "worker": lineup.entry[log.worker[tasks]],
        "step": work.tasks["step"][tasks],
        "job": jobs["number"],
        "part": work.tasks["part"][tasks],
        "queued_s": log.queued_s[tasks],
        "start_s": log.start_s[tasks],
        "end_s": log.end_s[tasks],
        "job_day": first_day + jobs["day"],
    }
    steps = work.first_task[:, period : period + 2].tolist()
    timeline = Timeline(queues=[_trace(log, slice(*ends), span_s) for ends in steps])
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        timeline.tasks.add(**dict(zip(columns, row, strict=True)))
    return timeline


def _within_day(lineup: Lineup, log: Log, tasks: Ints, day: int) -> tuple[Ints, Span]:
    """The tasks that start in the day's 24 hours or in one of its shifts, and the time that they take up."""
    own = tasks[(log.start_s[tasks] // DAY_S == day) | (lineup.day[log.worker[tasks]] == day)]
    return own, (day * DAY_S, float(log.end_s[own].max(initial=(day + 1) * DAY_S)))


def _trace(log: Log, tasks: slice, span_s: Span) -> QueueTrace:
    joined_s, left_s = np.sort(log.queued_s[tasks]), np.sort(log.start_s[tasks])
    time_s = np.union1d(joined_s, np.append(left_s, span_s[0]))
    time_s = time_s[np.isfinite(time_s) & (time_s >= span_s[0]) & (time_s <= span_s[1])]
    length = lengths(joined_s, left_s, time_s)
    changed = np.diff(length, prepend=0) != 0
    time_s, length = time_s[changed], length[changed]
    if len(time_s) > _MAX_POINTS:
        kept = np.linspace(0, len(time_s) - 1, _MAX_POINTS).astype(np.int64)
        time_s, length = time_s[kept], np.maximum.reduceat(length, kept)
    return QueueTrace(time_s=time_s.tolist(), length=length.tolist())
