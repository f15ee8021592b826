"""The pallets that come to a rack: drawn from distributions, or taken from a history."""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Demand, Rack
from wareopt_optimizers.rack.kernel import onto_the_clock
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.simulation.streams import stream

_UNSETTLED_SHARE = 0.001
_STILL_THERE = np.geomspace(1, 1e-9, 300)


class Pallets(NamedTuple):
    """In order of arrival."""

    arrival_s: Floats
    departure_s: Floats
    height_m: Floats

    def select(self, which: slice | Ints) -> "Pallets":
        return Pallets(self.arrival_s[which], self.departure_s[which], self.height_m[which])


def growth_of(rack: Rack) -> float:
    return rack.growth_factor if rack.HasField("growth_factor") else 1.0


def in_order(pallets: Pallets) -> Pallets:
    return pallets.select(np.argsort(pallets.arrival_s, kind="stable"))


def history_of(rack: Rack, seed: int) -> Pallets:
    """The history as it is replayed. Growth repeats or drops pallets at random, which keeps its rhythm."""
    history = rack.history
    pallets = in_order(Pallets(np.array(history.arrival_s), np.array(history.departure_s), np.array(history.height_m)))
    count = len(pallets.arrival_s)
    whole, extra = divmod(max(1, round(count * growth_of(rack))), count)
    if (whole, extra) == (1, 0):
        return pallets
    # One pick from each of `extra` equal stretches, so that every day grows alike.
    edges = np.arange(extra + 1) * count // max(extra, 1)
    copies = np.full(count, whole)
    copies[stream(seed, "growth").integers(edges[:-1], edges[1:])] += 1
    return pallets.select(np.repeat(np.arange(count), copies))


class RandomDemand:
    def __init__(self, demand: Demand, growth: float) -> None:
        self.gap_s, self.dwell_s = variate(demand.interarrival_s), variate(demand.dwell_s)
        self.height_m, self.growth = variate(demand.height_m), growth
        self.mean_gap_s = self.gap_s.mean / growth
        self.mean_stock = self.dwell_s.mean / self.mean_gap_s
        gaps = demand.interarrival_s
        self.is_poisson = gaps.HasField("exponential") or (gaps.gamma.scv == 1 and gaps.gamma.shift == 0)

    def settling_pallets(self) -> int:
        """Arrivals until an empty warehouse holds all but 0.1% of its long-run stock.

        At time t the missing share is E[max(dwell - t, 0)] / E[dwell]. A pilot run alone would miss this: while a
        large rack fills, every pallet gets a slot, and the racked share looks settled.
        """
        dwell_s = self.dwell_s.quantiles(1 - _STILL_THERE)
        missing_s = np.cumsum((np.diff(dwell_s) * _STILL_THERE[:-1])[::-1])[::-1]
        settled_s = dwell_s[np.count_nonzero(missing_s > _UNSETTLED_SHARE * self.dwell_s.mean)]
        return math.ceil(min(max(settled_s, 3 * self.dwell_s.mean) / self.mean_gap_s, 1e15)) + 100


class Arrivals:
    """One replication's endless line of pallets. How it is cut into pieces does not change it."""

    def __init__(self, demand: RandomDemand, seed: int, purpose: str, replication: int) -> None:
        self._demand, self._clock_s = demand, 0.0
        self._gaps, self._dwells, self._heights = (
            stream(seed, f"{purpose} {source}", replication) for source in ("gaps", "dwells", "heights")
        )

    def take(self, count: int) -> Pallets:
        arrival_s = self._demand.gap_s.draw(self._gaps, count)
        departure_s = self._demand.dwell_s.draw(self._dwells, count)
        self._clock_s = onto_the_clock(arrival_s, departure_s, self._clock_s, 1 / self._demand.growth)
        return Pallets(arrival_s, departure_s, self._demand.height_m.draw(self._heights, count))
