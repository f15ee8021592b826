"""What less or more would hold: other numbers of bays, or with prices what other targets would cost."""

import numpy as np

from wareopt_optimizers.rack.designs import Design
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.search.aims import Aims, Scored, perfect
from wareopt_optimizers.rack.search.stages import COOLING, HEATS
from wareopt_optimizers.rack.search.strategy import Strategy

_SIZES = (0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.35)
_LOSSES = (4, 2, 0.5, 0.2)
"""Times the loss that the goal allows."""
_LAST_STEPS = (-0.05, -0.02, -0.01, 0.01)
_CHAIN_SHARE = 0.3
_PRICED_CHAIN_SHARE = 0.8


def main_measure(aims: Aims, answer: Scored) -> Measure:
    """The one of which the answer uses up most of the loss allowed."""

    def used(measure: Measure) -> float:
        allowed = perfect(measure) - aims.least[measure]
        return (perfect(measure) - answer.scores[measure]) / allowed if allowed else 1.0

    return max(aims.measures, key=used)


def frontier(strategy: Strategy, answer: Scored, measure: Measure) -> list[Scored]:
    """From the cheapest, each better on the measure than the one before; the answer is always among them."""
    pool = strategy.pool
    found = (
        _for_other_aims(strategy, answer.design, measure)
        if strategy.racking.has_prices
        else _of_other_sizes(strategy, answer.bays)
    )
    own_expense, rising = pool.expense(answer.design)[0], list[Scored]()
    for point in sorted(
        [answer, *found], key=lambda each: (pool.expense(each.design)[0], each is not answer, -each.scores[measure])
    ):
        expense, score = pool.expense(point.design)[0], point.scores[measure]
        # A cheaper design that looks as good as the answer has not passed on fresh streams.
        if point is answer or (
            (expense > own_expense or (expense < own_expense and score < answer.scores[measure]))
            and (not rising or (expense > pool.expense(rising[-1].design)[0] and score > rising[-1].scores[measure]))
        ):
            rising.append(point)
    return rising


def _of_other_sizes(strategy: Strategy, bays: int) -> list[Scored]:
    dispatcher, pool = strategy.dispatcher, strategy.pool
    wanted = {round(bays * size) for size in _SIZES} | {bays - 1, bays + 1}
    counts = [
        count
        for count in sorted(wanted - {bays})
        if (0 if dispatcher.site.fixed else 1) <= count <= dispatcher.site.most_bays
    ]
    chains = [
        dispatcher.chain(pool.start_for(count), pool.aims, HEATS[1], HEATS[1] / COOLING)._replace(sizes_last=False)
        for count in counts
    ]
    annealed = (
        dispatcher.anneal(chains, int(_CHAIN_SHARE * strategy.chain_evaluations), time_share=0.5)
        if _affordable(strategy, len(chains))
        else []
    )
    known = [pool.best_with(count) for count in counts]
    return [*(each.findings.scored[0] for each in annealed), *(each for each in known if each is not None)]


def _for_other_aims(strategy: Strategy, design: Design, measure: Measure) -> list[Scored]:
    """The other measures are let go, so that the curve shows the price of this one."""
    dispatcher, aims = strategy.dispatcher, strategy.pool.aims
    own, best = aims.least[measure], perfect(measure)
    wanted = {best - loss * (best - own) for loss in _LOSSES} | {
        own + step * aims.unit(measure) for step in _LAST_STEPS
    }
    if dispatcher.traffics.long.drawing is None:
        wanted.add(best)
    leasts = np.unique(np.round([each for each in wanted if best - aims.unit(measure) < each <= best], 6)).tolist()
    let_go = aims.replacing(dict.fromkeys(Measure, -np.inf))
    chains = [
        dispatcher.chain(design, let_go.replacing({measure: least}), HEATS[1], HEATS[1] / COOLING)
        ._replace(lowers_price=True, sizes_first=True)
        for least in leasts
        if abs(least - own) > 1e-6
    ]  # fmt: skip
    annealed = (
        dispatcher.anneal(chains, int(_PRICED_CHAIN_SHARE * strategy.chain_evaluations), time_share=0.5)
        if _affordable(strategy, len(chains))
        else []
    )
    return [each.findings.scored[-1] for each in annealed]


def _affordable(strategy: Strategy, chains: int) -> bool:
    return chains > 0 and not strategy.dispatcher.budget.out_of_time()
