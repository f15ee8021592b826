"""Scores several designs in one pass over a stream of pallets that was drawn and ordered once."""

import numpy as np
from numba import uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from wareopt_optimizers.runtime.arrays import Ints, SmallInts
from wareopt_optimizers.runtime.compiled import inlined, kernel

LANES = 8
"""Designs in a pass. They share its unpredictable branches, and the processor overlaps their work."""
_ONE_SLOT = 1 << 32
"""A size keeps its free slots in the high half of a number, and counts the pallets that it took in the low half."""


@kernel
def order_events(gone: SmallInts) -> SmallInts:
    """Arrivals as a tag, and departures as ~tag, in order. Tags are reused, so what is kept by tag stays in cache."""
    count = len(gone)
    last_leaver, next_leaver = np.full(count + 1, -1, np.int32), np.empty(count, np.int32)
    events, tags, spare_tags = np.empty(2 * count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    written = spare = issued = 0
    for pallet in range(count):
        leaver = last_leaver[pallet]
        while leaver >= 0:
            events[written], spare_tags[spare] = ~tags[leaver], tags[leaver]
            written, spare, leaver = written + 1, spare + 1, next_leaver[leaver]
        if spare:
            spare -= 1
            tags[pallet] = spare_tags[spare]
        else:
            tags[pallet] = issued
            issued += 1
        events[written] = tags[pallet]
        written += 1
        next_leaver[pallet], last_leaver[gone[pallet]] = last_leaver[gone[pallet]], pallet
    return events[:written]


@kernel
def count_floored(events: SmallInts, tags: int, classes: SmallInts, counted_from: int, slots: Ints) -> Ints:
    """How many pallets each design leaves on the floor.

    `classes` holds the smallest class of slot that each pallet fits, and its length ends the pass. `slots` is indexed
    [lane, class]. A lane numbers only the sizes that it has, so one word of bits nearly always covers them.
    """
    class_count = slots.shape[1]
    smallest_fit = np.empty((class_count + 1, LANES), np.uint32)
    free, has_room = np.zeros((class_count + 1, LANES), np.int64), np.zeros((class_count // 64 + 1, LANES), np.uint64)
    floor = np.empty(LANES, np.int64)
    for lane in range(LANES):
        size = 0
        for slot_class in range(class_count + 1):
            smallest_fit[slot_class, lane] = size
            count = slots[lane, slot_class] if slot_class < class_count else tags + 1
            if count:
                free[size, lane], floor[lane] = count * _ONE_SLOT, size
                has_room[size >> 6, lane] |= uint64(1) << uint64(size & 63)
                size += 1
    if floor.max() < 64:
        _play(events, tags, classes, counted_from, smallest_fit.ravel(), free.ravel(), has_room.ravel(), False)
    else:
        _play(events, tags, classes, counted_from, smallest_fit.ravel(), free.ravel(), has_room.ravel(), True)
    return np.array([free[floor[lane], lane] % _ONE_SLOT for lane in range(LANES)])


@inlined
def _play(
    events: SmallInts, tags: int, classes: SmallInts, counted_from: int,
    smallest_fit: NDArray[np.uint32], free: Ints, has_room: NDArray[np.uint64], many_words: bool,
) -> None:  # fmt: skip
    """The arrays are flat, with the lane as the last index. Inlined, the one-word case loses its word arithmetic."""
    held = np.empty(tags * LANES, np.uint32)
    lanes, six, one, low_bits = uint64(LANES), uint64(6), uint64(1), uint64(63)
    pallet = 0
    for event in events:
        if event < 0:
            tag = uint64(uint32(~event)) * lanes
            for each in range(LANES):
                lane = uint64(each)
                freed = uint64(held[tag + lane])
                free[freed * lanes + lane] += _ONE_SLOT
                has_room[(freed >> six if many_words else uint64(0)) * lanes + lane] |= one << (freed & low_bits)
            continue
        if pallet == len(classes):
            break
        tag, row = uint64(uint32(event)) * lanes, uint64(uint32(classes[uint64(pallet)])) * lanes
        change = int(pallet >= counted_from) - _ONE_SLOT
        for each in range(LANES):
            lane = uint64(each)
            fit = uint64(smallest_fit[row + lane])
            word = fit >> six if many_words else uint64(0)
            room = has_room[word * lanes + lane]
            fitting = room & (~uint64(0) << (fit & low_bits))
            while many_words and fitting == 0:
                word += one
                room = fitting = has_room[word * lanes + lane]
            bit = trailing_zeros(fitting)
            taken = (word << six) + bit
            left = free[taken * lanes + lane] + change
            free[taken * lanes + lane] = left
            has_room[word * lanes + lane] = room ^ (uint64(left < _ONE_SLOT) << bit)
            held[tag + lane] = taken
        pallet += 1
