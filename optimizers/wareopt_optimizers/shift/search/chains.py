"""One annealing chain as a task."""

import math
import time
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.log import empty_log
from wareopt_optimizers.shift.engine.workload import Sample, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.kernel import floor_for
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.search import annealing
from wareopt_optimizers.shift.search.annealing import BEST, EVALUATIONS, PROPOSALS, SIMULATED_DAYS
from wareopt_optimizers.shift.search.moves import Bounds

_SLICE_TASKS = 500_000
_SLICES = 30
_PROPOSALS_PER_EVALUATION = 12
"""Most proposals need no simulation. A chain that finds nothing new to simulate ends at this many."""
_DRIFT = 15.0


class Course(NamedTuple):
    """How a chain runs. Heat is the loss, in hours' wages, that is accepted about one time in three."""

    evaluations: int
    first_heat: float
    last_heat: float
    hour_cost: float
    seed: int
    seconds: float
    until: float
    """The chain hurries to be done within `seconds`, and by this `time.time()`, which other machines share."""


class Found(NamedTuple):
    """The best roster of a chain."""

    shortfall: float
    objective: float
    mean_finish_s: float
    roster: Ints
    evaluations: int
    hurried: bool
    wanted_more: bool
    """Whether the chain was still finding new rosters when it had to end."""

    def rank(self) -> tuple[float, float, float]:
        return self.shortfall, round(self.objective, 9), self.mean_finish_s


def days_per_evaluation(days: int) -> float:
    """What a chain may run on average, since most rosters are rejected early. This makes its time predictable."""
    return 1 + 0.3 * (days - 1)


@task
def run_chain(
    tick: Tick, sample: Sample, team: Team, bounds: Bounds, goal: Goal, roster: Ints, course: Course
) -> Found:
    began, seconds = time.monotonic(), max(1e-9, min(course.seconds, course.until - time.time()))
    work = draw(sample)
    floor = floor_for(work, team, bounds.room)
    problem = annealing.Problem(work, team, bounds, goal, floor, empty_log(0), course.hour_cost)
    chain = annealing.chain_from(problem, roster, course.seed)
    counts, limits = chain.counts, np.full(3, float(course.evaluations))
    limits[PROPOSALS] *= _PROPOSALS_PER_EVALUATION
    limits[SIMULATED_DAYS] *= days_per_evaluation(work.day_count)
    evaluation_tasks = len(work.job) + work.day_count * (100 + len(roster)) + len(roster) ** 2
    stride = max(1, min(_SLICE_TASKS // evaluation_tasks, course.evaluations // _SLICES))
    drift = 1 + min(0.05, _DRIFT / course.evaluations)
    done = elapsed = 0.0
    while max(done, elapsed) < 1:
        heat = course.first_heat * math.pow(course.last_heat / course.first_heat, max(done, elapsed))
        days = int(counts[SIMULATED_DAYS])
        next_evaluations = min(int(counts[EVALUATIONS]) + stride, course.evaluations)
        next_proposals = int(counts[PROPOSALS]) + _PROPOSALS_PER_EVALUATION * stride
        annealing.anneal(problem, chain, heat, drift, next_evaluations, next_proposals)
        tick((int(counts[SIMULATED_DAYS]) - days) * len(work.arrival_s) // work.day_count)
        done = float(np.max(counts / limits))
        elapsed = (time.monotonic() - began) / seconds
    shortfall_s, cost, mean_finish_s = chain.scores[BEST].tolist()
    best, wanted_more = chain.rosters[BEST, : chain.sizes[BEST]], bool(counts[PROPOSALS] < limits[PROPOSALS])
    return Found(shortfall_s, cost, mean_finish_s, best, int(counts[EVALUATIONS]), done < 1, wanted_more)
