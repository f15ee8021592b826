"""What drawn demand needs: room for its mean stock, and with Poisson arrivals for the swings around it."""

from collections.abc import Callable

import numpy as np
from scipy import special

from wareopt_optimizers.rack import erlang
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.goal import Measure, Targets
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.bounds.grid import from_each_up, grid_for
from wareopt_optimizers.rack.search.bounds.needs import Cover, Needs
from wareopt_optimizers.rack.search.site import up_to_usable
from wareopt_optimizers.runtime.arrays import Flags, Floats

_QUANTILES = 4000
_MARGIN = 1e-9
"""Rounding must never add a slot."""
_FAR_DEVIATIONS = 10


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
    return Needs(grid, covers, slots_from, is_tight=False)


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
        return np.all([losses(measure, slots) <= 1 - target + _MARGIN for measure, target in targets.items()], axis=0)

    return _fewest(enough, np.ceil(load + _FAR_DEVIATIONS * (np.sqrt(load) + 1)))


def _fewest(enough: Callable[[Floats], Flags], most: Floats) -> Floats:
    """By bisection, for every cell at once."""
    fewest = np.zeros_like(most)
    while (fewest < most).any():
        middle = (fewest + most) // 2
        is_enough = enough(middle) | (fewest >= most)
        fewest, most = np.where(is_enough, fewest, middle + 1), np.where(is_enough, middle, most)
    return fewest
