"""Simulated annealing over rosters, in Numba.

A roster that misses the goal pays a penalty, which grows while the chain misses and shrinks while it does not. So the
chain keeps to the edge of the feasible rosters, where the cheap ones are.
"""

import math

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints, Records
from wareopt_optimizers.runtime.compiled import inlined, kernel_step, lean_kernel
from wareopt_optimizers.shift.engine.state import Record
from wareopt_optimizers.shift.goal import beyond, miss_s
from wareopt_optimizers.shift.kernel import post_roster, run_period
from wareopt_optimizers.shift.model import KIND, SHIFT, Team
from wareopt_optimizers.shift.search.chain_state import BEST, CURRENT, TRIAL, ChainState, Problem, Weights
from wareopt_optimizers.shift.search.chance import MULTIPLIER, uniform
from wareopt_optimizers.shift.search.moves import fixed_in_front, vary
from wareopt_optimizers.shift.search.trials import copy_rows, not_spared_s
from wareopt_optimizers.shift.times import HOUR_S

_LEAST_PENALTY, _MOST_PENALTY = 0.5, 300.0
_REORDERING_HOURS = 0.05
"""What it counts as, in hours' wages, that the fixed workers do not lead the list."""
_SAME = 1e-12
_KIND_BITS, _FOLD_BITS, _WEAK_BITS = 32, 29, 20


@lean_kernel
def anneal(problem: Problem, chain: ChainState, heat: float, drift: float, evaluations: int, proposals: int) -> None:
    """Go on until either count is reached. `drift` is the factor by which the penalty moves at each evaluation."""
    counters, trial, current, weights = chain.counters[0], chain.scores[TRIAL], chain.scores[CURRENT], problem.weights
    while counters.evaluations < evaluations and counters.proposals < proposals:
        counters.proposals += 1
        ceiling = np.inf
        if counters.evaluations:
            copy_rows(chain.rosters[CURRENT], chain.rosters[TRIAL], current.size)
            trial.size = vary(problem.bounds, problem.team.skills, chain.rosters[TRIAL], current.size, chain.rng_state)
            luck = -math.log(1 - uniform(chain.rng_state))
            ceiling = _energy(current, weights, counters.penalty) + heat * weights.hour_cost * luck
        if not trial.size or not _score_trial(problem, chain, ceiling):
            continue
        if _ranks_before(trial, chain.scores[BEST]):
            _keep_trial(chain.rosters, chain.scores, chain.results, np.int64(BEST))
        if _energy(trial, weights, counters.penalty) <= ceiling:
            _keep_trial(chain.rosters, chain.scores, chain.results, np.int64(CURRENT))
        penalty = counters.penalty * drift if current.shortfall_s else counters.penalty / drift
        counters.penalty = min(max(penalty, _LEAST_PENALTY), _MOST_PENALTY)


@inlined  # As a step of its own it would have the whole engine compiled into it once more; so would the next.
def _score_trial(problem: Problem, chain: ChainState, ceiling: float) -> bool:
    """Whether the trial was simulated. It is given up, with an infinite shortfall, once it looks set to be rejected."""
    counters, trial = chain.counters[0], chain.scores[TRIAL]
    roster = chain.rosters[TRIAL, : trial.size]
    _score_unsimulated(problem.team, roster, problem.goal.max_paid_s, trial)
    trial.reordered = fixed_in_front(roster, trial.size, len(problem.bounds.most)) < problem.bounds.fixed
    slot = trial.key >> _WEAK_BITS & len(chain.seen) - 1
    known = chain.seen[slot] if chain.seen[slot].key == trial.key else trial
    if trial.key == chain.scores[CURRENT].key or _energy(known, problem.weights, counters.penalty) > ceiling:
        return False
    counters.evaluations += 1
    post_roster(problem.team, roster, problem.line)
    whole = _run_days(problem, chain, roster, ceiling)
    chain.seen[slot] = trial
    trial.shortfall_s = trial.shortfall_s if whole else np.inf
    return True


