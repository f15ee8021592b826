"""The bay whose slots are worth most beyond the price of its beams, by dynamic programming from the top down.

Whatever it rounds, it rounds in the bay's favour, so no bay that can be built is worth more.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.model import LEAST_OPENING_M, SLACK, TOLERANCE_M, Racking
from wareopt_optimizers.rack.search.bounds.grid import Grid
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import lean_kernel

_MOST_ELEVATIONS, _MOST_ELEVATIONS_WITH_LOADS, _FINEST_ELEVATIONS = 1600, 320, 4000
_MOST_LOADS = 128
_NEAR_BEST_SHARE = 0.04
"""Of the best bay's worth: the most noise on each choice, when other good bays are wanted."""
_TIE = 1e-9


class Tier(NamedTuple):
    """A level, by its classes."""

    height: int
    weight: int
    """The highest classes that it takes; -1 if it takes none."""
    beam: int


class _Ladder(NamedTuple):
    """A bay under one row of the uprights' table. Elevations and loads are counted in steps."""

    rises: Ints
    """By [elevation, height class, next beam]; out of reach if the span is too long."""
    top_heights: Ints
    """By elevation: the class that a top level takes."""
    heaviest: Ints
    """By [elevation, beam]: the class that a slot may be posted for."""
    loads: Ints
    """By weight class."""
    most_load: int


