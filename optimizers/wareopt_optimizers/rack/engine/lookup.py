"""Sorts values into classes in constant time each. Unsigned indices spare Numba its check for negative ones."""

import numpy as np
from numba import int32, uint32

from wareopt_optimizers.rack.model import TOLERANCE_M
from wareopt_optimizers.runtime.arrays import Floats, SmallInts
from wareopt_optimizers.runtime.compiled import called_step, lean_kernel

_FEWEST_CELLS = 1024
_LEAST_RANGE = 1e-9


def count_below(edges: Floats, values: Floats) -> SmallInts:
    """`np.searchsorted(edges, values)`, by way of an even grid. Only the last edges may be infinite."""
    finite = int(edges.searchsorted(np.inf))
    if finite == 0 or len(values) == 0:
        return np.zeros(len(values), np.int32)
    counts, below_cell = np.empty(len(values), np.int32), np.zeros(max(2 * finite, _FEWEST_CELLS) + 2, np.int32)
    _count_below(np.concatenate([edges[:finite], [np.inf]]), values, below_cell, counts)
    return counts


@lean_kernel
def _count_below(edges: Floats, values: Floats, below_cell: SmallInts, counts: SmallInts) -> None:
    """The edges end with infinity."""
    finite, cells = len(edges) - 1, float(len(below_cell) - 2)
    origin, scale = edges[0], cells / max(edges[finite - 1] - edges[0], _LEAST_RANGE)
    for edge in range(finite):
        below_cell[uint32(int32(min((edges[edge] - origin) * scale, cells)) + 1)] = edge + 1
    running = below_cell[0]
    for cell in range(len(below_cell)):
        running = max(running, below_cell[cell])
        below_cell[cell] = running
    for index in range(len(values)):
        counts[index] = int32(min(max((values[index] - origin) * scale, 0.0), cells))
    for index in range(len(values)):
        value, cell = values[index], uint32(counts[index])
        below = below_cell[cell]
        # Nearly every cell has at most two edges, and these steps have no branch to mispredict.
        below += edges[uint32(below)] < value
        below += edges[uint32(below)] < value
        if edges[uint32(below)] < value:
            beyond = below_cell[cell + 1]
            while below < beyond:
                middle = (below + beyond) // 2
                below, beyond = (middle + 1, beyond) if edges[middle] < value else (below, middle)
        counts[index] = below


@called_step
def count_at_most(ascending: Floats, value: float) -> int:
    """To within the model's tolerance, which is the same for lengths and weights."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] <= value + TOLERANCE_M else (low, middle)
    return low
