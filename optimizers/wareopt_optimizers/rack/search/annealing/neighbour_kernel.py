"""Fills the scorer's lanes with neighbours of the current design, each with its slots and its price."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.lookup import count_at_most
from wareopt_optimizers.rack.model import TOLERANCE_M
from wareopt_optimizers.rack.search.annealing.move_kernel import Moves, move, settle
from wareopt_optimizers.rack.search.annealing.profile_kernel import NO_LEVEL, Rules, chance
from wareopt_optimizers.rack.search.lanes import LANES
from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import called_step, lean_kernel

CURRENT = LANES
"""The design that the lanes' neighbours come from is kept after them."""
BEAM_STOCK = np.dtype([("price", "f8"), ("installed", "i8"), ("wanted", "i8")], align=True)

_MOST_MOVES = 12
_STOP_CHANCE = 0.8
_SAME_ELEVATION_M = 1e-6
_HASH_FACTOR, _HASH_SHIFT, _HASH_UNIT = 6364136223846793005, 29, 1e4
_LARGEST_HASHED = 1e12


class Tariff(NamedTuple):
    beams: Records
    bay_price: float
    move_price: float
    rebeam_price: float


class Neighbours(NamedTuple):
    rows: Records
    """By [lane, row]."""
    levels: Records
    slots: Records
    """By [lane, class], as the scorer takes them."""
    prices: Floats
    seen: Ints
    """Hashes of the designs tried lately."""


class Slotting(NamedTuple):
    """How levels become classes of slot."""

    fixed: Records
    classes_m: Floats
    per_level: int
    has_weights: bool


@lean_kernel
def seed_moves(seed: int) -> None:
    """Numba keeps a generator for each thread, and a task stays on one thread."""
    np.random.seed(seed)


@lean_kernel
def propose(
    rules: Rules,
    moves: Moves,
    tariff: Tariff,
    slotting: Slotting,
    designs: Neighbours,
    first_moved: int,
    is_draft: bool,
) -> None:
    """Lanes before `first_moved` get the current design itself. If that `is_draft`, it is first made buildable."""
    for row in range(moves.installed_rows, designs.rows.shape[1] if is_draft else 0):
        settle(rules, designs.rows[CURRENT, row], designs.levels[CURRENT, row], NO_LEVEL, rules.reach_m, is_draft)
    for lane in range(LANES):
        rows, levels, slots = designs.rows[lane], designs.levels[lane], designs.slots[lane]
        for row in range(len(rows)):
            rows[row] = designs.rows[CURRENT, row]
            for number in range(rows[row]["beams"] + 1):
                levels[row, number] = designs.levels[CURRENT, row, number]
        for _ in range(_MOST_MOVES):  # Go further out if the near designs have been seen.
            if lane >= first_moved:
                move(rules, moves, rows, levels)
            _count_slots(slotting, rows, levels, slots)
            designs.prices[lane] = _price(tariff, moves.installed_rows, rows, levels)
            if lane < first_moved or (chance() < _STOP_CHANCE and _is_new(designs.seen, slots, designs.prices[lane])):
                break


@called_step
def _count_slots(slotting: Slotting, rows: Records, levels: Records, slots: Records) -> None:
    classes = len(slotting.fixed)
    for slot_class in range(classes):
        slots[slot_class] = slotting.fixed[slot_class]
    for row in range(len(rows)):
        for number in range(rows[row]["beams"] + 1 if rows[row]["bays"] else 0):
            usable_m, limit_kg = levels[row, number]["usable_m"], levels[row, number]["limit_kg"]
            heights = count_at_most(slotting.classes_m, usable_m)
            if heights and not slotting.has_weights:  # Slots that take the same pallets are then alike.
                usable_m, limit_kg = slotting.classes_m[heights - 1], np.inf
            if heights:
                classes = _add_slots(slots, classes, usable_m, limit_kg, rows[row]["bays"] * slotting.per_level)
    slots[classes]["count"] = 0


