"""Simulated annealing within one stretch of the period, in Numba.

Only the jobs and shifts near the stretch are simulated, and the rest of the period is taken to go as it did. A roster
that misses the goal pays a penalty, which grows while the chain misses and shrinks while it does not.
"""

import math
from typing import NamedTuple

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.state import LineState, Record
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal, beyond, miss_s
from wareopt_optimizers.shift.kernel import post_roster, run_period
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.rostering.local import draft as drafts
from wareopt_optimizers.shift.rostering.local.draft import Draft
from wareopt_optimizers.shift.rostering.local.moves import propose
from wareopt_optimizers.shift.rostering.local.scores import energy, ranks_before
from wareopt_optimizers.shift.rostering.timesheet import Timesheet
from wareopt_optimizers.shift.search.chance import uniform
from wareopt_optimizers.shift.search.trials import copy_rows, not_spared_s

TRIAL, CURRENT, BEST = range(3)
"""The entries of `Walk.scores`."""
LEAST_PENALTY, MOST_PENALTY = 0.02, 3000.0


class Stretch(NamedTuple):
    """In `work`, period 2 i is the stretch of the sample's period i, and the odd ones are what lies between."""

    work: Workload
    team: Team
    state: LineState
    no_log: Log
    results: Records
    figures: Floats
    """The memory of `results`, as a table."""
    outside: Floats
    """By period, what the rest of it adds to each of those figures."""
    current: Records
    """By period, the whole result of the current roster."""
    order: Ints
    """Periods that miss the goal move to the front, so that a bad roster is soon found out."""
    spared_s: Floats
    """The largest misses so far, as many as the reliability allows."""


class Walk(NamedTuple):
    goal: Goal
    scores: Records
    weights: Records
    counts: Records
    trial_rows: Ints
    best_rows: Ints


@lean_kernel
def anneal(walk: Walk, draft: Draft, sheet: Timesheet, stretch: Stretch) -> None:
    """Go on until the walk has no proposals, evaluations or runs left."""
    counts, weights, trial, current = walk.counts[0], walk.weights[0], walk.scores[TRIAL], walk.scores[CURRENT]
    while counts.proposals > 0 and counts.evaluations > 0 and counts.runs > 0:
        counts.proposals -= 1
        propose(draft, sheet.shifts)
        applied = drafts.apply_edits(draft, sheet)
        ceiling = energy(current, weights) - weights.heat * math.log(1 - uniform(draft.rng_state))
        _score_on_paper(trial, current, sheet.totals[0], walk.goal)
        accepted = applied == draft.state[0].edits and applied > 0
        if accepted and not drafts.changes_the_line(draft):
            accepted = energy(trial, weights) <= ceiling
            if accepted:
                drafts.write_edits(draft, draft.rows)
        elif accepted and not draft.state[0].names_only and _has_a_chance(trial, weights, ceiling):
            accepted = _simulate(walk, draft, stretch, ceiling)
            drift = weights.drift if current.missed_s else 1 / weights.drift
            weights.penalty = min(max(weights.penalty * drift, LEAST_PENALTY), MOST_PENALTY)
        else:
            accepted = False
        if accepted:
            _accept(walk, draft)
        else:
            drafts.undo_edits(draft, sheet, applied)


@kernel_step
def _score_on_paper(trial: Record, current: Record, totals: Record, goal: Goal) -> None:
    """What the timesheet tells. The rest stays as it is, until the trial is simulated."""
    trial.owed_s, trial.extra_s, trial.unsteadiness = totals.owed_s, totals.extra_s, totals.unsteadiness
    trial.wages, trial.overpaid_s = totals.wages, beyond(totals.paid_s, goal.max_paid_s)
    trial.missed_s, trial.overtime_cost, trial.flow_s = current.missed_s, current.overtime_cost, current.flow_s


@kernel_step
def _has_a_chance(trial: Record, weights: Record, ceiling: float) -> bool:
    """Were it to meet the goal, and to save what a few edits can in overtime and waiting."""
    trial.missed_s = 0.0
    return bool(energy(trial, weights) - weights.likely_saving <= ceiling)


@kernel_step
def _simulate(walk: Walk, draft: Draft, stretch: Stretch, ceiling: float) -> bool:
    """Whether the trial stays under the ceiling, in which case its rows and results become the current ones."""
    rows, order = walk.trial_rows, stretch.order
    copy_rows(draft.rows, rows, draft.state[0].rows)
    roster = rows[: drafts.put_in_order(draft, rows, drafts.write_edits(draft, rows))]
    post_roster(stretch.team, roster, stretch.state)
    walk.counts[0].evaluations -= 1
    for spared in range(len(stretch.spared_s)):
        stretch.spared_s[spared] = 0
    trial, current = walk.scores[TRIAL], walk.scores[CURRENT]
    more_cost = more_flow_s = 0.0
    for turn in range(len(order)):
        period = order[turn]
        run_period(stretch.work, 2 * period, stretch.team, roster, stretch.state, stretch.no_log, stretch.results)
        walk.counts[0].runs -= 1
        result = _whole_result(stretch, period)
        missed_s = miss_s(walk.goal, result)
        if missed_s > 0:
            order[turn], order[turn // 2] = order[turn // 2], period
            trial.missed_s += not_spared_s(stretch.spared_s, missed_s)
        more_cost += result.overtime_cost - stretch.current[period].overtime_cost
        more_flow_s += result.flow_s - stretch.current[period].flow_s
        trial.overtime_cost = current.overtime_cost + _hopeful_mean(more_cost, turn + 1, len(order))
        trial.flow_s = current.flow_s + _hopeful_mean(more_flow_s, turn + 1, len(order))
        if energy(trial, walk.weights[0]) > ceiling:
            return False
    for period in range(len(order)):
        kept, result = stretch.current[period], stretch.results[2 * period]
        kept.overtime_cost, kept.flow_s = result.overtime_cost, result.flow_s
    copy_rows(rows, draft.rows, len(roster))
    draft.state[0].rows = len(roster)
    return True


@kernel_step
def _whole_result(stretch: Stretch, period: int) -> Record:
    for figure in range(stretch.outside.shape[1]):
        whole = stretch.figures[2 * period, figure] + stretch.outside[period, figure]
        stretch.figures[2 * period, figure] = max(0.0, whole)
    return stretch.results[2 * period]


@kernel_step
def _hopeful_mean(change: float, seen: int, periods: int) -> float:
    """A gain is taken to carry over to the periods not yet seen, but only half a loss."""
    return (change + min(change, change / 2) * (periods - seen) / seen) / periods


@kernel_step
def _accept(walk: Walk, draft: Draft) -> None:
    walk.scores[CURRENT] = walk.scores[TRIAL]
    if not draft.state[0].names_only and ranks_before(walk.scores[CURRENT], walk.scores[BEST]):
        walk.scores[BEST], walk.counts[0].best_rows = walk.scores[CURRENT], draft.state[0].rows
        copy_rows(draft.rows, walk.best_rows, draft.state[0].rows)
