"""Proofs that no rack at all meets a goal: pallets too tall for the room, or a certainty asked of chance."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.goal import ROUNDING, Measure, Targets
from wareopt_optimizers.rack.model import TOLERANCE_M, Racking
from wareopt_optimizers.simulation.distributions import Variate

_NEAREST_SHARE = 0.99
"""Of the most that any rack reaches: what the nearest design aims for."""
_SHARE_STEPS = 2**40
_AT_BEST = {
    Measure.RACKED_SHARE: "no rack holds more than {:.2%} of them",
    Measure.STOCK_SHARE: "no rack holds more than {:.2%} of the stock",
    Measure.CLEAR_FLOOR_SHARE: "the floor is clear at most {:.2%} of the time",
    Measure.PEAK_FLOOR_PALLETS: "{:,.0f} stand on the floor at once, whatever the rack",
}


class Obstacle(NamedTuple):
    reason: str
    within_reach: Targets


def obstacle_to(racking: Racking, source: RandomDemand | Recording, targets: Targets) -> Obstacle | None:
    """A bay with no beams is open to the ceiling, and its floor carries any weight."""
    tallest_m = (
        max(racking.ceiling_m - max(0, above_m) - metres for above_m, metres in racking.clearances) + TOLERANCE_M
    )
    best = _replayed_best(source, tallest_m) if isinstance(source, Recording) else _drawn_best(source, tallest_m)
    within_reach = {
        measure: max(target, best[measure])
        if measure == Measure.PEAK_FLOOR_PALLETS
        else min(target, _NEAREST_SHARE * best[measure])
        for measure, target in targets.items()
    }
    for measure, target in targets.items():
        if best[measure] > target if measure == Measure.PEAK_FLOOR_PALLETS else best[measure] < target - ROUNDING:
            too_tall = 1 - best[Measure.RACKED_SHARE]
            return Obstacle(
                f"{f'{too_tall:.2%}' if too_tall >= 0.00005 else 'Some'} of the pallets are too tall for a ceiling of "
                f"{racking.ceiling_m:g} m, even in a bay with no beams, so {_AT_BEST[measure].format(best[measure])}.",
                within_reach,
            )
        overflows = isinstance(source, RandomDemand) and source.most_stock == math.inf and source.mean_stock > 0
        if overflows and best[measure] < target + ROUNDING and (target == 1 or source.is_poisson):  # type: ignore[union-attr]
            return Obstacle(
                "Random arrivals and stays fill any rack now and then, so the target must be below "
                f"{best[measure]:.2%}.",
                within_reach,
            )
    return None


def _replayed_best(recording: Recording, tallest_m: float) -> Targets:
    """With a slot for every pallet that is not too tall."""
    too_tall = np.flatnonzero(recording.pallets.height_m > tallest_m)
    if len(too_tall) == 0:
        return {measure: 0.0 if measure == Measure.PEAK_FLOOR_PALLETS else 1.0 for measure in Measure}
    floor = recording._replace(
        pallets=recording.pallets.select(too_tall), counted_from=int(too_tall.searchsorted(recording.counted_from))
    )
    times_s, standing = floor.stock_steps()
    racked, stock = 1 - floor.counted / max(1, recording.counted), recording.mean_stock
    covered = np.diff(times_s, append=recording.to_s)[standing > 0].sum() / (recording.to_s - recording.from_s)
    return {
        Measure.RACKED_SHARE: racked,
        Measure.STOCK_SHARE: racked if recording.is_instant or stock == 0 else 1 - floor.mean_stock / stock,
        Measure.CLEAR_FLOOR_SHARE: 1 - float(covered),
        Measure.PEAK_FLOOR_PALLETS: float(standing.max()),
    }


def _drawn_best(demand: RandomDemand, tallest_m: float) -> Targets:
    too_tall = [(kind, 1 - _share_at_most(kind.height_m, tallest_m)) for kind in demand.kinds]
    racked, on_floor = (
        1 - sum(kind.share * share for kind, share in too_tall),
        sum(kind.stock * share for kind, share in too_tall),
    )
    return {
        Measure.RACKED_SHARE: racked,
        Measure.STOCK_SHARE: 1 - on_floor / demand.mean_stock if demand.mean_stock else racked,
        Measure.CLEAR_FLOOR_SHARE: math.exp(-on_floor) if demand.is_poisson else 1.0,
    }


def _share_at_most(heights: Variate, height_m: float) -> float:
    if heights.quantile(1) <= height_m:
        return 1.0
    steps = range(_SHARE_STEPS + 1)
    return (
        bisect_left(steps, True, lo=1, key=lambda step: heights.quantile(step / _SHARE_STEPS) > height_m) - 1
    ) / _SHARE_STEPS
