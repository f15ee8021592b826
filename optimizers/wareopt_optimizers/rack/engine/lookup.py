"""Sorts values into classes in constant time each. Unsigned indices spare Numba its check for negative ones."""

import numpy as np
from numba import int32, uint32, uint64

from wareopt_optimizers.rack.model import TOLERANCE_M
from wareopt_optimizers.runtime.arrays import Floats, SmallInts
from wareopt_optimizers.runtime.compiled import called_step, lean_kernel

_FEW_EDGES, _BLOCK = 16, 1024
_FEWEST_CELLS = 1024
_AT_ONCE = 4
"""Nearly every cell has fewer edges than this, and comparing with them all leaves no branch to mispredict."""
_LEAST_RANGE = 1e-9


def count_below(edges: Floats, values: Floats) -> SmallInts:
    """`np.searchsorted(edges, values)`, for many edges by way of an even grid. No edge is minus infinity."""
    finite = int(edges.searchsorted(np.inf))
    if finite == 0 or len(values) == 0:
        return np.zeros(len(values), np.int32)
    if finite <= _FEW_EDGES:
        counts = np.zeros(len(values), np.int32)
        _count_below_few(edges[:finite], values, counts)
        return counts
    counts, below_cell = np.empty(len(values), np.int32), np.zeros(max(finite, _FEWEST_CELLS) + 2, np.int32)
    _count_below(edges[:finite], values, below_cell, counts)
    return counts


@lean_kernel
def _count_below_few(edges: Floats, values: Floats, counts: SmallInts) -> None:
    """The processor compares several values at once, in blocks that stay in its nearest cache."""
    for first in range(0, len(values), _BLOCK):
        block, block_counts = values[first : first + _BLOCK], counts[first : first + _BLOCK]
        for edge in edges:
            for index in range(len(block)):
                block_counts[index] += edge < block[index]


@lean_kernel
def _count_below(edges: Floats, values: Floats, below_cell: SmallInts, counts: SmallInts) -> None:
    cells = float(len(below_cell) - 2)
    origin, scale = edges[0], cells / max(edges[-1] - edges[0], _LEAST_RANGE)
    for edge in edges:
        below_cell[uint32(int32(min((edge - origin) * scale, cells)) + 1)] += 1
    running = 0
    for cell in range(len(below_cell)):
        running += below_cell[cell]
        below_cell[cell] = min(running, len(edges) - _AT_ONCE)
    for index in range(len(values)):
        counts[index] = int32(min(max((values[index] - origin) * scale, 0.0), cells))
    for index in range(len(values)):
        value, first, below = values[index], below_cell[uint32(counts[index])], 0
        for ahead in range(_AT_ONCE):
            below += edges[uint64(uint32(first)) + uint64(ahead)] < value
        low, high = first + below, len(edges)
        if below == _AT_ONCE:
            high = below_cell[counts[index] + 1] + _AT_ONCE
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if edges[middle] < value else (low, middle)
        counts[index] = low


@called_step
def count_at_most(ascending: Floats, value: float) -> int:
    """To within the model's tolerance, which is the same for lengths and weights."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] <= value + TOLERANCE_M else (low, middle)
    return low
