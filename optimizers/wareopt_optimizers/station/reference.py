"""The workstation in plain SimPy: the specification that the kernel must match tote for tote.

Within an instant, totes arrive before the picker finishes or starts one.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, repeat

import numpy as np

from wareopt.v1.station_pb2 import DetailedPicker, EptPicker
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.simulation.clock import Clock, Process
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES, Draw, Overflow, Picks, Sources, Totes
from wareopt_optimizers.station.model import EPT_FIELDS, Model, ept_sources

_ARRIVAL, _PICKER = 0, 1
_BATCH = 256


@dataclass(eq=False)
class Order:
    number: int
    size: int
    arrival_s: float
    waiting: deque[float] = field(default_factory=deque)
    """The arrival times of its totes in the buffer."""
    arrived: int = 0
    picked: int = 0

    @property
    def complete(self) -> bool:
        return self.arrived == self.size


def simulate(model: Model, totes: Iterator[Totes], sources: Sources, tick: Tick) -> Iterator[Picks]:
    """The totes as they leave, a batch at a time, without end."""
    station = Workstation(model, totes, sources, tick)
    while True:
        for _ in range(4 * _BATCH):
            station.clock.step()
        tick(0)
        if station.waiting > MAX_BACKLOG_TOTES:
            raise Overflow
        if station.done:
            yield Picks._make(map(np.array, zip(*station.done, strict=True)))
            station.done.clear()


class Workstation:
    def __init__(self, model: Model, totes: Iterator[Totes], sources: Sources, tick: Tick) -> None:
        self.clock = Clock()
        self.done: list[tuple[float, float, float, bool, int]] = []
        self.waiting = 0
        self._places, self._active_orders = model.buffer_totes or math.inf, model.active_orders
        self._supply = Supply(totes)
        self._orders: deque[Order] = deque()
        self._by_number: dict[int, Order] = {}
        self._tote_came, self._place_freed = self.clock.event(), self.clock.event()
        station = model.station
        detailed = station.HasField("detailed")
        self._work = DetailedWork(station.detailed, sources, tick) if detailed else EptWork(station.ept, sources)
        self.clock.process(self._miniload())
        self.clock.process(self._picker())

    def _active(self) -> list[Order]:
        return list(islice(self._orders, self._active_orders))

    def _miniload(self) -> Process:
        while True:
            if self.waiting == self._places:
                self._place_freed = self.clock.event()
                yield self._place_freed
            yield self.clock.at(self.clock.now + self._supply.next_gap_s(), _ARRIVAL)
            order = self._order_of_next_tote()
            order.waiting.append(self.clock.now)
            order.arrived += 1
            self.waiting += 1
            if not self._tote_came.triggered:
                self._tote_came.succeed()

    def _order_of_next_tote(self) -> Order:
        number = self._supply.next_order()
        if self.waiting == self._places - 1 and (starved := self._starved_order(number)):
            number = starved.number
        self._supply.take(number)
        if number not in self._by_number:
            self._by_number[number] = Order(number, self._supply.next_order_size(), self.clock.now)
            self._orders.append(self._by_number[number])
        return self._by_number[number]

    def _starved_order(self, coming: int) -> Order | None:
        """The order that must have the buffer's last place, because the picker would otherwise get nothing to pick."""
        active = self._active()
        if len(active) < self._active_orders or any(order.waiting or order.number == coming for order in active):
            return None
        return next((order for order in active if not order.complete), None)

    def _picker(self) -> Process:
        while True:
            while not (ready := [order for order in self._active() if order.waiting]):
                self._tote_came = self.clock.event()
                yield self._tote_came
                yield self.clock.at(self.clock.now, _PICKER)
            order = min(ready, key=lambda order: order.waiting[0])
            arrival_s, first = order.waiting.popleft(), order.picked == 0
            self.waiting -= 1
            if not self._place_freed.triggered:
                self._place_freed.succeed()
            yield self.clock.at(self.clock.now + self._work.seconds(first, order.complete), _PICKER)
            order.picked += 1
            last = order.picked == order.size
            self.done.append((arrival_s, self.clock.now, order.arrival_s, first, order.size if last else 0))
            if last:
                self._orders.remove(self._by_number.pop(order.number))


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


class EptWork:
    """The aggregate model: one draw stands for all that a tote claims of the picker."""

    def __init__(self, picker: EptPicker, sources: Sources) -> None:
        times = [_one_by_one(sources.of(name, getattr(picker, name))) for name in EPT_FIELDS]
        self._by_kind = [times[source] for source in ept_sources(picker)]

    def seconds(self, first: bool, complete: bool) -> float:
        return next(self._by_kind[first + 2 * (not complete)])


class DetailedWork:
    """A setup before an order's first pick, and outages whose clock runs only while picking."""

    def __init__(self, picker: DetailedPicker, sources: Sources, tick: Tick) -> None:
        self._picks, self._setups, self._outages, uptimes = (
            _one_by_one(sources.of(name, getattr(picker, name)))
            for name in ("pick_s", "setup_s", "outage_s", "time_to_outage_s")
        )
        self._uptimes = uptimes if picker.HasField("time_to_outage_s") else repeat(math.inf)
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
