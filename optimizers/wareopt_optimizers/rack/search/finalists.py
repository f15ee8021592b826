"""Which designs go before the judge. The search's stream is a little lucky or unlucky, and its aims follow that."""

import math

from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_optimizers.rack.designs import Design, Group, bay_count, merged, scaled
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.aims import Aims, Scored, as_score, perfect
from wareopt_optimizers.rack.search.judge import Judge, Judged
from wareopt_optimizers.rack.search.strategy import Strategy
from wareopt_optimizers.search.confirmer import Finalists

_MOST_FINALISTS = 10
_FIRST_GROWTH = 0.005
_NEAR_MISS, _WORTH_SELLING = 0.05, 0.2
"""Of the loss that the goal allows: a smaller design this close, or this much to spare, is worth another try."""


def confirmed(strategy: Strategy, judge: Judge) -> Judged:
    """The design for the last run."""
    if judge.can_screen():
        return judge.confirmer.choose(_finalists(strategy, judge))
    return judge.unscreened(_grown(strategy, strategy.pool.best.design, steps=2))


def _finalists(strategy: Strategy, judge: Judge) -> Finalists[Design, EvaluateResponse]:
    pool, budget = strategy.pool, strategy.dispatcher.budget
    failed: list[Design] = []
    passed: Design | None = None
    grown = 0
    for _ in range(_MOST_FINALISTS):
        design = pool.best.design
        if failed and (design in failed or not pool.is_met):  # The search has nothing better, so just add bays.
            design, grown = _grown(strategy, max(failed, key=bay_count), grown), grown + 1
        if design in failed or (passed is not None and pool.expense(design) >= pool.expense(passed)):
            return
        budget.report("confirming")
        screened = yield design
        if screened.met:
            passed = design
        else:
            failed.append(design)
        if strategy.dispatcher.traffics.is_exact or design not in pool.scored:
            if screened.met:
                return
            continue
        aims = _corrected(pool.aims, pool.scored[design], screened, judge)
        if screened.met and (not _may_improve(strategy, aims) or budget.out_of_time()):
            return
        strategy.resume(aims)


def _corrected(aims: Aims, scored: Scored, screened: Judged, judge: Judge) -> Aims:
    """The scores on the search's stream that stand for just passing."""
    least = {}
    for (measure, target), requirement in zip(judge.targets.items(), screened.requirements, strict=True):
        spare = as_score(measure, requirement.figure.mean) - as_score(measure, target)
        least[measure] = scored.scores[measure] - spare + judge.safety(screened, requirement)
    return aims.replacing(least)


def _may_improve(strategy: Strategy, aims: Aims) -> bool:
    """After a pass: whether the corrected aims leave room for a design that costs less."""
    pool = strategy.pool
    allowed = min((perfect(measure) - aims.least[measure]) / aims.unit(measure) for measure in aims.measures)
    has_spare = aims.margin(pool.best.scores) > _WORTH_SELLING * allowed
    if strategy.is_proven:
        return has_spare and pool.expense(pool.best.design).bays_to_rebeam > 0
    if strategy.racking.has_prices:
        return has_spare
    runner_up, is_looser = pool.best_with(pool.best.bays - 1), aims.least < pool.aims.least
    return is_looser and (has_spare if runner_up is None else aims.margin(runner_up.scores) > -_NEAR_MISS * allowed)


def _grown(strategy: Strategy, design: Design, steps: int) -> Design:
    """More bays of the same mix, twice as many with each step. None that is there changes."""
    more = max(1, math.floor(bay_count(design) * _FIRST_GROWTH)) * 2**steps
    return merged([*design, *scaled(design, min(more, strategy.dispatcher.site.most_bays - bay_count(design)))])


def certain_design(strategy: Strategy, racking: Racking, demand: RandomDemand) -> Design:
    """For a target of 100% on a stock that has a limit: room for that many of the largest pallets."""
    site, profile = strategy.dispatcher.site, strategy.plain_profile

    def slots(design: Design) -> int:
        return racking.slots_of(design).taking(*demand.largest_pallet)

    there = site.installed if len(site.installed) < site.profiles_allowed else ()
    missing = demand.most_stock - slots(site.fixed) - slots(there)
    bays = min(missing / max(1, slots((Group(profile, 1),))), site.most_bays - bay_count(there))
    return merged([*there, Group(profile, max(math.ceil(bays), site.fewest_bays - bay_count(there), 0))])
