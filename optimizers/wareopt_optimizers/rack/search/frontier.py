"""What less or more would hold: other numbers of bays, or with prices what other targets would cost."""

import numpy as np

from wareopt.v1.common_pb2 import METHOD_BEAM_REMOVAL
from wareopt_optimizers.rack.designs import Design, scaled
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.search.aims import Aims, Scored, perfect
from wareopt_optimizers.rack.search.stages import USUAL_HEAT
from wareopt_optimizers.rack.search.strategy import Strategy

_SIZES = (0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.35)
_LOSSES = (4, 2, 0.5, 0.2)
"""Times the loss that the goal allows."""
_LAST_STEPS = (-0.05, -0.02, -0.01, 0.01)
_SAME_AIM_DIGITS = 6
_PRICED_SIZES = (0.8, 0.88, 0.94, 0.97, 1.04, 1.12)
_CHAIN_SHARE, _PRICED_CHAIN_SHARE, _TIME_SHARE = 0.3, 0.8, 0.5
_PALLETS_PER_S = 2_000_000
"""In one pass of the scorer: a fraction of what a slow machine does."""


def main_measure(aims: Aims, answer: Scored) -> Measure:
    """The one of which the answer uses up most of the loss allowed."""

    def used(measure: Measure) -> float:
        allowed = perfect(measure) - aims.least[measure]
        return (perfect(measure) - answer.scores[measure]) / allowed if allowed else 1.0

    return max(aims.measures, key=used)


def frontier(strategy: Strategy, answer: Scored, measure: Measure) -> list[Scored]:
    """From the cheapest, each better on the measure than the one before; the answer is always among them."""
    if strategy.racking.has_prices:
        found = _scaled(strategy, answer, _PRICED_SIZES) + _for_other_aims(strategy, answer.design, measure)
    else:
        # The paper's walk has already passed the peak of each smaller rack.
        annealed = [] if strategy.method == METHOD_BEAM_REMOVAL else _of_other_sizes(strategy, answer.bays)
        known = map(strategy.pool.best_with, _counts(strategy, answer.bays, _SIZES))
        found = [*(annealed or _scaled(strategy, answer, _SIZES)), *(each for each in known if each is not None)]

    def expense(point: Scored) -> float:
        return strategy.pool.expense(point.design).main

    # A cheaper design that looks as good as the answer has not passed on fresh streams.
    cheaper = [
        each for each in found if expense(each) < expense(answer) and each.scores[measure] < answer.scores[measure]
    ]
    dearer, rising = [each for each in found if expense(each) > expense(answer)], list[Scored]()
    for point in sorted([*cheaper, answer, *dearer], key=lambda each: (expense(each), -each.scores[measure])):
        if not rising or point.scores[measure] > rising[-1].scores[measure]:
            rising.append(point)
    return rising


def _counts(strategy: Strategy, bays: int, sizes: tuple[float, ...]) -> list[int]:
    site, wanted = strategy.dispatcher.site, {round(bays * size) for size in sizes} | {bays - 1, bays + 1}
    return [count for count in sorted(wanted - {bays}) if (0 if site.fixed else 1) <= count <= site.most_bays]


def _scaled(strategy: Strategy, answer: Scored, sizes: tuple[float, ...]) -> list[Scored]:
    """The answer's own mix in other sizes, for which there is nearly always time. No installed bay is taken down."""
    dispatcher = strategy.dispatcher
    if not dispatcher.budget.has_time_for(dispatcher.traffics.long.size / _PALLETS_PER_S):
        return []
    counts = [count for count in _counts(strategy, answer.bays, sizes) if count >= dispatcher.site.fewest_bays]
    return dispatcher.score([scaled(answer.design, count) for count in counts])


def _of_other_sizes(strategy: Strategy, bays: int) -> list[Scored]:
    dispatcher, pool, counts = strategy.dispatcher, strategy.pool, _counts(strategy, bays, _SIZES)
    chains = [
        dispatcher.chain(pool.start_for(each), pool.aims, USUAL_HEAT)._replace(sizes_last=False) for each in counts
    ]
    annealed = dispatcher.anneal(chains, int(_CHAIN_SHARE * strategy.chain_evaluations), time_share=_TIME_SHARE)
    return [each.findings.scored[0] for each in annealed]


def _for_other_aims(strategy: Strategy, design: Design, measure: Measure) -> list[Scored]:
    """The other measures are let go, so that the curve shows the price of this one."""
    dispatcher, aims = strategy.dispatcher, strategy.pool.aims
    own, best, unit = aims.least[measure], perfect(measure), aims.unit(measure)
    wanted = [best - loss * (best - own) for loss in _LOSSES] + [own + step * unit for step in _LAST_STEPS]
    wanted += [best] if dispatcher.traffics.long.recording else []
    leasts = {round(each, _SAME_AIM_DIGITS) for each in wanted if best - unit < each <= best}
    let_go = aims.replacing(dict.fromkeys(Measure, -np.inf))
    chains = [
        dispatcher.chain(design, let_go.replacing({measure: least}), USUAL_HEAT)._replace(
            lowers_price=True, sizes_first=True
        )
        for least in sorted(leasts - {round(own, _SAME_AIM_DIGITS)})
    ]
    annealed = dispatcher.anneal(chains, int(_PRICED_CHAIN_SHARE * strategy.chain_evaluations), time_share=_TIME_SHARE)
    return [each.findings.scored[-1] for each in annealed]
