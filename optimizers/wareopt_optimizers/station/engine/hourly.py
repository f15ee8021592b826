"""Counts picks by hour of the cycle, into a table of groups, hours and columns.

A flow time counts in the hour in which it begins. Times spent queueing or picking count in the hours that they cover.
"""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.station.cycle import HOUR_S, Cycle
from wareopt_optimizers.station.engine.draws import Picks

TOTES, TOTE_FLOW_S, ORDERS, ORDER_FLOW_S, LATE_ORDERS, QUEUED_S, BUSY_S, WAITING_S, OBSERVED_S = range(9)
_COLUMNS = 9
GROUPS = 16
"""Replications, or the batches of one, are pooled into so many groups. Their spread gives each hour's interval."""


def empty_table(hours: int) -> Floats:
    return np.zeros((GROUPS, hours, _COLUMNS))


class OpenTime(NamedTuple):
    elapsed_s: float
    on_duty_s: float
    waiting_s: float


class _Hours(NamedTuple):
    rows: Floats
    factors: Floats
    last_departure_s: Floats
    """The latest so far in each hour; kept only to skip closed hours."""


class HourCounter:
    def __init__(self, cycle: Cycle, skips_closed_hours: bool, late_above_s: float) -> None:
        self.table = empty_table(cycle.hours)
        self._cycle, self._late_above_s = cycle, late_above_s
        self._skips = skips_closed_hours and not cycle.open.all()

    def begin(self) -> None:
        self._last_departure_s = np.zeros(self._cycle.hours)

    def add(self, picks: Picks, group: int, in_progress: int, span_s: tuple[float, float]) -> OpenTime:
        """Count these picks, which took the span of time. Arrivals are moved past any closed hours that are skipped."""
        cycle, rows = self._cycle, np.zeros(self.table.shape[1:])
        hours = _Hours(rows, cycle.factors, self._last_departure_s)
        _cover(rows, OBSERVED_S, *span_s)
        _count_times(picks, rows, in_progress)
        _count_flows(picks, hours, self._skips, self._late_above_s)
        self.table[group] += rows
        open_s = rows[:, OBSERVED_S] * cycle.open
        return OpenTime(open_s.sum(), (open_s * cycle.pickers_by_hour).sum(), rows[cycle.open, WAITING_S].sum())


@lean_kernel
def _cover(rows: Floats, column: int | np.int64, from_s: float, to_s: float) -> None:
    """Add a stretch of time to the hours that it covers."""
    cycles = int((to_s - from_s) / (len(rows) * HOUR_S))
    for place in range(len(rows) if cycles else 0):
        rows[place, column] += cycles * HOUR_S
    from_s += cycles * len(rows) * HOUR_S
    hour = int(from_s / HOUR_S)
    while from_s < to_s:
        end_s = to_s if to_s < (hour + 1) * HOUR_S else (hour + 1) * HOUR_S
        rows[hour % len(rows), column] += end_s - from_s
        hour, from_s = hour + 1, end_s


@lean_kernel
def _count_times(picks: Picks, rows: Floats, in_progress: int) -> None:
    queued, busy, waiting = np.int64(QUEUED_S), np.int64(BUSY_S), np.int64(WAITING_S)  # One compiled form.
    hour_start_s, row = -np.inf, np.uint64(0)
    for tote in range(len(picks.first)):
        arrival_s, free_s, departure_s = picks.arrival_s[tote], picks.free_s[tote], picks.departure_s[tote]
        start_s = arrival_s if arrival_s > free_s else free_s
        idle_from_s = free_s if in_progress else start_s
        in_progress += int(picks.first[tote]) - int(picks.finished_size[tote] > 0)
        if hour_start_s <= arrival_s and hour_start_s <= idle_from_s and departure_s <= hour_start_s + HOUR_S:
            rows[row, QUEUED_S] += start_s - arrival_s
            rows[row, BUSY_S] += departure_s - start_s
            rows[row, WAITING_S] += start_s - idle_from_s
            continue
        _cover(rows, queued, arrival_s, start_s)
        _cover(rows, busy, start_s, departure_s)
        _cover(rows, waiting, idle_from_s, start_s)
        hour = int(departure_s / HOUR_S)
        hour_start_s, row = hour * HOUR_S, np.uint64(hour % len(rows))


@lean_kernel
def _count_flows(picks: Picks, hours: _Hours, skips_closed_hours: bool, late_above_s: float) -> None:
    rows, count = hours.rows, np.uint64(len(hours.rows))
    for tote in range(len(picks.first)):
        departure_s = picks.departure_s[tote]
        tote_hour, order_hour = int(picks.arrival_s[tote] / HOUR_S), int(picks.order_arrival_s[tote] / HOUR_S)
        if skips_closed_hours and departure_s >= (order_hour + 1) * HOUR_S:
            row = np.uint64(int(departure_s / HOUR_S)) % count
            hours.last_departure_s[row] = max(hours.last_departure_s[row], departure_s)
            picks.arrival_s[tote] += _still_s(hours, tote_hour, departure_s)
            picks.order_arrival_s[tote] += _still_s(hours, order_hour, departure_s)
        row = np.uint64(tote_hour) % count
        rows[row, TOTES] += 1
        rows[row, TOTE_FLOW_S] += departure_s - picks.arrival_s[tote]
        if picks.finished_size[tote]:
            row, flow_s = np.uint64(order_hour) % count, departure_s - picks.order_arrival_s[tote]
            rows[row, ORDERS] += 1
            rows[row, ORDER_FLOW_S] += flow_s
            rows[row, LATE_ORDERS] += flow_s > late_above_s


@kernel_step
def _still_s(hours: _Hours, from_hour: int, to_s: float) -> float:
    """The time in the closed hours between the two, after each one's last departure."""
    count, still_s = len(hours.factors), 0.0
    end_hour = int(to_s / HOUR_S)
    for hour in range(max(from_hour + 1, end_hour - count), end_hour):
        if not hours.factors[hour % count]:
            worked_s = hours.last_departure_s[hour % count] - hour * HOUR_S
            earlier_cycles = (hour - from_hour - 1) // count
            still_s += HOUR_S * (1 + earlier_cycles) - (worked_s if 0 < worked_s < HOUR_S else 0.0)
    return still_s
