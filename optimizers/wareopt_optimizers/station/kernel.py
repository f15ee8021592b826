"""The workstation compiled, in memory that depends on the backlog and not on the run's length.

An order's size is known when its first tote is sent, so each order gets a run of slots, one for each tote, after those
of the older orders. A slot holds its tote's arrival time, or infinity while that is still to come.
"""

from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.simulation.arrays import Floats, Ints
from wareopt_optimizers.simulation.compiled import inlined, kernel
from wareopt_optimizers.simulation.tasks import Tick
from wareopt_optimizers.station.draws import MAX_BACKLOG_TOTES, Overflow, Picks, Sources, Totes
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.work import SETUP, Work

# An order's row: its slots, the next to fill and to pick, and how many of its totes were sent out of sequence.
_START, _END, _TO_FILL, _TO_PICK, _EARLY = range(5)
# The times in a backlog's state, and its counts. Orders are counted from the first row.
_NOW, _ARRIVAL_AT, _PICKER_AT = range(3)
_OLDEST, _BEGUN, _ADMITTED, _ACTIVE, _IN_HAND, _WAITING = range(6)
_NOTHING = -1


def simulate(model: Model, totes: Iterator[Totes], sources: Sources, tick: Tick, batch: int) -> Iterator[Picks]:
    """The totes as they leave, without end. Each batch is overwritten by the next."""
    room = batch + batch // 8  # More than is sent at a time, so that one call mostly clears what it can.
    work, picks = Work(model.station, sources, room, tick), Picks.empty(room)
    in_order = model.buffer_totes is None and model.active_orders == 1
    backlog = _InOrder() if in_order else _ByEvents(model)
    while True:
        backlog.add(next(totes))
        done = room
        while done == room:
            done = backlog.pick(work, picks)
            tick(0)
            yield picks.part(0, done)
            work.restock()


class _Backlog:
    """The unfinished orders and their slots."""

    def __init__(self) -> None:
        self.orders, self.slots_s, self.dropped = np.empty((0, 5), np.int64), np.empty(0), 0
        self.times, self.counts = np.zeros(3), np.zeros(6, np.int64)

    def renew(self, sizes: Ints) -> int:
        """Drop the orders before the oldest unfinished one, and add new ones. Return how many were dropped."""
        finished = int(self.counts[_OLDEST])
        first_slot = self.orders[finished, _START] if finished < len(self.orders) else len(self.slots_s)
        if len(self.slots_s) - first_slot > MAX_BACKLOG_TOTES:
            raise Overflow
        self.orders, self.slots_s = _renewed(self.orders[finished:], self.slots_s[first_slot:], first_slot, sizes)
        self.dropped += finished
        self.counts[_OLDEST] = 0
        return finished


class _InOrder(_Backlog):
    """With no limit on the buffer, arrivals do not depend on the picker; and with one active order, the picker goes
    through the slots in order. So no events are needed, which is several times as fast."""

    def add(self, totes: Totes) -> None:
        self.renew(totes.new_order_sizes)
        _fill_slots(totes.gaps_s, totes.orders, self.dropped, self.orders, self.slots_s, self.times)

    def pick(self, work: Work, picks: Picks) -> int:
        state = (self.orders, self.slots_s, self.times, self.counts)
        return _pick_in_order(*state, work.times_s, work.used, work.row_of_kind, *picks)


class _ByEvents(_Backlog):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self._places = model.buffer_totes or 2**62
        self._active = np.zeros(model.active_orders, np.int64)
        self._gaps_s, self._coming = np.empty(0), np.empty(0, np.int64)
        self.times[_ARRIVAL_AT] = self.times[_PICKER_AT] = np.inf
        self.counts[_IN_HAND] = _NOTHING

    def add(self, totes: Totes) -> None:
        finished = self.renew(totes.new_order_sizes)
        self._active -= finished
        self.counts[[_BEGUN, _ADMITTED]] -= finished
        self._gaps_s = np.concatenate([self._gaps_s, totes.gaps_s])
        self._coming = np.concatenate([self._coming - finished, totes.orders - self.dropped])

    def pick(self, work: Work, picks: Picks) -> int:
        supply = (self._gaps_s, self._coming, self._places, self._active)
        state = (self.orders, self.slots_s, self.times, self.counts)
        done, gaps, sent = _pick_by_events(*supply, *state, work.times_s, work.used, work.row_of_kind, *picks)
        self._gaps_s, self._coming = self._gaps_s[gaps:], self._coming[sent:]
        return done


