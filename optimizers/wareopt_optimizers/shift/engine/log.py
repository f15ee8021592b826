"""What an engine writes down about each task."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints


class Log(NamedTuple):
    """An entry for each task of a Workload. A time that never came is infinite."""

    queued_s: Floats
    start_s: Floats
    end_s: Floats
    busy_s: Floats
    """The work of a whole batch stands with its first task."""
    worker: Ints


def empty_log(tasks: int) -> Log:
    queued_s, start_s, end_s = np.full((3, tasks), np.inf)
    return Log(queued_s, start_s, end_s, np.zeros(tasks), np.full(tasks, -1))
