"""The workstation compiled. Each function takes up the state that the last call left; see `engine/records.py`.

With no limit on the buffer, arrivals do not depend on the pickers. With one active order each, an order's picks depend
only on older orders. So totes can be picked order by order, with no events, which is several times as fast.
The other stations are in `engine/event_kernel.py`.
"""

from typing import Any

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine.draws import Picks
from wareopt_optimizers.station.engine.records import SETUP, Backlog, Timetable, WorkTimes


@lean_kernel
def lay_out_orders(kept: Records, dropped_slots: int, new_sizes: Ints, orders: Records) -> int:
    """Fill `orders` with the kept ones, moved to the first slots, and then the new ones. Return the slots needed."""
    end = 0
    for place in range(len(kept)):
        old, order = kept[place], orders[place]
        order["start"], order["end"] = old["start"] - dropped_slots, old["end"] - dropped_slots
        order["to_fill"], order["to_pick"] = old["to_fill"] - dropped_slots, old["to_pick"] - dropped_slots
        order["early"], end = old["early"], order["end"]
    for place in range(len(new_sizes)):
        order = orders[np.uint64(len(kept) + place)]
        order["start"] = order["to_fill"] = order["to_pick"] = end
        end += new_sizes[place]
        order["end"], order["early"] = end, 0
    return end


@lean_kernel
def send_totes(gaps_s: Floats, order_numbers: Ints, backlog: Backlog) -> None:
    orders, slots_s, progress = backlog.orders, backlog.slots_s, backlog.progress[0]
    now_s, dropped = progress["now_s"], progress["dropped"]
    for tote in range(len(order_numbers)):
        arrival_s = now_s + gaps_s[tote] * progress["stretch"]
        if not arrival_s < progress["hour_end_s"]:
            arrival_s = after_gap(backlog.hourly_factors, progress, now_s, gaps_s[tote])
        order = orders[np.uint64(order_numbers[tote] - dropped)]
        slots_s[np.uint64(order["to_fill"])] = now_s = arrival_s
        order["to_fill"] += 1
    progress["now_s"] = now_s


@lean_kernel
def after_gap(factors: Floats, progress: Any, now_s: float, gap_s: float) -> float:
    """When a gap ends, on a clock that runs at each hour's factor. Notes that hour in `progress`, for the next gaps."""
    hour = int(now_s / HOUR_S)
    factor = factors[hour % len(factors)]
    end_s = now_s + gap_s * (1 / factor) if factor else np.inf
    if end_s >= (hour + 1) * HOUR_S:
        left_s, cycle_s = gap_s + (now_s - hour * HOUR_S) * factor, 0.0
        for each in factors:
            cycle_s += HOUR_S * (each > 0)
        cycles = int(left_s / cycle_s)
        hour, left_s = hour + cycles * len(factors), left_s - cycles * cycle_s
        while left_s >= HOUR_S * factor or not factor:
            hour, left_s = hour + 1, left_s - HOUR_S * factor
            factor = factors[hour % len(factors)]
        end_s = hour * HOUR_S + left_s / factor
    progress["hour_end_s"], progress["stretch"] = (hour + 1) * HOUR_S, 1 / factor
    return end_s if end_s > now_s else now_s


@lean_kernel
def pick_in_order(
    backlog: Backlog, pickers: Records, duty: Timetable | None, work: WorkTimes, picks: Picks
) -> tuple[int, bool]:
    """Return the picks made, and whether it was for want of drawn times or of room in `picks` that they stopped."""
    orders, progress = backlog.orders, backlog.progress[0]
    oldest, picker, done, wants_more = progress["oldest"], progress["picker"], 0, False
    for place in range(len(pickers)):
        pickers[place]["times_left"] = work.seconds.shape[2]
    while oldest < len(orders):
        order = orders[np.uint64(oldest)]
        if len(pickers) > 1 and order["to_pick"] == order["start"]:
            came_s = backlog.slots_s[np.uint64(order["start"])]
            if came_s == np.inf:
                break
            picker = _free_longest(pickers) if duty is None else _first_on_duty(pickers, duty, came_s)
        taker = pickers[np.uint64(picker)]
        most = min(taker["times_left"], len(picks.first) - done)
        made = _pick_totes(backlog, order, taker, np.uint64(picker), duty, work, picks, done, most)
        taker["times_left"], done = taker["times_left"] - made, done + made
        if order["to_pick"] < order["end"]:
            wants_more = made == most
            break
        taker["last_order"], oldest = progress["dropped"] + oldest, oldest + 1
    progress["oldest"], progress["picker"] = oldest, picker
    return done, wants_more


