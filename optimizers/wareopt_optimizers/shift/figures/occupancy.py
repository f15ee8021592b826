"""How many jobs are in each queue and each place."""

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift.engine.arrivals import in_rows
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import Workload


def lengths(joined_s: Floats, left_s: Floats, at_s: Floats) -> Ints:
    """How many are there once all has happened at each of some times. The first two must be sorted."""
    return joined_s.searchsorted(at_s, "right") - left_s.searchsorted(at_s, "right")


def means_and_peaks(work: Workload, log: Log, period_of_task: Ints, last_end_s: Floats) -> tuple[Floats, Floats]:
    """By period, for each queue and then each place. A mean is from the first arrival until the line stands still."""
    stays = [(log.queued_s[step], log.start_s[step], period_of_task[step]) for step in work.by_step()]
    for place in range(len(work.place_count)):
        takers, givers = (work.tasks[field] >> place & 1 > 0 for field in ("takes", "gives"))
        stays.append((log.start_s[takers], log.end_s[givers], period_of_task[takers]))
    arrival_s = np.append(work.jobs["arrival_s"], 0)  # A period with no jobs has no stays either.
    open_s, close_s = arrival_s[work.first_job[:-1]], np.maximum(last_end_s, arrival_s[work.first_job[1:] - 1])
    means, peaks = np.zeros((2, len(stays), work.period_count))
    for column, (joined_s, left_s, period) in enumerate(stays):
        stayed_s = np.minimum(left_s, close_s[period]) - np.minimum(joined_s, close_s[period])
        total_s = np.bincount(period, stayed_s, work.period_count)
        np.divide(total_s, close_s - open_s, out=means[column], where=close_s > open_s)
        peaks[column] = _peaks(*(in_rows(times_s, period, work.period_count) for times_s in (joined_s, left_s)))
    return means.T, peaks.T


def _peaks(joined_s: Floats, left_s: Floats) -> Ints:
    """By row. Times sort as their bits do, and one more bit puts leaving before joining at an instant."""
    events = np.sort(np.hstack([joined_s.view(np.uint64) << 1 | 1, left_s.view(np.uint64) << 1]))
    peaks: Ints = np.cumsum(2 * (events & 1).view(np.int64) - 1, axis=1).max(axis=1, initial=0)
    return peaks
