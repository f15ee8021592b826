"""What the kernels keep between calls.

An order's size is known when its first tote is sent, so each order gets a run of slots, one for each tote, after those
of the older orders. A slot holds its tote's arrival time, or infinity while that is still to come.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wareopt_optimizers.runtime.arrays import Floats, Records
from wareopt_optimizers.station.model import EPT_FIELDS

Places = NDArray[np.uint64]
"""Unsigned, so that a kernel need not test for an index that counts from the end."""
NOTHING = -1
SETUP = len(EPT_FIELDS)
"""The row of setup times, after one for each kind of tote."""

ORDER = np.dtype(
    [
        ("start", np.int32),  # Its first slot,
        ("end", np.int32),  # and the one after its last.
        ("to_fill", np.int32),
        ("to_pick", np.int32),
        ("early", np.int32),  # Totes that were sent out of sequence, and whose turn has not come yet.
    ]
)
PICKER = np.dtype([("free_s", np.float64), ("last_order", np.int64), ("times_left", np.int64)])
PROGRESS = np.dtype(
    [
        ("now_s", np.float64),
        ("hour_end_s", np.float64),  # Until then, a gap takes `stretch` times as long as it was drawn.
        ("stretch", np.float64),
        ("dropped", np.int64),  # Finished orders that have left `orders`. Other counts begin after them.
        ("oldest", np.int64),  # The oldest order that is not finished,
        ("picker", np.int64),  # and who has it, once it is begun.
    ]
)


class Backlog(NamedTuple):
    orders: Records
    slots_s: Floats
    progress: Records
    """One PROGRESS."""
    hourly_factors: Floats


class Timetable(NamedTuple):
    step_edges_s: Floats
    """As in a Cycle."""
    back_s: Floats
    """For each step and picker: when they are next on duty, from the cycle's start. 0 if they are on duty."""


class WorkTimes(NamedTuple):
    """A tote takes the next time in the row for its kind, and a first tote also the next in the row SETUP."""

    seconds: Floats
    """By picker, row and turn."""
    used: Places
    row_of_kind: Places
    heeds_completeness: bool
