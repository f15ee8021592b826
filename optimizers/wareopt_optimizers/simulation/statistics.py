"""Output analysis: confidence intervals, batch means and the end of a warm-up."""

import math

import numpy as np
from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.runtime.arrays import Floats

FEWEST_BATCHES = 16
_TEST_LEVEL = 0.1


def exact(value: float) -> Estimate:
    return Estimate(mean=value, low=value, high=value)


def estimate(sums: Floats, weights: Floats | None, confidence: float, keep_replicates: bool = False) -> Estimate:
    """Student's interval for total sum over total weight, from independent cells. Without weights, for their mean.

    With one cell there is nothing to measure the spread by, and the interval has no width.
    """
    weights = np.ones(len(sums)) if weights is None else weights
    total = float(weights.sum())
    if total == 0:
        return Estimate()
    mean, cells = float(sums.sum()) / total, len(sums)
    if cells < 2:
        return exact(mean)
    residuals = sums - mean * weights
    error = math.sqrt((residuals**2).sum() * cells / (cells - 1)) / total
    half_width = error * float(special.stdtrit(cells - 1, (1 + confidence) / 2))
    if half_width <= 1e-13 * abs(mean):  # Rounding, not randomness.
        return exact(mean)
    replicates = (mean + residuals * cells / total).tolist() if keep_replicates else None
    return Estimate(mean=mean, low=mean - half_width, high=mean + half_width, replicates=replicates)


def clipped(value: Estimate, lowest: float = 0.0, highest: float = np.inf) -> Estimate:
    """Keep an interval among the values that the figure can take."""
    mean, low, high = (min(max(each, lowest), highest) for each in (value.mean, value.low, value.high))
    return Estimate(mean=mean, low=low, high=high, replicates=value.replicates)


def relative_half_width(value: Estimate) -> float:
    return (value.high - value.low) / 2 / abs(value.mean) if value.mean else 0.0


def cell_means(sums: Floats, weights: Floats) -> Floats:
    """The mean in each cell that has any weight."""
    return sums[weights > 0] / weights[weights > 0]


def regrouped(cells: Floats, batches: int) -> Floats:
    """Add neighbouring cells (the first axis) into this many batches."""
    if batches == len(cells):
        return cells
    merged: Floats = np.add.reduceat(cells, np.arange(batches) * len(cells) // batches)
    return merged


def independent_batches(sums: Floats, weights: Floats) -> int | None:
    """How many batches to cut one run's cells into, or None if even the longest batches fail the tests.

    Batches double until their means look independent and normal, after Chen and Kelton (2007). They then double
    once more, since a test passes while some correlation is left, and that would make the interval too narrow.
    """
    batches = len(sums)
    while batches >= 2 * FEWEST_BATCHES:
        means = cell_means(regrouped(sums, batches), regrouped(weights, batches))
        batches //= 2
        if len(means) >= FEWEST_BATCHES and (np.ptp(means) == 0 or (_look_independent(means) and _look_normal(means))):
            return batches
    return None


def _look_independent(means: Floats) -> bool:
    """Von Neumann's ratio, tested for positive correlation."""
    count = len(means)
    correlation = 1 - np.sum(np.diff(means) ** 2) / (2 * count * np.var(means))
    return bool(correlation < special.ndtri(1 - _TEST_LEVEL) * np.sqrt((count - 2) / (count**2 - 1)))


def _look_normal(means: Floats) -> bool:
    """Jarque and Bera's test of skewness and kurtosis; scipy.stats has it, but takes most of a second to import."""
    scaled = (means - means.mean()) / means.std()
    statistic = len(means) / 6 * (np.mean(scaled**3) ** 2 + (np.mean(scaled**4) - 3) ** 2 / 4)
    return bool(special.chdtrc(2, statistic) > _TEST_LEVEL)


def warmup_cells(means: Floats) -> int:
    """How many leading cells to drop: where the rest has the least squared standard error (White's MSER rule)."""
    backwards = (means - means[-1])[::-1]
    kept = np.arange(1, len(means) + 1)
    scatter = np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / kept
    # A short tail has a small error by chance alone, so the last quarter is never a candidate.
    return int(np.argmin((scatter / kept**2)[::-1][: max(1, 3 * len(means) // 4)]))
