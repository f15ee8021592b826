"""Runs a roster through drawn days, on either engine."""

from collections.abc import Iterator

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_SIMPY
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift import kernel, reference
from wareopt_optimizers.shift.engine.log import Log, empty_log
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.model import Team


def logged(tick: Tick, work: Workload, team: Team, roster: Ints, engine: int = 0) -> Log:
    log = empty_log(len(work.job))
    if engine == ENGINE_SIMPY:
        for day in _days(tick, work):
            reference.run_day(work, day, team, roster, log, tick)
    else:
        _run_kernel(tick, work, team, roster, log)
    return log


@task
def run_rosters(tick: Tick, sample: Sample, team: Team, rosters: list[Ints]) -> list[Floats]:
    """For each roster, the kernel's result for each day."""
    work = draw(sample)
    return [_run_kernel(tick, work, team, roster, empty_log(0)) for roster in rosters]


def _run_kernel(tick: Tick, work: Workload, team: Team, roster: Ints, log: Log) -> Floats:
    floor, results = kernel.floor_for(work, team, len(roster)), np.empty((work.day_count, kernel.RESULTS))
    kernel.post_roster(team, roster, floor)
    for day in _days(tick, work):
        kernel.run_day(work, day, team, roster, floor, log, results[day])
    return results


def _days(tick: Tick, work: Workload) -> Iterator[int]:
    for day, jobs in enumerate(np.diff(work.first_job).tolist()):
        yield day
        tick(jobs)
