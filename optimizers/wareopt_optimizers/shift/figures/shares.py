"""Intervals for shares, which keep a width when nothing bad was seen."""

from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.simulation.statistics import estimate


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
