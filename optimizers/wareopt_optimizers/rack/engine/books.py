"""Adds up where the pallets stood, whichever engine put them there."""

from typing import NamedTuple

import numpy as np
from numba import uint32

from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.engine.pallets import Piece, Placement
from wareopt_optimizers.rack.model import TOLERANCE_KG, TOLERANCE_M, Slots
from wareopt_optimizers.runtime.arrays import Floats, Ints, SmallInts
from wareopt_optimizers.runtime.compiled import lean_kernel

RACKED_SHARE, STOCK_SHARE, CLEAR_FLOOR_SHARE, FLOOR_PALLETS, STOCK_PALLETS = range(5)
_FIGURES = 5


class RackTally(NamedTuple):
    sums: Floats
    weights: Floats
    held_s: Floats
    """By class, the floor last; so is `taken`."""
    taken: Ints
    by_band: Ints
    """Pallets by [height band, on the floor]."""
    unfit: int
    peak_floor: int
    stock: Floats
    """Rows of time, racked pallets and floor pallets."""

    def followed_by(self, later: "RackTally") -> "RackTally":
        return RackTally(
            np.concatenate([self.sums, later.sums]),
            np.concatenate([self.weights, later.weights]),
            self.held_s + later.held_s,
            self.taken + later.taken,
            self.by_band + later.by_band,
            self.unfit + later.unfit,
            max(self.peak_floor, later.peak_floor),
            self.stock,
        )


class _Totals(NamedTuple):
    held_s: Floats
    taken: Ints
    by_band: Ints


class Books:
    """Of one replay. `sample_s` are the times at which to note the stock."""

    def __init__(self, slots: Slots, band_edges_m: Floats, cells: int, sample_s: Floats) -> None:
        self._floor, self._band_edges_m, self._sample_s = len(slots.counts), band_edges_m, sample_s
        self._tallest_m = slots.usable_m + TOLERANCE_M
        self._heaviest_from_kg = np.maximum.accumulate(np.append(slots.limits_kg + TOLERANCE_KG, -1)[::-1])[::-1]
        self._sums, self._weights = np.zeros((2, cells, _FIGURES))
        self._held_s, self._taken = np.zeros(self._floor + 1), np.zeros(self._floor + 1, np.int64)
        self._by_band = np.zeros((len(band_edges_m) + 1, 2), np.int64)
        self._unfit = self._peak_floor = 0
        self._stock_changes = np.zeros(2 * (len(sample_s) + 1), np.int64)

    def enter(self, cell: int, piece: Piece, placement: Placement, since_s: float) -> None:
        pallets, moves, stocked = piece.pallets, placement.moves, len(piece.stock_classes)
        left_s = _left_first_place(piece, placement)
        held_s, floored = np.zeros(self._floor + 1), np.empty(pallets.size + 1, np.int64)
        bands = count_below(self._band_edges_m, pallets.height_m)
        totals = _Totals(held_s, self._taken, self._by_band)
        stays = pallets.arrival_s, left_s, placement.classes, bands
        floored = floored[: _add_stays(totals, *stays, stocked, since_s, piece.until_s, floored)]
        if len(moves.pallet):
            racked_s = np.minimum(pallets.departure_s[moves.pallet], piece.until_s) - moves.time_s
            held_s += np.bincount(moves.slot_class, racked_s, self._floor + 1)
        self._held_s += held_s
        covered_s = self._follow_floor(pallets.arrival_s[floored], left_s[floored], since_s, piece.until_s)
        refused = floored[floored.searchsorted(stocked) :]
        self._count_unfit(piece, refused)
        arrivals, span_s = pallets.size - stocked, piece.until_s - since_s
        floor_s, rack_s = held_s[-1], held_s[:-1].sum()
        self._sums[cell] += arrivals - len(refused), rack_s, span_s - covered_s, floor_s, rack_s + floor_s
        self._weights[cell] += arrivals, rack_s + floor_s, span_s, span_s, span_s

    def _follow_floor(self, came_s: Floats, left_s: Floats, since_s: float, until_s: float) -> float:
        """Note its peak, and return the seconds for which it held any pallet."""
        leaving = np.zeros(len(came_s) + 1, np.int32)
        peak, covered_s = _floor_peak_and_cover(came_s, left_s, count_below(came_s, left_s), leaving, since_s, until_s)
        self._peak_floor = max(self._peak_floor, peak)
        return covered_s

    def _count_unfit(self, piece: Piece, refused: Ints) -> None:
        height_m, weight_kg = piece.pallets.height_m[refused], piece.pallets.weight_kg
        if len(weight_kg):
            heaviest_kg = self._heaviest_from_kg[count_below(self._tallest_m, height_m)]
            self._unfit += int(np.count_nonzero(weight_kg[refused] > heaviest_kg))
        else:
            self._unfit += int(np.count_nonzero(height_m > self._tallest_m[-1]))

    def sample_stock(self, piece: Piece, placement: Placement, since_s: float) -> None:
        """Enter each change of the piece at the first sample that sees it."""
        if len(self._sample_s) == 0 or since_s > self._sample_s[-1]:
            return
        on_floor, moves = placement.classes == self._floor, placement.moves
        for change, time_s, where in (
            (1, piece.arrival_s, on_floor[len(piece.stock_classes) :]),
            (-1, _left_first_place(piece, placement), on_floor),
            (1, moves.time_s, False),
            (-1, piece.pallets.departure_s[moves.pallet], False),
        ):
            if len(time_s):
                samples = count_below(self._sample_s, time_s)
                samples[time_s > piece.until_s] = len(self._sample_s)
                self._stock_changes += change * np.bincount(2 * samples + where, minlength=len(self._stock_changes))

    def tally(self, now_s: float) -> RackTally:
        stock = np.column_stack([self._sample_s, self._stock_changes.reshape(-1, 2)[:-1].cumsum(axis=0)])
        totals = self._held_s, self._taken, self._by_band, self._unfit, self._peak_floor
        return RackTally(self._sums, self._weights, *totals, stock[self._sample_s <= now_s])


