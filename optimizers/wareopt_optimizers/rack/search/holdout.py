"""Shows overfitting to a history: a design is made from its earlier part alone, and tried on the rest."""

from collections.abc import Iterator

import numpy as np

from wareopt.v1.common_pb2 import Method
from wareopt.v1.rack_pb2 import Holdout
from wareopt_optimizers.rack.costs import price_new
from wareopt_optimizers.rack.designs import bay_count, listed, merged
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.goal import Measure, Targets
from wareopt_optimizers.rack.search.aims import aims_for, as_score
from wareopt_optimizers.rack.search.assortment import assortment_of
from wareopt_optimizers.rack.search.bounds import Bounds
from wareopt_optimizers.rack.search.dispatch import Dispatcher
from wareopt_optimizers.rack.search.scorer import score_designs
from wareopt_optimizers.rack.search.strategy import Strategy
from wareopt_optimizers.rack.search.traffic import Traffics

_EARLIER_SHARE = 2 / 3
_FEWEST_PALLETS, _FEWEST_EVALUATIONS = 10, 200
_PALLETS_PER_S = 200_000
"""Of a history: a fraction of what a slow machine does for the least of such a search."""
_SLACK = 0.01
_FIELDS = {
    Measure.RACKED_SHARE: ("share", "racks {:.1%} of the pallets there but {:.1%} of the later pallets"),
    Measure.STOCK_SHARE: ("stock_share", "holds {:.1%} of the stock there but {:.1%} of the later stock"),
    Measure.CLEAR_FLOOR_SHARE: ("clear_floor_share", "keeps the floor clear {:.1%} of the time there but {:.1%} later"),
    Measure.PEAK_FLOOR_PALLETS: ("peak_floor_pallets", "leaves up to {:,} pallets on the floor there but {:,} later"),
}


def held_out(
    whole: Strategy, method: Method.ValueType, recording: Recording, targets: Targets, evaluations: int
) -> Holdout | None:
    """None if the history is too short to split, or too little of the budget is left."""
    context, budget, site, racking = (
        whole.dispatcher.context,
        whole.dispatcher.budget,
        whole.dispatcher.site,
        whole.racking,
    )
    if recording.counted < _FEWEST_PALLETS:
        return None
    arrival_s = recording.pallets.arrival_s
    split = int(np.searchsorted(arrival_s, arrival_s[recording.counted_from + int(recording.counted * _EARLIER_SHARE)]))
    if split - recording.counted_from < _FEWEST_PALLETS or budget.exhausted(needing=_FEWEST_EVALUATIONS):
        return None
    if not budget.has_time_for(len(arrival_s) / _PALLETS_PER_S):
        return None
    budget.spend(1)  # For the try on the later part.
    earlier, seed = recording.before(split), whole.dispatcher.seed
    site, traffics = (
        site._replace(installed=(), assortment=assortment_of(racking, earlier, targets)),
        Traffics(earlier, targets, seed),
    )
    dispatcher = Dispatcher(context, budget, site, traffics, seed)
    strategy = Strategy(
        dispatcher,
        racking,
        method,
        aims_for(targets, traffics.mean_stock),
        Bounds(0, 0, []),
        min(evaluations, budget.remaining),
    )
    strategy.run()
    made = strategy.pool.best
    later = Traffics(recording.after(split), targets, seed).long
    (tried,) = context.run_one(score_designs(site, later, [made.design])).scored
    holdout = Holdout(
        split_s=arrival_s[split],
        bays=listed(racking, made.design, site.fixed),
        bay_count=made.bays + bay_count(site.fixed),
        cost=price_new(racking, merged([*made.design, *site.fixed])) if racking.has_prices else None,
    )
    for part, scored in (("earlier", made), ("later", tried)):
        for measure, (field, _) in _FIELDS.items():
            figure = as_score(measure, scored.scores[measure])
            setattr(holdout, f"{part}_{field}", round(figure) if measure == Measure.PEAK_FLOOR_PALLETS else figure)
    return holdout


def cautions(holdout: Holdout, targets: Targets) -> Iterator[str]:
    """For the first target that the later part misses."""
    for measure, target in targets.items():
        field, sentence = _FIELDS[measure]
        earlier, later = (getattr(holdout, f"{part}_{field}") for part in ("earlier", "later"))
        if as_score(measure, later) < min(as_score(measure, target), as_score(measure, earlier)) - _SLACK:
            yield (
                f"A design made from the earlier two thirds of the history ({holdout.bay_count:,} bays) "
                f"{sentence.format(earlier, later)}. This design may fall short in the same way: use a longer history, "
                "or a growth_factor as a margin."
            )
            return