@kernel_step
def _score_unsimulated(team: Team, roster: Ints, max_paid_s: float, score: Record) -> None:
    paid_s, wages, key = 0.0, 0.0, 1
    for row in range(len(roster)):
        kind, shift = roster[row, KIND], roster[row, SHIFT]
        length_s = team.end_s[shift] - team.start_s[shift]
        paid_s, wages = paid_s + length_s, wages + length_s * team.wage_per_hour[kind] / HOUR_S
        key = (key + (kind << _KIND_BITS) + shift) * MULTIPLIER
        key ^= key >> _FOLD_BITS
    score.shortfall_s, score.cost, score.key = beyond(paid_s, max_paid_s), wages, key
    score.flow_s = score.finish_s = 0


@inlined
def _run_days(problem: Problem, chain: ChainState, roster: Ints, ceiling: float) -> bool:
    """Add the days to the trial's score, and say whether all were run. The rest count as the current roster's."""
    trial, order, results, days = chain.scores[TRIAL], chain.day_order, chain.results[TRIAL], len(chain.day_order)
    for spared in range(len(chain.spared_s)):
        chain.spared_s[spared] = 0
    own, to_come = (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for day in range(days):
        to_come = _added(to_come, chain.results[CURRENT, day], 1.0)
    wages, currents_cost = trial.cost, to_come[0]
    for turn in range(days):
        day = order[turn]
        run_period(problem.work, day, problem.team, roster, problem.line, problem.no_log, results)
        chain.counters[0].simulated_days += 1
        missed_s = miss_s(problem.goal, results[day])
        if missed_s > 0:
            order[turn], order[turn // 2] = order[turn // 2], day
            trial.shortfall_s += not_spared_s(chain.spared_s, missed_s)
        own, to_come = _added(own, results[day], 1.0), _added(to_come, chain.results[CURRENT, day], -1.0)
        (cost, finish_s, flow_s, finished), last = own, turn == days - 1
        if not last:
            cost += _guessed_cost(to_come[0], (cost - (currents_cost - to_come[0])) * (days - 1 - turn) / (turn + 1))
            finish_s, flow_s, finished = finish_s + to_come[1], flow_s + to_come[2], finished + to_come[3]
        trial.cost, trial.finish_s, trial.flow_s = wages + cost / days, finish_s / days, flow_s / max(1.0, finished)
        if not last and _energy(trial, problem.weights, chain.counters[0].penalty) > ceiling:
            return False
    return True


_Sums = tuple[float, float, float, float]


@kernel_step
def _added(sums: _Sums, result: Record, sign: float) -> _Sums:
    cost, finish_s, flow_s, finished = sums
    return (
        cost + sign * result.overtime_cost,
        finish_s + sign * result.finish_s,
        flow_s + sign * result.flow_s,
        finished + sign * result.finished,
    )


@kernel_step
def _guessed_cost(currents_cost: float, change: float) -> float:
    """Of the days to come, hopefully: a gain so far carries over to them, but only half a loss."""
    return max(0.0, currents_cost + min(change, change / 2))


@kernel_step
def _energy(score: Record, weights: Weights, penalty: float) -> float:
    """The root makes the last minutes of a miss count."""
    missed_hours = score.shortfall_s / HOUR_S
    ties = weights.finish * score.finish_s + weights.flow * score.flow_s + _REORDERING_HOURS * score.reordered
    return float(score.cost + weights.hour_cost * (penalty * (missed_hours / 2 + math.sqrt(missed_hours)) + ties))


@kernel_step
def _ranks_before(score: Record, other: Record) -> bool:
    if _differ(score.shortfall_s, other.shortfall_s):
        return bool(score.shortfall_s < other.shortfall_s)
    if _differ(score.cost, other.cost):
        return bool(score.cost < other.cost)
    return bool(
        score.reordered < other.reordered if score.reordered != other.reordered else score.flow_s < other.flow_s
    )


@kernel_step
def _differ(value: float, other: float) -> bool:
    return value < other * (1 - _SAME) or other < value * (1 - _SAME)


@kernel_step
def _keep_trial(rosters: Ints, scores: Records, results: Records, target: np.int64) -> None:
    copy_rows(rosters[TRIAL], rosters[target], scores[TRIAL].size)
    scores[target] = scores[TRIAL]
    for day in range(results.shape[1]):
        results[target, day] = results[TRIAL, day]
