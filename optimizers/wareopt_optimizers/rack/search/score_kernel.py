"""Scores several designs in one pass over a stream.

Each design has a lane. The lanes share the stream's unpredictable branches, and the processor overlaps their work.
A lane's first 64 classes of slot are bits of one word; the floor, and any further classes, take a slower way.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from wareopt_optimizers.rack.engine.lookup import count_at_most
from wareopt_optimizers.rack.kernel import WORD_BITS
from wareopt_optimizers.rack.search.stream import Stream
from wareopt_optimizers.runtime.arrays import Bits, Floats, Records, SmallInts
from wareopt_optimizers.runtime.compiled import called_step, kernel_step, lean_kernel

LANES = 8
SLOT_CLASS = np.dtype([("usable_m", "f8"), ("limit_kg", "f8"), ("count", "i8")], align=True)
"""A lane's classes are in put-away order, and end at the first with no slots."""
CLASS_STATE = np.dtype([("free", "i4"), ("heights", "i4"), ("weights", "i4"), ("next_waiting", "i4")], align=True)
"""It takes so many classes of height and of weight. No pallet before `next_waiting` in the queue waits for it."""
WAITING = np.dtype([("tag", "i4"), ("height", "i4"), ("weight", "i4")], align=True)
BOOK = np.dtype(
    [(name, "i8") for name in ("classes", "standing", "peak", "refused", "queued", "oldest")]
    + [(name, "f8") for name in ("since_s", "floor_s", "covered_s", "crowded_s")],
    align=True,
)
"""A lane's floor. `oldest` is the first place in its queue that may still be there."""

_ON_FLOOR = 1 << 20
"""A pallet's place is its class of slot, or this plus its place in the floor's queue."""
_GONE = 2**31 - 1
_HALF_CROWDED = 3.0
"""The pallets on the floor that count as half of the worst crowding."""
_ROUNDING = 1e-6


class PalletClasses(NamedTuple):
    heights_m: Floats
    """The tallest pallet of each class; likewise the heaviest."""
    weights_kg: Floats
    height: SmallInts
    """By pallet; so is `weight`."""
    weight: SmallInts


class Lanes(NamedTuple):
    """Working space. The lane is the last index, but for the queue."""

    states: Records
    has_room: Bits
    tall_enough: Bits
    """By class of height: the classes of slot that take it. Likewise `strong_enough`."""
    strong_enough: Bits
    places: SmallInts
    """By tag."""
    queue: Records
    books: Records
    freed: SmallInts


@lean_kernel
def score(
    stream: Stream, pallets: PalletClasses, slots: Records, scales: Floats, moves_in: bool, lanes: Lanes, scores: Floats
) -> None:
    """`slots` is indexed [lane, class], and each lane has `scales` times as many. `scores` gets [lane, score]."""
    for lane in range(LANES):
        _open_rack(pallets, slots[lane], scales[lane], lanes, lane)
    pallet = instant_began = 0
    for index in range(len(stream.events) + 1):
        if index == stream.first_counted:
            _open_books(lanes, stream.from_s)
        if index == len(stream.events):
            break
        event, now_s = stream.events[index], stream.times_s[index]
        if event >= 0:
            _arrive(lanes, event, pallets.height[pallet], pallets.weight[pallet], now_s, moves_in)
            pallet, instant_began = pallet + 1, index + 1
            continue
        _depart(lanes, ~event, now_s, moves_in)
        if moves_in and (
            index + 1 == len(stream.events) or stream.events[index + 1] >= 0 or stream.times_s[index + 1] > now_s
        ):
            for lane in range(LANES):
                if lanes.books[lane]["standing"]:
                    _move_in(lanes, lane, stream.events, instant_began, index + 1, now_s)
            instant_began = index + 1
    for lane in range(LANES):
        _close_book(stream, lanes.books[lane], scores[lane])


@kernel_step
def _arrive(lanes: Lanes, tag: int, height: int, weight: int, now_s: float, moves_in: bool) -> None:
    for lane in range(LANES):
        if _put_away(lanes, lane, tag, height, weight):
            continue
        book = lanes.books[lane]
        lanes.places[uint32(tag), lane] = _ON_FLOOR + book["queued"]
        _note_floor(book, now_s, 1)
        book["refused"] += 1
        book["peak"] = max(book["peak"], book["standing"])
        if moves_in:
            waiting = lanes.queue[lane, book["queued"]]
            waiting["tag"], waiting["height"], waiting["weight"] = tag, height, weight
            book["queued"] += 1


@kernel_step
def _put_away(lanes: Lanes, lane: int, tag: int, height: int, weight: int) -> bool:
    room = lanes.has_room[lane]
    fitting = room & lanes.tall_enough[uint32(height), lane] & lanes.strong_enough[uint32(weight), lane]
    if fitting:
        taken = trailing_zeros(fitting)
        state = lanes.states[taken, lane]
        state["free"] -= 1
        lanes.has_room[lane] = room ^ (uint64(state["free"] == 0) << taken)
        lanes.places[uint32(tag), lane] = taken
        return True
    for further in range(WORD_BITS, lanes.books[lane]["classes"]):
        state = lanes.states[uint32(further), lane]
        if state["free"] and height < state["heights"] and weight < state["weights"]:
            state["free"] -= 1
            lanes.places[uint32(tag), lane] = further
            return True
    return False


