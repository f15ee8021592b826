"""What a sample of measured values says."""

import numpy as np
from numpy.typing import ArrayLike

from wareopt.v1.common_pb2 import Summary
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.simulation import statistics
from wareopt_optimizers.station.figures.summaries import PERCENTILES

FEWEST_TO_COMPARE = 30
CHANCE_ERRORS = 4
"""A difference of more standard errors than this is taken to be real."""


def totals(groups: Ints, amounts: ArrayLike = 1, count: int = 0) -> Floats:
    """The sum of the amounts in each of at least `count` groups."""
    return np.bincount(groups, np.broadcast_to(amounts, groups.shape), count).astype(np.float64)


def percentiles(values: Floats) -> list[float]:
    found: list[float] = np.quantile(values, list(PERCENTILES.values()), method="inverted_cdf").tolist()
    return found


def summary_of(values: Floats, confidence: float) -> Summary | None:
    if not len(values):
        return None
    mean = statistics.clipped(statistics.estimate(values, None, confidence))
    p50, p90, p95, p99 = percentiles(values)
    scv = float(values.var()) / mean.mean / mean.mean if mean.mean else 0.0
    return Summary(mean=mean.mean, low=mean.low, high=mean.high, scv=scv, p50=p50, p90=p90, p95=p95, p99=p99)


def differ(some: Floats, others: Floats, by: float = 0.02) -> bool:
    """Whether two samples' means differ beyond chance, and by more than this share."""
    if min(len(some), len(others)) < FEWEST_TO_COMPARE:
        return False
    error = np.sqrt(some.var() / len(some) + others.var() / len(others))
    return bool(abs(some.mean() - others.mean()) > max(CHANCE_ERRORS * error, by * others.mean()))
