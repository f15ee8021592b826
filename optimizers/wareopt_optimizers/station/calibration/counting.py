"""How many pickers a log without a picker column needs.

With c pickers, the k-th order is taken when it has arrived and k - c orders are done. Too few would have some first
tote leave before its order was taken, so the least c without that is exact on a clean log. Overtaking makes it too
large. A smaller c is then chosen, but only on evidence that no further picker stood by while orders waited.
"""

import heapq

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration.evidence import OrderTimes, hour_of, when_taken_s
from wareopt_optimizers.station.calibration.orders import Logged, least, previous_in_group
from wareopt_optimizers.station.calibration.samples import differ
from wareopt_optimizers.station.calibration.stops import StoppedClock
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_SHARING_SLOWS_BY = 0.3


def pickers_by_hour(logged: Logged, clock: StoppedClock) -> Ints:
    """For each hour of the day."""
    log = OrderTimes(logged, clock)
    enough = min(int(log.needed.max()), MAX_PICKERS)
    if enough > 1 and _orders_share_a_picker(logged, clock):
        return np.ones(DAY_HOURS, np.int64)
    evidence = [log.evidence(pickers) for pickers in range(1, enough + 1)]

    def shown_in(hours: Flags, *, with_handovers: bool = False) -> int:
        """The least count that these hours together show to be the whole team, or 0."""
        chosen = np.append(hours, with_handovers)
        return next((count for count, each in enumerate(evidence, 1) if each.of(chosen).are_all(log.wall)), 0)

    hours = np.arange(DAY_HOURS)
    shown = np.array([shown_in(hours == hour) for hour in hours])
    shown *= (shown == np.roll(shown, 1)) | (shown == np.roll(shown, -1))  # No shift lasts a single hour.
    for count in np.unique(shown[shown > 0]):  # Together, such hours may show what none of them does alone.
        shown[shown == count] = min(shown_in(shown == count) or count, count)
    needed = np.array([min(log.needed[log.hours == hour].max(initial=1), MAX_PICKERS) for hour in hours])
    if shown.any():
        # The other hours are as the nearest that shows its team, unless they need more and nothing overtakes.
        apart = abs((hours[:, None] - hours[shown > 0] + DAY_HOURS // 2) % DAY_HOURS - DAY_HOURS // 2)
        nearest, is_clean = shown[shown > 0][apart.argmin(axis=1)], np.all((needed <= shown)[shown > 0])
        most = enough if is_clean else shown_in(shown == 0)
        by_hour = np.where(shown > 0, shown, np.maximum(nearest, np.minimum(needed, most)))
        if np.ptp(by_hour):
            return by_hour
    return np.full(DAY_HOURS, shown_in(hours >= 0, with_handovers=True) or log.with_unseen_pickers(enough))


def free_s(logged: Logged, by_hour: Ints) -> Floats:
    """Since when each tote's picker was free, on the log's clock."""
    rows, orders, start_s = logged.rows, logged.orders, float(logged.rows.arrival_s.min())
    if by_hour.max() == 1:
        return np.append(start_s, rows.departure_s[:-1])
    arrival_s, first_left_s = least(rows.arrival_s, orders.numbers), rows.departure_s[orders.first_picks]
    done_s, places, hour = rows.departure_s[orders.last], np.arange(len(orders)), hour_of(first_left_s)
    this_hour_s, last_hour_s = (when_taken_s(arrival_s, done_s, places, by_hour[each]) for each in (hour, hour - 1))
    changed_s = np.where(by_hour[hour] == by_hour[hour - 1], -np.inf, first_left_s // HOUR_S * HOUR_S)
    taken_s = np.where(last_hour_s < changed_s, last_hour_s, np.maximum(this_hour_s, changed_s))
    found_s = previous_in_group(rows.departure_s, orders.numbers, start_s)
    found_s[orders.first_picks] = _with_overtaking(np.sort(taken_s), first_left_s)
    return found_s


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
