"""How many pickers a log without a picker column needs.

With c pickers, the k-th order is taken when it has arrived and k - c orders are done. Too few would have some first
tote leave before its order was taken, so the least c without that is exact on a clean log. Overtaking makes it too
large. A smaller c is then chosen, but only on evidence that no further picker stood by while orders waited.
"""

import heapq
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration.orders import Logged, least, previous_in_group
from wareopt_optimizers.station.calibration.samples import CHANCE_ERRORS, differ
from wareopt_optimizers.station.calibration.stops import StoppedClock
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_SAMPLED_ORDERS, _FEWEST_ORDERS = 100_000, 10
_WALL_RATIO, _SLOPE_RATIO, _WALL_ORDERS = 0.05, 0.5, 15
"""How far the chance of one more order in progress falls at the last picker, and the orders it takes to see that."""
_SHARING_SLOWS_BY = 0.3
_EVEN_PACE_CV, _NEAR_NOTHING = 0.3, 0.25


def hour_of(times_s: Floats) -> Ints:
    return (times_s // HOUR_S % DAY_HOURS).astype(np.int64)


def pickers_by_hour(logged: Logged, clock: StoppedClock) -> Ints:
    """For each hour of the day."""
    log = _OrderTimes(logged, clock)
    enough = min(int(log.needed.max()), MAX_PICKERS)
    if enough > 1 and _orders_share_a_picker(logged, clock):
        return np.ones(DAY_HOURS, np.int64)
    shown, whole_day = np.zeros(DAY_HOURS, np.int64), 0
    for pickers in range(1, enough + 1):
        evidence = log.evidence(pickers)
        shown[(shown == 0) & evidence.are_all(log.has_long_orders)] = pickers
        whole_day = whole_day or pickers * bool(evidence.pooled().are_all(log.has_long_orders)[0])
    most = max(whole_day or enough, int(shown.max()))
    fewer = (shown > 0) & (shown < most)
    fewer &= np.roll(fewer, 1) | np.roll(fewer, -1)  # No shift lasts a single hour.
    shown[(shown < most) & ~fewer] = 0
    if not fewer.any():
        return np.full(DAY_HOURS, whole_day or log.at_an_even_pace(enough))
    # An hour that shows no limit has at least those whom it needs, and no fewer than the nearest hour that shows one.
    hours, needed = np.arange(DAY_HOURS), np.ones(DAY_HOURS, np.int64)
    np.maximum.at(needed, log.hours, np.minimum(log.needed, most))
    apart = abs((hours[:, None] - hours[shown > 0] + DAY_HOURS // 2) % DAY_HOURS - DAY_HOURS // 2)
    return np.where(shown > 0, shown, np.maximum(needed, shown[shown > 0][apart.argmin(axis=1)]))


def free_s(logged: Logged, by_hour: Ints) -> Floats:
    """Since when each tote's picker was free, on the log's clock."""
    rows, orders, start_s = logged.rows, logged.orders, float(logged.rows.arrival_s.min())
    if by_hour.max() == 1:
        return np.append(start_s, rows.departure_s[:-1])
    arrival_s, first_left_s = least(rows.arrival_s, orders.numbers), rows.departure_s[orders.first_picks]
    done_s, places, hour = rows.departure_s[orders.last], np.arange(len(orders)), hour_of(first_left_s)
    this_hour_s, last_hour_s = (_taken_s(arrival_s, done_s, places, by_hour[each]) for each in (hour, hour - 1))
    changed_s = np.where(by_hour[hour] == by_hour[hour - 1], -np.inf, first_left_s // HOUR_S * HOUR_S)
    taken_s = np.where(last_hour_s < changed_s, last_hour_s, np.maximum(this_hour_s, changed_s))
    found_s = previous_in_group(rows.departure_s, orders.numbers, start_s)
    found_s[orders.first_picks] = _with_overtaking(np.sort(taken_s), first_left_s)
    return found_s


class _Evidence(NamedTuple):
    """Sums for each hour, on c pickers. An order is crowded if it finds c or more at the station, and else roomy."""

    roomy: Floats
    roomy_s: Floats
    roomy_squares: Floats
    crowded: Floats
    crowded_s: Floats
    """Their first totes' EPT with c pickers."""
    spare_s: Floats
    """The same with one more."""
    spare_squares: Floats
    beside_all: Floats
    """Orders whose first tote left with c others in progress."""
    crowded_but_one: Floats
    beside_all_but_one: Floats

    def pooled(self) -> "_Evidence":
        return _Evidence._make(column.sum(keepdims=True) for column in self)

    def are_all(self, has_long_orders: bool) -> Flags:
        """Whether c pickers explain the log, and one more would not."""
        with np.errstate(divide="ignore", invalid="ignore"):
            usual_s, spare_s = self.roomy_s / self.roomy, self.spare_s / self.crowded
            variance = (self.roomy_squares / self.roomy - usual_s**2) / self.roomy
            error_s = np.sqrt(abs(variance + (self.spare_squares / self.crowded - spare_s**2) / self.crowded))
            off_s, spare_off_s = self.crowded_s / self.crowded - usual_s, spare_s - usual_s
            expected = self.crowded * self.beside_all_but_one / self.crowded_but_one
        compared = np.minimum(self.roomy, self.crowded) >= _FEWEST_ORDERS
        # With the right count, an order that had to wait takes as long as one that did not.
        paced = compared & (spare_off_s > CHANCE_ERRORS * error_s) & (2 * abs(off_s) < spare_off_s)
        hurried = compared & (-off_s > CHANCE_ERRORS * error_s) & (-off_s > spare_off_s)
        wall = has_long_orders & (expected >= _WALL_ORDERS) & (self.beside_all < _WALL_RATIO * expected)
        found: Flags = (wall & ~hurried) | (paced & ~(has_long_orders & (self.beside_all > _SLOPE_RATIO * expected)))
        return found


class _OrderTimes:
    def __init__(self, logged: Logged, clock: StoppedClock) -> None:
        rows, orders = logged.rows, logged.orders
        left_s, places = clock(rows.departure_s), np.arange(len(orders))
        arrival_s, first_left_s = clock(least(rows.arrival_s, orders.numbers)), left_s[orders.first_picks]
        self._done_s, self.hours = left_s[orders.last], hour_of(rows.departure_s[orders.first_picks])
        at_once = left_s[orders.last_picks] <= first_left_s
        self.needed = places + 1 + at_once - np.searchsorted(self._done_s, first_left_s, "right")
        self.has_long_orders = bool(np.mean(at_once) < 0.5)
        self._places = places[:: 1 + len(places) // _SAMPLED_ORDERS]
        self._arrival_s, self._first_left_s = arrival_s[self._places], first_left_s[self._places]
        # All whom an order may have found count, so that on a coarse clock too a roomy order surely did not wait.
        others = np.searchsorted(arrival_s, self._arrival_s, "right") - 1
        self._found = others - np.searchsorted(self._done_s, self._arrival_s)
        begun_s, ended_s = np.sort(first_left_s[~at_once]), np.sort(left_s[orders.last_picks][~at_once])
        self._beside = np.searchsorted(begun_s, self._first_left_s) - np.searchsorted(
            ended_s, self._first_left_s, "right"
        )
        alone_s = np.maximum(arrival_s, np.append(0, left_s)[orders.first_picks])
        self._alone_ept_s = (first_left_s - alone_s)[self._places]

    def evidence(self, pickers: int) -> _Evidence:
        ept_s, spare_s, crowded = self._first_ept_s(pickers), self._first_ept_s(pickers + 1), self._found >= pickers
        columns = (
            *(~crowded * (self._first_left_s - self._arrival_s) ** power for power in range(3)),
            *(crowded, crowded * ept_s, crowded * spare_s, crowded * spare_s**2),
            *(self._beside >= pickers, self._found >= pickers - 1, self._beside >= pickers - 1),
        )
        return _Evidence._make(np.bincount(self.hours[self._places], column, DAY_HOURS) for column in columns)

    def at_an_even_pace(self, pickers: int) -> int:
        """Pickers who all take about equally long seldom pass one another. Too few of them seem to hurry in a queue."""
        while pickers < MAX_PICKERS:
            ept_s, crowded = self._first_ept_s(pickers), self._found >= pickers
            roomy_s, crowded_s = ept_s[~crowded], ept_s[crowded]
            if not differ(crowded_s, roomy_s) or roomy_s.std() > _EVEN_PACE_CV * roomy_s.mean():
                break
            off_s, spare_off_s = (
                s.mean() - roomy_s.mean() for s in (crowded_s, self._first_ept_s(pickers + 1)[crowded])
            )
            if abs(spare_off_s) >= -off_s or crowded_s.min() > _NEAR_NOTHING * roomy_s.mean():
                break
            pickers += 1
        return pickers

    def _first_ept_s(self, pickers: int) -> Floats:
        if pickers == 1:
            return self._alone_ept_s
        return self._first_left_s - _taken_s(self._arrival_s, self._done_s, self._places, pickers)


def _taken_s(arrival_s: Floats, done_s: Floats, places: Ints, pickers: Ints | int) -> Floats:
    """When the orders at these places are taken, given the sorted times at which all orders were done."""
    return np.where(places >= pickers, np.maximum(arrival_s, done_s[np.maximum(places - pickers, 0)]), arrival_s)


def _orders_share_a_picker(logged: Logged, clock: StoppedClock) -> bool:
    """One picker with several open orders: a tote then takes far longer when another order has one ready too."""
    later, left_s = ~logged.orders.first, clock(logged.rows.departure_s)
    ready_s = np.maximum(clock(logged.rows.arrival_s), previous_in_group(left_s, logged.orders.numbers, 0))[later]
    left_s = left_s[later]
    rivals = np.searchsorted(np.sort(ready_s), ready_s) > np.searchsorted(left_s, ready_s)
    beside_s, alone_s = (left_s - ready_s)[rivals], (left_s - ready_s)[~rivals]
    return differ(beside_s, alone_s, by=_SHARING_SLOWS_BY) and bool(beside_s.mean() > alone_s.mean())


def _with_overtaking(taken_s: Floats, first_left_s: Floats) -> Floats:
    """When each order was taken: oldest first, as far as that lets its first tote leave afterwards."""
    if np.all(taken_s <= first_left_s):
        return taken_s
    by_leaving, left_s, found_s = np.argsort(first_left_s).tolist(), first_left_s.tolist(), np.empty_like(taken_s)
    youngest_first: list[int] = []
    for time_s in taken_s[::-1].tolist():
        while by_leaving and (left_s[by_leaving[-1]] >= time_s or not youngest_first):
            heapq.heappush(youngest_first, -by_leaving.pop())
        found_s[-heapq.heappop(youngest_first)] = time_s
    return np.minimum(found_s, first_left_s)
