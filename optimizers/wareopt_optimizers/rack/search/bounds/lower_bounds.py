"""The fewest bays and the least cost that any design can have, and the profiles that the bounds would build."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.costs import price_new
from wareopt_optimizers.rack.designs import Group, bay_count
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.annealing.neighbourhood import Draft, DraftLevel
from wareopt_optimizers.rack.search.bounds.best_bay import BayFinder, Tier, common_step
from wareopt_optimizers.rack.search.bounds.drawn_needs import drawn_needs
from wareopt_optimizers.rack.search.bounds.needs import Needs
from wareopt_optimizers.rack.search.bounds.recorded_needs import recorded_needs
from wareopt_optimizers.rack.search.bounds.relaxation import Prices, Relaxation, binned
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.traffic import Traffic
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.streams import stream

_FEWEST_ROUNDS, _MOST_ROUNDS, _BAYS_A_ROUND = 4, 30, 9
_MOST_STEPS = 3e10
"""A long catalogue gets fewer rounds."""
_FINEST_PRICE = 1e-5
_CLOSE_ENOUGH, _CLOSE_ENOUGH_IF_TIGHT = 0.015, 0.003
"""How near the bound must come to the relaxation's own cost."""
_MARGIN = 1e-7
"""Rounding must never lift a bound to the next whole bay."""
_FEW_BAYS = 200
_WORTH_CASES, _CELLS_TO_SPLIT = 0.25, 2
"""A bound this near to a whole number of bays may be lifted past it by telling cases apart."""
_MOST_BAYS = 2**31 - 1


class Bounds(NamedTuple):
    bays: int
    """With the fixed ones."""
    cost: float
    """Of a plan, which pays nothing for what is installed."""
    drafts: list[Draft]
    """The commonest first."""
    hurried: bool = False


@task
def lower_bounds(tick: Tick, site: Site, traffic: Traffic, targets: list[tuple[int, float]], seconds: float) -> Bounds:
    """`traffic` is the whole history, or any stream of the demand."""
    stop_at, racking, fixed = time.monotonic() + seconds, Racking(site.frame), bay_count(site.fixed)
    goal = {Measure(measure): target for measure, target in targets}
    there_m = racking.slots_of([*site.fixed, *site.installed]).usable_m
    if traffic.drawing:
        needs = drawn_needs(racking, RandomDemand(traffic.drawing.message, traffic.drawing.growth), goal, there_m)
    else:
        needs = recorded_needs(racking, traffic.recorded(), goal, there_m)
    builder = _Builder(tick, racking, site, needs, stop_at)

    def whole(bays: float) -> int:
        return math.ceil(min(bays, _MOST_BAYS - fixed) * (1 - _MARGIN))

    def is_settled(bound: float, cost: float, is_close: bool) -> bool:
        """One more bay can prove a small plan optimal, so it is worth more rounds."""
        return whole(bound) >= whole(cost) or (is_close and (racking.has_prices or bound > _FEW_BAYS))

    free_beams = np.zeros(len(racking.beams))
    least, drafts = builder.cheapest(1.0, free_beams, 0, is_settled)
    bays = max(whole(least), 0 if fixed else 1)
    if needs.cases and not racking.has_prices and builder.relaxed_cost > bays - _WORTH_CASES:
        for cell in builder.dearest_cells():
            if all(
                whole(builder.cheapest(1.0, free_beams, 0, is_settled, case)[0]) > bays for case in needs.cases(*cell)
            ):
                bays += 1
                break
    if racking.frame.bay_price == 0:  # Bays with no beams then hold anything for nothing.
        return Bounds(fixed + bays, 0.0, drafts, builder.hurried)
    beam_prices, built = np.array([beam.price for beam in racking.beams]), max(bays, bay_count(site.installed))
    new, drafts = builder.cheapest(racking.frame.bay_price, beam_prices, built, lambda bound, cost, is_close: is_close)
    cost = max(new - price_new(racking, site.installed), racking.frame.bay_price * (built - bay_count(site.installed)))
    cost = max(0.0, cost - _MARGIN * new)
    # Every plan's cost is a sum of prices, and so a multiple of any step that they share.
    prices = [racking.frame.bay_price, racking.frame.beam_move_price, *beam_prices.tolist()]
    step = round(common_step(prices, _FINEST_PRICE), 9)
    if all(abs(math.remainder(price, step)) <= 1e-12 * price for price in prices):
        cost = round(math.ceil(cost / step) * step, 9)
    return Bounds(fixed + bays, cost, drafts, builder.hurried)


