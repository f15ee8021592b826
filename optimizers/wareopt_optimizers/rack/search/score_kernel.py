"""Scores several designs in one pass over a stream, and follows the pallets that get no slot at once."""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from wareopt_optimizers.rack.search.lanes import (
    BEYOND,
    LANES,
    ONE_SLOT,
    PalletClasses,
    Racks,
    free_slot,
    in_lane,
    open_rack,
    take_slot,
)
from wareopt_optimizers.rack.search.stream import Stream
from wareopt_optimizers.runtime.arrays import Floats, Records, SmallInts
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel

WAITING = np.dtype([("tag", "i4"), ("height", "i4"), ("weight", "i4")], align=True)
BOOK = np.dtype(
    [(name, "i8") for name in ("classes", "standing", "peak", "refused", "queued", "oldest")]
    + [(name, "f8") for name in ("since_s", "floor_s", "covered_s", "crowded_s")],
    align=True,
)
"""A lane's floor. `oldest` is the first place in its queue whose pallet may still be there."""

_ON_FLOOR = 1 << 20
_GONE = 2**31 - 1
_HALF_CROWDED = 3.0
"""The pallets on the floor that count as half of the worst crowding."""


class Floors(NamedTuple):
    places: SmallInts
    """By tag, for a pallet beyond the bits: its class of slot, or `_ON_FLOOR` plus its place in the queue."""
    queue: Records
    """By [lane, place]. No pallet before a class's `next_waiting` still waits for that class."""
    books: Records
    freed: SmallInts
    moves_in: bool
    followed: bool
    """If not, only the racked share is scored, which is faster."""


@lean_kernel
def score(
    stream: Stream, pallets: PalletClasses, slots: Records, scales: Floats, racks: Racks, floors: Floors, scores: Floats
) -> None:
    """`slots` is indexed [lane, class], and each lane has `scales` times as many. `scores` gets [lane, score]."""
    followed = floors.followed or floors.moves_in
    for lane in range(LANES):
        book = floors.books[lane]
        book["classes"] = open_rack(racks, lane, pallets, slots[lane], scales[lane])
        book["standing"] = book["queued"] = book["oldest"] = 0
        followed |= book["classes"] > BEYOND
    pallet = 0
    for first, end in ((0, stream.first_counted), (stream.first_counted, len(stream.events))):
        _open_books(racks, floors, stream.from_s)
        if followed:
            pallet = _play_and_follow(stream, pallets, racks, floors, first, end, pallet)
        else:
            pallet = _play(stream, pallets, racks, first, end, pallet)
    for lane in range(LANES):
        if not followed:
            floors.books[lane]["refused"] = racks.free[BEYOND * LANES + lane] % ONE_SLOT
        _close_book(stream, floors.books[lane], scores[lane])


@kernel_step
def _play(stream: Stream, pallets: PalletClasses, racks: Racks, first: int, end: int, pallet: int) -> int:
    """These events. `pallet` is the next to arrive, and the one after them is returned."""
    for index in range(first, end):
        event = stream.events[uint32(index)]
        if event < 0:
            for lane in range(LANES):
                free_slot(racks, lane, ~event)
            continue
        height, weight = pallets.height[uint32(pallet)], pallets.weight[uint32(pallet)]
        for lane in range(LANES):
            take_slot(racks, lane, event, height, weight)
        pallet += 1
    return pallet


@kernel_step
def _play_and_follow(
    stream: Stream, pallets: PalletClasses, racks: Racks, floors: Floors, first: int, end: int, pallet: int
) -> int:
    instant_began = first
    for index in range(first, end):
        event, now_s, last_bit = stream.events[uint32(index)], stream.times_s[uint32(index)], 0
        if event >= 0:
            height, weight = pallets.height[uint32(pallet)], pallets.weight[uint32(pallet)]
            for lane in range(LANES):
                last_bit = max(last_bit, take_slot(racks, lane, event, height, weight))
            for lane in range(LANES if last_bit == BEYOND else 0):
                if racks.bits[in_lane(event, lane)] == BEYOND and not _take_further(
                    racks, floors, lane, event, height, weight
                ):
                    _onto_floor(floors, lane, event, height, weight, now_s)
            pallet, instant_began = pallet + 1, index + 1
            continue
        for lane in range(LANES):
            last_bit = max(last_bit, free_slot(racks, lane, ~event))
        for lane in range(LANES if last_bit == BEYOND else 0):
            if racks.bits[in_lane(~event, lane)] == BEYOND:
                _leave_beyond(racks, floors, lane, ~event, now_s)
        following = uint32(index + 1)
        if floors.moves_in and (index + 1 == end or stream.events[following] >= 0 or stream.times_s[following] > now_s):
            for lane in range(LANES):
                if floors.books[lane]["standing"]:
                    _move_in(
                        racks,
                        floors,
                        lane,
                        _list_freed(racks, floors, lane, stream.events, instant_began, index + 1),
                        now_s,
                    )
            instant_began = index + 1
    return pallet