@kernel_step
def _depart(lanes: Lanes, tag: int, now_s: float, moves_in: bool) -> None:
    for lane in range(LANES):
        place = uint32(lanes.places[uint32(tag), lane])
        if place < WORD_BITS:
            lanes.states[place, lane]["free"] += 1
            lanes.has_room[lane] |= uint64(1) << uint64(place)
        elif place < _ON_FLOOR:
            lanes.states[place, lane]["free"] += 1
        else:
            _note_floor(lanes.books[lane], now_s, -1)
            if moves_in:
                lanes.queue[lane, place - _ON_FLOOR]["height"] = _GONE


@kernel_step
def _move_in(lanes: Lanes, lane: int, events: SmallInts, first: int, end: int, now_s: float) -> None:
    """Only the classes that this instant's departures have freed can take a pallet from the floor."""
    book, freed = lanes.books[lane], 0
    for index in range(first, end):
        place = lanes.places[uint32(~events[uint32(index)]), lane]
        if place < _ON_FLOOR and lanes.states[uint32(place), lane]["next_waiting"] < book["queued"]:
            each = 0
            while each < freed and lanes.freed[each] != place:
                each += 1
            lanes.freed[each], freed = place, max(freed, each + 1)
    while freed:
        oldest = book["queued"]
        for each in range(freed):
            state = lanes.states[uint32(lanes.freed[each]), lane]
            if state["free"]:
                oldest = min(oldest, _next_waiting(lanes.queue[lane], book, state))
        if oldest == book["queued"]:
            return
        waiting = lanes.queue[lane, oldest]
        _put_away(lanes, lane, waiting["tag"], waiting["height"], waiting["weight"])
        _note_floor(book, now_s, -1)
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
def _note_floor(book: Any, now_s: float, change: int) -> None:
    standing, passed_s = book["standing"], now_s - book["since_s"]
    book["floor_s"] += passed_s * standing
    book["covered_s"] += passed_s * (standing > 0)
    book["crowded_s"] += passed_s * standing / (standing + _HALF_CROWDED)
    book["standing"], book["since_s"] = standing + change, now_s


@called_step
def _open_rack(pallets: PalletClasses, slots: Records, scale: float, lanes: Lanes, lane: int) -> None:
    book, classes = lanes.books[lane], 0
    while classes < len(slots) and slots[classes]["count"]:
        classes += 1
    book["classes"], book["standing"], book["queued"], book["oldest"] = classes, 0, 0, 0
    lanes.has_room[lane] = 0
    _clear(lanes.tall_enough, lane)
    _clear(lanes.strong_enough, lane)
    wanted, given = 0.0, 0
    for slot_class in range(classes - 1, -1, -1):  # From the tallest, so that rounding never takes its last slot.
        slot, state = slots[slot_class], lanes.states[slot_class, lane]
        wanted += slot["count"] * scale
        state["free"], state["next_waiting"] = int(np.ceil(wanted - _ROUNDING)) - given, 0
        given += state["free"]
        state["heights"] = count_at_most(pallets.heights_m, slot["usable_m"])
        state["weights"] = count_at_most(pallets.weights_kg, slot["limit_kg"])
        if slot_class < WORD_BITS and state["free"] and state["heights"] and state["weights"]:
            lanes.has_room[lane] |= uint64(1) << uint64(slot_class)
            lanes.tall_enough[state["heights"] - 1, lane] |= uint64(1) << uint64(slot_class)
            lanes.strong_enough[state["weights"] - 1, lane] |= uint64(1) << uint64(slot_class)
    _pass_down(lanes.tall_enough, lane)
    _pass_down(lanes.strong_enough, lane)


@kernel_step
def _clear(masks: Bits, lane: int) -> None:
    for row in range(len(masks)):
        masks[row, lane] = 0


@kernel_step
def _pass_down(masks: Bits, lane: int) -> None:
    """A slot that takes one class of pallet takes those below it."""
    for row in range(len(masks) - 1, 0, -1):
        masks[row - 1, lane] |= masks[row, lane]


@kernel_step
def _open_books(lanes: Lanes, from_s: float) -> None:
    for lane in range(LANES):
        book = lanes.books[lane]
        book["peak"], book["refused"], book["since_s"] = book["standing"], 0, from_s
        book["floor_s"] = book["covered_s"] = book["crowded_s"] = 0.0


@kernel_step
def _close_book(stream: Stream, book: Any, scores: Floats) -> None:
    _note_floor(book, stream.to_s, 0)
    span_s = stream.to_s - stream.from_s
    racked = (stream.counted - book["refused"]) / stream.counted if stream.counted else 1.0
    stock = racked if stream.is_instant or stream.stock_s == 0 else 1 - book["floor_s"] / stream.stock_s
    clear = 1.0 * (book["peak"] == 0) if stream.is_instant else 1 - book["covered_s"] / span_s
    crowding = book["floor_s"] / max(stream.stock_s, 1.0) if stream.is_instant else book["crowded_s"] / span_s
    scores[0], scores[1], scores[2], scores[3], scores[4] = racked, stock, clear, -book["peak"], -crowding
