"""Cuts a recorded sequence of totes into blocks, and strings blocks together.

Orders overlap, so a sequence has no clean place to cut. A block is therefore the orders that begin in a stretch, whole.
Their late totes reach into the next block, where they stand in for those of the orders that were left behind.
"""

from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints

_POSITION, _ORDER, _PLACE = range(3)


def numbered_as_they_come(labels: Ints) -> Ints:
    _, first_places, codes = np.unique(labels, return_index=True, return_inverse=True)
    numbers: Ints = np.argsort(np.argsort(first_places))[codes]
    return numbers


class RecordedSequence:
    """The sequence is a ring: a stretch may run past its end and on from its start."""

    def __init__(self, labels: Ints) -> None:
        orders = numbered_as_they_come(labels)
        self._length, self._sizes = len(orders), np.tile(np.bincount(orders), 2)
        by_order = np.argsort(orders, kind="stable")
        self._places = np.concatenate([by_order, by_order + len(orders)])
        self._starts = np.append(0, np.cumsum(self._sizes))
        self._first_places = self._places[self._starts[:-1]]

    def resampled(self, generator: np.random.Generator, stretch: int, batch: int) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Batches without end: the totes' orders, the new orders' sizes, and the totes' places in the sequence."""
        stretch = min(stretch, self._length)
        blocks, begun = -(-batch // stretch), 0
        late = np.empty((3, 0), np.int64)
        while True:
            totes, sizes = self._strung((generator.random(blocks) * self._length).astype(np.int64), stretch)
            totes[_ORDER] += begun
            totes = _by_position(np.concatenate([late, totes], axis=1))
            due = np.searchsorted(totes[_POSITION], blocks * stretch)
            yield totes[_ORDER, :due], sizes, totes[_PLACE, :due]
            late, begun = totes[:, due:], begun + len(sizes)
            late[_POSITION] -= blocks * stretch

    def joined(self, starts: Ints, stretch: int) -> tuple[Ints, Ints]:
        """The blocks that start at these places as one sequence: its orders, and its totes' places in this one."""
        totes = _by_position(self._strung(starts, stretch)[0])
        return totes[_ORDER], totes[_PLACE]

    def _strung(self, starts: Ints, stretch: int) -> tuple[Ints, Ints]:
        low, high = np.searchsorted(self._first_places, [starts, starts + stretch])
        sizes = self._sizes[_ranges(low, high)]
        places = self._places[_ranges(self._starts[low], self._starts[high])]
        shifts = np.repeat(np.arange(len(starts)) * stretch - starts, self._starts[high] - self._starts[low])
        orders = np.repeat(np.arange(len(sizes)), sizes)
        return np.stack([places + shifts, orders, places - self._length * (places >= self._length)]), sizes


def _ranges(starts: Ints, ends: Ints) -> Ints:
    """The whole numbers from each start up to its end, one range after another."""
    lengths = ends - starts
    return np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())


def _by_position(totes: Ints) -> Ints:
    return totes.take(np.argsort(totes[_POSITION], kind="stable"), axis=1)