def _left_first_place(piece: Piece, placement: Placement) -> Floats:
    if len(placement.moves.pallet) == 0:
        return piece.pallets.departure_s
    left_s = piece.pallets.departure_s.copy()
    left_s[placement.moves.pallet] = placement.moves.time_s
    return left_s


@lean_kernel
def _add_stays(
    totals: _Totals, came_s: Floats, left_s: Floats, classes: SmallInts, bands: SmallInts,
    stocked: int, since_s: float, until_s: float, floored: Ints,
) -> int:  # fmt: skip
    """Lists the pallets on the floor in `floored`, and returns how many they are."""
    floor, count = len(totals.taken) - 1, 0
    for pallet in range(len(classes)):
        slot_class = uint32(classes[pallet])
        totals.held_s[slot_class] += min(left_s[pallet], until_s) - max(came_s[pallet], since_s)
        if pallet >= stocked:
            totals.taken[slot_class] += 1
            totals.by_band[uint32(bands[pallet]), uint32(slot_class == floor)] += 1
        floored[uint32(count)] = pallet
        count += slot_class == floor
    return count


@lean_kernel
def _floor_peak_and_cover(
    came_s: Floats, left_s: Floats, gone_by: SmallInts, leaving: SmallInts, since_s: float, until_s: float
) -> tuple[int, float]:
    """`gone_by` holds, for each pallet, the first of these that finds it gone."""
    standing, peak, covered_s, covered_to_s = 0, 0, 0.0, since_s
    for pallet in range(len(came_s)):
        standing += 1 - leaving[pallet]
        leaving[uint32(max(gone_by[pallet], pallet + 1))] += 1
        peak, end_s = max(peak, standing), min(left_s[pallet], until_s)
        covered_s += max(0.0, end_s - max(came_s[pallet], covered_to_s))
        covered_to_s = max(covered_to_s, end_s)
    return peak, covered_s
