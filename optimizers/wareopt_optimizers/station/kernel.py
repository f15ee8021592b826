"""The workstation compiled. Each function takes up the state that the last call left; see `engine/records.py`.

With no limit on the buffer, arrivals do not depend on the pickers. With one active order each, an order's picks depend
only on older orders. So totes can be picked order by order, with no events, which is several times as fast.
The other stations are in `engine/event_kernel.py`.
"""

from typing import Any

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine.draws import Picks
from wareopt_optimizers.station.engine.records import SETUP, Backlog, Records, Team, WorkTimes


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
def pick_in_order(backlog: Backlog, team: Team, work: WorkTimes, picks: Picks) -> tuple[int, bool]:
    """Pick what starts before the latest arrival, since only then is it known whether a tote is complete.

    Return the picks made, and whether it was for want of drawn times or of room in `picks` that they stopped.
    """
    orders, slots_s, progress, pickers = backlog.orders, backlog.slots_s, backlog.progress[0], team.pickers
    seconds, used, row_of_kind = work
    oldest, picker, latest_s = np.uint64(progress["oldest"]), np.uint64(progress["picker"]), progress["now_s"]
    has_breaks, free_s, done, wants_more = len(team.step_edges_s) > 0, pickers[picker]["free_s"], 0, False
    takes_turns = has_breaks or len(pickers) > 1
    completeness_matters = row_of_kind[0] != row_of_kind[2] or row_of_kind[1] != row_of_kind[3]
    for slot in range(orders[oldest]["to_pick"] if oldest < len(orders) else len(slots_s), len(slots_s)):
        order, came_s = orders[oldest], slots_s[np.uint64(slot)]
        start, end = order["start"], order["end"]
        first, last = slot == start, slot + 1 == end
        if takes_turns and first and came_s < latest_s:
            pickers[picker]["free_s"] = free_s
            picker = np.uint64(_first_on_duty(team, came_s) if has_breaks else _free_longest(pickers))
            free_s = pickers[picker]["free_s"]
        ready_s, start_s = free_s, came_s if came_s > free_s else free_s
        if has_breaks and start_s < latest_s:
            # Whoever has begun an order goes on with it for as long as anyone is on duty.
            back_s = _on_duty_from(team, int(picker) * first, start_s)
            ready_s, start_s = back_s if back_s > start_s else free_s, back_s
        if start_s >= latest_s:
            break
        kind = np.uint64(first)
        if completeness_matters:
            kind += np.uint64(2 * (slots_s[np.uint64(end - 1)] > start_s))
        row, at = row_of_kind[kind], np.uint64(done)
        turn, setup_turn = used[picker, row], used[picker, SETUP]
        if done == len(picks.first) or turn == seconds.shape[2] or setup_turn == seconds.shape[2]:
            wants_more = True
            break
        used[picker, row], used[picker, SETUP] = turn + np.uint64(1), setup_turn + np.uint64(first)
        free_s = start_s + (seconds[picker, row, turn] + first * seconds[picker, SETUP, setup_turn])
        picks.arrival_s[at], picks.free_s[at], picks.departure_s[at] = came_s, ready_s, free_s
        picks.order_arrival_s[at], picks.first[at] = slots_s[np.uint64(start)], first
        picks.finished_size[at], order["to_pick"] = last * (end - start), slot + 1
        if takes_turns:
            pickers[picker]["last_order"] = progress["dropped"] + int(oldest)
        oldest, done = oldest + np.uint64(last), done + 1
    progress["oldest"], progress["picker"], pickers[picker]["free_s"] = oldest, picker, free_s
    return done, wants_more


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
def _first_on_duty(team: Team, came_s: float) -> int:
    """Who can take an order soonest; of several, as `_free_longest`."""
    chosen, chosen_s = 0, np.inf
    for place in range(len(team.pickers)):
        picker, rival = team.pickers[place], team.pickers[chosen]
        ready_s = came_s if came_s > picker["free_s"] else picker["free_s"]
        if ready_s <= chosen_s:
            ready_s = _on_duty_from(team, place, ready_s)
        together = picker["free_s"] == rival["free_s"]
        longer = picker["last_order"] < rival["last_order"] if together else picker["free_s"] < rival["free_s"]
        if ready_s < chosen_s or (ready_s == chosen_s and longer):
            chosen, chosen_s = place, ready_s
    return chosen


@kernel_step
def _on_duty_from(team: Team, picker: int, time_s: float) -> float:
    """This time if the picker is on duty at it, or else when they next are."""
    edges_s = team.step_edges_s
    cycle_start_s = int(time_s / edges_s[-1]) * edges_s[-1]
    step, beyond = 0, len(edges_s) - 1
    while beyond - step > 1:
        middle = (step + beyond) >> 1
        step, beyond = (middle, beyond) if cycle_start_s + edges_s[middle] <= time_s else (step, middle)
    back_s: float = cycle_start_s + team.back_s[step, picker]
    return back_s if back_s > time_s else time_s
