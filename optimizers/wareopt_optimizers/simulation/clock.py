"""The SimPy environment that the reference models run in."""

from collections.abc import Generator
from heapq import heappush

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, None, None]


class Clock(simpy.Environment):
    """Adds events at exact times: `timeout(t - now)` can miss t by a rounding, which would reorder ties."""

    def at(self, time: float, rank: int = 0) -> simpy.Event:
        """An event at `time`. Within an instant, SimPy's own events go first, then these by rank, then by age."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        heappush(self._queue, (time, EventPriority(2 + rank), next(self._eid), event))
        return event
