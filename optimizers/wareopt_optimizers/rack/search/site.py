"""All that a search task needs to know: the frame, the rules, and one stream of pallets."""

from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Demand, Frame
from wareopt_optimizers.rack import kernel
from wareopt_optimizers.rack.designs import Design
from wareopt_optimizers.rack.engine.pallets import Arrivals, Pallets, RandomDemand
from wareopt_optimizers.rack.search.score_kernel import order_events
from wareopt_optimizers.runtime.arrays import Floats, SmallInts
from wareopt_optimizers.runtime.tasks import Tick, task

_HEIGHT_QUANTILES = 2000


class Stream(NamedTuple):
    """Every design meets these same pallets, so that chance cancels out of their differences."""

    events: SmallInts
    peak_stock: int
    height_m: Floats
    counted_from: int
    typical_m: Floats
    """Even quantiles of the heights, from the shortest to the tallest."""

    @property
    def counted(self) -> int:
        return len(self.height_m) - self.counted_from

    def shortened(self, counted: int) -> "Stream":
        pallets = self.counted_from + counted
        return self._replace(events=self.events[: 2 * pallets], height_m=self.height_m[:pallets])


class Site(NamedTuple):
    frame: Frame
    fixed: Design
    even: bool
    max_profiles: int
    stream: Stream


@task
def drawn_stream(tick: Tick, demand: Demand, growth: float, seed: int, warmup: int, length: int) -> Stream:
    pallets = Arrivals(RandomDemand(demand, growth), seed, "search", 0).take(warmup + length)
    return ordered(tick, pallets, warmup)


@task
def history_stream(tick: Tick, pallets: Pallets, warmup: int) -> Stream:
    return ordered(tick, pallets, warmup)


def ordered(tick: Tick, pallets: Pallets, counted_from: int) -> Stream:
    tick(0)
    events = order_events(kernel.gone_by(pallets.arrival_s, pallets.departure_s))
    tick(0)
    heights_m = np.sort(pallets.height_m)
    typical_m = heights_m[np.linspace(0, len(heights_m) - 1, _HEIGHT_QUANTILES).round().astype(np.intp)]
    return Stream(events, int(events.max()) + 1, pallets.height_m, counted_from, typical_m)
