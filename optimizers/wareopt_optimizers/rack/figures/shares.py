"""The three shares and their intervals, which must allow for an overflow that the run was too short to see."""

import math
from typing import NamedTuple

from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.rack.engine import books
from wareopt_optimizers.rack.engine.books import RackTally
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.simulation.statistics import clipped, exact
from wareopt_optimizers.simulation.steady_state import Measurement


class Shares(NamedTuple):
    racked: Estimate
    stock: Estimate
    clear_floor: Estimate


def shares_of(measured: Measurement[RackTally], source: RandomDemand | Recording, slots: Slots) -> Shares:
    arrivals, stock_s, span_s = measured.tally.weights.sum(axis=0)[: len(Shares._fields)]
    is_instant = span_s == 0 or (isinstance(source, Recording) and source.is_instant)

    def share(figure: int) -> Estimate:
        return clipped(measured.estimate(figure), highest=1)

    racked = share(books.RACKED_SHARE) if arrivals else exact(1)
    shares = Shares(
        racked,
        racked if is_instant or stock_s == 0 else share(books.STOCK_SHARE),
        exact(measured.tally.peak_floor == 0) if is_instant else share(books.CLEAR_FLOOR_SHARE),
    )
    if isinstance(source, Recording) or not source.is_random:
        return shares
    if source.most_stock < math.inf and slots.taking(*source.largest_pallet) >= source.most_stock:
        return shares
    unseen = (pallets / arrivals for pallets in _overflow_pallets(source))
    return Shares(*(_allowing_for(*each, measured.run.confidence) for each in zip(shares, unseen, strict=True)))


def _overflow_pallets(demand: RandomDemand) -> tuple[float, float, float]:
    """What one rare overflow costs each share, in arrivals.

    A rack that has just filled tends to refuse several pallets before it has room again, the more the larger it is.
    They may be of the slowest kind, and may stand on the floor for a whole stay.
    """
    refused = (1 + math.sqrt(demand.mean_stock) / 2) * max(1.0, demand.gap_s.scv)
    slowest = demand.stay_pallets / demand.mean_stock if demand.mean_stock else 1.0
    return refused, refused * slowest, 1 + demand.stay_pallets


def _allowing_for(share: Estimate, unseen: float, confidence: float) -> Estimate:
    """Fay and Feuer's gamma bound on what is lost, as if one more overflow, of this share, had been seen.

    It is Poisson's exact bound where none was seen, and hardly moves Student's where many were.
    """
    level = (1 + confidence) / 2
    error = max(share.mean - share.low, share.high - share.mean) / float(special.ndtri(level))
    lost, variance = 1 - share.mean + unseen, error**2 + unseen**2
    most_lost = float(special.gammaincinv(lost**2 / variance, level)) * variance / lost
    low = max(0.0, min(share.low, 1 - most_lost))
    return Estimate(mean=share.mean, low=low, high=share.high, replicates=share.replicates)
