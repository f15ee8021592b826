"""The workstation in plain SimPy: the specification that the kernel must match tote for tote."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.simulation.clock import Clock, Process
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES, Overflow, Picks, Sources, Totes
from wareopt_optimizers.station.engine.one_by_one import DetailedWork, EptWork, Hours, Supply
from wareopt_optimizers.station.model import Model

_ARRIVE, _FINISH, _TOP_UP, _START, _HAND_OUT = range(5)
"""What happens within one instant, in this order. Orders are handed out once picks that take no time are over, but a
picker who keeps several open is topped up before choosing a tote."""
_EVENTS_A_TICK = 2_048

Pick = tuple[float, float, float, float, bool, int]


@dataclass(eq=False)
class Order:
    number: int
    size: int
    arrival_s: float
    waiting: deque[float] = field(default_factory=deque)
    """The arrival times of its totes in the buffer."""
    arrived: int = 0
    picks: list[Pick] = field(default_factory=list)
    picker: "Picker | None" = None

    @property
    def complete(self) -> bool:
        return self.arrived == self.size

    @property
    def finished(self) -> bool:
        return len(self.picks) == self.size


class Bell:
    """Wakes one process, if it is waiting."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self.rung = clock, clock.event()

    def ring(self) -> None:
        rung, self.rung = self.rung, self._clock.event()
        if rung.callbacks:
            rung.succeed()


@dataclass(eq=False)
class Picker:
    work: DetailedWork | EptWork
    bell: Bell
    last_order: int
    free_s: float = 0.0
    orders: list[Order] = field(default_factory=list)


def simulate(model: Model, totes: Iterator[Totes], sources: Sources, tick: Tick) -> Iterator[Picks]:
    """The totes as they are picked, a batch at a time, without end."""
    station = Workstation(model, totes, sources, tick)
    while True:
        for _ in range(_EVENTS_A_TICK):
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
        self.done: list[Pick] = []
        self.waiting = 0
        self._places, self._active_orders = model.buffer_totes or math.inf, model.active_orders
        self._supply, self._hours = Supply(totes), Hours(model.cycle)
        self._unfinished: dict[int, Order] = {}
        self._untaken: deque[Order] = deque()
        self._unreported: deque[Order] = deque()
        self._place_freed, self._to_hand_out = Bell(self.clock), Bell(self.clock)
        self._pickers: list[Picker] = []
        for place in range(model.pickers):
            detailed, ept = model.station.detailed, model.station.ept
            in_detail = model.station.HasField("detailed")
            work = DetailedWork(detailed, sources, place, tick) if in_detail else EptWork(ept, sources, place)
            self._pickers.append(Picker(work, Bell(self.clock), last_order=place - model.pickers))
            self.clock.process(self._picking(self._pickers[-1]))
        self.clock.process(self._miniload())
        self.clock.process(self._handing_out())

    def _miniload(self) -> Process:
        while True:
            if self.waiting == self._places:
                yield self._place_freed.rung
            yield self.clock.at(self._hours.after_gap(self.clock.now, self._supply.next_gap_s()), _ARRIVE)
            order = self._order_of_next_tote()
            order.waiting.append(self.clock.now)
            order.arrived += 1
            self.waiting += 1
            (order.picker.bell if order.picker else self._to_hand_out).ring()

    def _order_of_next_tote(self) -> Order:
        number = self._supply.next_order()
        if self.waiting == self._places - 1 and (starved := self._starved_order(number)):
            number = starved.number
        self._supply.take(number)
        if number not in self._unfinished:
            order = self._unfinished[number] = Order(number, self._supply.next_order_size(), self.clock.now)
            self._untaken.append(order)
            if len(self._pickers) > 1:
                self._unreported.append(order)
        return self._unfinished[number]

    def _starved_order(self, coming: int) -> Order | None:
        """The order that must have the buffer's last place, because the picker would otherwise get nothing to pick."""
        active = list(islice(self._unfinished.values(), self._active_orders))
        if len(active) < self._active_orders or any(order.waiting or order.number == coming for order in active):
            return None
        return next((order for order in active if not order.complete), None)

    def _handing_out(self) -> Process:
        """The oldest order that nobody has goes to whoever is on duty and has been free longest."""
        while True:
            yield self.clock.at(self.clock.now, _TOP_UP if self._active_orders > 1 else _HAND_OUT)
            on_duty, until_s = self._hours.on_duty(self.clock.now)
            while self._untaken and (
                free := [p for p in self._pickers[:on_duty] if len(p.orders) < self._active_orders]
            ):
                picker, order = min(free, key=lambda p: (p.free_s, p.last_order)), self._untaken.popleft()
                if self.clock.now > max(picker.free_s, order.arrival_s) and not picker.orders:
                    picker.free_s = self.clock.now  # Back from a break.
                order.picker, picker.last_order = picker, order.number
                picker.orders.append(order)
                picker.bell.ring()
            may_return = self._untaken and on_duty < len(self._pickers)
            yield self._to_hand_out.rung | self.clock.at(until_s, _FINISH) if may_return else self._to_hand_out.rung

    def _picking(self, picker: Picker) -> Process:
        while True:
            yield self.clock.at(self.clock.now, _START)
            on_duty, until_s = self._hours.on_duty(self.clock.now)
            if not (ready := [order for order in picker.orders if order.waiting]):
                yield picker.bell.rung
            elif not on_duty:
                yield self.clock.at(until_s, _FINISH)
                picker.free_s = self.clock.now
            else:
                yield from self._pick(picker, min(ready, key=lambda order: order.waiting[0]))

    def _pick(self, picker: Picker, order: Order) -> Process:
        arrival_s, first = order.waiting.popleft(), not order.picks
        self.waiting -= 1
        self._place_freed.ring()
        yield self.clock.at(self.clock.now + picker.work.seconds(first, order.complete), _FINISH)
        finished_size = order.size if len(order.picks) + 1 == order.size else 0
        order.picks.append((arrival_s, picker.free_s, self.clock.now, order.arrival_s, first, finished_size))
        picker.free_s = self.clock.now
        self._report(order)
        if order.finished:
            picker.orders.remove(self._unfinished.pop(order.number))
            self._to_hand_out.ring()

    def _report(self, order: Order) -> None:
        """One picker's totes as they leave, and a team's order by order."""
        if len(self._pickers) == 1:
            self.done.append(order.picks[-1])
        while self._unreported and self._unreported[0].finished:
            self.done += self._unreported.popleft().picks
