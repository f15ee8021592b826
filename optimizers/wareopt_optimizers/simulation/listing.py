"""Measured or drawn values as a Distribution."""

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.arrays import Floats

_GROUP_STARTS = np.append(np.arange(96) / 100, 1 - 0.04 * 0.8 ** np.arange(70))
"""As shares of the sorted values: hundredths up to 96%, and then each a fifth of what is left."""


def condensed(values: Floats) -> Distribution:
    """The means of groups of neighbouring values. Groups shrink towards the longest, which weigh most in a queue."""
    starts = np.unique((_GROUP_STARTS * len(values)).astype(np.int64))
    counts = np.diff(starts, append=len(values))
    means = [rounded(mean) for mean in np.add.reduceat(np.sort(values), starts) / counts]
    return listed(np.repeat(means, counts))


def listed(values: Floats) -> Distribution:
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        return Distribution(constant=distinct[0])
    return Distribution(empirical=Distribution.Empirical(values=distinct.tolist(), weights=counts.tolist()))


def rounded(value: float, digits: int = 6) -> float:
    """So that a model reads well in a file."""
    return float(f"{value:.{digits}g}")