@kernel_step
def _pick_totes(
    backlog: Backlog,
    order: Any,
    taker: Any,
    picker: np.uint64,
    duty: Timetable | None,
    work: WorkTimes,
    picks: Picks,
    done: int,
    most: int,
) -> int:
    """Pick what starts before the latest arrival, since only then is it known whether a tote is complete."""
    slots_s, latest_s, free_s = backlog.slots_s, backlog.progress[0]["now_s"], taker["free_s"]
    start, end, slot, made = order["start"], order["end"], order["to_pick"], 0
    order_came_s, complete_s = slots_s[np.uint64(start)], slots_s[np.uint64(end - 1)]
    while slot < end and made < most:
        came_s, first, at = slots_s[np.uint64(slot)], slot == start, np.uint64(done + made)
        ready_s, start_s = free_s, came_s if came_s > free_s else free_s
        if duty is not None and start_s < latest_s:
            # Whoever has begun an order goes on with it for as long as anyone is on duty.
            back_s = _on_duty_from(duty, np.int64(picker) * first, start_s)
            ready_s, start_s = back_s if back_s > start_s else free_s, back_s
        if start_s >= latest_s:
            break
        free_s = start_s + work_s(work, picker, first, _is_incomplete(work, complete_s, start_s))
        picks.arrival_s[at], picks.free_s[at], picks.departure_s[at] = came_s, ready_s, free_s
        picks.order_arrival_s[at], picks.first[at], picks.finished_size[at] = order_came_s, first, 0
        slot, made = slot + 1, made + 1
    if slot == end:
        picks.finished_size[np.uint64(done + made - 1)] = end - start
    order["to_pick"], taker["free_s"] = slot, free_s
    return made


@kernel_step
def _is_incomplete(work: WorkTimes, complete_s: float, start_s: float) -> bool:
    """False where it makes no difference, since each pick would otherwise have to wait for the one before."""
    if work.heeds_completeness:
        return complete_s > start_s
    return False


@kernel_step
def work_s(work: WorkTimes, picker: np.uint64, first: bool, incomplete: bool) -> float:
    """Take the picker's next time for such a tote."""
    row = work.row_of_kind[np.uint64(first + 2 * incomplete)]
    seconds: float = work.seconds[picker, row, work.used[picker, row]]
    work.used[picker, row] += np.uint64(1)
    if first:
        seconds += work.seconds[picker, SETUP, work.used[picker, SETUP]]
        work.used[picker, SETUP] += np.uint64(1)
    return seconds


@kernel_step
def _free_longest(pickers: Records) -> int:
    """Of two who came free together, the one whose last order was the older."""
    chosen, chosen_s = 0, pickers[0]["free_s"]
    for picker in range(1, len(pickers)):
        free_s = pickers[picker]["free_s"]
        if free_s == chosen_s and pickers[picker]["last_order"] < pickers[chosen]["last_order"]:
            chosen = picker
        chosen, chosen_s = picker if free_s < chosen_s else chosen, free_s if free_s < chosen_s else chosen_s
    return chosen


@kernel_step
def _first_on_duty(pickers: Records, duty: Timetable, came_s: float) -> int:
    """Who can take an order soonest; of several, as `_free_longest`."""
    chosen, chosen_s = 0, np.inf
    for place in range(len(pickers)):
        picker, rival = pickers[place], pickers[chosen]
        ready_s = came_s if came_s > picker["free_s"] else picker["free_s"]
        if ready_s <= chosen_s:
            ready_s = _on_duty_from(duty, place, ready_s)
        together = picker["free_s"] == rival["free_s"]
        longer = picker["last_order"] < rival["last_order"] if together else picker["free_s"] < rival["free_s"]
        if ready_s < chosen_s or (ready_s == chosen_s and longer):
            chosen, chosen_s = place, ready_s
    return chosen


@kernel_step
def _on_duty_from(duty: Timetable, picker: int, time_s: float) -> float:
    """This time if the picker is on duty at it, or else when they next are."""
    edges_s = duty.step_edges_s
    cycle_start_s = int(time_s / edges_s[-1]) * edges_s[-1]
    step, beyond = 0, len(edges_s) - 1
    while beyond - step > 1:
        middle = (step + beyond) >> 1
        step, beyond = (middle, beyond) if cycle_start_s + edges_s[middle] <= time_s else (step, middle)
    back_s: float = cycle_start_s + duty.back_s[step, picker]
    return back_s if back_s > time_s else time_s
