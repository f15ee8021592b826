"""Runs the stages of a request's method in order."""

import math
from collections.abc import Callable, Iterator

from wareopt.v1.common_pb2 import METHOD_BEAM_REMOVAL, METHOD_OPTUNA, STOPPED_BY_DEADLINE, STOPPED_BY_TIME_LIMIT, Method
from wareopt_optimizers.rack.designs import Design, Group, bay_count, merged, scaled
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search import beam_removal
from wareopt_optimizers.rack.search.aims import Aims, Scored
from wareopt_optimizers.rack.search.bounds import Bounds
from wareopt_optimizers.rack.search.dispatch import CHAINS, Dispatcher
from wareopt_optimizers.rack.search.plain import plain_profile
from wareopt_optimizers.rack.search.pool import Pool
from wareopt_optimizers.rack.search.scorer import Mix
from wareopt_optimizers.rack.search.stages import Stages

# Shares of a search's evaluations.
_DRAFTING, _EXPLORING, _TAKING_AWAY, _ONE_CHAIN, _PRICING, _SPARING = 0.01, 0.15, 0.6, 1 / 56, 0.72, 0.3
_CHECKING_THE_PAPER, _RESUMING = 0.02, 0.06
_FEWEST_WALK_EVALUATIONS, _KEPT_FOR_SIZING = 300, 64
_ROUNDS, _RESUMED_ROUNDS = 8, 1
_MORE_BAYS_MAY_COST_LESS = 1.5
_BY_CLOCK = STOPPED_BY_DEADLINE, STOPPED_BY_TIME_LIMIT
_PROFILES_TO_EXTEND = 6
_SMALL_RACK_PALLETS, _SMALL_RACK_BAYS, _MOST_PALLETS = 5e8, 12, 5e9
"""Pallets to simulate: more for a larger rack, where a bay is a finer step, but within a ceiling."""
_PRICED_FACTOR, _MOVES_IN_FACTOR = 2.5, 0.45
_PALLETS_OF_A_MOVE = 1500
_FEWEST_EVALUATIONS, _EVALUATIONS_A_BAY = 4000, 8000


def usual_evaluations(dispatcher: Dispatcher, racking: Racking, bays: int) -> int:
    # On drawn pallets, the last of a price would be fitted to the stream's luck.
    factor = _PRICED_FACTOR if racking.has_prices and dispatcher.traffics.long.recording else 1
    pallets = factor * min(_SMALL_RACK_PALLETS * max(1, bays / _SMALL_RACK_BAYS), _MOST_PALLETS)
    pallets *= _MOVES_IN_FACTOR if dispatcher.site.moves_in else 1
    wanted = max(pallets / (dispatcher.short_size + _PALLETS_OF_A_MOVE), _FEWEST_EVALUATIONS)
    return int(min(wanted, factor * _EVALUATIONS_A_BAY * (bays + 1)))


