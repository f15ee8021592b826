"""What drawn demand needs: room for its mean stock, and with Poisson arrivals for the swings around it."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special

from wareopt_optimizers.rack import erlang
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.goal import Measure, Targets
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.assortment import up_to_usable
from wareopt_optimizers.rack.search.bounds.grid import from_each_up, grid_for
from wareopt_optimizers.rack.search.bounds.needs import Cover, Needs
from wareopt_optimizers.runtime.arrays import Flags, Floats

_QUANTILES = 4000
_MARGIN = 1e-9
"""Rounding must never add a slot."""
_FAR_DEVIATIONS = 10
_SMALL_STOCK, _CASES = 500, 5


def drawn_needs(racking: Racking, demand: RandomDemand, targets: Targets, there_m: Floats) -> Needs:
    # Each small share of the pallets is taken at its least height and weight.
    count = max(_QUANTILES // len(demand.kinds), _QUANTILES // 10)
    shares = np.arange(count) / count + 1e-12
    heights_m = up_to_usable(racking, np.array([kind.height_m.quantiles(shares) for kind in demand.kinds]), there_m)
    weights_kg = np.array([kind.weight_kg.quantiles(shares) for kind in demand.kinds])
    grid = grid_for(racking, heights_m, weights_kg, fine=False)
    mixes = count**-2.0 * np.array([
        np.outer(np.bincount(heights, minlength=grid.shape[0]), np.bincount(weights, minlength=grid.shape[1]))
        for heights, weights in zip(*grid.classes(heights_m, weights_kg), strict=True)
    ])  # fmt: skip
    arrivals = mixes * np.array([kind.share for kind in demand.kinds])[:, None, None]
    stock = mixes * np.array([kind.stock for kind in demand.kinds])[:, None, None]
    cells, covers = np.tile(np.arange(grid.size), len(demand.kinds)), []
    for measure, losses in ((Measure.RACKED_SHARE, arrivals), (Measure.STOCK_SHARE, stock)):
        if measure in targets:
            covers.append(Cover(cells, stock.ravel(), losses.ravel(), (1 - targets[measure]) * float(losses.sum())))
    slots_from = _poisson_slots(demand, targets, arrivals, stock) if demand.is_poisson else np.zeros(grid.shape)
    needs = Needs(grid, covers, slots_from, is_tight=False)
    if Measure.RACKED_SHARE in targets and demand.is_markovian and 0 < demand.mean_stock <= _SMALL_STOCK:
        shares_from, allowed = from_each_up(arrivals.sum(axis=0)), 1 - targets[Measure.RACKED_SHARE] + _MARGIN
        return needs._replace(
            cases=partial(_cases, racking.per_level, demand.mean_stock, shares_from, allowed, slots_from)
        )
    return needs


def _cases(
    per_level: int, load: float, shares_from: Floats, allowed: float, slots_from: Floats, height: int, weight: int
) -> Iterator[Floats]:
    """With few slots from a cell up, pallets of every size there are lost, which leaves less to lose of the largest."""
    first, share, shares = (
        math.ceil(slots_from[height, weight] / per_level),
        shares_from[height, weight],
        shares_from[height:, weight:],
    )
    for levels in range(first, first + _CASES + 1):
        fewest = slots_from.copy()
        if levels < first + _CASES:
            parts = (shares / share).clip(max=1).ravel()
            most_lost = share * erlang.most_lost_of_part(levels * per_level, share * load, parts, allowed / share)
            needed = _erlang_slots(load, shares, most_lost.reshape(shares.shape) + _MARGIN)
            fewest[height:, weight:] = np.maximum(fewest[height:, weight:], needed)
        fewest[height, weight] = levels * per_level
        yield fewest


def _erlang_slots(load: float, shares: Floats, most_lost: Floats) -> Floats:
    return _fewest(lambda slots: shares * erlang.lost_share(slots, shares * load) <= most_lost, shares * load)


def _poisson_slots(demand: RandomDemand, targets: Targets, arrivals: Floats, stock: Floats) -> Floats:
    """The pallets from a cell up can use only the slots from that cell up, and their number in stock is Poisson."""
    load = from_each_up(stock.sum(axis=0))
    # Erlang's formula holds for pallets that stay alike. Each such group is given all the slots, which favours it.
    alike: dict[bytes, list[int]] = {}
    for number, kind in enumerate(demand.kinds):
        alike.setdefault(kind.dwell_key, []).append(number)
    shares, loads = (
        np.array([from_each_up(each[kinds].sum(axis=0)) for kinds in alike.values()]) for each in (arrivals, stock)
    )

    def losses(measure: Measure, slots: Floats) -> Floats:
        if measure == Measure.RACKED_SHARE:
            return np.asarray((shares * erlang.lost_share(slots, loads)).sum(axis=0))
        overflowing = special.pdtrc(slots, load)
        if measure == Measure.CLEAR_FLOOR_SHARE:
            return overflowing
        floor_pallets = load * special.gammainc(np.maximum(slots, 1e-300), load) - slots * overflowing
        return np.asarray(floor_pallets / max(demand.mean_stock, 1e-300))

    def enough(slots: Floats) -> Flags:
        return np.asarray(
            np.all([losses(measure, slots) <= 1 - target + _MARGIN for measure, target in targets.items()], axis=0)
        )

    return _fewest(enough, load)


def _fewest(enough: Callable[[Floats], Flags], load: Floats) -> Floats:
    """By bisection, for every cell at once."""
    fewest, most = np.zeros_like(load), np.ceil(load + _FAR_DEVIATIONS * (np.sqrt(load) + 1))
    while (fewest < most).any():
        middle = (fewest + most) // 2
        is_enough = enough(middle) | (fewest >= most)
        fewest, most = np.where(is_enough, fewest, middle + 1), np.where(is_enough, middle, most)
    return fewest
