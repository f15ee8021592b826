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
