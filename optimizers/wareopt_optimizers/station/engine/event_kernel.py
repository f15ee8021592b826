"""One picker, event by event: for a finite buffer, or several active orders. See `records.py` for the state."""

from typing import Any, NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.station.engine.draws import Picks
from wareopt_optimizers.station.engine.records import NOTHING, Backlog, WorkTimes
from wareopt_optimizers.station.kernel import after_gap, work_s

EVENTS = np.dtype(
    [
        ("arrival_s", np.float64),  # When the next tote arrives; infinite while no gap is running.
        ("picker_s", np.float64),  # When the picker next moves; infinite while they wait.
        ("free_s", np.float64),  # The last departure.
        ("places", np.int64),
        ("waiting", np.int64),
        ("begun", np.int64),  # Orders that have begun to arrive,
        ("admitted", np.int64),  # those of them that have become active,
        ("actives", np.int64),  # and those that still are.
        ("in_hand", np.int64),  # The place among the active orders of the one being picked.
        ("gaps_used", np.int64),
        ("totes_sent", np.int64),
    ]
)


class Buffer(NamedTuple):
    """The totes on their way to the buffer, and who is served from it."""

    gaps_s: Floats
    coming_orders: Ints
    active_orders: Ints
    events: Records
    """One EVENTS."""


@lean_kernel
def pick_by_events(backlog: Backlog, buffer: Buffer, work: WorkTimes, picks: Picks) -> int:
    """Go on until the totes that are coming, or the room in `picks`, run out. Return the picks made."""
    orders, slots_s, progress = backlog.orders, backlog.slots_s, backlog.progress[0]
    gaps_s, coming, active, events = buffer.gaps_s, buffer.coming_orders, buffer.active_orders, buffer.events[0]
    now_s, done = progress["now_s"], 0
    while done < len(picks.first):
        if events["arrival_s"] == np.inf and events["waiting"] < events["places"]:
            if events["gaps_used"] == len(gaps_s):
                break
            _start_gap(backlog, events, now_s, gaps_s[np.uint64(events["gaps_used"])])
        if events["arrival_s"] <= events["picker_s"]:
            if events["totes_sent"] == len(coming):
                break
            order = _order_to_send(orders, active, events, coming[np.uint64(events["totes_sent"])])
            if order != NOTHING:
                now_s = events["arrival_s"]
                _arrive(orders[np.uint64(order)], slots_s, events)
                _admit(active, events)
            continue
        now_s, events["picker_s"] = events["picker_s"], np.inf
        _retire_if_finished(orders, active, events)
        _admit(active, events)
        events["in_hand"] = _earliest_tote(orders, slots_s, active, events["actives"])
        if events["in_hand"] != NOTHING:
            order = active[np.uint64(events["in_hand"])]
            _pick(orders[np.uint64(order)], slots_s, events, now_s, work, picks, np.uint64(done))
            done += 1
    progress["now_s"], progress["oldest"] = now_s, active[0] if events["actives"] else events["admitted"]
    return done


@kernel_step
def _start_gap(backlog: Backlog, events: Any, now_s: float, gap_s: float) -> None:
    progress = backlog.progress[0]
    events["arrival_s"] = now_s + gap_s * progress["stretch"]
    if not events["arrival_s"] < progress["hour_end_s"]:
        events["arrival_s"] = after_gap(backlog.hourly_factors, progress, now_s, gap_s)
    events["gaps_used"] += 1


@kernel_step
def _order_to_send(orders: Records, active: Ints, events: Any, coming: int) -> int:
    """The order whose tote arrives, or NOTHING if the coming tote has already been sent, out of sequence."""
    if coming < 0 or orders[coming]["early"]:
        if coming >= 0:
            orders[coming]["early"] -= 1
        events["totes_sent"] += 1
        return NOTHING
    starved = NOTHING
    last_place = events["waiting"] == events["places"] - 1
    if last_place and events["actives"] == len(active) and coming >= events["admitted"]:
        starved = _starved_order(orders, active)
    if starved != NOTHING:
        orders[starved]["early"] += 1
        return starved
    events["totes_sent"], events["begun"] = events["totes_sent"] + 1, max(events["begun"], coming + 1)
    return coming


@kernel_step
def _starved_order(orders: Records, active: Ints) -> int:
    """The oldest active order with a tote to come, unless some active order has one waiting."""
    starved = NOTHING
    for place in range(len(active)):
        order = orders[active[place]]
        if order["to_pick"] < order["to_fill"]:
            return NOTHING
        if starved == NOTHING and order["to_fill"] < order["end"]:
            starved = active[place]
    return starved


@kernel_step
def _arrive(order: Any, slots_s: Floats, events: Any) -> None:
    slots_s[np.uint64(order["to_fill"])] = events["arrival_s"]
    order["to_fill"] += 1
    if events["in_hand"] == NOTHING:
        events["picker_s"] = events["arrival_s"]
    events["arrival_s"], events["waiting"] = np.inf, events["waiting"] + 1


@kernel_step
def _admit(active: Ints, events: Any) -> None:
    if events["actives"] < len(active) and events["admitted"] < events["begun"]:
        active[events["actives"]] = events["admitted"]
        events["actives"], events["admitted"] = events["actives"] + 1, events["admitted"] + 1


@kernel_step
def _retire_if_finished(orders: Records, active: Ints, events: Any) -> None:
    if events["in_hand"] != NOTHING:
        order = orders[np.uint64(active[np.uint64(events["in_hand"])])]
        if order["to_pick"] == order["end"]:
            events["actives"] -= 1
            for place in range(events["in_hand"], events["actives"]):
                active[place] = active[place + 1]


@kernel_step
def _earliest_tote(orders: Records, slots_s: Floats, active: Ints, actives: int) -> int:
    """The place among the active orders of the one whose waiting tote came first."""
    chosen, earliest_s = NOTHING, np.inf
    for place in range(actives):
        arrival_s = slots_s[np.uint64(orders[np.uint64(active[place])]["to_pick"])]
        if arrival_s < earliest_s:
            chosen, earliest_s = place, arrival_s
    return chosen


@kernel_step
def _pick(order: Any, slots_s: Floats, events: Any, now_s: float, work: WorkTimes, picks: Picks, at: np.uint64) -> None:
    start, end, slot = order["start"], order["end"], order["to_pick"]
    first = slot == start
    departure_s = now_s + work_s(work, np.uint64(0), first, order["to_fill"] < end)
    picks.arrival_s[at], picks.order_arrival_s[at] = slots_s[np.uint64(slot)], slots_s[np.uint64(start)]
    picks.free_s[at], picks.departure_s[at] = events["free_s"], departure_s
    picks.first[at], picks.finished_size[at] = first, (slot + 1 == end) * (end - start)
    events["picker_s"] = events["free_s"] = departure_s
    order["to_pick"], events["waiting"] = slot + 1, events["waiting"] - 1
