"""Pallets drawn from distributions. A demand with no kinds is one kind."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Demand, PalletKind, Rack
from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.engine.pallets import NO_PALLETS, Pallets
from wareopt_optimizers.rack.model import TOLERANCE_KG
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import lean_kernel
from wareopt_optimizers.simulation import bulk
from wareopt_optimizers.simulation.distributions import Variate, variate
from wareopt_optimizers.simulation.streams import stream

RARE_SHARE = 0.001
"""Where a distribution has no upper end, its largest value is taken to be the one that only this share exceeds."""
_STILL_THERE = np.geomspace(1, 1e-9, 300)
"""Shares of the pallets, ever further into the tail of their stays."""
_UNSETTLED_SHARE = 0.01
_FEWEST_SETTLING_STAYS, _FEWEST_SETTLING_PALLETS = 3, 100
_LONGEST_SETTLING = 1e15


class Kind(NamedTuple):
    share: float
    """Of the arrivals."""
    stock: float
    """Its mean number of pallets in the warehouse."""
    height_m: Variate
    weight_kg: Variate
    dwell_s: Variate
    dwell_key: bytes
    """The same for kinds whose stays have the same distribution."""


def growth_of(rack: Rack) -> float:
    return rack.growth_factor if rack.HasField("growth_factor") else 1.0


def largest(values: Variate, rare_share: float = RARE_SHARE) -> float:
    return values.quantile(1) if values.quantile(1) < math.inf else values.quantile(1 - rare_share)


class RandomDemand:
    def __init__(self, message: Demand, growth: float) -> None:
        self.message, self.growth, self.gap_s = message, growth, variate(message.interarrival_s)
        self.mean_gap_s = self.gap_s.mean / growth
        listed = list(message.kinds) or [PalletKind(share=1, height_m=message.height_m)]
        total = sum(kind.share for kind in listed)
        self.kinds = [self._kind(kind, kind.share / total) for kind in listed]
        self.has_weights = listed[0].HasField("weight_kg")
        self.mean_stock = sum(kind.stock for kind in self.kinds)
        self.stay_pallets = max(kind.dwell_s.mean for kind in self.kinds) / self.mean_gap_s
        """Arrivals during a mean stay of the slowest kind: how long the rack remembers."""
        gaps = message.interarrival_s
        self.is_poisson = gaps.HasField("exponential") or (gaps.gamma.scv == 1 and gaps.gamma.shift == 0)
        dwells = [kind.dwell_s if kind.HasField("dwell_s") else message.dwell_s for kind in listed]
        self.is_markovian = self.is_poisson and all(
            each == dwells[0] and each.HasField("exponential") for each in dwells
        )
        first = self.kinds[0]
        drawn = self.gap_s, first.height_m, first.weight_kg, first.dwell_s
        self.is_random = len(self.kinds) > 1 or any(each.variance for each in drawn)

    def _kind(self, kind: PalletKind, share: float) -> Kind:
        dwell = kind.dwell_s if kind.HasField("dwell_s") else self.message.dwell_s
        dwell_s = variate(dwell)
        stock = share * dwell_s.mean / self.mean_gap_s
        return Kind(share, stock, variate(kind.height_m), variate(kind.weight_kg), dwell_s, dwell.SerializeToString())

    @cached_property
    def most_stock(self) -> float:
        """The most pallets that can ever be there at once, an arriving one included; infinite for most demands."""
        longest_s, closest_s = (
            max(kind.dwell_s.quantile(1) for kind in self.kinds),
            self.gap_s.quantile(0) / self.growth,
        )
        if longest_s == 0:
            return 1
        return math.floor(longest_s / closest_s) + 1 if closest_s and longest_s < math.inf else math.inf

    @property
    def largest_pallet(self) -> tuple[float, float]:
        """The greatest height and the greatest weight, either of which may be infinite."""
        return max(kind.height_m.quantile(1) for kind in self.kinds), max(
            kind.weight_kg.quantile(1) for kind in self.kinds
        )

    def tallest_within(self, limit_kg: float) -> float:
        """Of the pallets that a slot with this limit carries; 0 if it carries none."""
        carried = (kind for kind in self.kinds if kind.weight_kg.quantile(0) <= limit_kg + TOLERANCE_KG)
        return max((largest(kind.height_m) for kind in carried), default=0.0)

    @cached_property
    def _stays_s(self) -> list[Floats]:
        return [kind.dwell_s.quantiles(1 - _STILL_THERE) for kind in self.kinds]

    def settling_pallets(self) -> int:
        """Arrivals until all but 1% of each kind's opening stock has left, and with it the way it was put away.

        At time t the share left is E[max(dwell - t, 0)] / E[dwell]. A pilot run alone would miss slow movers.
        """
        settled_s = 0.0
        for kind, stays_s in zip(self.kinds, self._stays_s, strict=True):
            left_s = np.cumsum((np.diff(stays_s) * _STILL_THERE[:-1])[::-1])[::-1]
            settled_s = max(settled_s, stays_s[np.count_nonzero(left_s > _UNSETTLED_SHARE * kind.dwell_s.mean)])
        pallets = max(settled_s / self.mean_gap_s, _FEWEST_SETTLING_STAYS * self.stay_pallets)
        return math.ceil(min(pallets, _LONGEST_SETTLING)) + _FEWEST_SETTLING_PALLETS

    def stays_left(self, kind: int, shares: Floats) -> Floats:
        """Quantiles of how much longer a pallet stays, of those found in stock at a random moment."""
        stays_s = np.append(0, self._stays_s[kind])
        still_there = np.append(1, np.sqrt(_STILL_THERE[1:] * _STILL_THERE[:-1]))
        gone = np.append(0, np.cumsum(np.diff(stays_s) * still_there))
        return np.asarray(np.interp(shares * gone[-1], gone, stays_s))


class Arrivals:
    """One replication's endless line of pallets. How it is cut into pieces does not change it."""

    def __init__(self, demand: RandomDemand, seed: int, purpose: str, replication: int) -> None:
        self._demand, self._clock_s = demand, 0.0
        self._seed, self._purpose, self._replication = seed, purpose, replication
        self._streams: dict[str, np.random.Generator] = {}
        self._kind_edges = np.cumsum([kind.share for kind in demand.kinds[:-1]], dtype=np.float64)

    def opening_stock(self) -> Pallets:
        """The stock of a warehouse that has run for ever, as arrivals at time 0.

        From empty, pallets that stay equally long would fill the rack and leave it in waves, for thousands of stays,
        and every replication would be counted in the same phase.
        """
        demand, generator = self._demand, self._stream("opening stock")
        if not demand.is_random:
            return NO_PALLETS
        stock = NO_PALLETS
        for number, kind in enumerate(demand.kinds):
            count = int(generator.poisson(kind.stock) if demand.is_poisson else kind.stock + generator.random())
            departure_s = demand.stays_left(number, generator.random(count))
            weight_kg = kind.weight_kg.draw(generator, count) if demand.has_weights else np.empty(0)
            stock = stock.followed_by(
                Pallets(np.zeros(count), departure_s, kind.height_m.draw(generator, count), weight_kg)
            )
        return stock.select(generator.permutation(stock.size)) if len(demand.kinds) > 1 else stock

    def take(self, count: int) -> Pallets:
        demand = self._demand
        places, counts = self._kinds(count) if len(demand.kinds) > 1 else (None, [count])

        def drawn(source: str, variates: list[Variate]) -> Floats:
            if places is None:
                return variates[0].draw(self._stream(source), count)
            values = np.empty(count)
            values[places] = np.concatenate(
                [each.draw(self._stream(f"{source} {kind}"), counts[kind]) for kind, each in enumerate(variates)]
            )
            return values

        arrival_s = demand.gap_s.draw(self._stream("gaps"), count)
        departure_s = drawn("dwells", [kind.dwell_s for kind in demand.kinds])
        self._clock_s = _onto_the_clock(arrival_s, departure_s, self._clock_s, 1 / demand.growth)
        height_m = drawn("heights", [kind.height_m for kind in demand.kinds])
        weight_kg = drawn("weights", [kind.weight_kg for kind in demand.kinds]) if demand.has_weights else np.empty(0)
        return Pallets(arrival_s, departure_s, height_m, weight_kg)

    def _kinds(self, count: int) -> tuple[Ints, list[int]]:
        """The places of the first kind's pallets, then of the second's, and so on; and how many each has."""
        kinds = count_below(self._kind_edges, bulk.shares(self._stream("kinds"), count)).astype(np.uint8)
        places = np.argsort(kinds, kind="stable")
        bounds = np.searchsorted(kinds, np.arange(len(self._kind_edges) + 2, dtype=np.uint8), sorter=places)
        return places, np.diff(bounds).tolist()

    def _stream(self, source: str) -> np.random.Generator:
        if source not in self._streams:
            self._streams[source] = stream(self._seed, f"{self._purpose} {source}", self._replication)
        return self._streams[source]


@lean_kernel
def _onto_the_clock(gaps_s: Floats, dwells_s: Floats, clock_s: float, gap_scale: float) -> float:
    """Turn gaps and stays into arrival and departure times, and return the last arrival."""
    for pallet in range(len(gaps_s)):
        clock_s += gaps_s[pallet] * gap_scale
        gaps_s[pallet] = clock_s
        dwells_s[pallet] += clock_s
    return clock_s
