"""When each task can start at the earliest and must end at the latest, with any roster at all."""

from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import OVERTIME_NONE
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.rostering.options import Options


class Windows(NamedTuple):
    """By task, if nothing ever waited for a place or a worker, and the fastest did everything."""

    start_s: Floats
    """Infinite if no shift is on from then on."""
    deadline_s: Floats
    work_s: Floats
    """At speed 1, and if batches are full."""
    speed: Floats
    job_end_s: Floats
    """By job, the earliest."""
    waits_for_a_shift: bool
    """Whether any task is ready at a time when no shift can be on."""


def windows_of(work: Workload, options: Options, finish_by_s: float) -> Windows:
    tasks, jobs, opening = work.tasks, work.jobs, _Opening(options)
    speed, batch_size = fastest_by_step(options, len(work.batch_size))[tasks["step"]], work.batch_size[tasks["step"]]
    # In a batch, the time added is that of whichever task leads it.
    batch_s = np.array([tasks["batch_s"][each].min(initial=np.inf) for each in work.by_step()])[tasks["step"]]
    batch_s = np.where(batch_size > 1, batch_s, tasks["batch_s"])
    quickest_s, first_child = (tasks["work_s"] + batch_s) / speed, tasks["next"].astype(np.int64)
    start_s, job_end_s = jobs["arrival_s"][tasks["job"]], jobs["arrival_s"].copy()
    deadline_s = np.minimum(jobs["due_s"], finish_by_s)[tasks["job"]]
    families = [
        (parents, first_child[parents] + part)
        for each in work.by_step()
        for part in range(max(1, tasks["parts"][each].max(initial=0)))
        for parents in [each.start + np.flatnonzero(tasks["parts"][each] > part)]
    ]
    start_s = opening.first_from(start_s)
    for parents, children in families:
        start_s[children] = opening.first_from(start_s[parents] + quickest_s[parents])
    for parents, children in reversed(families):
        deadline_s[parents] = np.minimum(deadline_s[parents], deadline_s[children] - quickest_s[children])
    np.maximum.at(job_end_s, tasks["job"], start_s + quickest_s)
    return Windows(start_s, deadline_s, tasks["work_s"] + batch_s / batch_size, speed, job_end_s, opening.held_up)


def fastest_by_step(options: Options, steps: int) -> Floats:
    kinds = np.r_[: options.first_extra, options.choosable : len(options.most)]
    able = options.team.skills[kinds, None] >> np.arange(steps) & 1
    fastest: Floats = (able * options.team.speed[kinds, None]).max(axis=0)
    return np.where(fastest > 0, fastest, 1.0)


class _Opening:
    """The times at which some shift, planned or fixed, could take new work."""

    def __init__(self, options: Options) -> None:
        team, possible = options.team, options.is_open(np.arange(len(options.day)))
        possible[options.shift_count :] = True
        order = np.flatnonzero(possible)[np.argsort(team.start_s[possible], kind="stable")]
        ends_s = team.end_s[order] if team.overtime == OVERTIME_NONE else np.full(len(order), np.inf)
        self._starts_s, self._open_until_s = np.append(team.start_s[order], np.inf), np.maximum.accumulate(ends_s)
        self.held_up = False

    def first_from(self, times_s: Floats) -> Floats:
        opens_s = self._starts_s[np.searchsorted(self._open_until_s, times_s, side="right")]
        self.held_up |= bool(np.any(opens_s > times_s))
        return np.where(opens_s > times_s, opens_s, times_s)