@kernel
def _renewed(kept: Ints, kept_slots_s: Floats, dropped_slots: int, sizes: Ints) -> tuple[Ints, Floats]:
    orders, end = np.empty((len(kept) + len(sizes), 5), np.int64), len(kept_slots_s)
    for order in range(len(kept)):
        for column in range(_EARLY):
            orders[order, column] = kept[order, column] - dropped_slots
        orders[order, _EARLY] = kept[order, _EARLY]
    for new in range(len(sizes)):
        order = len(kept) + new
        orders[order, _START] = orders[order, _TO_FILL] = orders[order, _TO_PICK] = end
        end += sizes[new]
        orders[order, _END], orders[order, _EARLY] = end, 0
    slots_s = np.empty(end)
    slots_s.fill(np.inf)
    for slot in range(len(kept_slots_s)):
        slots_s[slot] = kept_slots_s[slot]
    return orders, slots_s


@kernel
def _fill_slots(gaps_s: Floats, coming: Ints, dropped: int, orders: Ints, slots_s: Floats, times: Floats) -> None:
    now = times[_NOW]
    for tote in range(len(coming)):
        now += gaps_s[tote]
        order = np.uint64(coming[tote] - dropped)
        slots_s[np.uint64(orders[order, _TO_FILL])] = now
        orders[order, _TO_FILL] += 1
    times[_NOW] = now


@inlined
def _work_s(work_s: Floats, used: Ints, row: int, first: bool) -> float:
    seconds: float = work_s[row, used[row]] + first * work_s[SETUP, used[SETUP]]
    used[row] += np.uint64(1)
    used[SETUP] += np.uint64(first)
    return seconds


@kernel
def _pick_in_order(  # type: ignore[no-untyped-def]
    orders, slots_s, times, counts, work_s, used, row_of_kind, arrival_s, departure_s, order_arrival_s, firsts, sizes
) -> int:
    """Pick what starts before the latest arrival, since only then is it known whether a tote is complete."""
    order, free_s, latest_s, done = np.uint64(counts[_OLDEST]), times[_PICKER_AT], times[_NOW], 0
    if order == len(orders):
        return 0
    completeness_matters = row_of_kind[0] != row_of_kind[2] or row_of_kind[1] != row_of_kind[3]
    for slot in range(orders[order, _TO_PICK], min(orders[order, _TO_PICK] + len(sizes), len(slots_s))):
        came_s = slots_s[np.uint64(slot)]
        start_s = came_s if came_s > free_s else free_s
        if start_s >= latest_s:
            break
        start, end = orders[order, _START], orders[order, _END]
        first, last = slot == start, slot + 1 == end
        kind = np.uint64(first)
        if completeness_matters:
            kind += np.uint64(2 * (slots_s[np.uint64(end - 1)] > start_s))
        free_s = start_s + _work_s(work_s, used, row_of_kind[kind], first)
        at = np.uint64(done)
        arrival_s[at], departure_s[at] = came_s, free_s
        order_arrival_s[at], firsts[at], sizes[at] = slots_s[np.uint64(start)], first, last * (end - start)
        orders[order, _TO_PICK] = slot + 1
        order += np.uint64(last)
        done += 1
    counts[_OLDEST], times[_PICKER_AT] = order, free_s
    return done


