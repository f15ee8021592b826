"""Simulated annealing over rosters, in Numba.

A roster that misses the goal pays a penalty, which grows while the chain misses and shrinks while it does not. So the
chain keeps to the edge of the feasible rosters, where the cheap ones are.
"""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal, miss_s
from wareopt_optimizers.shift.kernel import FINISH_S, OVERTIME_COST, RESULTS, Floor, post_roster, run_day
from wareopt_optimizers.shift.model import KIND, SHIFT, Team
from wareopt_optimizers.shift.search.moves import Bounds, roll, vary
from wareopt_optimizers.shift.times import HOUR_S

TRIAL, CURRENT, BEST = range(3)
"""The rosters of a Chain."""
SHORTFALL_S, COST, MEAN_FINISH_S = range(3)
"""The columns of a score, by which rosters rank."""
EVALUATIONS, PROPOSALS, SIMULATED_DAYS = range(3)

_REMEMBERED = 1 << 15
_LEAST_PENALTY, _MOST_PENALTY = 0.5, 300.0


class Problem(NamedTuple):
    work: Workload
    team: Team
    bounds: Bounds
    goal: Goal
    floor: Floor
    no_log: Log
    hour_cost: float
    """A usual wage: the unit of heat and penalty."""


class Chain(NamedTuple):
    """All of a search's state, so that the kernel can pause to let its task tick."""

    rosters: Ints
    sizes: Ints
    scores: Floats
    results: Floats
    """For each roster, its result on each day."""
    counts: Ints
    dice: Ints
    penalty: Floats
    day_order: Ints
    """Days that missed the goal move to the front, so that a bad roster is soon found out."""
    spared_s: Floats
    """The largest misses so far, as many as the reliability allows."""
    seen: Ints
    seen_scores: Floats
    """For rosters that were tried, by hash: their score, or as much of it as got them rejected."""


def chain_from(problem: Problem, roster: Ints, seed: int) -> Chain:
    days = problem.work.day_count
    rosters = np.zeros((3, problem.bounds.room, 2), np.int64)
    rosters[:, : len(roster)] = roster
    return Chain(
        rosters=rosters,
        sizes=np.full(3, len(roster)),
        scores=np.full((3, 3), np.inf),
        results=np.zeros((3, days, RESULTS)),
        counts=np.zeros(3, np.int64),
        dice=np.array([seed]),
        penalty=np.array([3.0]),
        day_order=np.arange(days),
        spared_s=np.zeros(problem.goal.spare_days(days)),
        seen=np.zeros(_REMEMBERED, np.int64),
        seen_scores=np.zeros((_REMEMBERED, 3)),
    )


@kernel
def anneal(problem: Problem, chain: Chain, heat: float, drift: float, evaluations: int, proposals: int) -> None:
    """Go on until either count is reached. `drift` is the factor by which the penalty moves at each evaluation."""
    counts, scores = chain.counts, chain.scores
    while counts[EVALUATIONS] < evaluations and counts[PROPOSALS] < proposals:
        counts[PROPOSALS] += 1
        ceiling = np.inf
        if counts[EVALUATIONS]:
            _copy_roster(chain, np.int64(CURRENT), np.int64(TRIAL))
            size = vary(problem.bounds, problem.team.skills, chain.rosters[TRIAL], chain.sizes[TRIAL], chain.dice)
            chain.sizes[TRIAL] = size
            ceiling = _energy(scores[CURRENT], problem.hour_cost, chain.penalty[0])
            ceiling -= heat * problem.hour_cost * math.log(1 - roll(chain.dice))
        if not chain.sizes[TRIAL] or not _score_trial(problem, chain, ceiling):
            continue
        if _ranks_before(scores[TRIAL], scores[BEST]):
            _keep_trial(chain, np.int64(BEST))
        if _energy(scores[TRIAL], problem.hour_cost, chain.penalty[0]) <= ceiling:
            _keep_trial(chain, np.int64(CURRENT))
        penalty = chain.penalty[0] * drift if scores[CURRENT, SHORTFALL_S] else chain.penalty[0] / drift
        chain.penalty[0] = min(max(penalty, _LEAST_PENALTY), _MOST_PENALTY)


