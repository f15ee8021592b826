"""One annealing chain as a task."""

import math
import time
from typing import NamedTuple

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.log import empty_log
from wareopt_optimizers.shift.engine.state import state_for
from wareopt_optimizers.shift.engine.workload import Sample, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.search.annealing import anneal
from wareopt_optimizers.shift.search.chain_state import BEST, Problem, Weights, chain_from
from wareopt_optimizers.shift.search.moves import Bounds

DAY_OVERHEAD_TASKS = 100
"""What it takes to begin and end a simulated day, in tasks."""
COST_DIGITS = 9
"""Costs that agree to so many decimals are the same."""

_SLICE_TASKS = 500_000
_SLICES = 30
_PROPOSALS_PER_EVALUATION = 12
"""Most proposals need no simulation. A chain that finds nothing new to simulate ends at this many."""
_DRIFT, _MOST_DRIFT = 15.0, 0.05
"""Over a chain the penalty can move by e to the first; at one evaluation, by the second as a share."""
_SHARE_OF_DAYS_RUN = 0.3


class AnnealingSchedule(NamedTuple):
    """Heat is the loss, in hours' wages, that is accepted about one time in three."""

    evaluations: int
    first_heat: float
    last_heat: float
    seed: int = 0
    seconds: float = math.inf
    until: float = math.inf
    """The chain hurries to be done within `seconds`, and by this `time.time()`, which other machines share."""


class Annealed(NamedTuple):
    """The best roster of a chain. Optuna knows its cost as the `objective`."""

    shortfall: float
    objective: float
    reordered: bool
    flow_s: float
    finish_s: float
    roster: Ints
    evaluations: int
    hurried: bool
    wanted_more: bool
    """Whether the chain was still finding new rosters when it had to end."""

    def rank(self) -> tuple[float, float, bool, float]:
        return self.shortfall, round(self.objective, COST_DIGITS), self.reordered, self.flow_s


def days_per_evaluation(days: int) -> float:
    """What a chain may run on average, since most rosters are rejected early. This makes its time predictable."""
    return 1 + _SHARE_OF_DAYS_RUN * (days - 1)


@task
def run_chain(
    tick: Tick,
    sample: Sample,
    team: Team,
    bounds: Bounds,
    goal: Goal,
    weights: Weights,
    roster: Ints,
    schedule: AnnealingSchedule,
) -> Annealed:
    began, seconds = time.monotonic(), min(schedule.seconds, schedule.until - time.time())
    work, evaluations = draw(sample), schedule.evaluations
    problem = Problem(work, team, bounds, goal, state_for(work, team, bounds.room), empty_log(0), weights)
    chain, days = chain_from(problem, roster, schedule.seed), work.period_count
    evaluation_tasks = len(work.tasks) + days * (DAY_OVERHEAD_TASKS + len(roster)) + len(roster) ** 2
    stride = max(1, min(_SLICE_TASKS // evaluation_tasks, evaluations // _SLICES))
    drift, counters = 1 + min(_MOST_DRIFT, _DRIFT / evaluations), chain.counters[0]
    done = elapsed = proposed = 0.0
    while max(done, elapsed) < 1:
        heat = schedule.first_heat * math.pow(schedule.last_heat / schedule.first_heat, max(done, elapsed))
        evaluated, proposals, days_before, _ = counters.item()
        stop_at = min(evaluated + stride, evaluations), proposals + _PROPOSALS_PER_EVALUATION * stride
        anneal(problem, chain, heat, drift, *stop_at)
        evaluated, proposals, simulated_days, _ = counters.item()
        tick((simulated_days - days_before) * len(work.jobs) // days)
        proposed = proposals / _PROPOSALS_PER_EVALUATION / evaluations
        done = max(proposed, max(evaluated, simulated_days / days_per_evaluation(days)) / evaluations)
        elapsed = (time.monotonic() - began) / seconds if seconds > 0 else 1
    shortfall_s, cost, reordered, flow_s, finish_s, size, _ = chain.scores[BEST].item()
    best, spent = chain.rosters[BEST, :size], int(counters["evaluations"])
    return Annealed(shortfall_s, cost, bool(reordered), flow_s, finish_s, best, spent, done < 1, proposed < 1)
