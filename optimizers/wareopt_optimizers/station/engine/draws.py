"""One replication's random inputs, which both engines share, and the record that both give back."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.simulation.distributions import Variate, variate
from wareopt_optimizers.simulation.streams import stream

Draw = Callable[[int], Floats]
"""Gives the next so many values of one source of randomness."""

MAX_BACKLOG_TOTES = 2_000_000


class Overflow(Exception):
    """The backlog has passed MAX_BACKLOG_TOTES."""


class Totes(NamedTuple):
    """The next totes to be sent. Orders are numbered from 0 as their first totes are sent."""

    gaps_s: Floats
    orders: Ints
    new_order_sizes: Ints


class Picks(NamedTuple):
    """Totes as one picker finishes them. Those of a team come order by order, the oldest first."""

    arrival_s: Floats
    free_s: Floats
    """Since when its picker could have started it: the pick starts at the later of this and its arrival."""
    departure_s: Floats
    order_arrival_s: Floats
    """When the first tote of its order arrived."""
    first: Flags
    finished_size: Ints
    """Its order's size if it is the last tote, else 0."""

    @classmethod
    def empty(cls, count: int) -> "Picks":
        arrival_s, free_s, departure_s, order_arrival_s = (np.empty(count) for _ in range(4))
        return cls(arrival_s, free_s, departure_s, order_arrival_s, np.empty(count, bool), np.empty(count, np.int64))

    def part(self, start: int, end: int) -> "Picks":
        return Picks._make(column[start:end] for column in self)


class Sources:
    """A stream for each source of randomness, so that rates and pickers are compared on common random numbers."""

    def __init__(self, seed: int, purpose: str, replication: int, known: dict[str, Variate] | None = None) -> None:
        """Replications of one station may share `known`, so that each distribution is read once."""
        self._seed, self._purpose, self._replication = seed, purpose, replication
        self._known = {} if known is None else known

    def generator(self, name: str) -> np.random.Generator:
        return stream(self._seed, f"{self._purpose} {name}", self._replication)

    def of(self, name: str, distribution: Distribution, picker: int) -> Draw:
        """Each picker draws from streams of their own."""
        if name not in self._known:
            self._known[name] = variate(distribution)
        return partial(self._known[name].draw, self.generator(f"{name} {picker}" if picker else name))


class Stock:
    """Values drawn ahead, for a kernel that cannot know how many it will use."""

    def __init__(self, draw: Draw, values: Floats) -> None:
        self._draw, self.values = draw, values
        values[:] = draw(len(values))

    def replace(self, used: int) -> None:
        if used:
            self.values[:-used] = self.values[used:]
            self.values[-used:] = self._draw(used)
