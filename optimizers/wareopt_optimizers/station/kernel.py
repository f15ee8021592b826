"""The workstation compiled. Each function takes up the state that the last call left.

An order's size is known when its first tote is sent, so each order gets a run of slots, one for each tote, after those
of the older orders. A slot holds its tote's arrival time, or infinity while that is still to come.
"""

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import inlined, kernel
from wareopt_optimizers.station.engine.work import SETUP

# An order's row: its slots, the next to fill and to pick, and how many of its totes were sent out of sequence.
START, END, TO_FILL, TO_PICK, EARLY = range(5)
# The times in a backlog's state, and its counts. Orders are counted from the first row.
NOW, ARRIVAL_AT, PICKER_AT = range(3)
OLDEST, BEGUN, ADMITTED, ACTIVE, IN_HAND, WAITING = range(6)
NOTHING = -1


@kernel
def renewed(kept: Ints, kept_slots_s: Floats, dropped_slots: int, sizes: Ints) -> tuple[Ints, Floats]:
    orders, end = np.empty((len(kept) + len(sizes), 5), np.int64), len(kept_slots_s)
    for order in range(len(kept)):
        for column in range(EARLY):
            orders[order, column] = kept[order, column] - dropped_slots
        orders[order, EARLY] = kept[order, EARLY]
    for new in range(len(sizes)):
        order = len(kept) + new
        orders[order, START] = orders[order, TO_FILL] = orders[order, TO_PICK] = end
        end += sizes[new]
        orders[order, END], orders[order, EARLY] = end, 0
    slots_s = np.empty(end)
    slots_s.fill(np.inf)
    for slot in range(len(kept_slots_s)):
        slots_s[slot] = kept_slots_s[slot]
    return orders, slots_s


@kernel
def fill_slots(gaps_s: Floats, coming: Ints, dropped: int, orders: Ints, slots_s: Floats, times: Floats) -> None:
    now = times[NOW]
    for tote in range(len(coming)):
        now += gaps_s[tote]
        order = np.uint64(coming[tote] - dropped)
        slots_s[np.uint64(orders[order, TO_FILL])] = now
        orders[order, TO_FILL] += 1
    times[NOW] = now


@inlined
def _work_s(work_s: Floats, used: Ints, row: int, first: bool) -> float:
    seconds: float = work_s[row, used[row]] + first * work_s[SETUP, used[SETUP]]
    used[row] += np.uint64(1)
    used[SETUP] += np.uint64(first)
    return seconds


@kernel
def pick_in_order(  # type: ignore[no-untyped-def]
    orders, slots_s, times, counts, work_s, used, row_of_kind, arrival_s, departure_s, order_arrival_s, firsts, sizes
) -> int:
    """Pick what starts before the latest arrival, since only then is it known whether a tote is complete."""
    order, free_s, latest_s, done = np.uint64(counts[OLDEST]), times[PICKER_AT], times[NOW], 0
    if order == len(orders):
        return 0
    completeness_matters = row_of_kind[0] != row_of_kind[2] or row_of_kind[1] != row_of_kind[3]
    for slot in range(orders[order, TO_PICK], min(orders[order, TO_PICK] + len(sizes), len(slots_s))):
        came_s = slots_s[np.uint64(slot)]
        start_s = came_s if came_s > free_s else free_s
        if start_s >= latest_s:
            break
        start, end = orders[order, START], orders[order, END]
        first, last = slot == start, slot + 1 == end
        kind = np.uint64(first)
        if completeness_matters:
            kind += np.uint64(2 * (slots_s[np.uint64(end - 1)] > start_s))
        free_s = start_s + _work_s(work_s, used, row_of_kind[kind], first)
        at = np.uint64(done)
        arrival_s[at], departure_s[at] = came_s, free_s
        order_arrival_s[at], firsts[at], sizes[at] = slots_s[np.uint64(start)], first, last * (end - start)
        orders[order, TO_PICK] = slot + 1
        order += np.uint64(last)
        done += 1
    counts[OLDEST], times[PICKER_AT] = order, free_s
    return done