@kernel_step
def _take_further(racks: Racks, floors: Floors, lane: int, tag: int, height: int, weight: int) -> bool:
    for further in range(BEYOND, floors.books[lane]["classes"]):
        state = racks.states[uint32(further), lane]
        if state["free"] and height < state["heights"] and weight < state["weights"]:
            state["free"] -= 1
            floors.places[in_lane(tag, lane)] = further
            return True
    return False


@kernel_step
def _onto_floor(floors: Floors, lane: int, tag: int, height: int, weight: int, now_s: float) -> None:
    book = floors.books[lane]
    floors.places[in_lane(tag, lane)] = _ON_FLOOR + book["queued"]
    _note_floor(book, now_s, True)
    book["refused"] += 1
    book["peak"] = max(book["peak"], book["standing"])
    if floors.moves_in:
        waiting = floors.queue[lane, uint32(book["queued"])]
        waiting["tag"], waiting["height"], waiting["weight"] = tag, height, weight
        book["queued"] += 1


@kernel_step
def _leave_beyond(racks: Racks, floors: Floors, lane: int, tag: int, now_s: float) -> None:
    place = floors.places[in_lane(tag, lane)]
    if place < _ON_FLOOR:
        racks.states[uint32(place), lane]["free"] += 1
        return
    _note_floor(floors.books[lane], now_s, False)
    if floors.moves_in:
        floors.queue[lane, uint32(place - _ON_FLOOR)]["height"] = _GONE


@kernel_step
def _list_freed(racks: Racks, floors: Floors, lane: int, events: SmallInts, first: int, end: int) -> int:
    """Only the classes that these departures have freed can take a pallet from the floor. Returns how many."""
    freed = 0
    for index in range(first, end):
        held = in_lane(~events[uint32(index)], lane)
        place = racks.bits[held] if racks.bits[held] < BEYOND else floors.places[held]
        if place < _ON_FLOOR and racks.states[uint32(place), lane]["next_waiting"] < floors.books[lane]["queued"]:
            each = 0
            while each < freed and floors.freed[uint32(each)] != place:
                each += 1
            floors.freed[uint32(each)], freed = place, max(freed, each + 1)
    return freed


@kernel_step
def _move_in(racks: Racks, floors: Floors, lane: int, freed: int, now_s: float) -> None:
    book = floors.books[lane]
    while freed:
        oldest = book["queued"]
        for each in range(freed):
            slot_class = floors.freed[each]
            state = racks.states[uint32(slot_class), lane]
            if racks.free[in_lane(slot_class, lane)] >= ONE_SLOT if slot_class < BEYOND else state["free"] > 0:
                oldest = min(oldest, _next_waiting(floors.queue[lane], book, state))
        if oldest == book["queued"]:
            return
        waiting = floors.queue[lane, uint32(oldest)]
        if take_slot(racks, lane, waiting["tag"], waiting["height"], waiting["weight"]) == BEYOND:
            _take_further(racks, floors, lane, waiting["tag"], waiting["height"], waiting["weight"])
        _note_floor(book, now_s, False)
        waiting["height"] = _GONE


@kernel_step
def _next_waiting(queue: Records, book: Any, state: Any) -> int:
    """The first place in the queue whose pallet fits this class of slot, or the queue's end."""
    while book["oldest"] < book["queued"] and queue[uint32(book["oldest"])]["height"] == _GONE:
        book["oldest"] += 1
    place: int = max(state["next_waiting"], book["oldest"])
    while place < book["queued"]:
        waiting = queue[uint32(place)]
        if (waiting["height"] < state["heights"]) & (waiting["weight"] < state["weights"]):
            break
        place += 1
    state["next_waiting"] = place
    return place


@kernel_step
def _note_floor(book: Any, now_s: float, one_more: bool) -> None:
    standing, passed_s = book["standing"], now_s - book["since_s"]
    book["floor_s"] += passed_s * standing
    book["covered_s"] += passed_s * (standing > 0)
    book["crowded_s"] += passed_s * standing / (standing + _HALF_CROWDED)
    book["standing"], book["since_s"] = standing + (1 if one_more else -1), now_s


@kernel_step
def _open_books(racks: Racks, floors: Floors, from_s: float) -> None:
    for lane in range(LANES):
        book = floors.books[lane]
        book["peak"], book["refused"], book["since_s"] = book["standing"], 0, from_s
        book["floor_s"] = book["covered_s"] = book["crowded_s"] = 0.0
        racks.free[BEYOND * LANES + lane] -= racks.free[BEYOND * LANES + lane] % ONE_SLOT


@kernel_step
def _close_book(stream: Stream, book: Any, scores: Floats) -> None:
    _note_floor(book, stream.to_s, False)
    span_s = stream.to_s - stream.from_s
    racked = (stream.counted - book["refused"]) / stream.counted if stream.counted else 1.0
    stock = racked if stream.is_instant or stream.stock_s == 0 else 1 - book["floor_s"] / stream.stock_s
    clear = 1.0 * (book["peak"] == 0) if stream.is_instant else 1 - book["covered_s"] / span_s
    crowding = book["floor_s"] / max(stream.stock_s, 1.0) if stream.is_instant else book["crowded_s"] / span_s
    scores[0], scores[1], scores[2], scores[3], scores[4] = racked, stock, clear, -book["peak"], -crowding
