"""The rack in plain SimPy: the executable specification, which the kernel must match pallet for pallet."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.pallets import NO_MOVES, MovesIn, Piece, Placement
from wareopt_optimizers.rack.model import TOLERANCE_KG, TOLERANCE_M, Slots
from wareopt_optimizers.simulation.clock import Clock, Process

# The steps of one instant, in order.
_DEPARTURES, _MOVES_IN, _ARRIVALS, _END = range(4)


class _Pallet(NamedTuple):
    number: int
    arrival_s: float
    departure_s: float
    height_m: float
    weight_kg: float


class _Warehouse:
    def __init__(self, clock: Clock, slots: Slots, moves_in: bool) -> None:
        self._clock, self._moves_in = clock, moves_in
        self._usable_m, self._limits_kg, self._free = (
            slots.usable_m.tolist(),
            slots.limits_kg.tolist(),
            slots.counts.tolist(),
        )
        self._floor = len(self._free)
        self._standing: dict[_Pallet, int] = {}
        self._on_floor: dict[_Pallet, None] = {}
        """In order of arrival."""
        self.first_classes: list[int] = []
        self.moves: list[tuple[int, int, float]] = []

    def receive(self, pallets: list[_Pallet], until_s: float) -> Process:
        for pallet in pallets:
            yield self._clock.at(pallet.arrival_s, _ARRIVALS)
            self.store(pallet, self._first_free_class(pallet))
        yield self._clock.at(until_s, _END)

    def store(self, pallet: _Pallet, slot_class: int) -> None:
        self.first_classes.append(slot_class)
        self._put(pallet, slot_class)
        self._clock.process(self._leave(pallet))

    def _first_free_class(self, pallet: _Pallet) -> int:
        """The classes are in put-away order: the least usable height first, and of those the lowest limit."""
        for slot_class, (usable_m, limit_kg) in enumerate(zip(self._usable_m, self._limits_kg, strict=True)):
            fits = pallet.height_m <= usable_m + TOLERANCE_M and pallet.weight_kg <= limit_kg + TOLERANCE_KG
            if fits and self._free[slot_class] > 0:
                return slot_class
        return self._floor

    def _put(self, pallet: _Pallet, slot_class: int) -> None:
        self._standing[pallet] = slot_class
        if slot_class == self._floor:
            self._on_floor[pallet] = None
        else:
            self._free[slot_class] -= 1

    def _leave(self, pallet: _Pallet) -> Process:
        yield self._clock.at(pallet.departure_s, _DEPARTURES)
        slot_class = self._standing.pop(pallet)
        if slot_class == self._floor:
            del self._on_floor[pallet]
            return
        self._free[slot_class] += 1
        if self._moves_in:
            yield self._clock.at(self._clock.now, _MOVES_IN)
            self._move_in()

    def _move_in(self) -> None:
        moved = []
        for pallet in self._on_floor:
            if not any(self._free):
                break
            if (slot_class := self._first_free_class(pallet)) != self._floor:
                self._put(pallet, slot_class)
                self.moves.append((pallet.number, slot_class, self._clock.now))
                moved.append(pallet)
        for pallet in moved:
            del self._on_floor[pallet]


class Engine:
    def __init__(self, slots: Slots, moves_in: bool) -> None:
        self._slots, self._moves_in = slots, moves_in

    def place(self, piece: Piece) -> Placement:
        arrival_s, departure_s, height_m, weight_kg = (column.tolist() for column in piece.pallets)
        rows = zip(arrival_s, departure_s, height_m, weight_kg or [0.0] * len(arrival_s), strict=True)
        pallets = [_Pallet(number, *row) for number, row in enumerate(rows)]
        clock = Clock(initial_time=min(arrival_s, default=piece.until_s))
        warehouse = _Warehouse(clock, self._slots, self._moves_in)
        for pallet, slot_class in zip(pallets, piece.stock_classes.tolist(), strict=False):
            warehouse.store(pallet, slot_class)
        clock.run(until=clock.process(warehouse.receive(pallets[len(piece.stock_classes) :], piece.until_s)))
        moves = MovesIn(*map(np.array, zip(*warehouse.moves, strict=True))) if warehouse.moves else NO_MOVES
        return Placement(np.array(warehouse.first_classes, np.int32), moves)
