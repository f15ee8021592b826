"""The records that an annealing chain works in, so that its kernel can pause to let the task tick."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.state import RESULT, LineState, record
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.search.moves import Bounds

TRIAL, CURRENT, BEST = _ROSTERS = range(3)
"""The rosters of a chain."""

_REMEMBERED = 1 << 15
_FIRST_PENALTY = 3.0
_SCORE = record(
    shortfall_s=float,
    cost=float,
    reordered=float,  # 1 if the fixed workers do not lead the list.
    flow_s=float,  # Rosters rank by the fields up to here, in this order.
    finish_s=float,
    size=np.int64,
    key=np.int64,  # A hash of the roster.
)
_COUNTERS = record(evaluations=np.int64, proposals=np.int64, simulated_days=np.int64, penalty=float)


class Weights(NamedTuple):
    """They turn a score into one number, in money."""

    hour_cost: float
    """A usual wage: the unit of heat and penalty."""
    finish: float
    """What a second of the mean finish counts as, in hours' wages. It leads the way among rosters of one cost."""
    flow: float
    """The same for the mean flow time."""


class Problem(NamedTuple):
    work: Workload
    team: Team
    bounds: Bounds
    goal: Goal
    line: LineState
    no_log: Log
    weights: Weights


class ChainState(NamedTuple):
    rosters: Ints
    scores: Records
    results: Records
    """For each roster, its result on each day."""
    counters: Records
    """A single record."""
    rng_state: Ints
    day_order: Ints
    """Days that missed the goal move to the front, so that a bad roster is soon found out."""
    spared_s: Floats
    """The largest misses so far, as many as the reliability allows."""
    seen: Records
    """For rosters that were tried, by hash: their score, or as much of it as got them rejected."""


def chain_from(problem: Problem, roster: Ints, seed: int) -> ChainState:
    days = problem.work.period_count
    rosters, scores = np.zeros((len(_ROSTERS), problem.bounds.room, 2), np.int64), np.zeros(len(_ROSTERS), _SCORE)
    rosters[:, : len(roster)], scores["size"], scores["shortfall_s"] = roster, len(roster), np.inf
    counters = np.zeros(1, _COUNTERS)
    counters["penalty"] = _FIRST_PENALTY
    return ChainState(
        rosters=rosters,
        scores=scores,
        results=np.zeros((len(_ROSTERS), days), RESULT),
        counters=counters,
        rng_state=np.array([seed]),
        day_order=np.arange(days),
        spared_s=np.zeros(problem.goal.spare_periods(days)),
        seen=np.zeros(_REMEMBERED, _SCORE),
    )