@kernel
def _pick_by_events(  # type: ignore[no-untyped-def]
    gaps_s, coming, places, active, orders, slots_s, times, counts, work_s, used, row_of_kind,
    arrival_s, departure_s, order_arrival_s, firsts, sizes,
) -> tuple[int, int, int]:  # fmt: skip
    """Go on until the supply or the room for picks runs out. Return the picks, gaps and coming totes that were used."""
    now, arrival_at, picker_at = times[_NOW], times[_ARRIVAL_AT], times[_PICKER_AT]
    begun, admitted, actives = counts[_BEGUN], counts[_ADMITTED], counts[_ACTIVE]
    in_hand, waiting = counts[_IN_HAND], counts[_WAITING]
    done = gap = sent = 0
    while done < len(sizes):
        if arrival_at == np.inf and waiting < places:
            if gap == len(gaps_s):
                break
            arrival_at, gap = now + gaps_s[gap], gap + 1
        if arrival_at <= picker_at:
            if sent == len(coming):
                break
            order = coming[sent]
            if order < 0 or orders[order, _EARLY]:  # This tote has come already, out of sequence.
                if order >= 0:
                    orders[order, _EARLY] -= 1
                sent += 1
                continue
            starved = _NOTHING
            if waiting == places - 1 and actives == len(active) and order >= admitted:
                starved = _starved_order(orders, active)
            if starved == _NOTHING:
                sent, begun = sent + 1, max(begun, order + 1)
            else:
                order = starved
                orders[order, _EARLY] += 1
            now, arrival_at, waiting = arrival_at, np.inf, waiting + 1
            slots_s[orders[order, _TO_FILL]] = now
            orders[order, _TO_FILL] += 1
            if in_hand == _NOTHING:
                picker_at = now
            if actives < len(active) and admitted < begun:
                active[actives], actives, admitted = admitted, actives + 1, admitted + 1
            continue
        now, picker_at = picker_at, np.inf
        if in_hand != _NOTHING and orders[active[in_hand], _TO_PICK] == orders[active[in_hand], _END]:
            actives -= 1
            for place in range(in_hand, actives):
                active[place] = active[place + 1]
            if admitted < begun:
                active[actives], actives, admitted = admitted, actives + 1, admitted + 1
        in_hand = _earliest_tote(orders, slots_s, active, actives)
        if in_hand != _NOTHING:
            order = active[in_hand]
            start, end, slot = orders[order, _START], orders[order, _END], orders[order, _TO_PICK]
            first, last = slot == start, slot + 1 == end
            picker_at = now + _work_s(work_s, used, row_of_kind[first + 2 * (orders[order, _TO_FILL] < end)], first)
            arrival_s[done], departure_s[done], order_arrival_s[done] = slots_s[slot], picker_at, slots_s[start]
            firsts[done], sizes[done] = first, last * (end - start)
            orders[order, _TO_PICK], waiting, done = slot + 1, waiting - 1, done + 1
    times[_NOW], times[_ARRIVAL_AT], times[_PICKER_AT] = now, arrival_at, picker_at
    counts[_OLDEST] = active[0] if actives else admitted
    counts[_BEGUN], counts[_ADMITTED], counts[_ACTIVE] = begun, admitted, actives
    counts[_IN_HAND], counts[_WAITING] = in_hand, waiting
    return done, gap, sent


@inlined
def _starved_order(orders: Ints, active: Ints) -> int:
    """The oldest active order with a tote to come, unless some active order has one waiting."""
    starved = _NOTHING
    for place in range(len(active)):
        order = active[place]
        if orders[order, _TO_PICK] < orders[order, _TO_FILL]:
            return _NOTHING
        if starved == _NOTHING and orders[order, _TO_FILL] < orders[order, _END]:
            starved = order
    return starved


@inlined
def _earliest_tote(orders: Ints, slots_s: Floats, active: Ints, actives: int) -> int:
    """The place among the active orders of the one whose waiting tote came first."""
    chosen, earliest_s = _NOTHING, np.inf
    for place in range(actives):
        arrival_s = slots_s[orders[active[place], _TO_PICK]]
        if arrival_s < earliest_s:
            chosen, earliest_s = place, arrival_s
    return chosen
