"""What a buyer needs beside the design: the shopping list, the trade-off, and what to beware of."""

from collections.abc import Iterator

import numpy as np

from wareopt.v1.rack_pb2 import Rack, RackFrontierPoint, RackPlan, RackSearchStep
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.designs import bay_count, listed
from wareopt_optimizers.rack.search.anneal import Layout
from wareopt_optimizers.rack.search.fewest_bays import FewestBays
from wareopt_optimizers.rack.search.installed import rebeamings
from wareopt_optimizers.search.budget import Budget

_FRONTIER_SCALES = (0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.35)
_LONGEST_PATH = 2000
_HOLDOUT_SLACK = 0.01


def frontier(search: FewestBays, budget: Budget, answer: int) -> list[RackFrontierPoint]:
    """Around `answer` bays, beside the fixed ones."""
    fixed = search.site.fixed
    wanted = {round(answer * scale) for scale in _FRONTIER_SCALES} | {answer - 1, answer + 1}
    counts = sorted(bays for bays in wanted - {answer} if bays >= (0 if fixed else 1))
    if budget.remaining > len(counts) and not budget.out_of_time():
        refined = search.anneal([Layout(search.nearest(bays)) for bays in counts], effort=0.3)
        points = search.score([layout.built for layout in refined])
    else:
        points = []
    points += [search.by_bays[bays] for bays in [*counts, answer] if bays in search.by_bays]
    rising: list[RackFrontierPoint] = []
    for point in sorted(points, key=lambda each: (each.bays, -each.share)):
        bays = point.bays + bay_count(fixed)
        if not rising or (
            bays > rising[-1].bay_count and (point.share > rising[-1].racked_share or point.bays == answer)
        ):
            rising.append(RackFrontierPoint(bay_count=bays, racked_share=point.share, bays=listed(point.design, fixed)))
    return rising


def thinned(path: list[RackSearchStep]) -> list[RackSearchStep]:
    return [path[index] for index in np.linspace(0, len(path) - 1, min(len(path), _LONGEST_PATH)).round().astype(int)]


def add_shopping_list(plan: RackPlan, rack: Rack) -> None:
    installed_beams = sum(bays.count * len(model.profile_of(rack.frame, bays)) for bays in rack.bays)
    plan.bays_to_buy = plan.evaluation.bay_count - sum(bays.count for bays in rack.bays)
    plan.beams_to_buy = max(0, plan.evaluation.beam_count - installed_beams)
    plan.rebeamings.extend(rebeamings(rack.frame, rack.bays, plan.bays))


def cautions(plan: RackPlan, target_share: float) -> Iterator[str]:
    overall = plan.evaluation.racked_share.mean
    left_out = [band for band in plan.evaluation.height_bands if band.racked_share < min(0.5, overall - 0.2)]
    share = sum(band.pallet_share for band in left_out)
    if overall >= target_share and share >= 0.001:
        racked = sum(band.pallet_share * band.racked_share for band in left_out) / share
        yield (
            f"The target is met by leaving tall pallets on the floor: of those above {left_out[0].above_m:g} m, "
            f"which are {share:.1%} of all, only {racked:.0%} get a slot. Raise the target to rack them too."
        )
    holdout = plan.holdout
    if plan.HasField("holdout") and holdout.later_share < min(target_share, holdout.earlier_share) - _HOLDOUT_SLACK:
        yield (
            f"A design made from the earlier two thirds of the history ({holdout.bay_count:,} bays) racks "
            f"{holdout.earlier_share:.1%} there but {holdout.later_share:.1%} of the later pallets. This design may "
            "fall short in the same way: use a longer history, or a growth_factor as a margin."
        )
