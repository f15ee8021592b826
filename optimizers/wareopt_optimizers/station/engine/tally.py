"""What a run of totes adds up to, in fixed memory. Simulations and logs are measured by the same rules."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.station.engine.draws import Overflow

# The figures. The first five are durations; the first four have bins of their own.
ORDER_FLOW, TOTE_FLOW, EPT_REST, EPT_FIRST, EPT_ALL, UTILIZATION, TOTES_PER_HOUR, WAITING, LATE = range(9)
FIGURES, BINNED = 9, 4

# A duration's bin is the leading bits of its floating-point form: 256 to a doubling, so none is wider than 0.4%.
_BIN_BITS, _EXPONENT_BIAS, _DOUBLINGS_BELOW_1_S, _DOUBLINGS = 8, 1023, 14, 50
DROPPED_BITS = 52 - _BIN_BITS
FIRST_BIN = (_EXPONENT_BIAS - _DOUBLINGS_BELOW_1_S) << _BIN_BITS
BINS = _DOUBLINGS << _BIN_BITS
BIN_EDGES_S = ((FIRST_BIN + np.arange(BINS + 1)) << DROPPED_BITS).view(np.float64)
BIN_EDGES_S[0] = 0
NUDGE = 1 + 1e-7
"""Keeps a round duration on its own side of a bound, whichever way the clock's rounding went."""

EXACT_SIZES = 64
SIZE_CLASSES = np.append(np.arange(1, EXACT_SIZES), EXACT_SIZES * 2 ** (np.arange(60) / 4)).astype(np.int64)
"""The least order size in each class."""


class StationTally(NamedTuple):
    sums: Floats
    weights: Floats
    squares: Floats
    """The sum of squares of each binned figure."""
    bins: Ints
    """The bins that are not empty, as figure * BINS + bin, and under them their counts."""
    by_size: Floats
    """For each size class, its orders and their total flow time."""
    by_hour: Floats
    """See `hourly.py`. Without a cycle it has no hours."""
    overflowed: bool = False

    def followed_by(self, later: "StationTally") -> "StationTally":
        if self.overflowed or later.overflowed:
            raise Overflow
        return StationTally(
            np.concatenate([self.sums, later.sums]),
            np.concatenate([self.weights, later.weights]),
            self.squares + later.squares,
            sparse(self._dense() + later._dense()),
            self.by_size + later.by_size,
            self.by_hour + later.by_hour,
        )

    def bins_of(self, figure: int) -> tuple[Ints, Ints]:
        """The figure's bins that are not empty, and their counts."""
        if figure == EPT_ALL:
            bins, counts = np.concatenate([self.bins_of(EPT_REST), self.bins_of(EPT_FIRST)], axis=1)
            bins, places = np.unique(bins, return_inverse=True)
            return bins, np.bincount(places, counts).astype(np.int64)
        start, end = self.bins[0].searchsorted([figure * BINS, (figure + 1) * BINS])
        return self.bins[0, start:end] - figure * BINS, self.bins[1, start:end]

    def _dense(self) -> Ints:
        counts = np.zeros(BINNED * BINS, np.int64)
        counts[self.bins[0]] = self.bins[1]
        return counts


def sparse(counts: Ints) -> Ints:
    used = np.flatnonzero(counts > 0)
    return np.stack([used, counts[used]])
