"""Pallets in classes by height and weight. Each is taken for its class's least, which only weakens a bound."""

import heapq
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.model import TOLERANCE_KG, TOLERANCE_M, Racking, Slots
from wareopt_optimizers.rack.search.assortment import steel_limits
from wareopt_optimizers.runtime.arrays import Floats, Ints

_MOST_HEIGHTS = 96
_FINE, _COARSE = (12, 400), (6, 160)
"""The most weights, and the most cells."""


class Grid(NamedTuple):
    heights_m: Floats
    weights_kg: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.heights_m), len(self.weights_kg)

    @property
    def size(self) -> int:
        return len(self.heights_m) * len(self.weights_kg)

    def classes(self, height_m: Floats | float, weight_kg: Floats | float) -> tuple[Ints, Ints]:
        """Of a pallet, or the highest that a slot takes; -1 below the least."""
        return (
            np.searchsorted(self.heights_m, np.add(height_m, TOLERANCE_M), "right") - 1,
            np.searchsorted(self.weights_kg, np.add(weight_kg, TOLERANCE_KG), "right") - 1,
        )

    def cells(self, height_m: Floats, weight_kg: Floats) -> Ints:
        return np.ravel_multi_index(self.classes(height_m, weight_kg), self.shape)

    def counted(self, slots: Slots) -> Floats:
        """The slots in each cell."""
        heights, weights = self.classes(slots.usable_m, slots.limits_kg)
        counts, useful = np.zeros(self.shape), (heights >= 0) & (weights >= 0)
        np.add.at(counts, (heights[useful], weights[useful]), slots.counts[useful])
        return counts


def grid_for(racking: Racking, height_m: Floats, weight_kg: Floats, *, fine: bool) -> Grid:
    """A class of weight begins just above each limit of the steel, since the price jumps there."""
    most_weights, most_cells = _FINE if fine else _COARSE
    distinct_kg, counts = np.unique(weight_kg, return_counts=True)
    steps = np.unique(np.searchsorted(distinct_kg, np.add(steel_limits(racking), TOLERANCE_KG), "right"))
    steps = steps[(steps > 0) & (steps < len(distinct_kg))].tolist()
    weights_kg = _least_of_classes(distinct_kg, counts, most_weights if racking.frame.uprights else 1, steps)
    most_heights = min(_MOST_HEIGHTS, most_cells // len(weights_kg))
    return Grid(_least_of_classes(*np.unique(height_m, return_counts=True), most_heights, []), weights_kg)


def _least_of_classes(distinct: Floats, counts: Ints, most: int, starts: list[int]) -> Floats:
    """Splits the class where that saves the most rounding, again and again."""
    if len(distinct) <= most:
        return distinct
    above = np.append(np.cumsum(counts[::-1])[::-1], 0)
    splits: list[tuple[float, int, int, int]] = []

    def consider(first: int, end: int) -> None:
        if end - first > 1:
            saved = (distinct[first + 1 : end] - distinct[first]) * (above[first + 1 : end] - above[end])
            heapq.heappush(splits, (-float(saved.max()), first, first + 1 + int(saved.argmax()), end))

    starts = [0, *starts]
    for first, end in zip(starts, [*starts[1:], len(distinct)], strict=True):
        consider(first, end)
    while len(starts) < most and splits:
        _, first, middle, end = heapq.heappop(splits)
        starts.append(middle)
        consider(first, middle)
        consider(middle, end)
    return distinct[sorted(starts)]


def from_each_up(by_cell: Floats) -> Floats:
    """The sum over each cell and all that are at least as tall and as heavy. The cells are the last two axes."""
    summed: Floats = by_cell[..., ::-1, ::-1].cumsum(axis=-1).cumsum(axis=-2)[..., ::-1, ::-1]
    return summed
