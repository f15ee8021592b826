"""Admission by memory. A call reserves what it is estimated to need before it takes it."""

import asyncio
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wareopt_optimizers.runtime.memory import MIB
from wareopt_server.errors import busy, invalid
from wareopt_server.settings import IDLE_MEMORY_MIB

_CONTAINER_SHARE = 0.9
_SMALL_BYTES = 32 * MIB
_KEPT_FOR_SMALL = 0.1
"""A share of the capacity, so that large calls cannot shut small ones out."""
_LOOK_EVERY_S = 0.1


class Memory:
    """Used on the event loop only."""

    def __init__(self, limit_mib: int | None) -> None:
        self.limit = limit_mib * MIB if limit_mib else int(_CONTAINER_SHARE * container_bytes())
        self.capacity = max(self.limit - IDLE_MEMORY_MIB * MIB, self.limit // 4)
        self.most_for_one = int((1 - _KEPT_FOR_SMALL) * self.capacity)
        self.reserved = 0
        self.awaited = 0
        """By a stored search. Large calls leave it free, or a stream of them could keep the search waiting for ever."""

    @contextmanager
    def reservation(self) -> Iterator["Reservation"]:
        reservation = Reservation(self)
        try:
            yield reservation
        finally:
            self.reserved -= reservation.size


class Reservation:
    def __init__(self, memory: Memory) -> None:
        self.size = 0
        self._memory = memory

    @property
    def headroom(self) -> int:
        """What it could still grow by, on a server with nothing else to do."""
        return self._memory.most_for_one - self.size

    def refuse_if_never(self, more: int) -> None:
        if more > self.headroom:
            needed, most = (self.size + more) // MIB + 1, self._memory.most_for_one // MIB
            advice = "send a smaller problem, or give the server more (--max-memory-mib)"
            raise invalid("", f"needs about {needed:,} MiB of memory, and a call may have {most:,} here; {advice}")

    def grow(self, more: int) -> None:
        self.refuse_if_never(more)
        if more and not self._fits(more, self._memory.awaited):
            raise busy(f"this call needs about {(self.size + more) // MIB + 1:,} MiB of memory, and others have it")
        self._change(more)

    async def grow_when_free(self, more: int) -> None:
        """One at a time. A stored search has been acknowledged, so one that is too large for this server runs alone."""
        self._memory.awaited = more
        try:
            while not self._fits(more, 0):
                await asyncio.sleep(_LOOK_EVERY_S)
        finally:
            self._memory.awaited = 0
        self._change(more)

    def give_back(self, amount: int) -> None:
        self._change(-amount)

    def _change(self, amount: int) -> None:
        self.size += amount
        self._memory.reserved += amount

    def _fits(self, more: int, awaited: int) -> bool:
        memory = self._memory
        if self.size + more <= _SMALL_BYTES and memory.reserved + more <= memory.capacity:
            return True
        if not awaited and memory.reserved - self.size <= memory.capacity - memory.most_for_one:
            return True
        # What the process really holds, for when the others' estimates prove too low.
        taken = max(memory.reserved, _resident_bytes() - (memory.limit - memory.capacity))
        return taken + awaited + more <= memory.most_for_one


def container_bytes(root: Path = Path("/")) -> int:
    """The lowest memory limit among this process's control groups and their parents, or else the machine's memory."""
    limits = [os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):  # A group without a limit says "max".
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    layouts = {"": ("sys/fs/cgroup", "memory.max"), "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes")}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if layout := layouts.get(controllers):
                group = Path(name.lstrip("/"))
                yield from (root / layout[0] / folder / layout[1] for folder in (group, *group.parents))


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0
