"""Erlang's loss formula: the share of Poisson arrivals that find every slot taken, whatever the stays' distribution."""

from bisect import bisect_left

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wareopt_optimizers.runtime.arrays import Floats


def lost_share(slots: ArrayLike, load: ArrayLike) -> Floats:
    """`load` is the mean stock if there were room for all."""
    slots, load = np.asarray(slots, dtype=np.float64), np.maximum(load, 1e-300)
    at_most = special.pdtr(slots, load)
    exactly = np.exp(special.xlogy(slots, load) - load - special.gammaln(slots + 1))
    # Far too few slots underflow both terms; they are then always full.
    lost: Floats = np.where(
        at_most > 1e-280, exactly / np.maximum(at_most, 1e-280), 1 - slots / np.maximum(load, slots)
    )
    return lost


def fewest_bays(slots_per_bay: int, load: float, target_share: float, most: int) -> int:
    """From 1 to `most`, if every pallet fits every slot."""
    return bisect_left(
        range(most), True, lo=1, key=lambda bays: 1 - float(lost_share(bays * slots_per_bay, load)) >= target_share
    )


def most_lost_of_part(slots: int, load: float, parts: Floats, allowed: float) -> Floats:
    """The most that some part of the arrivals can lose while all together lose at most `allowed`, as shares of all.

    It holds for exponential stays. The rest lose least if that part is refused from some number of pallets on
    (Miller's trunk reservation), so those rules, and mixes of two neighbours, are the best there is.
    """
    stock = np.arange(slots + 1)
    logarithms = special.xlogy(stock, load) - special.gammaln(stock + 1)
    weights = np.exp(logarithms - logarithms.max())
    below, from_there = np.append(0, np.cumsum(weights)), np.zeros(len(parts))
    of_part, of_all = np.empty((2, len(parts), slots + 1))
    for reserved in range(slots + 1):
        from_there = weights[slots - reserved] + (1 - parts) * from_there
        total = np.maximum(below[slots - reserved] + from_there, 1e-300)
        of_part[:, reserved] = parts * from_there / total
        of_all[:, reserved] = of_part[:, reserved] + weights[slots] * (1 - parts) ** (reserved + 1) / total
    return np.array([np.interp(allowed, *curve) for curve in zip(of_all, of_part, strict=True)])
