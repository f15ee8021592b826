"""Puts all the aims on one scale: a design's shortfall is the share by which it would have to grow to meet them."""

import numpy as np

from wareopt_optimizers.rack.designs import Design
from wareopt_optimizers.rack.goal import ROUNDING, Measure
from wareopt_optimizers.rack.search.aims import CROWDING, Aims
from wareopt_optimizers.rack.search.scorer import Scorer
from wareopt_optimizers.runtime.arrays import Flags, Floats

_SCALES = np.array([0.75, 0.88, 0.96, 1.0, 1.03, 1.08, 1.16, 1.35])
_SLOPE_REACH = 0.05
_LEAST_SLOPE = 1e-5
_CROWDING_WEIGHTS = {Measure.CLEAR_FLOOR_SHARE: 0.5, Measure.PEAK_FLOOR_PALLETS: 0.2}
"""These measures move in steps, so the crowding helps to show the way."""


class Gauge:
    """Calibrated by growing and shrinking one design."""

    def __init__(self, scorer: Scorer, design: Design, aims: Aims, like: "Gauge | None" = None) -> None:
        """`like` is the same design's gauge on a longer stream. The aims then move by what this stream differs."""
        curve = np.maximum.accumulate(scorer.growth_curve(design, _SCALES))
        self._measures = np.array(aims.measures)
        self._sizes: Floats = (
            like._sizes if like else np.array([_size_for(curve[:, each], aims.least[each]) for each in aims.measures])
        )
        self._least = np.array(aims.least)[self._measures] - ROUNDING / 2
        for place, size in enumerate(self._sizes.tolist() if like else ()):
            if _SCALES[0] < size < _SCALES[-1]:
                self._least[place] = np.interp(size, _SCALES, curve[:, self._measures[place]]) - ROUNDING / 2
        self._slopes = np.array(
            [
                _slope(curve[:, each], size, aims.unit(each))
                for each, size in zip(aims.measures, self._sizes, strict=True)
            ]
        )
        self.main_measure, size = aims.measures[self._sizes.argmax()], float(self._sizes.max())
        self._crowding_weight = _CROWDING_WEIGHTS.get(self.main_measure, 0.0)
        self._crowding, self._crowding_slope = (
            np.interp(size, _SCALES, curve[:, CROWDING]),
            _slope(curve[:, CROWDING], size, 1.0),
        )

    def shortfalls(self, scores: Floats) -> tuple[Floats, Flags]:
        """For scores by [design, score]; and whether each design meets the aims."""
        shortfalls = ((self._least - scores.take(self._measures, axis=1)) / self._slopes).max(axis=1)
        met = shortfalls <= 0
        if self._crowding_weight:
            shortfalls += self._crowding_weight * (
                (self._crowding - scores[:, CROWDING]) / self._crowding_slope - shortfalls
            )
        return shortfalls, met


def _size_for(scores: Floats, least: float) -> float:
    """The first scale that reaches the aim; the last, if none does."""
    reached = int(np.searchsorted(scores, least - ROUNDING))
    if reached in (0, len(scores)):
        return float(_SCALES[min(reached, len(scores) - 1)])
    return float(np.interp(least, scores[reached - 1 : reached + 1], _SCALES[reached - 1 : reached + 1]))


def _slope(scores: Floats, size: float, unit: float) -> float:
    """Just below `size`, since a score stops rising once it is perfect; or wherever it does rise."""
    if size >= _SCALES[-1]:
        size = 1.0
    for sizes in (np.clip([size - _SLOPE_REACH, size + _SLOPE_REACH / 4], _SCALES[0], _SCALES[-1]), _SCALES[[0, -1]]):
        slope = float(np.ptp(np.interp(sizes, _SCALES, scores)) / np.ptp(sizes))
        if slope > _LEAST_SLOPE * unit:
            return slope
    return unit
