"""The heights and weights that are worth building for."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.demand import RARE_SHARE, RandomDemand, largest
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.goal import Measure, Targets
from wareopt_optimizers.rack.model import TOLERANCE_M, Racking
from wareopt_optimizers.rack.search.traffic import least_loss
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation.distributions import Variate
from wareopt_optimizers.simulation.streams import stream

_TYPICAL_PALLETS = 2000
_DRAWN, _TAIL_QUANTILES = 4000, 20
_MOST_RECORDED, _LARGEST_RECORDED = 100_000, 100
_MOST_HEIGHTS, _MOST_WEIGHTS, _MOST_HEIGHT_CLASSES = 160, 64, 512
_ROUND_STEPS_M = (0.001, 0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2)
_ROUND_STEPS_KG = (1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500)
_MOST_USABLE_HEIGHTS = 200_000
_LEAST_LIMIT_KG = 1.0
_UNNOTICED = 0.1
"""Of the loss that a goal allows: what the pallets beyond the tallest and heaviest that are planned for may take."""


class Assortment(NamedTuple):
    """The pallets, as far as they say what is worth building."""

    typical_m: Floats
    """An even sample of the stock, from the shortest to the tallest."""
    typical_kg: Floats
    """The same pallets' weights; 0 if there are none."""
    heights_m: Floats
    """The usable heights to choose from."""
    weights_kg: Floats
    """The limits to choose from; empty if there are no weights."""
    classes_m: Floats
    """Finer than `heights_m`, since a top level has whatever height is left."""
    lowest_m: float
    tallest_m: float
    heaviest_kg: float


def assortment_of(racking: Racking, source: RandomDemand | Recording, targets: Targets) -> Assortment:
    height_m, weight_kg = _recorded(source) if isinstance(source, Recording) else _drawn(source, targets)
    # A pallet that is too tall for the room says nothing of what to build.
    if (storable := height_m <= racking.ceiling_m - racking.clearance_at(0) + TOLERANCE_M).any():
        height_m, weight_kg = height_m[storable], weight_kg[storable]
    order = np.argsort(height_m, kind="stable")
    typical = order[np.linspace(0, len(order) - 1, _TYPICAL_PALLETS).round().astype(np.intp)]
    distinct_m, lowest_m = np.unique(height_m), float(height_m.min())
    if isinstance(source, RandomDemand):
        lowest_m = min(kind.height_m.quantile(0) or kind.height_m.quantile(RARE_SHARE) for kind in source.kinds)
    heights_m = _coarsened(np.unique(up_to_usable(racking, distinct_m, on_top=False)), _MOST_HEIGHTS, _ROUND_STEPS_M)
    classes_m = _coarsened(np.unique(up_to_usable(racking, distinct_m)), _MOST_HEIGHT_CLASSES, _ROUND_STEPS_M)
    weights_kg = np.empty(0)
    if source.has_weights:
        distinct_kg = np.unique(weight_kg).clip(min=_LEAST_LIMIT_KG)
        weights_kg = _coarsened(distinct_kg, _MOST_WEIGHTS, _ROUND_STEPS_KG)
        if len(weights_kg) < len(distinct_kg):
            weights_kg = np.union1d(weights_kg, [kg for kg in steel_limits(racking) if kg < weights_kg[-1]])
    choices = heights_m, weights_kg, np.union1d(classes_m, heights_m)
    extremes = lowest_m, float(height_m.max()), float(weight_kg.max())
    return Assortment(height_m[typical], weight_kg[typical], *choices, *extremes)


def steel_limits(racking: Racking) -> list[float]:
    """The limits that the beams and the truck set."""
    limits_kg = {beam.slot_kg for beam in racking.beams} | {kg for _, kg in racking.lift_limits}
    return sorted(limits_kg - {math.inf})


def up_to_usable(racking: Racking, heights_m: Floats, also_m: Floats | None = None, *, on_top: bool = True) -> Floats:
    """Each height as the least usable height that the holes allow for it, or `also_m` has. That changes no fit."""
    pitch_m, clearances_m = racking.frame.pitch_m, np.unique([metres for _, metres in racking.clearances])
    lost_m = np.unique(np.add.outer(clearances_m, [beam.thickness_m for beam in racking.beams]))
    if not pitch_m or len(lost_m) * racking.reach_m / pitch_m > _MOST_USABLE_HEIGHTS:
        return heights_m
    holes_m = np.arange(math.floor(racking.reach_m / pitch_m + TOLERANCE_M) + 1) * pitch_m
    usable_m = [np.subtract.outer(holes_m, lost_m).ravel(), *([] if also_m is None else [also_m])]
    if on_top:
        usable_m.append((racking.ceiling_m - np.add.outer(holes_m, clearances_m)).ravel())
    possible_m = np.unique(np.append(np.concatenate(usable_m).round(12), np.inf))
    rounded_m = possible_m[np.searchsorted(possible_m + TOLERANCE_M, heights_m)]
    return np.where(rounded_m < np.inf, rounded_m, heights_m)


def _coarsened(distinct: Floats, most: int, round_steps: tuple[float, ...]) -> Floats:
    """Rounded up to the finest round step that leaves few enough."""
    coarse = distinct
    for step in round_steps:
        if len(coarse) > most:
            coarse = np.unique(np.minimum((np.ceil(distinct / step - TOLERANCE_M) * step).round(12), distinct[-1]))
    return coarse


def _recorded(recording: Recording) -> tuple[Floats, Floats]:
    """Of a long history: an even sample, and the tallest and heaviest."""
    _, _, height_m, weight_kg = recording.pallets
    weight_kg = weight_kg if recording.has_weights else np.zeros(len(height_m))
    picks = [np.arange(0, len(height_m), max(1, len(height_m) // _MOST_RECORDED))]
    if len(picks[0]) < len(height_m):
        picks += [np.argpartition(column, -_LARGEST_RECORDED)[-_LARGEST_RECORDED:] for column in (height_m, weight_kg)]
    picked = np.unique(np.concatenate(picks))
    return height_m[picked], weight_kg[picked]


def _drawn(demand: RandomDemand, targets: Targets) -> tuple[Floats, Floats]:
    # One pallet that fits nowhere keeps the floor from being clear, however large the stock.
    noticed = max(1.0, demand.mean_stock) if Measure.CLEAR_FLOOR_SHARE in targets else 1.0
    rare_share = min(RARE_SHARE, _UNNOTICED * least_loss(targets) / noticed)
    generator, samples = stream(0, "typical pallets"), []

    def sample(values: Variate, count: int) -> Floats:
        tail = (
            values.quantiles(1 - np.geomspace(1 / count, rare_share, _TAIL_QUANTILES))
            if rare_share < 1 / count
            else np.empty(0)
        )
        whole = np.concatenate([values.evenly(count), tail, [largest(values, rare_share)]])
        return generator.permutation(whole.clip(max=whole[-1]))

    for kind in demand.kinds:
        share = (kind.share + (kind.stock / demand.mean_stock if demand.mean_stock else kind.share)) / 2
        count = math.ceil(share * _DRAWN) + 1
        samples.append((sample(kind.height_m, count), sample(kind.weight_kg, count)))
    height_m, weight_kg = map(np.concatenate, zip(*samples, strict=True))
    return height_m, weight_kg
