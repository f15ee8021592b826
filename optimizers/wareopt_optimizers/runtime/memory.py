"""Estimates of the memory that a request takes. `benchmarks/bench_memory.py` holds them against real peaks.

An estimate has two parts. What a request holds is counted on the wire, whatever its fields are. What it stands for,
such as the pallets of a mean stock, each model works out in its `memory` from what its checks have counted.
"""

from dataclasses import dataclass
from typing import NamedTuple

MIB = 2**20

_MESSAGE_BYTES = 450
_TEXT_BYTES = 40
_NUMBER_BYTES = 24
_COPIES_OF_THE_WIRE = 3


class Entries(NamedTuple):
    """What a request holds, at any depth."""

    messages: int
    texts: int
    numbers: int

    def memory_bytes(self, wire_bytes: int) -> int:
        """As it came, decoded, and while it is checked."""
        entries = self.messages * _MESSAGE_BYTES + self.texts * _TEXT_BYTES + self.numbers * _NUMBER_BYTES
        return entries + _COPIES_OF_THE_WIRE * wire_bytes


@dataclass(frozen=True)
class Footprint:
    """What a request's work takes beyond its entries."""

    call_bytes: int
    task_bytes: int
    """For each of its tasks that is running."""

    def __add__(self, other: "Footprint") -> "Footprint":
        return Footprint(self.call_bytes + other.call_bytes, self.task_bytes + other.task_bytes)

    def __mul__(self, count: float) -> "Footprint":
        return Footprint(round(count * self.call_bytes), round(count * self.task_bytes))

    def with_tasks(self, count: int) -> int:
        return self.call_bytes + count * self.task_bytes

    def tasks_within(self, memory_bytes: int) -> int:
        return (memory_bytes - self.call_bytes) // max(1, self.task_bytes)