@kernel
def pick_by_events(  # type: ignore[no-untyped-def]
    gaps_s, coming, places, active, orders, slots_s, times, counts, work_s, used, row_of_kind,
    arrival_s, departure_s, order_arrival_s, firsts, sizes,
) -> tuple[int, int, int]:  # fmt: skip
    """Go on until the supply or the room for picks runs out. Return the picks, gaps and coming totes that were used."""
    now, arrival_at, picker_at = times[NOW], times[ARRIVAL_AT], times[PICKER_AT]
    begun, admitted, actives = counts[BEGUN], counts[ADMITTED], counts[ACTIVE]
    in_hand, waiting = counts[IN_HAND], counts[WAITING]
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
            if order < 0 or orders[order, EARLY]:  # This tote has come already, out of sequence.
                if order >= 0:
                    orders[order, EARLY] -= 1
                sent += 1
                continue
            starved = NOTHING
            if waiting == places - 1 and actives == len(active) and order >= admitted:
                starved = _starved_order(orders, active)
            if starved == NOTHING:
                sent, begun = sent + 1, max(begun, order + 1)
            else:
                order = starved
                orders[order, EARLY] += 1
            now, arrival_at, waiting = arrival_at, np.inf, waiting + 1
            slots_s[orders[order, TO_FILL]] = now
            orders[order, TO_FILL] += 1
            if in_hand == NOTHING:
                picker_at = now
            if actives < len(active) and admitted < begun:
                active[actives], actives, admitted = admitted, actives + 1, admitted + 1
            continue
        now, picker_at = picker_at, np.inf
        if in_hand != NOTHING and orders[active[in_hand], TO_PICK] == orders[active[in_hand], END]:
            actives -= 1
            for place in range(in_hand, actives):
                active[place] = active[place + 1]
            if admitted < begun:
                active[actives], actives, admitted = admitted, actives + 1, admitted + 1
        in_hand = _earliest_tote(orders, slots_s, active, actives)
        if in_hand != NOTHING:
            order = active[in_hand]
            start, end, slot = orders[order, START], orders[order, END], orders[order, TO_PICK]
            first, last = slot == start, slot + 1 == end
            picker_at = now + _work_s(work_s, used, row_of_kind[first + 2 * (orders[order, TO_FILL] < end)], first)
            arrival_s[done], departure_s[done], order_arrival_s[done] = slots_s[slot], picker_at, slots_s[start]
            firsts[done], sizes[done] = first, last * (end - start)
            orders[order, TO_PICK], waiting, done = slot + 1, waiting - 1, done + 1
    times[NOW], times[ARRIVAL_AT], times[PICKER_AT] = now, arrival_at, picker_at
    counts[OLDEST] = active[0] if actives else admitted
    counts[BEGUN], counts[ADMITTED], counts[ACTIVE] = begun, admitted, actives
    counts[IN_HAND], counts[WAITING] = in_hand, waiting
    return done, gap, sent


@inlined
def _starved_order(orders: Ints, active: Ints) -> int:
    """The oldest active order with a tote to come, unless some active order has one waiting."""
    starved = NOTHING
    for place in range(len(active)):
        order = active[place]
        if orders[order, TO_PICK] < orders[order, TO_FILL]:
            return NOTHING
        if starved == NOTHING and orders[order, TO_FILL] < orders[order, END]:
            starved = order
    return starved


@inlined
def _earliest_tote(orders: Ints, slots_s: Floats, active: Ints, actives: int) -> int:
    """The place among the active orders of the one whose waiting tote came first."""
    chosen, earliest_s = NOTHING, np.inf
    for place in range(actives):
        arrival_s = slots_s[orders[active[place], TO_PICK]]
        if arrival_s < earliest_s:
            chosen, earliest_s = place, arrival_s
    return chosen
