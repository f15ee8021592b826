"""The rack in plain SimPy: the executable specification, which the kernel must match pallet for pallet."""

from collections.abc import Generator

import numpy as np
import simpy

from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.runtime.arrays import Floats, SmallInts
from wareopt_optimizers.simulation.clock import Clock

_Process = Generator[simpy.Event, None, None]

# Within one instant, pallets leave before any arrives.
_DEPARTURE, _ARRIVAL = 0, 1


class _Rack:
    def __init__(self, clock: Clock, slots: Slots) -> None:
        self._clock = clock
        self._tallest_m: list[float] = slots.tallest_m.tolist()
        self._free: list[int] = slots.counts.tolist()
        self._floor = len(self._free)
        self.sizes_taken: list[int] = []

    def receive(self, pallets: Pallets) -> _Process:
        for arrival_s, departure_s, height_m in zip(*(column.tolist() for column in pallets), strict=True):
            yield self._clock.at(arrival_s, _ARRIVAL)
            size = self._smallest_free_size(height_m)
            self.sizes_taken.append(size)
            self.store(size, departure_s)

    def store(self, size: int, departure_s: float) -> None:
        if size != self._floor:
            self._free[size] -= 1
            self._clock.process(self._leave(size, departure_s))

    def _smallest_free_size(self, height_m: float) -> int:
        for size, tallest_m in enumerate(self._tallest_m):
            if height_m <= tallest_m and self._free[size] > 0:
                return size
        return self._floor

    def _leave(self, size: int, departure_s: float) -> _Process:
        yield self._clock.at(max(departure_s, self._clock.now), _DEPARTURE)
        self._free[size] += 1


def place(slots: Slots, stock_departure_s: Floats, stock_sizes: SmallInts, pallets: Pallets) -> SmallInts:
    """The size of slot that each pallet takes, in a rack that already holds some stock."""
    clock = Clock(initial_time=float(pallets.arrival_s[0]))
    rack = _Rack(clock, slots)
    for size, departure_s in zip(stock_sizes.tolist(), stock_departure_s.tolist(), strict=True):
        rack.store(size, departure_s)
    clock.run(until=clock.process(rack.receive(pallets)))
    return np.array(rack.sizes_taken, dtype=np.int32)