class _Builder:
    """Gathers profiles, which serve the bound on cost after they have served the one on bays."""

    def __init__(self, tick: Tick, racking: Racking, site: Site, needs: Needs, stop_at: float) -> None:
        self._tick, self._racking, self._needs, self._stop_at, self.hurried = tick, racking, needs, stop_at, False
        grid, self._generator = needs.grid, stream(0, "good bays")
        self._coarse = needs._replace(covers=[binned(cover, grid.size) for cover in needs.covers])
        self._finder, self._fixed = BayFinder(racking, grid), grid.counted(racking.slots_of(site.fixed))
        # The checks let an installed bay be a hair outside the rules, so it is weighed by itself.
        self._installed = [
            (grid.counted(racking.slots_of([Group(each, 1)])), list(each.beams)) for each, _ in site.installed
        ]
        self._prices: Prices | None = None
        self.relaxed_cost = 0.0
        self._profiles: dict[tuple[Tier, ...], Floats] = {}

    def cheapest(
        self,
        bay_price: float,
        beam_prices: Floats,
        fewest_bays: int,
        is_settled: Callable[[float, float, bool], bool],
        case: Floats | None = None,
    ) -> tuple[float, list[Draft]]:
        """A bound on the price of the bays that are not fixed, all bought new; and the relaxation's own bays."""
        unit = bay_price + float(beam_prices.max())
        bay_price, beam_prices = bay_price / unit, beam_prices / unit
        per_level = self._racking.per_level  # Slots come in whole levels.
        slots_from = np.ceil((self._needs.slots_from if case is None else case) / per_level) * per_level
        needs, coarse = (each._replace(slots_from=slots_from) for each in (self._needs, self._coarse))
        relaxation, listed = Relaxation(coarse, self._fixed, fewest_bays), 0
        best: tuple[float, float, Prices] | None = None
        bays, close_enough = np.empty(0), _CLOSE_ENOUGH_IF_TIGHT if self._needs.is_tight else _CLOSE_ENOUGH
        steps = self._finder.steps
        for _ in range(min(max(int(_MOST_STEPS / steps), _FEWEST_ROUNDS), _MOST_ROUNDS) if steps else 0):
            for levels, slots in list(self._profiles.items())[listed:]:
                relaxation.add(slots, bay_price + sum(beam_prices[level.beam] for level in levels[1:]))
            listed = len(self._profiles)
            if (relaxed := relaxation.solve(self._stop_at - time.monotonic())) is None:
                self.hurried = time.monotonic() > self._stop_at
                break
            bays, prices, self.relaxed_cost = relaxed.bays, relaxed.prices, unit * relaxed.cost
            # No bay is worth more than this many times its price.
            overpriced = max(1.0, (self._add_best_bays(prices.slot_worth(), beam_prices) + prices.of_a_bay) / bay_price)
            bound = prices.needed_worth(coarse, self._fixed, fewest_bays) / overpriced
            best = (bound, overpriced, prices) if best is None or bound > best[0] else best
            is_close = best[0] >= relaxed.cost * (1 - close_enough)
            if listed == len(self._profiles) or (listed and is_settled(best[0], relaxed.cost, is_close)):
                break
        self._prices = best[2] if best else None
        bound = best[2].needed_worth(needs, self._fixed, fewest_bays) / best[1] if best else 0.0
        return unit * max(bound, bay_price * fewest_bays), self._drafts(bays)

    def dearest_cells(self) -> list[tuple[int, int]]:
        """Those whose fewest slots did most for the last bound."""
        worth = (self._prices.of_slots_from if self._prices else 0) * self._needs.slots_from
        dearest = np.argsort(-worth, axis=None, kind="stable")[: min(_CELLS_TO_SPLIT, np.count_nonzero(worth))]
        return [divmod(cell, worth.shape[1]) for cell in dearest.tolist()]

    def _add_best_bays(self, worth: Floats, beam_prices: Floats) -> float:
        """Returns the most that any bay gains, which is infinite if there was no time to look at them all."""
        gains = [float((slots * worth).sum() - beam_prices[beams].sum()) for slots, beams in self._installed]
        for gain, found in self._finder.best(worth, beam_prices, self._generator, _BAYS_A_ROUND):
            gains.append(gain)
            for levels in found:
                slots = self._profiles[tuple(levels)] = np.zeros(worth.shape)
                for height, weight, _ in levels:
                    slots[height, weight] += self._racking.per_level * (height >= 0)
            self._tick(0)
            if time.monotonic() > self._stop_at:
                self.hurried = True
                return math.inf
        return max(gains)

    def _drafts(self, bays: Floats) -> list[Draft]:
        (heights_m, weights_kg), profiles = self._needs.grid, list(self._profiles)
        return [
            Draft(
                tuple(
                    DraftLevel(float(heights_m[max(0, height)]), beam, float(weights_kg[weight]))
                    for height, weight, beam in profiles[number]
                ),
                math.ceil(bays[number]),
            )
            for number in np.argsort(-bays, kind="stable").tolist()
            if bays[number] > _MARGIN
        ]
