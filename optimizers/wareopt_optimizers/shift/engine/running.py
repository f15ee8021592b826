"""Runs rosters through drawn periods, on either engine."""

from collections.abc import Iterator

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_SIMPY
from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift import kernel, reference
from wareopt_optimizers.shift.engine.log import Log, empty_log
from wareopt_optimizers.shift.engine.state import RESULT, state_for
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw, sample_of
from wareopt_optimizers.shift.model import Site, Team

TASK_S = 2.5e-7
"""About what it takes to draw and simulate a task, to tell beforehand what fits in a time limit."""

_DRAWN_DAY_S = 1e-3
"""The same for the streams of a drawn day, which its replications in one block share."""
_BLOCK_TASKS = 200_000
_BLOCK_DAYS = 256


class Simulator:
    """The kernel, ready to run any number of rosters through the same work."""

    def __init__(self, work: Workload, team: Team, most_workers: int, tick: Tick = lambda items: None) -> None:
        self._work, self._team, self._tick, self._no_log = work, team, tick, empty_log(0)
        self.state = state_for(work, team, most_workers)
        self.job_end_s = self.state.job_end_s
        """With the last roster that was run; infinite for a job that was left unfinished."""

    def results(self, roster: Ints) -> Records:
        """A RESULT for each period."""
        return self._run(roster, self._no_log)

    def log(self, roster: Ints) -> Log:
        log = empty_log(len(self._work.tasks))
        self._run(roster, log)
        return log

    def _run(self, roster: Ints, log: Log) -> Records:
        if len(roster) > len(self.state.workers):
            raise ValueError(f"a roster of {len(roster)} does not fit a simulator for {len(self.state.workers)}")
        results, roster = np.empty(self._work.period_count, RESULT), np.ascontiguousarray(roster)
        kernel.post_roster(self._team, roster, self.state)
        for period in _periods(self._tick, self._work):
            kernel.run_period(self._work, period, self._team, roster, self.state, log, results)
        return results


def logged(tick: Tick, work: Workload, team: Team, roster: Ints, engine: int = 0) -> Log:
    if engine != ENGINE_SIMPY:
        return Simulator(work, team, len(roster), tick).log(roster)
    log = empty_log(len(work.tasks))
    for period in _periods(tick, work):
        reference.run_period(work, period, team, roster, log, tick)
    return log


@task
def run_rosters(tick: Tick, sample: Sample, team: Team, rosters: list[Ints]) -> list[Floats]:
    """For each roster, its results as plain floats: see `as_results`."""
    simulator = Simulator(draw(sample), team, max(map(len, rosters)), tick)
    return [simulator.results(roster).view(float) for roster in rosters]


def as_results(floats: Floats) -> Records:
    return floats.view(RESULT)


def block_periods(site: Site) -> int:
    """How many periods a task simulates."""
    return int(np.clip(_BLOCK_TASKS // site.size.max(), 1, _BLOCK_DAYS // len(site.periods[0])))


def replication_s(site: Site) -> float:
    """About how long the kernel takes for all the periods once."""
    drawn_days = sum(day.drawn is not None for day in site.days) * min(1, len(site.periods) / block_periods(site))
    return float(site.size.sum() * TASK_S + drawn_days * _DRAWN_DAY_S)


def blocks(site: Site, first_block: int, replications: int, seed: int, purpose: str) -> Iterator[Sample]:
    """The periods in turn, replication after replication. A block's draws do not depend on how many follow."""
    size, periods = block_periods(site), len(site.periods)
    for first in range(first_block * size, replications * periods, size):
        picks = np.arange(first, min(first + size, replications * periods)) % periods
        yield sample_of(site, picks, seed, purpose, first // size)


def _periods(tick: Tick, work: Workload) -> Iterator[int]:
    for period, jobs in enumerate(np.diff(work.first_job).tolist()):
        yield period
        tick(jobs)