class Strategy:
    def __init__(
        self, dispatcher: Dispatcher, racking: Racking, method: Method.ValueType, aims: Aims, bounds: Bounds,
        evaluations: int, on_best: Callable[[Scored], None] = lambda best: None,
    ) -> None:  # fmt: skip
        """`evaluations` are those to plan for."""
        self.dispatcher, self.pool = dispatcher, Pool(racking, dispatcher.site, aims, dispatcher.budget, on_best)
        self._stages, self._site, self._budget = (
            Stages(dispatcher, racking, self.pool),
            dispatcher.site,
            dispatcher.budget,
        )
        self.racking, self.method, self._bounds, self._evaluations = racking, method, bounds, evaluations
        self._fewest_bays = max(bounds.bays - bay_count(self._site.fixed), self._site.fewest_bays)
        self.chain_evaluations = self._part(_ONE_CHAIN)
        self.plain_profile = plain_profile(racking, self._site)
        self._last_peaks: dict[int, Design] = {}
        (self.plain,) = dispatcher.beside_nothing().size([Mix((Group(self.plain_profile, 1),))], aims)
        """As if nothing were installed but the fixed bays."""

    @property
    def is_proven(self) -> bool:
        """Whether the best design is as small or as cheap as the bound."""
        least = self._bounds.cost if self.racking.has_prices else self._fewest_bays
        return self.pool.is_met and self.pool.expense(self.pool.best.design).main <= least

    def run(self) -> None:
        if self.method == METHOD_BEAM_REMOVAL:
            self._remove_beams(min(self._budget.remaining, self._evaluations), trace=True)
            self._stages.size(list(self._leaving_steel_alone()))
        else:
            starts = self._first_designs()
            if self.racking.has_prices:
                self._stages.lower_expense(starts, self._bounds.cost, self._part(_PRICING), _ROUNDS)
            else:
                self._stages.take_bays_away(self._fewest_bays, self._part(_TAKING_AWAY), self.chain_evaluations)
            # On a small rack the paper's path costs little, and walking it makes sure that it does no better.
            if not self.is_proven and not self._budget.out_of_time():
                on_long_stream = self._part(
                    _CHECKING_THE_PAPER * self.dispatcher.short_size / self.dispatcher.traffics.long.size
                )
                self._remove_beams(max(on_long_stream, _FEWEST_WALK_EVALUATIONS), trace=False)
        self._finish(self._part(_SPARING))

    def resume(self, aims: Aims) -> None:
        """Go on with aims that fresh streams have corrected."""
        before = self.pool.best
        self.pool.aim_at(aims)
        if self.method == METHOD_BEAM_REMOVAL:
            self._remove_beams(min(self._budget.remaining, self._evaluations), trace=True)
        elif not self._budget.out_of_time():
            self._stages.size([Mix(before.design, nearby=True), *self._leaving_steel_alone()])
            if self.racking.has_prices:
                self._stages.lower_expense(
                    [before.design], self._bounds.cost, self._part(_RESUMING), _ROUNDS, _ROUNDS - _RESUMED_ROUNDS
                )
            else:
                self._stages.take_bays_away(self._fewest_bays, self._part(_RESUMING), self.chain_evaluations)
        self._finish(self._part(_RESUMING))

    def _first_designs(self) -> list[Design]:
        """Leaving the steel alone, the bound's own profiles, and Optuna's mixes. Returns where to go on from."""
        stages = self._stages
        self._fall_back()
        alone = stages.size(list(self._leaving_steel_alone()))
        found = []
        if self._bounds.drafts and not self.is_proven and not self._budget.exhausted(needing=2 * CHAINS):
            drafts = [tuple(self._bounds.drafts[: self._site.max_profiles])] * CHAINS
            found += stages.size_tried(stages.try_drafts(drafts, self._part(_DRAFTING)))
        if self.method == METHOD_OPTUNA or not self.is_proven:
            found += stages.explore(self._part(_EXPLORING))
        found.sort(key=lambda design: self.pool.rank(self.pool.scored[design]))
        found = found or [self.pool.best.design]
        return (
            [*alone[:1], *self._keeping_installed(found[0], bay_count(found[0])), *found]
            if self._site.installed
            else found
        )

    def _leaving_steel_alone(self) -> Iterator[Mix]:
        """The installed bays as they are, and more of one profile."""
        installed = self._site.installed
        profiles = [group.profile for group in installed[:_PROFILES_TO_EXTEND] if not self._site.even]
        if 0 < len(installed) < self._site.profiles_allowed:
            profiles += [
                self.plain_profile,
                *(group.profile for group in (self.pool.best.design[:1] if self.pool.scored else ())),
            ]
        return (Mix((Group(profile, 1),), beside=installed) for profile in dict.fromkeys(profiles))

    def _keeping_installed(self, design: Design, bays: int) -> Iterator[Design]:
        """Of this many bays: all and then half of the installed ones as they are, and the rest as in the design."""
        kept = self._site.installed[: self._site.profiles_allowed - 1]
        built = design[: min(self._site.profiles_allowed - len(kept), self._site.max_profiles)]
        for keep in (bay_count(kept), bay_count(kept) // 2) if kept else ():
            yield merged([*scaled(kept, keep), *scaled(built, bays - keep)])

    def _remove_beams(self, evaluations: int, *, trace: bool) -> None:
        """A walk for each type of beam, the plain rack's first, until it passes the best design's bays or price."""
        racking, pool, stop_at = (
            self.racking,
            self.pool,
            self._budget.evaluations + evaluations - min(_KEPT_FOR_SIZING, evaluations // 2),
        )
        for beam in sorted(range(len(racking.beams)), key=lambda beam: beam not in self.plain_profile.beams):
            rungs = beam_removal.ladder(racking, self._site.assortment.lowest_m, beam)
            start = beam_removal.erlang_start(
                racking, self._site, rungs[-1], pool.aims, self.dispatcher.traffics.mean_stock
            )
            if (peak := self._last_peaks.get(beam)) is not None:
                if peak in pool.scored and pool.aims.met_by(pool.scored[peak]):
                    continue
                start = beam_removal.with_another_bay(peak, rungs[-1])
            most_bays = self._site.most_bays
            if pool.is_met:
                most_bays = min(
                    most_bays,
                    math.ceil(_MORE_BAYS_MAY_COST_LESS * pool.best.bays) if racking.has_prices else pool.best.bays - 1,
                )
            left = stop_at - self._budget.evaluations
            if not trace and pool.is_met and beam_removal.evaluations_to(start, pool.best.design) > left:
                continue  # It would keep the other workers waiting, and stop short of any rack that could win.
            self._last_peaks[beam] = self._stages.remove_beams(start, rungs, most_bays, left, trace=trace)
        if not pool.is_met:
            self._budget.cut_short()

    def _finish(self, evaluations: int) -> None:
        """End on a design that meets the aims even if the search was cut short, and spare what is installed."""
        pool = self.pool
        if pool.scored and (
            not pool.is_met or (self._budget.stopped_by in _BY_CLOCK and self._budget.seconds_to_answer() > 0)
        ):
            self._stages.size([Mix(pool.best.design, nearby=True)])
        if not pool.is_met:
            self._fall_back()
        if self._site.installed and pool.is_met and not self.racking.has_prices:
            self._stages.size(list(self._leaving_steel_alone()))
            best = pool.best
            starts = [*self._keeping_installed(best.design, best.bays), best.design]
            self._stages.lower_expense(starts, 0, evaluations, _ROUNDS // 2)

    def fallback(self) -> Design:
        """The plain rack, in no fewer bays than are installed."""
        return scaled(self.plain.design or self._site.installed, max(self.plain.bays, self._site.fewest_bays))

    def _fall_back(self) -> None:
        design = self.fallback()
        rescored = self.dispatcher.score([design]) if design != self.plain.design else []
        self.pool.note(rescored or [self.plain._replace(design=design)])

    def _part(self, share: float) -> int:
        return int(share * self._evaluations)
