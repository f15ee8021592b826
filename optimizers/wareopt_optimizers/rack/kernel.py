"""The rack in Numba.

When a pallet leaves does not depend on the design, so there is no event queue. Each class of slot has a bit that says
whether it has room, in put-away order, so a pallet's slot is the lowest bit among the classes that fit it. The floor
is one more class, which fits all and never fills. Unsigned indices spare Numba its check for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.engine.pallets import NO_MOVES, MovesIn, Piece, Placement
from wareopt_optimizers.rack.model import TOLERANCE_KG, TOLERANCE_M, Slots
from wareopt_optimizers.runtime.arrays import Bits, Flags, Floats, Ints, SmallInts
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel

_WORD_BITS = 64
_LEAVERS_AT_ONCE = 2


class _Rack(NamedTuple):
    free: Ints
    """By class."""
    has_room: Bits
    carrying: Bits
    """By [weight class, word]: the classes of slot that carry it."""


class _Pallets(NamedTuple):
    first_fit: SmallInts
    """The first class of slot that is tall enough."""
    weight_class: SmallInts
    """Empty if weights do not matter."""
    classes: SmallInts
    """Where each stands."""
    stocked: int
    """So many were there as the piece began."""


class _Leavers(NamedTuple):
    """For each arrival, a linked list of the pallets that it is the first to find gone."""

    first: SmallInts
    following: SmallInts


class _Floor(NamedTuple):
    queue: Ints
    """The pallets that have stood there, in order of arrival."""
    next_waiting: Ints
    """By class of slot: no pallet before this place in the queue still waits for it."""
    freed: Ints
    """The classes that were full until this instant."""


class Engine:
    def __init__(self, slots: Slots, moves_in: bool) -> None:
        self._counts, self._moves_in, self._tallest_m = slots.counts, moves_in, slots.usable_m + TOLERANCE_M
        limits_kg = np.unique(slots.limits_kg[np.isfinite(slots.limits_kg)])
        self._heaviest_kg = limits_kg + TOLERANCE_KG
        self._carrying = _as_bits(np.append(slots.limits_kg, np.inf) >= np.append(limits_kg, np.inf)[:, None])

    def place(self, piece: Piece) -> Placement:
        stocked, count = len(piece.stock_classes), piece.pallets.size
        free = np.append(self._counts, count + 1) - np.bincount(piece.stock_classes, minlength=len(self._counts) + 1)
        rack = _Rack(free, _as_bits(free > 0), self._carrying)
        first_fit = count_below(self._tallest_m, piece.pallets.height_m)
        weight_class = count_below(self._heaviest_kg, piece.pallets.weight_kg)
        pallets = _Pallets(first_fit, weight_class, np.empty(count + 1, np.int32), stocked)
        pallets.classes[:stocked] = piece.stock_classes
        if self._moves_in:
            return _placed_with_moves(rack, pallets, piece)
        # The lists end with one more pallet, which leaves the floor as often as it is asked to.
        pallets.classes[count] = len(self._counts)
        leavers = _Leavers(np.full(count - stocked + 1, count, np.int32), np.empty(count + 1, np.int32))
        _file_leavers(count_below(piece.arrival_s, piece.pallets.departure_s), stocked, leavers)
        (_place_in_one_word if len(free) <= _WORD_BITS else _place)(rack, pallets, leavers)
        return Placement(pallets.classes[:count], NO_MOVES)


def _as_bits(flags: Flags) -> Bits:
    padded = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // _WORD_BITS) * _WORD_BITS), bool)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


def _placed_with_moves(rack: _Rack, pallets: _Pallets, piece: Piece) -> Placement:
    count, (arrival_s, departure_s, *_) = piece.pallets.size, piece.pallets
    leavers = piece.pallets.leavers(piece.until_s)
    floor = _Floor(np.empty(count, np.int64), np.zeros_like(rack.free), np.empty_like(rack.free))
    moves = MovesIn(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))
    made = _place_with_moves(rack, pallets, floor, arrival_s, departure_s, leavers, moves)
    moves = MovesIn(moves.pallet[:made], moves.slot_class[:made], moves.time_s[:made])
    pallets.classes[moves.pallet] = len(rack.free) - 1
    return Placement(pallets.classes[:count], moves)


@lean_kernel
def _file_leavers(gone_by: SmallInts, stocked: int, leavers: _Leavers) -> None:
    nobody = len(gone_by)
    leavers.following[nobody] = nobody
    for pallet in range(len(gone_by)):
        arrival = uint32(max(gone_by[pallet], pallet - stocked + 1))
        leavers.following[pallet] = leavers.first[arrival]
        leavers.first[arrival] = pallet


@lean_kernel
def _place(rack: _Rack, pallets: _Pallets, leavers: _Leavers) -> None:
    nobody = len(pallets.first_fit)
    for arrival in range(nobody - pallets.stocked):
        leaver = leavers.first[arrival]
        while leaver != nobody:
            _release(rack, pallets.classes[uint32(leaver)])
            leaver = leavers.following[uint32(leaver)]
        _put_away(rack, pallets, pallets.stocked + arrival)


@lean_kernel
def _place_in_one_word(rack: _Rack, pallets: _Pallets, leavers: _Leavers) -> None:
    """As `_place`, and twice as fast: the bits stay in a register, and how many pallets leave is seldom guessed."""
    nobody, has_room = len(pallets.first_fit), rack.has_room[0]
    for arrival in range(nobody - pallets.stocked):
        leaver, pallet = leavers.first[arrival], uint32(pallets.stocked + arrival)
        while True:
            for _ in range(_LEAVERS_AT_ONCE):
                freed = uint32(pallets.classes[uint32(leaver)])
                rack.free[freed] += 1
                has_room |= _bit_of(freed)
                leaver = leavers.following[uint32(leaver)]
            if leaver == nobody:
                break
        fitting = rack.carrying[_weight_class(pallets, pallet), 0] & ~(_bit_of(pallets.first_fit[pallet]) - uint64(1))
        taken = trailing_zeros(has_room & fitting)
        rack.free[taken] -= 1
        has_room ^= uint64(rack.free[taken] == 0) << taken
        pallets.classes[pallet] = taken


@lean_kernel
def _place_with_moves(
    rack: _Rack, pallets: _Pallets, floor: _Floor, arrival_s: Floats, departure_s: Floats, leavers: Ints, moves: MovesIn
) -> int:
    """Returns how many moves were made. `leavers` are in order of departure, without those that stay no time."""
    on_floor, count = len(rack.free) - 1, len(arrival_s)
    queued = left = freed = made = 0
    for pallet in range(count + 1):
        now_s = arrival_s[pallet] if pallet < count else np.inf
        while left < len(leavers) and departure_s[leavers[left]] <= now_s:
            time_s, slot_class = departure_s[leavers[left]], pallets.classes[leavers[left]]
            floor.freed[freed] = slot_class
            freed += rack.free[slot_class] == 0
            _release(rack, slot_class)
            left += 1
            if left < len(leavers) and departure_s[leavers[left]] == time_s:
                continue
            # Until this instant no floor pallet fitted a free slot, so only the freed classes can take one.
            while freed:
                oldest = _oldest_waiting(rack, pallets, floor, departure_s, queued, freed, time_s)
                if oldest == queued:
                    break
                mover = floor.queue[oldest]
                moves.pallet[made], moves.time_s[made] = mover, time_s
                moves.slot_class[made] = _put_away(rack, pallets, mover)
                made += 1
            freed = 0
        if pallet == count:
            break
        slot_class = pallets.classes[pallet] if pallet < pallets.stocked else _put_away(rack, pallets, pallet)
        floor.queue[queued] = pallet
        queued += slot_class == on_floor
        if departure_s[pallet] <= now_s:
            _release(rack, slot_class)
    return made


@kernel_step
def _oldest_waiting(
    rack: _Rack, pallets: _Pallets, floor: _Floor, departure_s: Floats, queued: int, freed: int, now_s: float
) -> int:
    """The first place in the queue whose pallet fits a freed slot, or `queued`."""
    oldest, on_floor = queued, len(rack.free) - 1
    for each in range(freed):
        slot_class = floor.freed[each]
        if rack.free[slot_class] == 0:
            continue
        place = floor.next_waiting[slot_class]
        while place < queued:
            pallet = floor.queue[place]
            is_waiting = pallets.classes[pallet] == on_floor and departure_s[pallet] > now_s
            if is_waiting and _fits(rack, pallets, pallet, slot_class):
                break
            place += 1
        floor.next_waiting[slot_class] = place
        oldest = min(oldest, place)
    return oldest


@kernel_step
def _fits(rack: _Rack, pallets: _Pallets, pallet: int, slot_class: int) -> bool:
    carrying = rack.carrying[_weight_class(pallets, pallet), slot_class // _WORD_BITS]
    return bool(slot_class >= pallets.first_fit[pallet] and carrying & _bit_of(slot_class))


@kernel_step
def _put_away(rack: _Rack, pallets: _Pallets, pallet: int) -> int:
    first_fit, weight_class = pallets.first_fit[uint32(pallet)], _weight_class(pallets, pallet)
    word = _word_of(first_fit)
    fitting = rack.has_room[word] & rack.carrying[weight_class, word] & ~(_bit_of(first_fit) - uint64(1))
    while fitting == 0:
        word += uint64(1)
        fitting = rack.has_room[word] & rack.carrying[weight_class, word]
    bit = trailing_zeros(fitting)
    taken = word * uint64(_WORD_BITS) + bit
    rack.free[taken] -= 1
    rack.has_room[word] ^= uint64(rack.free[taken] == 0) << bit
    pallets.classes[uint32(pallet)] = taken
    return int(int64(taken))


@kernel_step
def _release(rack: _Rack, slot_class: int) -> None:
    rack.free[uint32(slot_class)] += 1
    rack.has_room[_word_of(slot_class)] |= _bit_of(slot_class)


@kernel_step
def _weight_class(pallets: _Pallets, pallet: int) -> np.uint32:
    return np.uint32(pallets.weight_class[uint32(pallet)] if len(pallets.weight_class) else 0)


@kernel_step
def _word_of(slot_class: int) -> np.uint64:
    return np.uint64(slot_class) // np.uint64(_WORD_BITS)


@kernel_step
def _bit_of(slot_class: int) -> np.uint64:
    return np.uint64(1) << (np.uint64(slot_class) % np.uint64(_WORD_BITS))
