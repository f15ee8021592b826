"""Intervals for what happens seldom: shares that keep a width when nothing bad was seen, and lopsided amounts."""

import math

import numpy as np
from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.simulation.statistics import estimate


def amount(sums: Floats, weights: Floats, confidence: float, keep_replicates: bool) -> Estimate:
    """Student's interval, moved towards the long tail by Hall's cubic correction for skewness.

    Overtime comes on few days, and a run that sees too little of it also sees too little spread.
    """
    figure = estimate(sums, weights, confidence, keep_replicates)
    if figure.low == figure.high:
        return figure
    residuals, quantile = sums - figure.mean * weights, float(special.stdtrit(len(sums) - 1, (1 + confidence) / 2))
    scaled, error = residuals / np.abs(residuals).max(), (figure.high - figure.mean) / quantile
    bend = float((scaled**3).sum() / (scaled**2).sum() ** 1.5 / 6)

    def errors_below(quantile: float) -> float:
        root = math.cbrt(1 + 6 * bend * (quantile - bend))
        return 3 * (quantile - bend) / (root**2 + root + 1)

    figure.low = figure.mean - error * max(0, errors_below(quantile))
    figure.high = figure.mean - error * min(0, errors_below(-quantile))
    return figure


def share_of_periods(met: int, periods: int, confidence: float) -> Estimate:
    """Clopper and Pearson's interval, which errs on either side no more often than it says."""
    with importing:
        from scipy import stats  # Half a second that recorded days should not pay.

    low, high = stats.binomtest(met, periods).proportion_ci(confidence, "exact")
    return Estimate(mean=met / periods, low=low, high=high)


def share_of_jobs(good: Floats, jobs: Floats, confidence: float, keep_replicates: bool) -> Estimate:
    """From independent cells, in which jobs fare alike.

    It is the exact interval for as many independent jobs as would show the same spread. Where no spread is seen, a
    cell counts as one job, since the next may go wrong as a whole.
    """
    if not jobs.any():
        return Estimate(mean=1, low=0, high=1)
    figure, tail = estimate(good, jobs, confidence, keep_replicates), (1 - confidence) / 2
    share, variance = figure.mean, ((figure.high - figure.low) / 2 / special.ndtri(tail)) ** 2
    trials = min(share * (1 - share) / variance, jobs.sum()) if variance else (jobs > 0).sum()
    hits, misses = share * trials, (1 - share) * trials
    figure.low = min(share, float(special.betaincinv(hits, misses + 1, tail))) if hits else 0
    figure.high = max(share, float(special.betaincinv(hits + 1, misses, 1 - tail))) if misses else 1
    return figure
