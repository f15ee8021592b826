"""The drawn inputs and the cycle of hours as the reference takes them: a tote at a time."""

import math
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Iterator
from itertools import repeat

from wareopt.v1.station_pb2 import DetailedPicker, EptPicker
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.station.cycle import HOUR_S, Cycle
from wareopt_optimizers.station.engine.draws import Draw, Sources, Totes
from wareopt_optimizers.station.model import EPT_FIELDS, ept_sources

_BATCH = 256


class Supply:
    """The totes still to be sent. One that is sent out of sequence is passed over when its turn comes."""

    def __init__(self, totes: Iterator[Totes]) -> None:
        self._batches = totes
        self._gaps_s: deque[float] = deque()
        self._orders: deque[int] = deque()
        self._sizes: deque[int] = deque()
        self._sent_early: Counter[int] = Counter()

    def next_gap_s(self) -> float:
        while not self._gaps_s:
            self._restock()
        return self._gaps_s.popleft()

    def next_order(self) -> int:
        while not self._orders or self._orders[0] in self._sent_early:
            if self._orders:
                self._sent_early -= Counter([self._orders.popleft()])
            else:
                self._restock()
        return self._orders[0]

    def next_order_size(self) -> int:
        return self._sizes.popleft()

    def take(self, order: int) -> None:
        if order == self._orders[0]:
            self._orders.popleft()
        else:
            self._sent_early[order] += 1

    def _restock(self) -> None:
        totes = next(self._batches)
        self._gaps_s += totes.gaps_s.tolist()
        self._orders += totes.orders.tolist()
        self._sizes += totes.new_order_sizes.tolist()


class Hours:
    def __init__(self, cycle: Cycle) -> None:
        self._cycle, self._factors = cycle, cycle.factors.tolist()
        self._edges_s, self._on_duty = cycle.step_edges_s.tolist(), cycle.on_duty.tolist()

    def after_gap(self, now_s: float, gap_s: float) -> float:
        """A gap runs off at each hour's factor, so it stands still in a closed hour."""
        if not self._cycle.shaped:
            return now_s + gap_s
        hour = int(now_s / HOUR_S)
        if self._factor(hour) and (end_s := now_s + gap_s * (1 / self._factor(hour))) < (hour + 1) * HOUR_S:
            return end_s
        left_s = gap_s + (now_s - hour * HOUR_S) * self._factor(hour)
        cycles, left_s = divmod(left_s, self._cycle.open_hours * HOUR_S)
        hour += int(cycles) * self._cycle.hours
        while left_s >= HOUR_S * self._factor(hour):
            hour, left_s = hour + 1, left_s - HOUR_S * self._factor(hour)
        return max(now_s, hour * HOUR_S + left_s / self._factor(hour))

    def on_duty(self, now_s: float) -> tuple[int, float]:
        """How many pickers are, and until when."""
        start_s = now_s // self._cycle.length_s * self._cycle.length_s
        step = bisect_right(self._edges_s, now_s, key=lambda edge_s: start_s + edge_s) - 1
        return self._on_duty[step], start_s + self._edges_s[step + 1]

    def _factor(self, hour: int) -> float:
        factor: float = self._factors[hour % len(self._factors)]
        return factor


class EptWork:
    """The aggregate model: one draw stands for all that a tote claims of the picker."""

    def __init__(self, ept: EptPicker, sources: Sources, picker: int) -> None:
        times = [_one_by_one(sources.of(name, getattr(ept, name), picker)) for name in EPT_FIELDS]
        self._by_kind = [times[source] for source in ept_sources(ept)]

    def seconds(self, first: bool, complete: bool) -> float:
        return next(self._by_kind[first + 2 * (not complete)])


class DetailedWork:
    """A setup before an order's first pick, and outages whose clock runs only while picking."""

    def __init__(self, parts: DetailedPicker, sources: Sources, picker: int, tick: Tick) -> None:
        self._picks, self._setups, self._outages, uptimes = (
            _one_by_one(sources.of(name, getattr(parts, name), picker))
            for name in ("pick_s", "setup_s", "outage_s", "time_to_outage_s")
        )
        self._uptimes = uptimes if parts.HasField("time_to_outage_s") else repeat(math.inf)
        self._to_outage_s, self._tick = next(self._uptimes), tick

    def seconds(self, first: bool, complete: bool) -> float:
        seconds = next(self._picks)
        self._to_outage_s -= seconds
        while self._to_outage_s < 0:
            seconds += next(self._outages)
            self._to_outage_s += next(self._uptimes)
            self._tick(0)
        return seconds + next(self._setups) if first else seconds


def _one_by_one(draw: Draw) -> Iterator[float]:
    while True:
        yield from draw(_BATCH).tolist()
