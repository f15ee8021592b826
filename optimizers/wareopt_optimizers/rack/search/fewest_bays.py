"""Looks for the fewest bays that reach a share on one site's stream."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count, cycle

import numpy as np

from wareopt.v1.rack_pb2 import RackSearchStep
from wareopt_optimizers.rack.checks import MAX_BAYS
from wareopt_optimizers.rack.designs import Design, Scored, bay_count, beam_count, merged, scaled
from wareopt_optimizers.rack.search import beam_removal
from wareopt_optimizers.rack.search.anneal import Chain, Layout, anneal_chain
from wareopt_optimizers.rack.search.enumeration import best_even_design, even_design_count
from wareopt_optimizers.rack.search.mixes import Tried, suggest_mix, try_mix
from wareopt_optimizers.rack.search.score_kernel import LANES
from wareopt_optimizers.rack.search.scorer import Allowance, score_designs, size_design
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.explore import explore

_TRIALS = 24
_EXPLORING_SHARE = 0.15
_TRIAL_PALLETS = 200_000_000
_CHAINS = 4
_CHAIN_SHARE = 1 / 56
_HEATS = (0.0006, 0.0002, 0.0012, 0.00005)
"""The first temperature for each chain of a round, as a share of the pallets. The best one varies with the rack."""
_PATIENCE = 12
"""Rounds spent on one number of bays that keeps coming close."""


class FewestBays:
    """Designs here leave out the site's fixed bays."""

    def __init__(
        self, context: Context, budget: Budget, site: Site, aim: float, *, seed: int, effort: int, glance: int,
        on_best: Callable[[Scored], None] = lambda best: None,
    ) -> None:  # fmt: skip
        """`effort` is the evaluations to plan for. Most are made on a `glance`: that many counted pallets."""
        self.site, self.aim = site, aim
        self.by_bays: dict[int, Scored] = {}
        self.path: list[RackSearchStep] = []
        self._context, self._budget, self._on_best = context, budget, on_best
        self._seed, self._effort, self._glance = seed, effort, glance
        self._chain_numbers = count()

    @property
    def best(self) -> Scored:
        return min(self.by_bays.values(), key=lambda each: each.rank(self.aim))

    def size(self, *mixes: Design) -> list[Scored]:
        """Each mix in the fewest bays that reach the aim; those past the budget are left out."""
        mixes = mixes[: self._budget.remaining]
        allowance = self._allowance(64, max(1, len(mixes)))
        found = list(self._context.run(size_design(self.site, mix, self.aim, allowance) for mix in mixes))
        self._budget.spend(sum(each.evaluations for each in found))
        return [each.best for each in found]

    def resize(self, *mixes: Design) -> None:
        for scored in self.size(*filter(None, mixes)):
            self.note(scored)

    def note(self, scored: Scored) -> None:
        known = self.by_bays.get(scored.bays)
        if known is None or scored.share > known.share:
            self.by_bays[scored.bays] = scored
            best = self.best
            if best.bays - 1 <= scored.bays <= best.bays:
                self._step(scored.bays, beam_count(scored.design), scored.share)
            if best is scored:
                self._on_best(scored)

    def explore(self) -> None:
        site = self._site(self._glance)

        def score(mixes: list[Design]) -> Iterable[Tried]:
            evaluations = min(self._effort * _EXPLORING_SHARE / _TRIALS, _TRIAL_PALLETS / len(site.stream.height_m))
            allowance = self._allowance(max(64, int(evaluations)), len(mixes) + 1)
            calls = (try_mix(site, self._chain(Layout(mix), _HEATS[1]), self.aim, allowance) for mix in mixes)
            tried = list(self._context.run(calls))
            for (best, evaluations), _ in tried:
                self._budget.spend(evaluations)
                self._step(best.bays, beam_count(best.design), best.share)
            self._budget.report("exploring")
            return tried

        if self._budget.exhausted(needing=5):
            return
        ranked = explore(
            lambda trial: suggest_mix(trial, site), score, self._budget, trials=_TRIALS, seed=self._seed, needing=5
        )
        self.resize(*(tried.found.best.design for tried in ranked[:_CHAINS]))

    def descend(self, fewest: int, evaluations: int) -> None:
        """Anneal at one bay fewer than the best, for as long as that may yet succeed. `fewest` is a lower bound."""
        stop_at = self._budget.evaluations + evaluations
        shares: list[float] = []
        while len(shares) < _PATIENCE:
            best = self.best
            bays = best.bays - (best.share >= self.aim)
            if bays < max(fewest, 1) or self._budget.exhausted():
                return
            if self._budget.evaluations >= stop_at:
                self._budget.cut_short()
                return
            enumerable = self.site.even and even_design_count(self.site, bays) * 8 <= min(self._effort, 1e7 / bays)
            nearest = self._enumerate(bays) if enumerable else self._refine(bays, rounds_done=len(shares))
            if nearest.share >= self.aim:
                self.resize(nearest.design)
            shares = [] if self.best.bays < best.bays else [*shares, nearest.share]
            if shares and enumerable:
                return
            # Gains shrink from round to round, so a gap of many recent gains will not close.
            if len(shares) >= 3 and self.aim - shares[-1] > 5 * (shares[-1] - shares[-3]) + 0.05 * (1 - self.aim):
                return

    def _refine(self, bays: int, rounds_done: int) -> Scored:
        """One round of annealing at this number of bays. Later rounds look longer at fewer designs."""
        pallets = min(self.site.stream.counted, self._glance * 2 ** (rounds_done // 2))
        annealed = self.anneal([Layout(self.nearest(bays))] * _CHAINS, pallets)
        return self._best_of(bays, [layout.built for layout in annealed])

    def _enumerate(self, bays: int) -> Scored:
        site, allowance = self._site(self._glance), self._allowance(self._effort, LANES + 1)
        parts = self._context.run(best_even_design(site, bays, part, LANES, allowance) for part in range(LANES))
        found = [each for each in parts if each]
        self._budget.spend(sum(each.evaluations for each in found))
        return self._best_of(bays, [each.best.design for each in found])

    def _best_of(self, bays: int, designs: Sequence[Design]) -> Scored:
        for scored in self.score(designs):
            self.note(scored)
        return self.by_bays.get(bays, Scored((), 0.0))

    def nearest(self, bays: int) -> Design:
        """The best design known with this many bays, or else the overall best, scaled."""
        mix = self.best.design or max(self.by_bays.values(), key=lambda each: each.bays).design or merged([((), 1)])
        known = self.by_bays.get(bays)
        if known and (bays >= self.best.bays or known.share >= self.best.share * bays / self.best.bays):
            return known.design
        return scaled(mix, bays)

    def anneal(
        self, starts: Sequence[Layout], pallets: int | None = None, installed: Design = (), effort: float = 1
    ) -> list[Layout]:
        pallets = pallets or self._glance
        evaluations = int(effort * self._effort * _CHAIN_SHARE * (self._glance / pallets) ** 0.75)
        site, allowance = self._site(pallets), self._allowance(max(evaluations, 64), len(starts) + 1)
        chains = [self._chain(start, heat, installed) for start, heat in zip(starts, cycle(_HEATS), strict=False)]
        layouts = []
        for layout, spent in self._context.run(anneal_chain(site, chain, allowance) for chain in chains):
            layouts.append(layout)
            self._budget.spend(spent)
            self._budget.report("refining")
        return layouts

    def score(self, designs: Sequence[Design]) -> list[Scored]:
        """On the whole stream; those past the budget are left out."""
        affordable = list(dict.fromkeys(designs))[: self._budget.remaining]
        self._budget.spend(len(affordable))
        return self._context.run_one(score_designs(self.site, affordable)) if affordable else []

    def remove_beams(
        self, start: Design, full: tuple[float, ...], *, most_bays: int = MAX_BAYS, evaluations: int, trace: bool
    ) -> None:
        """Walk the paper's path from `start`. With `trace`, every step of it goes in `path`."""
        stop_at = self._budget.evaluations + evaluations
        while bay_count(start) <= most_bays and self._budget.evaluations < stop_at:
            allowance = self._allowance(stop_at - self._budget.evaluations)
            walk = self._context.run_one(
                beam_removal.remove_beams(self.site, start, full, self.aim, most_bays, allowance)
            )
            kept = len(self.path)
            for peak in walk.peaks:
                self.note(peak)
            if trace:
                del self.path[kept:]
                for number, step in zip(np.linspace(1, walk.evaluations, len(walk.steps)), walk.steps, strict=True):
                    self._step(*step, ahead=int(number))
            self._budget.spend(walk.evaluations)
            self._budget.report("removing beams")
            if (walk.peaks and walk.peaks[-1].share >= self.aim) or self._budget.exhausted() or not walk.peaks:
                return
            start = beam_removal.with_another_bay(walk.peaks[-1].design, full)

    def _step(self, bays: int, beams: int, share: float, ahead: int = 0) -> None:
        fixed = self.site.fixed
        self.path.append(
            RackSearchStep(
                evaluation=self._budget.evaluations + ahead,
                bay_count=bays + bay_count(fixed),
                beam_count=beams + beam_count(fixed),
                racked_share=share,
            )
        )

    def _site(self, pallets: int) -> Site:
        return self.site._replace(stream=self.site.stream.shortened(pallets))

    def _chain(self, start: Layout, heat: float, installed: Design = ()) -> Chain:
        cooled = heat * min(1, max(1 - self.aim, 0.001) / 0.01)  # Near 100%, that heat would outweigh all that is lost.
        return Chain(start, self._seed, next(self._chain_numbers), cooled, installed)

    def _allowance(self, wanted: int, tasks: int = 1) -> Allowance:
        return Allowance(
            min(wanted, self._budget.remaining // tasks), self._budget.seconds_to_search() / max(1, tasks - 1)
        )
