"""Sums up totes as they leave, in fixed memory. Simulations and logs are measured by the same rules."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.runtime.compiled import inlined, kernel
from wareopt_optimizers.station.engine.draws import Overflow, Picks
from wareopt_optimizers.station.model import HOUR_S

# The figures. The first five are durations; the first four have bins of their own.
ORDER_FLOW, TOTE_FLOW, EPT_REST, EPT_FIRST, EPT_ALL, UTILIZATION, TOTES_PER_HOUR, WAITING, LATE = range(9)
_FIGURES, _BINNED = 9, 4

# A duration's bin is the leading bits of its floating-point form: 256 to a doubling, so none is wider than 0.4%.
_DROPPED_BITS = 44
_FIRST_BIN = (1023 - 14) << 8
BINS = 50 << 8
BIN_EDGES_S = ((_FIRST_BIN + np.arange(BINS + 1)) << _DROPPED_BITS).view(np.float64)
BIN_EDGES_S[0] = 0
_NUDGE = 1 + 1e-7
"""Keeps a round duration on its own side of a bound, whichever way the clock's rounding went."""

_EXACT_SIZES = 64
SIZE_CLASSES = np.append(np.arange(1, _EXACT_SIZES), _EXACT_SIZES * 2 ** (np.arange(60) / 4)).astype(np.int64)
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
    overflowed: bool = False

    def followed_by(self, later: "StationTally") -> "StationTally":
        if self.overflowed or later.overflowed:
            raise Overflow
        return StationTally(
            np.concatenate([self.sums, later.sums]),
            np.concatenate([self.weights, later.weights]),
            self.squares + later.squares,
            _sparse(self._dense() + later._dense()),
            self.by_size + later.by_size,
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
        counts = np.zeros(_BINNED * BINS, np.int64)
        counts[self.bins[0]] = self.bins[1]
        return counts


def _sparse(counts: Ints) -> Ints:
    used = np.flatnonzero(counts > 0)
    return np.stack([used, counts[used]])


class Counter:
    """Counts runs of departures into cells. An order counts with its last tote, unless its arrival is NaN."""

    def __init__(self, late_above_s: float = np.inf) -> None:
        self._late_above_s = late_above_s * _NUDGE
        self._cells: list[Floats] = []
        self._squares, self._counts = np.zeros(_BINNED), np.zeros((_BINNED, BINS), np.int64)
        self._by_size = np.zeros((len(SIZE_CLASSES), 2))

    def begin(self, cell_edges: Ints, start_s: float = 0.0) -> None:
        """Start a run at an empty station. Totes before the first edge are its warm-up."""
        self._edges, self._seen, self._free_s, self._in_progress = cell_edges, 0, start_s, 0
        self._cells.append(np.zeros((len(cell_edges) - 1, 2, _FIGURES)))

    def add(self, picks: Picks) -> bool:
        """Return whether the run needs more."""
        at, count = 0, min(len(picks.first), int(self._edges[-1]) - self._seen)
        while at < count:
            cell = int(self._edges.searchsorted(self._seen + at, side="right")) - 1
            end = min(count, int(self._edges[cell + 1]) - self._seen)
            part = picks.part(at, end)
            if cell >= 0:
                totals = (self._cells[-1][cell], self._squares, self._counts, self._by_size)
                _count(*part, self._free_s, self._in_progress, self._late_above_s, *totals)
            self._in_progress += int(np.count_nonzero(part.first) - np.count_nonzero(part.finished_size))
            self._free_s, at = float(part.departure_s[-1]), end
        self._seen += count
        return bool(self._seen < self._edges[-1])

    def tally(self, overflowed: bool = False) -> StationTally:
        cells = np.concatenate(self._cells)
        bins = _sparse(self._counts.ravel())
        return StationTally(cells[:, 0], cells[:, 1], self._squares, bins, self._by_size, overflowed)


@inlined
def _bin(seconds: float) -> np.uint64:
    leading_bits = np.float64(seconds * _NUDGE).view(np.int64) >> _DROPPED_BITS
    return np.uint64(min(max(int(leading_bits) - _FIRST_BIN, 0), BINS - 1))


@kernel
def _count(
    arrival_s: Floats,
    departure_s: Floats,
    order_arrival_s: Floats,
    firsts: Flags,
    finished_sizes: Ints,
    free_s: float,
    in_progress: int,
    late_above_s: float,
    cell: Floats,
    squares: Floats,
    counts: Ints,
    by_size: Floats,
) -> None:
    totes, elapsed_s = len(firsts), departure_s[-1] - free_s
    flow = flow_squares = rest = rest_squares = first = first_squares = waiting = 0.0
    lasts, finished, begun = np.empty(totes, np.uint64), 0, 0
    for tote in range(totes):
        start_s = arrival_s[tote] if arrival_s[tote] > free_s else free_s
        waiting += (start_s - free_s) * (in_progress + begun > finished)
        free_s = departure_s[tote]
        flow_s, ept_s = free_s - arrival_s[tote], free_s - start_s  # The paper's equation 1.
        first_s = ept_s * firsts[tote]
        rest_s = ept_s - first_s
        flow, flow_squares = flow + flow_s, flow_squares + flow_s * flow_s
        first, first_squares = first + first_s, first_squares + first_s * first_s
        rest, rest_squares = rest + rest_s, rest_squares + rest_s * rest_s
        counts[TOTE_FLOW, _bin(flow_s)] += 1
        counts[np.uint64(EPT_REST + firsts[tote]), _bin(ept_s)] += 1
        lasts[np.uint64(finished)] = tote
        begun, finished = begun + firsts[tote], finished + (finished_sizes[tote] > 0)
    order_flow = order_squares = 0.0
    orders = late = 0
    for last in lasts[:finished]:
        flow_s, size = departure_s[last] - order_arrival_s[last], finished_sizes[last]
        if flow_s >= 0:
            order_flow, order_squares = order_flow + flow_s, order_squares + flow_s * flow_s
            orders, late = orders + 1, late + (flow_s > late_above_s)
            counts[ORDER_FLOW, _bin(flow_s)] += 1
            size_class = np.uint64(min(size, _EXACT_SIZES) - 1)
            while size > _EXACT_SIZES and size_class + 1 < len(by_size) and SIZE_CLASSES[int(size_class) + 1] <= size:
                size_class += np.uint64(1)
            by_size[size_class, 0] += 1
            by_size[size_class, 1] += flow_s
    busy = first + rest
    sums = (order_flow, flow, rest, first, busy, busy, totes * HOUR_S, waiting, float(late))
    weights = (1.0 * orders, 1.0 * totes, 1.0 * totes - begun, 1.0 * begun, 1.0 * totes)
    for figure in range(_FIGURES):
        cell[0, figure] += sums[figure]
        cell[1, figure] += weights[figure] if figure <= EPT_ALL else orders if figure == LATE else elapsed_s
    for figure, square in enumerate((order_squares, flow_squares, rest_squares, first_squares)):
        squares[figure] += square
