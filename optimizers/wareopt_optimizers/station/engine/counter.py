"""Counts totes into a tally as they are picked."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine import hourly, tally
from wareopt_optimizers.station.engine.draws import Picks
from wareopt_optimizers.station.engine.records import Places
from wareopt_optimizers.station.engine.tally import (
    BINS,
    DROPPED_BITS,
    EPT_FIRST,
    EPT_REST,
    EXACT_SIZES,
    FIRST_BIN,
    NUDGE,
    ORDER_FLOW,
    SIZE_CLASSES,
    TOTE_FLOW,
    StationTally,
)


class _Spreads(NamedTuple):
    squares: Floats
    bins: Ints
    by_size: Floats


class PickCounter:
    """Counts runs of picks into cells. An order counts with its last tote, unless its arrival is NaN."""

    def __init__(self, pickers: float, late_above_s: float = np.inf, hours: hourly.HourCounter | None = None) -> None:
        self._pickers, self._late_above_s, self._hours = pickers, late_above_s, hours
        self._cells: list[Floats] = []
        bins = np.zeros((tally.BINNED, BINS), np.int64)
        self._spreads = _Spreads(np.zeros(tally.BINNED), bins, np.zeros((len(SIZE_CLASSES), 2)))

    def begin(self, cell_edges: Ints, replication: int = 0) -> None:
        """Start a run at an empty station. Totes before the first edge are its warm-up."""
        self._edges, self._replication = cell_edges, replication
        self._seen, self._latest_s, self._in_progress = 0, 0.0, 0
        self._cells.append(np.zeros((len(cell_edges) - 1, 2, tally.FIGURES)))
        if self._hours:
            self._hours.begin()

    def add(self, picks: Picks) -> bool:
        """Return whether the run needs more."""
        at, count = 0, min(len(picks.first), int(self._edges[-1]) - self._seen)
        while at < count:
            cell = int(self._edges.searchsorted(self._seen + at, side="right")) - 1
            end = min(count, int(self._edges[cell + 1]) - self._seen)
            part = picks.part(at, end)
            latest_s = max(self._latest_s, float(part.departure_s.max()))
            if cell >= 0:
                self._count(part, cell, latest_s)
            self._in_progress += int(np.count_nonzero(part.first) - np.count_nonzero(part.finished_size))
            self._latest_s, at = latest_s, end
        self._seen += count
        return bool(self._seen < self._edges[-1])

    def tally(self, overflowed: bool = False) -> StationTally:
        cells, (squares, bins, by_size) = np.concatenate(self._cells), self._spreads
        by_hour = self._hours.table if self._hours else hourly.empty_table(hours=0)
        return StationTally(cells[:, 0], cells[:, 1], squares, tally.sparse(bins.ravel()), by_size, by_hour, overflowed)

    def _count(self, picks: Picks, cell: int, latest_s: float) -> None:
        cells, open_time = self._cells[-1], None
        if self._hours:  # First, since it may take closed hours out of the flow times.
            group = (self._replication + cell * hourly.GROUPS // len(cells)) % hourly.GROUPS
            open_time = self._hours.add(picks, group, self._in_progress, (self._latest_s, latest_s))
        lasts = np.empty(len(picks.first), np.uint64)
        flow_s, rest_s, first_s, waiting_s, begun, ended = _count_totes(picks, self._in_progress, self._spreads, lasts)
        order_flow_s, orders, late = _count_orders(picks, lasts[:ended], self._late_above_s, self._spreads)
        elapsed_s, totes, busy_s = latest_s - self._latest_s, len(picks.first), first_s + rest_s
        open_s, on_duty_s, waiting_s = open_time or (elapsed_s, elapsed_s * self._pickers, waiting_s)
        sums_and_weights = {
            ORDER_FLOW: (order_flow_s, orders),
            TOTE_FLOW: (flow_s, totes),
            EPT_REST: (rest_s, totes - begun),
            EPT_FIRST: (first_s, begun),
            tally.EPT_ALL: (busy_s, totes),
            tally.UTILIZATION: (busy_s, on_duty_s),
            tally.TOTES_PER_HOUR: (totes * HOUR_S, open_s),
            tally.WAITING: (waiting_s, on_duty_s),
            tally.LATE: (late, orders),
        }
        cells[cell] += np.array([sums_and_weights[figure] for figure in range(tally.FIGURES)]).T


@kernel_step
def _bin(seconds: float) -> np.uint64:
    leading_bits = np.float64(seconds * NUDGE).view(np.int64) >> DROPPED_BITS
    return np.uint64(min(max(int(leading_bits) - FIRST_BIN, 0), BINS - 1))


@lean_kernel
def _count_totes(
    picks: Picks, in_progress: int, spreads: _Spreads, lasts: Places
) -> tuple[float, float, float, float, int, int]:
    """Return the total flow time, EPT of other and of first totes, and wait in the middle of orders; then how many
    orders were begun and ended. `lasts` gets the places of the totes that ended one."""
    flow = flow_squares = rest = rest_squares = first = first_squares = waiting = 0.0
    bins, begun, ended = spreads.bins, 0, 0
    for tote in range(len(picks.first)):
        arrival_s, free_s, departure_s = picks.arrival_s[tote], picks.free_s[tote], picks.departure_s[tote]
        is_first, start_s = picks.first[tote], arrival_s if arrival_s > free_s else free_s
        waiting += (start_s - free_s) * (in_progress + begun > ended)
        flow_s, ept_s = departure_s - arrival_s, departure_s - start_s  # The paper's equation 1.
        first_s = ept_s * is_first
        rest_s = ept_s - first_s
        flow, flow_squares = flow + flow_s, flow_squares + flow_s * flow_s
        first, first_squares = first + first_s, first_squares + first_s * first_s
        rest, rest_squares = rest + rest_s, rest_squares + rest_s * rest_s
        bins[TOTE_FLOW, _bin(flow_s)] += 1
        bins[np.uint64(EPT_REST + is_first), _bin(ept_s)] += 1
        lasts[np.uint64(ended)] = tote
        begun, ended = begun + is_first, ended + (picks.finished_size[tote] > 0)
    spreads.squares[TOTE_FLOW] += flow_squares
    spreads.squares[EPT_REST] += rest_squares
    spreads.squares[EPT_FIRST] += first_squares
    return flow, rest, first, waiting, begun, ended


@lean_kernel
def _count_orders(picks: Picks, lasts: Places, late_above_s: float, spreads: _Spreads) -> tuple[float, int, int]:
    """Return the orders' total flow time, their number, and how many were late."""
    total_s = squares = 0.0
    orders = late = 0
    for place in range(len(lasts)):
        last = lasts[place]
        flow_s, size = picks.departure_s[last] - picks.order_arrival_s[last], picks.finished_size[last]
        if flow_s >= 0:
            total_s, squares = total_s + flow_s, squares + flow_s * flow_s
            orders, late = orders + 1, late + (flow_s > late_above_s)
            spreads.bins[ORDER_FLOW, _bin(flow_s)] += 1
            size_class = min(size, EXACT_SIZES) - 1
            while size > EXACT_SIZES and size_class + 1 < len(SIZE_CLASSES) and SIZE_CLASSES[size_class + 1] <= size:
                size_class += 1
            spreads.by_size[np.uint64(size_class), 0] += 1
            spreads.by_size[np.uint64(size_class), 1] += flow_s
    spreads.squares[ORDER_FLOW] += squares
    return total_s, orders, late
