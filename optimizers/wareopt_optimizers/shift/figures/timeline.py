"""One day task by task, for a Gantt chart."""

import numpy as np

from wareopt.v1.shift_pb2 import QueueTrace, Timeline
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import STEP, Workload
from wareopt_optimizers.shift.figures.tally import lengths

MAX_TASKS = 25_000
_MAX_POINTS = 2_000


def timeline_of(work: Workload, log: Log, day: int) -> Timeline:
    """Without the names of the day and the steps."""
    tasks = work.tasks_of(day)
    tasks = tasks[log.worker[tasks] >= 0]
    tasks = tasks[np.argsort(log.start_s[tasks], kind="stable")[:MAX_TASKS]]
    columns = {
        "worker": log.worker[tasks],
        "step": work.links[tasks, STEP],
        "job": work.number[work.job[tasks]],
        "part": work.part[tasks],
        "queued_s": log.queued_s[tasks],
        "start_s": log.start_s[tasks],
        "end_s": log.end_s[tasks],
    }
    timeline = Timeline(queues=[_trace(log, slice(*ends)) for ends in work.first_task[:, day : day + 2].tolist()])
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        timeline.tasks.add(**dict(zip(columns, row, strict=True)))
    return timeline


def _trace(log: Log, tasks: slice) -> QueueTrace:
    joined_s, left_s = np.sort(log.queued_s[tasks]), np.sort(log.start_s[tasks])
    time_s = np.union1d(joined_s, left_s)
    time_s = time_s[np.isfinite(time_s)]
    length = lengths(joined_s, left_s, time_s)
    changed = np.diff(length, prepend=0) != 0
    time_s, length = time_s[changed], length[changed]
    if len(time_s) > _MAX_POINTS:
        kept = np.linspace(0, len(time_s) - 1, _MAX_POINTS).astype(np.int64)
        time_s, length = time_s[kept], np.maximum.reduceat(length, kept)
    return QueueTrace(time_s=time_s.tolist(), length=length.tolist())
