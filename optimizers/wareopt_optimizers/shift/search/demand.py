"""What some days ask of any roster, whoever works when: the facts behind the proofs and the lower bound."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.arrivals import rank_within
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.times import SAME_TIME_S

_SLACK_S = 100 * SAME_TIME_S
"""For the engines' rounding, at each of a job's steps."""


class Windows(NamedTuple):
    """Each set of steps, from each of some times to each of some others."""

    skills: Ints
    from_s: Floats
    to_s: Floats
    """The last is infinite."""


class Demand(NamedTuple):
    """A row for each day."""

    finish_s: Floats
    """When it would end if no job ever waited."""
    late_jobs: Floats
    """Those that would be late even so."""
    jobs: Floats
    work_s: Floats
    """By set of steps, start and end: the work at speed 1 that lies within that window if the day meets the goal."""


class _Timing(NamedTuple):
    """For each task, if it never waits and the fastest worker does it."""

    work_s: Floats
    """At speed 1, with its share of a full batch."""
    start_s: Floats
    end_s: Floats
    after_s: Floats
    """From its end to the end of the last task that follows from it."""


@task
def demand_of(tick: Tick, sample: Sample, goal: Goal, opens_s: float, speeds: Floats, windows: Windows) -> Demand:
    """`speeds` has the highest for each step."""
    work = draw(sample)
    timing, day_of_job = _timing(work, opens_s, speeds), work.period_of_jobs()
    job_end_s, finish_s = work.jobs["arrival_s"].copy(), np.zeros(work.period_count)
    np.maximum.at(job_end_s, work.tasks["job"], timing.end_s - _SLACK_S)
    np.maximum.at(finish_s, day_of_job, job_end_s)
    late_jobs = np.bincount(day_of_job, job_end_s > work.jobs["due_s"] + SAME_TIME_S, work.period_count).astype(float)
    tables = []
    for skills in windows.skills.tolist():
        tables.append(_work_within_s(work, timing, goal, windows, skills))
        tick(0)
    return Demand(finish_s, late_jobs, np.diff(work.first_job).astype(float), np.stack(tables, axis=1))


def _timing(work: Workload, opens_s: float, speeds: Floats) -> _Timing:
    tasks = work.tasks
    batch_s = tasks["batch_s"].copy()
    for step, size in zip(work.by_step(), work.batch_size, strict=True):
        if size > 1:  # Any task may lead the batch.
            batch_s[step] = batch_s[step].min(initial=np.inf)
    takes_s = (tasks["work_s"] + batch_s) / speeds[tasks["step"]]
    start_s, after_s, links = np.maximum(work.jobs["arrival_s"][tasks["job"]], opens_s), np.zeros(len(tasks)), []
    for step in work.by_step():
        parents = np.repeat(np.arange(step.start, step.stop), tasks["parts"][step])
        links.append((parents, tasks["next"][parents] + rank_within(parents)))
        start_s[links[-1][1]] = start_s[parents] + takes_s[parents]
    for parents, children in reversed(links):
        np.maximum.at(after_s, parents, takes_s[children] + after_s[children])
    return _Timing(tasks["work_s"] + batch_s / work.batch_size[tasks["step"]], start_s, start_s + takes_s, after_s)


def _work_within_s(work: Workload, timing: _Timing, goal: Goal, windows: Windows, skills: int) -> Floats:
    """By day, start and end. Of the work that due times pin down, the jobs that may be late are taken off."""
    own = np.flatnonzero(skills >> work.tasks["step"].astype(np.int64) & 1)
    job, work_s, shape = work.tasks["job"][own], timing.work_s[own], (len(windows.from_s), len(windows.to_s))
    first = np.searchsorted(windows.from_s, timing.start_s[own], "right") - 1
    row = work.period_of_jobs()[job] * shape[0] + np.maximum(first, 0)

    def table(deadline_s: Floats | float) -> Floats:
        cell = row * shape[1] + np.searchsorted(windows.to_s, deadline_s - timing.after_s[own])
        sums_s = np.bincount(cell, work_s, work.period_count * shape[0] * shape[1]).reshape(-1, *shape)
        within_s: Floats = sums_s[:, ::-1].cumsum(axis=1)[:, ::-1].cumsum(axis=2, dtype=float)
        return within_s

    if not goal.on_time_share:
        return table(goal.finish_by_s)
    excused_s = _heaviest_jobs_s(work, goal, np.bincount(job, work_s, len(work.jobs)).astype(float))
    on_time_s = table(np.minimum(work.jobs["due_s"][job], goal.finish_by_s)) - excused_s[:, None, None]
    return np.maximum(table(goal.finish_by_s), on_time_s)


def _heaviest_jobs_s(work: Workload, goal: Goal, job_work_s: Floats) -> Floats:
    """For each day, the work of as many jobs as may be late."""
    day = work.period_of_jobs()
    heaviest_first = job_work_s[np.lexsort((-job_work_s, day))]
    excused = rank_within(day) < goal.late_allowed(np.diff(work.first_job))[day]
    return np.bincount(day, heaviest_first * excused, work.period_count).astype(float)
