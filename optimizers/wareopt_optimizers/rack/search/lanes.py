"""The scorer's working space, and the steps that put a pallet in a slot and take it out.

Each design has a lane. The lanes share the stream's unpredictable branches, and the processor overlaps their work. A
lane's first 63 classes of slot are bits of one word. The last bit stands for everything beyond: any further classes,
and the floor. Arrays are flat, with the lane as the last index, and unsigned indices spare Numba a check.
"""

from typing import NamedTuple

import numpy as np
from numba import uint32, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from wareopt_optimizers.rack.engine.lookup import count_at_most
from wareopt_optimizers.runtime.arrays import Bits, Floats, Ints, Records, SmallInts
from wareopt_optimizers.runtime.compiled import called_step, kernel_step

LANES = 8
BEYOND = 63
ONE_SLOT = 1 << 32
SLOT_CLASS = np.dtype([("usable_m", "f8"), ("limit_kg", "f8"), ("count", "i8")], align=True)
"""A lane's classes are in put-away order, and end at the first with no slots."""
CLASS_STATE = np.dtype([("free", "i4"), ("heights", "i4"), ("weights", "i4"), ("next_waiting", "i4")], align=True)
"""It takes so many classes of height and of weight. `free` is kept here only for the further classes."""

_ENDLESS = 1 << 30
_ROUNDING = 1e-6


class PalletClasses(NamedTuple):
    heights_m: Floats
    """The tallest pallet of each class; likewise the heaviest."""
    weights_kg: Floats
    height: SmallInts
    """By pallet; so is `weight`."""
    weight: SmallInts


class Racks(NamedTuple):
    free: Ints
    """By bit: its free slots in the high half of a number, and the pallets that it has taken in the low half."""
    has_room: Bits
    tall_enough: Bits
    """By class of height: the bits that take it. Likewise `strong_enough`."""
    strong_enough: Bits
    bits: SmallInts
    """By tag: the bit that the pallet has taken."""
    states: Records
    """By [class of slot, lane]."""


@kernel_step
def in_lane(row: int, lane: int) -> np.uint64:
    return np.uint64(np.uint32(row)) * np.uint64(LANES) + np.uint64(lane)


@kernel_step
def take_slot(racks: Racks, lane: int, tag: int, height: int, weight: int) -> int:
    room = racks.has_room[lane]
    bit = trailing_zeros(room & racks.tall_enough[in_lane(height, lane)] & racks.strong_enough[in_lane(weight, lane)])
    left = racks.free[in_lane(bit, lane)] + (1 - ONE_SLOT)
    racks.free[in_lane(bit, lane)] = left
    racks.has_room[lane] = room ^ (uint64(left < ONE_SLOT) << bit)
    racks.bits[in_lane(tag, lane)] = bit
    return int(np.int64(bit))


@kernel_step
def free_slot(racks: Racks, lane: int, tag: int) -> int:
    bit: int = racks.bits[in_lane(tag, lane)]
    racks.free[in_lane(bit, lane)] += ONE_SLOT
    racks.has_room[lane] |= uint64(1) << (uint64(uint32(bit)) & uint64(BEYOND))
    return bit


@called_step
def open_rack(racks: Racks, lane: int, pallets: PalletClasses, slots: Records, scale: float) -> int:
    """Empty, with `scale` times the slots. Returns how many classes it has."""
    classes, wanted, given = 0, 0.0, 0
    while classes < len(slots) and slots[classes]["count"]:
        classes += 1
    racks.has_room[lane], racks.free[BEYOND * LANES + lane] = uint64(1) << uint64(BEYOND), _ENDLESS * ONE_SLOT
    for masks in (racks.tall_enough, racks.strong_enough):
        for place in range(lane, len(masks), LANES):
            masks[place] = racks.has_room[lane]
    for slot_class in range(classes - 1, -1, -1):  # From the tallest, so that rounding never takes its last slot.
        slot, state = slots[slot_class], racks.states[slot_class, lane]
        wanted += slot["count"] * scale
        state["free"], state["next_waiting"] = int(np.ceil(wanted - _ROUNDING)) - given, 0
        given += state["free"]
        state["heights"] = count_at_most(pallets.heights_m, slot["usable_m"])
        state["weights"] = count_at_most(pallets.weights_kg, slot["limit_kg"])
        if slot_class < BEYOND and state["free"] and state["heights"] and state["weights"]:
            bit, racks.free[slot_class * LANES + lane] = (
                uint64(1) << uint64(slot_class),
                np.int64(state["free"]) * ONE_SLOT,
            )
            racks.has_room[lane] |= bit
            racks.tall_enough[(state["heights"] - 1) * LANES + lane] |= bit
            racks.strong_enough[(state["weights"] - 1) * LANES + lane] |= bit
    for masks in (racks.tall_enough, racks.strong_enough):  # A slot that takes one class takes those below it.
        for place in range(len(masks) - LANES + lane, LANES - 1, -LANES):
            masks[place - LANES] |= masks[place]
    return classes