@called_step
def _add_slots(slots: Records, classes: int, usable_m: float, limit_kg: float, count: int) -> int:
    """In put-away order. Returns how many classes there then are."""
    place = 0
    while place < classes and (
        slots[place]["usable_m"] < usable_m - TOLERANCE_M
        or (slots[place]["usable_m"] <= usable_m + TOLERANCE_M and slots[place]["limit_kg"] < limit_kg)
    ):
        place += 1
    slot = slots[place]
    if place < classes and slot["usable_m"] <= usable_m + TOLERANCE_M and slot["limit_kg"] == limit_kg:
        slot["count"] += count
        return classes
    for later in range(classes, place, -1):
        slots[later] = slots[later - 1]
    slot["usable_m"], slot["limit_kg"], slot["count"] = usable_m, limit_kg, count
    return classes + 1


@called_step
def _price(tariff: Tariff, installed_rows: int, rows: Records, levels: Records) -> float:
    """As `costs.Installation.bill`, but for the order in which bays are paired."""
    to_buy, price = 0, 0.0
    for beam in range(len(tariff.beams)):
        tariff.beams[beam]["wanted"] = 0
    for row in range(len(rows)):
        to_buy += rows[row]["bays"] - rows[row]["installed"]
        rows[row]["unpaired"] = max(0, rows[row]["installed"] - rows[row]["bays"])
        price -= tariff.move_price * rows[row]["beams"] * min(rows[row]["installed"], rows[row]["bays"])
        for number in range(1, rows[row]["beams"] + 1):
            tariff.beams[levels[row, number]["beam"]]["wanted"] += rows[row]["bays"]
    for beam in range(len(tariff.beams)):
        stock = tariff.beams[beam]
        reused = min(stock["wanted"], stock["installed"])
        price += (stock["wanted"] - reused) * stock["price"] + reused * tariff.move_price
    for row in range(len(rows) if installed_rows else 0):
        price += _pair(tariff, installed_rows, rows, levels, row)
    return price + max(0, to_buy) * tariff.bay_price


@called_step
def _pair(tariff: Tariff, installed_rows: int, rows: Records, levels: Records, new: int) -> float:
    """Make a row's bays out of the installed ones that keep the most beams, and return what that adds to the price."""
    unfilled, price = rows[new]["bays"] - rows[new]["installed"], 0.0
    while unfilled > 0:
        nearest, most_kept = -1, -1
        for old in range(installed_rows):
            kept = (
                _beams_kept(levels[old], rows[old]["beams"], levels[new], rows[new]["beams"])
                if rows[old]["unpaired"]
                else -1
            )
            nearest, most_kept = (old, kept) if kept > most_kept else (nearest, most_kept)
        if nearest < 0:
            break
        bays = min(unfilled, rows[nearest]["unpaired"])
        rows[nearest]["unpaired"] -= bays
        unfilled -= bays
        is_rebeamed = most_kept < max(rows[nearest]["beams"], rows[new]["beams"])
        price += bays * (is_rebeamed * tariff.rebeam_price - most_kept * tariff.move_price)
    return price


@called_step
def _beams_kept(before: Records, beams_before: int, after: Records, beams_after: int) -> int:
    kept, old, new = 0, 1, 1
    while old <= beams_before and new <= beams_after:
        gap_m = after[new]["elevation_m"] - before[old]["elevation_m"]
        kept += abs(gap_m) < _SAME_ELEVATION_M and after[new]["beam"] == before[old]["beam"]
        old, new = old + (gap_m > -_SAME_ELEVATION_M), new + (gap_m < _SAME_ELEVATION_M)
    return kept


@called_step
def _is_new(seen: Ints, slots: Records, price: float) -> bool:
    """Look the design's hash up in a table that forgets on a collision, and enter it."""
    digest, slot_class = _hashed(1, price), 0
    while slots[slot_class]["count"]:
        slot = slots[slot_class]
        digest = _hashed(_hashed(digest + slot["count"], slot["usable_m"]), slot["limit_kg"])
        slot_class += 1
    place = digest % len(seen)
    was, seen[place] = seen[place], digest
    return bool(was != digest)


@called_step
def _hashed(digest: int, value: float) -> int:
    digest = (digest + int(min(value, _LARGEST_HASHED) * _HASH_UNIT + 0.5)) * _HASH_FACTOR
    return digest ^ (digest >> _HASH_SHIFT)
