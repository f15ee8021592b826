"""Shows overfitting to a history: a design is made from its earlier part alone, and tried on the rest."""

import numpy as np

from wareopt.v1.rack_pb2 import Holdout
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_optimizers.rack.designs import bay_count, listed
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.search.scorer import score_designs
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.strategy import Strategy, traffic_of
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget

_EARLIER_SHARE = 2 / 3
_FEWEST_PALLETS = 10


def held_out(
    context: Context, budget: Budget, request: OptimizeRequest, history: Pallets, whole: Site
) -> Holdout | None:
    """None if the history is too short to split, or too little of the budget is left."""
    warmup, target_share = request.run.warmup, request.rack.goal.target_share
    split_s = history.arrival_s[warmup + int(whole.stream.counted * _EARLIER_SHARE)]
    split = int(np.searchsorted(history.arrival_s, split_s))
    if split - warmup < _FEWEST_PALLETS or budget.exhausted(needing=200):
        return None
    budget.spend(1)  # For the try on the later part.
    earlier = traffic_of(history.select(slice(split)), warmup, target_share)
    effort = min(budget.max_evaluations // 4, budget.remaining)
    strategy = Strategy(context, budget, request, earlier, effort=effort, fewest_bays=0, aim=target_share)
    strategy.run()
    made = strategy.search.best
    # The whole history is replayed, so the later pallets find the earlier ones' stock in the rack.
    later_only = whole._replace(stream=whole.stream._replace(counted_from=split))
    (later,) = context.run_one(score_designs(later_only, [made.design]))
    return Holdout(
        split_s=split_s,
        bays=listed(made.design, whole.fixed),
        bay_count=made.bays + bay_count(whole.fixed),
        earlier_share=made.share,
        later_share=later.share,
    )
