"""The cheapest mix of bays that meets a goal's needs, if bays came in fractions and in any number of profiles.

The program has a variable for each profile, so profiles are added only as its prices call for them. Those prices
give the bound, which is worked out from them alone: it holds however well or badly the program was solved.
"""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.search.bounds.needs import Cover, Needs
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.search.linear import Program

_BIN_EDGES = 1 - np.array([0.7, 0.45, 0.3, 0.2, 0.14, 0.1, 0.07, 0.05, 0.035, 0.02, 0.01, 0.004])
"""Quantiles of how much room a loss buys. Parts of a cover between two of them go into the program as one."""
_NEGLIGIBLE = 1e-4
_IMPOSSIBLE_PRICE = 1e3
"""In dearest bays: the price of a slot that takes everything, so that the program always has a solution."""


class Prices(NamedTuple):
    """Lagrange's multipliers."""

    of_pallets: list[Floats]
    """For each cover, by cell; likewise `of_losses`."""
    of_losses: list[float]
    of_slots_from: Floats
    of_a_bay: float

    def slot_worth(self) -> Floats:
        """By cell. A slot is worth as much as any pallet that it takes."""
        in_covers = sum(np.maximum.accumulate(np.maximum.accumulate(each, axis=0), axis=1) for each in self.of_pallets)
        return np.asarray(in_covers + self.of_slots_from.cumsum(axis=0).cumsum(axis=1))

    def needed_worth(self, needs: Needs, there: Floats, fewest_bays: int) -> float:
        """What the bays of any design that meets the needs are worth at least, beside the slots that are `there`."""
        worth = float((self.of_slots_from * needs.slots_from).sum() - (self.slot_worth() * there).sum())
        for cover, of_pallets, of_loss in zip(needs.covers, self.of_pallets, self.of_losses, strict=True):
            racked_or_lost = np.minimum(cover.pallets * of_pallets.ravel()[cover.cells], of_loss * cover.losses)
            worth += float(racked_or_lost.sum()) - of_loss * cover.allowance
        return worth + self.of_a_bay * fewest_bays


class Relaxed(NamedTuple):
    cost: float
    bays: Floats
    """By profile."""
    prices: Prices


class Relaxation:
    def __init__(self, needs: Needs, there: Floats, fewest_bays: int) -> None:
        """The covers are `binned`. Costs are in units of the dearest bay, or near it."""
        program, shape = Program(), needs.grid.shape
        self._program, slots = program, program.variables(shape)
        self._supply = program.rows(shape, low=-there)
        program.add(self._supply, slots, -1)
        program.add(self._supply[-1, -1], program.variables(1, cost=_IMPOSSIBLE_PRICE))
        self._bay_count = program.rows(1, low=fewest_bays)
        self._covers = [_add_cover(program, slots, cover) for cover in needs.covers]
        self._slots_from = _add_slots_from(program, slots, needs.slots_from)
        self._profiles: list[int] = []

    def add(self, slots: Floats, cost: float) -> None:
        """A profile, by its slots in each cell."""
        bays = self._program.variables(1, cost=cost)
        self._program.add(self._supply, bays, slots)
        self._program.add(self._bay_count, bays)
        self._profiles.append(int(bays[0]))

    def solve(self, seconds: float) -> Relaxed | None:
        if (found := self._program.relaxed(seconds)) is None:
            return None
        values, duals, cost = found
        duals = duals.clip(min=0)
        prices = Prices(
            [duals[fitted] for fitted, _ in self._covers],
            [float(duals[allowance][0]) for _, allowance in self._covers],
            duals[self._slots_from],
            float(duals[self._bay_count][0]),
        )
        return Relaxed(cost, values[self._profiles], prices)


def binned(cover: Cover, cell_count: int) -> Cover:
    """With parts that are nearly alike as one, and none that is hardly ever there."""
    relief = cover.pallets / np.where(cover.pallets > 0, cover.losses, 1)
    there = np.flatnonzero(relief > _NEGLIGIBLE * relief.max(initial=0))
    pallets, losses, relief = cover.pallets[there], cover.losses[there], relief[there]
    edges = np.unique(np.quantile(relief, _BIN_EDGES)) if len(there) else np.empty(0)
    bins = np.searchsorted(edges, relief * (1 - 1e-9)) * cell_count + cover.cells[there]
    pallets, losses = (np.bincount(bins, each).astype(np.float64) for each in (pallets, losses))
    used = np.flatnonzero(pallets)
    return Cover(used % cell_count, pallets[used], losses[used], cover.allowance)


def _add_cover(program: Program, slots: Ints, cover: Cover) -> tuple[Ints, Ints]:
    """Slots that a cell has to spare pass to the next shorter or lighter one. Returns its rows."""
    fitted = program.rows(slots.shape, low=np.bincount(cover.cells, cover.pallets, slots.size).reshape(slots.shape))
    program.add(fitted, slots)
    for giving, taking in ((fitted[1:], fitted[:-1]), (fitted[:, 1:], fitted[:, :-1])):
        passed = program.variables(giving.shape)
        program.add(giving, passed, -1)
        program.add(taking, passed)
    left_out, allowance = program.variables(len(cover.cells), high=cover.pallets), program.rows(1, low=-cover.allowance)
    program.add(fitted.ravel()[cover.cells], left_out)
    program.add(allowance, left_out, -cover.losses / cover.pallets)
    return fitted, allowance


def _add_slots_from(program: Program, slots: Ints, fewest: Floats) -> Ints:
    """Only where the cells next to it do not already ask for as many."""
    beyond = np.pad(fewest, ((0, 1), (0, 1)))
    matters = fewest > np.maximum(beyond[1:, :-1], beyond[:-1, 1:])
    enough = program.rows(slots.shape, low=np.where(matters, fewest, -math.inf))
    # Running sums along the heights keep the rows short.
    taller, summed = program.variables(slots.shape), program.rows(slots.shape, low=0)
    program.add(summed, slots)
    program.add(summed[:-1], taller[1:])
    program.add(summed, taller, -1)
    as_strong = np.triu(np.ones((slots.shape[1],) * 2))
    program.add(enough[:, :, None], taller[:, None, :], matters[:, :, None] * as_strong)
    return enough