@kernel
def _score_trial(problem: Problem, chain: Chain, ceiling: float) -> bool:
    """Whether the trial was simulated. It is given up, with an infinite shortfall, once it looks set to be rejected."""
    team, roster, score = problem.team, chain.rosters[TRIAL, : chain.sizes[TRIAL]], chain.scores[TRIAL]
    paid_s = wages = 0.0
    key = current_key = 1
    for worker in range(len(roster)):
        length_s = team.end_s[roster[worker, SHIFT]] - team.start_s[roster[worker, SHIFT]]
        paid_s += length_s
        wages += length_s * team.wage_per_hour[roster[worker, KIND]] / HOUR_S
        key = _mixed(key, roster[worker, KIND], roster[worker, SHIFT])
    for worker in range(chain.sizes[CURRENT] if ceiling < np.inf else 0):
        current_key = _mixed(current_key, chain.rosters[CURRENT, worker, KIND], chain.rosters[CURRENT, worker, SHIFT])
    score[SHORTFALL_S], score[COST], score[MEAN_FINISH_S] = max(0.0, paid_s - problem.goal.max_paid_s), wages, 0.0
    slot = key >> 20 & _REMEMBERED - 1
    known = chain.seen_scores[slot] if chain.seen[slot] == key else score
    if key == current_key or _energy(known, problem.hour_cost, chain.penalty[0]) > ceiling:
        return False
    chain.counts[EVALUATIONS] += 1
    whole = _run_days(problem, chain, ceiling)
    chain.seen[slot] = key
    for column in range(len(score)):
        chain.seen_scores[slot, column] = score[column]
    score[SHORTFALL_S] = score[SHORTFALL_S] if whole else np.inf
    return True


@kernel
def _run_days(problem: Problem, chain: Chain, ceiling: float) -> bool:
    """Add the days to the trial's score, and say whether all were run.

    The days not yet run are guessed from the current roster's, hopefully: a gain carries over, but only half a loss.
    """
    roster, score, order = chain.rosters[TRIAL, : chain.sizes[TRIAL]], chain.scores[TRIAL], chain.day_order
    days, wages = len(order), score[COST]
    post_roster(problem.team, roster, problem.floor)
    chain.spared_s[:] = 0
    own_cost = own_finish_s = currents_cost = to_come_cost = to_come_finish_s = 0.0
    for day in range(days):
        to_come_cost += chain.results[CURRENT, day, OVERTIME_COST]
        to_come_finish_s += chain.results[CURRENT, day, FINISH_S]
    for turn in range(days):
        day = order[turn]
        result, currents = chain.results[TRIAL, day], chain.results[CURRENT, day]
        run_day(problem.work, day, problem.team, roster, problem.floor, problem.no_log, result)
        chain.counts[SIMULATED_DAYS] += 1
        missed_s = miss_s(problem.goal, result)
        if missed_s > 0:
            order[turn], order[turn // 2] = order[turn // 2], day
            for spared in range(len(chain.spared_s)):
                if chain.spared_s[spared] < missed_s:
                    chain.spared_s[spared], missed_s = missed_s, chain.spared_s[spared]
            score[SHORTFALL_S] += missed_s
        own_cost, own_finish_s = own_cost + result[OVERTIME_COST], own_finish_s + result[FINISH_S]
        currents_cost += currents[OVERTIME_COST]
        to_come_finish_s -= currents[FINISH_S]
        change = (own_cost - currents_cost) * (days - 1 - turn) / (turn + 1)
        guess = max(0.0, to_come_cost - currents_cost + min(change, change / 2)) if turn < days - 1 else 0.0
        score[COST] = wages + (own_cost + guess) / days
        score[MEAN_FINISH_S] = (own_finish_s + to_come_finish_s) / days
        if turn < days - 1 and _energy(score, problem.hour_cost, chain.penalty[0]) > ceiling:
            return False
    return True


@kernel
def _energy(score: Floats, hour_cost: float, penalty: float) -> float:
    """The root makes the last minutes of a miss count. Finishing sooner leads the way among rosters of one cost."""
    missed_hours = score[SHORTFALL_S] / HOUR_S
    surcharge = penalty * (0.5 * missed_hours + math.sqrt(missed_hours)) + 0.01 * score[MEAN_FINISH_S] / HOUR_S
    return float(score[COST] + hour_cost * surcharge)


@kernel
def _ranks_before(score: Floats, other: Floats) -> bool:
    for column in range(len(score)):
        if score[column] < other[column] * (1 - 1e-12) or other[column] < score[column] * (1 - 1e-12):
            return bool(score[column] < other[column])
    return False


@kernel
def _mixed(key: int, kind: int, shift: int) -> int:
    key = (key + (kind << 32) + shift) * 6364136223846793005
    return key ^ key >> 29


@kernel
def _copy_roster(chain: Chain, source: np.int64, target: np.int64) -> None:
    chain.sizes[target] = chain.sizes[source]
    for worker in range(chain.sizes[source]):
        for column in range(2):
            chain.rosters[target, worker, column] = chain.rosters[source, worker, column]


@kernel
def _keep_trial(chain: Chain, target: np.int64) -> None:
    _copy_roster(chain, np.int64(TRIAL), target)
    for column in range(chain.scores.shape[1]):
        chain.scores[target, column] = chain.scores[TRIAL, column]
    for day in range(len(chain.day_order)):
        for column in range(RESULTS):
            chain.results[target, day, column] = chain.results[TRIAL, day, column]