class BayFinder:
    def __init__(self, racking: Racking, grid: Grid) -> None:
        self._racking, self._grid = racking, grid
        # A row that carries no more than one for a longer span adds nothing.
        rows = [
            row
            for number, row in enumerate(racking.uprights)
            if all(row[1] > kg for _, kg in racking.uprights[number + 1 :])
        ]
        self._ladders = list(_ladders(racking, grid, rows if grid.weights_kg[-1] else racking.uprights[-1:]))

    @property
    def steps(self) -> int:
        """The most work for one call of `best`; 0 if the pallets are so flat that the elevations would be too many."""
        return sum(ladder.rises.size * len(ladder.loads) * (ladder.most_load + 1) for ladder in self._ladders)

    def best(
        self, worth: Floats, prices: Floats, generator: np.random.Generator, others: int
    ) -> Iterator[tuple[float, list[list[Tier]]]]:
        """For each row of uprights: the best bay's gain, and that bay and others near it.

        `worth` is a slot's, by cell, and never falls.
        """
        worth = worth * self._racking.per_level
        for ladder in self._ladders:
            best = np.full((*ladder.heaviest.shape, ladder.most_load + 1), -np.inf)
            _fill_from_the_top(ladder, worth, prices, np.empty(ladder.most_load + 1), best)
            gain = float(best[0, 0, -1])
            noises = np.linspace(0, _NEAR_BEST_SHARE * gain, 1 + others // len(self._ladders)).tolist()
            yield gain, [_followed(ladder, worth, best, noise, generator) for noise in noises]


@lean_kernel
def _fill_from_the_top(ladder: _Ladder, worth: Floats, prices: Floats, standing: Floats, best: Floats) -> None:
    """`best[elevation, beam, load]` is the most that the levels from such a beam up gain, within this load."""
    elevations, beams, loads = best.shape
    for elevation in range(elevations - 1, -1, -1):
        for weight in range(worth.shape[1]):
            top = ladder.top_heights[elevation]
            for load in range(loads):
                standing[load] = worth[top, weight] if top >= 0 else 0.0
            for height in range(len(worth)):
                gain = worth[height, weight]
                for beam in range(beams if height == 0 or gain > worth[height - 1, weight] else 0):
                    above = elevation + ladder.rises[elevation, height, beam]
                    for load in range(loads if above < elevations else 0):
                        standing[load] = max(standing[load], gain + best[above, beam, load])
            for beam in range(beams):
                own, price = (ladder.loads[weight], prices[beam]) if elevation else (0, 0.0)
                for left in range(loads - own if weight <= ladder.heaviest[elevation, beam] else 0):
                    best[elevation, beam, left + own] = max(best[elevation, beam, left + own], standing[left] - price)


def _followed(ladder: _Ladder, worth: Floats, best: Floats, noise: float, generator: np.random.Generator) -> list[Tier]:
    """A bay from the floor up, each choice the best after some noise. Ties go to the taller and stronger level."""
    elevation, beam, load, levels = 0, 0, ladder.most_load, list[Tier]()
    favoured = worth + _TIE * worth.max() * np.add.outer(*map(np.arange, worth.shape))
    while True:
        weights = np.arange(ladder.heaviest[elevation, beam] + 1)
        left = load - ladder.loads[weights] * (elevation > 0)
        weights, left = weights[left >= 0], left[left >= 0]
        above = elevation + ladder.rises[elevation]
        heights, beams = np.nonzero(above < len(best))
        gains = favoured[heights[:, None], weights] + best[above[heights, beams][:, None], beams[:, None], left]
        top = int(ladder.top_heights[elevation])
        gains = np.vstack([gains, favoured[top, weights] * (top >= 0)])
        choice, weight = np.unravel_index((gains + noise * generator.random(gains.shape)).argmax(), gains.shape)
        if choice == len(heights):
            return [*levels, Tier(top, int(weight), beam)]
        levels.append(Tier(int(heights[choice]), int(weight), beam))
        elevation, beam, load = int(above[heights[choice], beams[choice]]), int(beams[choice]), int(left[weight])


def _ladders(racking: Racking, grid: Grid, uprights: list[tuple[float, float]]) -> Iterator[_Ladder]:
    pitch_m, thicknesses_m = racking.frame.pitch_m, np.array([beam.thickness_m for beam in racking.beams])
    # An elevation is never overstated, so each takes the kindest of the rows from there up.
    clearances_m = np.array(list(accumulate((metres for _, metres in reversed(racking.clearances)), min))[::-1])
    lifts_kg = np.array(list(accumulate((kg for _, kg in reversed(racking.lift_limits)), max))[::-1])
    openings_m = np.maximum(np.add.outer(clearances_m, grid.heights_m), LEAST_OPENING_M)
    rises_m = np.add.outer(openings_m, thicknesses_m) - 2 * TOLERANCE_M
    rises_m = np.ceil(rises_m / pitch_m) * pitch_m if pitch_m else rises_m + 2 * TOLERANCE_M
    has_loads = uprights[0][1] < math.inf and grid.weights_kg[-1] > 0
    most = _MOST_ELEVATIONS_WITH_LOADS if has_loads else _MOST_ELEVATIONS
    step_m = min(common_step([pitch_m] if pitch_m else rises_m.flat, racking.reach_m / most), float(rises_m.min()))
    if racking.reach_m / step_m > _FINEST_ELEVATIONS:
        return
    elevations_m = np.arange(math.floor((racking.reach_m + SLACK) / step_m) + 1) * step_m
    clearance_rows, lift_rows = (
        np.searchsorted([above_m for above_m, _ in table], elevations_m - 2 * TOLERANCE_M) - 1
        for table in (racking.clearances, racking.lift_limits)
    )
    limits_kg = np.minimum.outer(lifts_kg[lift_rows], [beam.slot_kg for beam in racking.beams])
    limits_kg[0] = math.inf
    top_heights, heaviest = grid.classes(
        racking.ceiling_m - elevations_m - clearances_m[clearance_rows] + SLACK, limits_kg + SLACK
    )
    for span_m, capacity_kg in uprights:
        rises = np.where(rises_m <= span_m + SLACK, np.floor(rises_m / step_m + SLACK), len(elevations_m)).astype(
            np.int64
        )
        loads, most_load = np.zeros(len(grid.weights_kg), np.int64), 0
        if has_loads:
            step_kg = common_step(grid.weights_kg, capacity_kg / racking.per_level / _MOST_LOADS)
            loads = np.floor(grid.weights_kg / step_kg + _TIE).astype(np.int64)
            most_load = math.floor(capacity_kg / racking.per_level / step_kg + SLACK)
        yield _Ladder(rises[clearance_rows], top_heights, heaviest, loads, most_load)


def common_step(values: Iterable[float], finest: float) -> float:
    """The largest step that all the values are multiples of, so that nothing is rounded; failing that, `finest`."""
    step = 0.0
    for value in values:
        while value > SLACK:
            step, value = value, abs(math.remainder(step, value))
        if 0 < step < finest:
            return finest
    return step or finest
