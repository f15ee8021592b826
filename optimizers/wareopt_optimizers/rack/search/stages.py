"""The stages that a search is made of. Each adds what it finds to the pool."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from wareopt_optimizers.rack.costs import price_new
from wareopt_optimizers.rack.designs import Design, bay_count
from wareopt_optimizers.rack.model import Profile, Racking
from wareopt_optimizers.rack.search import beam_removal
from wareopt_optimizers.rack.search.annealing.chain import Annealed
from wareopt_optimizers.rack.search.dispatch import CHAINS, Dispatcher
from wareopt_optimizers.rack.search.mixes import Drafts, Tried, suggest_drafts, try_drafts
from wareopt_optimizers.rack.search.pool import Pool
from wareopt_optimizers.rack.search.scorer import Mix
from wareopt_optimizers.search.explore import explore

_TRIALS, _FEWEST_TRIAL_EVALUATIONS, _TRIAL_TIME_SHARE = 24, 64, 0.06
USUAL_HEAT = 0.0005
_HEATS = (0.0015, USUAL_HEAT, 0.003, 0.00012)
"""The first heat for each chain of a round. The best one varies with the rack."""
_PATIENCE, _IDLE_ROUNDS = 12, 3
"""Rounds spent on one number of bays that keeps coming close, and rounds in a row that find nothing better."""
_HOPELESS_GAINS, _HOPELESS_SHORTFALL = 5, 0.008
"""Gains shrink from round to round, so a shortfall of so many recent gains, and this much more, will not close."""
_GAIN_ROUNDS = 2
_CLOSE_ROUNDS_A_DOUBLING, _ROUNDS_A_DOUBLING, _LONGER_LAST_ROUNDS = 2, 4, 2
"""Later rounds look at fewer designs, on longer streams."""
_ROUND_TIME_SHARE, _PRICING_TIME_SHARE = 0.4, 0.75
_FIRST_PRICE_HEAT, _LAST_PRICE_HEAT = 0.002, 0.00004
_FIRST_CREDIT, _LAST_CREDIT = 0.8, 0.4


class Stages:
    def __init__(self, dispatcher: Dispatcher, racking: Racking, pool: Pool) -> None:
        self._dispatcher, self._racking, self._pool = dispatcher, racking, pool
        self._site, self._budget = dispatcher.site, dispatcher.budget

    def size(self, mixes: Sequence[Mix]) -> list[Design]:
        sized = self._dispatcher.size(mixes, self._pool.aims)
        self._pool.note(sized)
        return [each.design for each in sorted(sized, key=self._pool.rank)]

    def try_drafts(self, proposals: Sequence[Drafts], evaluations: int) -> list[Tried]:
        """On the short stream, with `evaluations` for each."""
        dispatcher, tried = self._dispatcher, []
        traffic = dispatcher.traffics.short() or dispatcher.traffics.long
        allowance = dispatcher.allowance(
            max(_FEWEST_TRIAL_EVALUATIONS, evaluations), len(proposals) + 1, _TRIAL_TIME_SHARE
        )
        chains = (dispatcher.chain((), self._pool.aims, USUAL_HEAT) for _ in proposals)
        calls = (
            try_drafts(
                self._site, traffic, list(drafts), chain._replace(lowers_price=self._racking.has_prices), allowance
            )
            for drafts, chain in zip(proposals, chains, strict=True)
        )
        for each in dispatcher.context.run(calls):
            self._pool.trace(*dispatcher.charged([each.findings]))
            tried.append(each)
        self._budget.report("exploring")
        return tried

    def explore(self, evaluations: int) -> list[Design]:
        """Optuna's trials. Returns the best few, sized on the long stream."""
        if self._budget.exhausted(needing=CHAINS + 1):
            return []
        ranked = explore(
            lambda trial: suggest_drafts(trial, self._site, self._racking),
            lambda proposals: self.try_drafts(proposals, evaluations // _TRIALS),
            self._budget,
            trials=_TRIALS,
            seed=self._dispatcher.seed,
            needing=CHAINS + 1,
        )
        return self.size_tried(ranked[:CHAINS])

    def size_tried(self, tried: Iterable[Tried]) -> list[Design]:
        return self.size([Mix(each.findings.scored[0].design, nearby=True) for each in tried])

    def take_bays_away(self, fewest: int, evaluations: int, chain_evaluations: int) -> None:
        """Anneal at one bay fewer than the best, for as long as that may yet succeed. `fewest` is a lower bound."""
        pool, dispatcher, rounds, idle = self._pool, self._dispatcher, 0, 0
        shortfalls: list[float] = []
        while (
            len(shortfalls) < _PATIENCE
            and idle < _IDLE_ROUNDS
            and (bays := pool.best.bays - pool.is_met) >= max(fewest, 1)
        ):
            if evaluations <= 0:
                self._budget.cut_short()
                return
            before, start = pool.best.bays, pool.start_for(bays)
            chains = [dispatcher.chain(start, pool.aims, heat) for heat in _HEATS]
            doublings = max(len(shortfalls) // _CLOSE_ROUNDS_A_DOUBLING, rounds // _ROUNDS_A_DOUBLING)
            if not (annealed := dispatcher.anneal(chains, chain_evaluations, doublings, _ROUND_TIME_SHARE)):
                return
            self._note(annealed)
            if not pool.aims.met_by(annealed[0].findings.scored[0]) and all(
                each.findings.scored[0].design == start for each in annealed
            ):
                return
            evaluations -= round(dispatcher.effort(doublings) * sum(each.findings.evaluations for each in annealed))
            idle = idle + 1 if pool.best.bays == before and pool.start_for(bays) == start else 0
            nearest, rounds = min([each.shortfall for each in annealed] + shortfalls[-1:]), rounds + 1
            shortfalls = [] if pool.best.bays < before else [*shortfalls, nearest]
            gain = shortfalls[-1 - _GAIN_ROUNDS] - nearest if len(shortfalls) > _GAIN_ROUNDS else math.inf
            if nearest > _HOPELESS_GAINS * gain + _HOPELESS_SHORTFALL:
                return

    def lower_expense(
        self, starts: Sequence[Design], least: float, evaluations: int, rounds: int, first_round: int = 0
    ) -> None:
        """One long cooling of several chains, cut into rounds. After each, the dearest follows the cheapest."""
        dispatcher, pool = self._dispatcher, self._pool
        heats = np.geomspace(_FIRST_PRICE_HEAT, _LAST_PRICE_HEAT, rounds + 1).tolist()
        credits = np.linspace(_FIRST_CREDIT, _LAST_CREDIT, rounds).tolist()
        walkers = [(starts[number % len(starts)], 1.0) for number in range(CHAINS)]
        for turn in range(first_round, rounds):
            if pool.is_met and self._varying_expense(pool.best.design) <= least:
                return
            chains = [
                dispatcher.chain(start, pool.aims, *heats[turn : turn + 2])._replace(
                    lowers_price=True, credit=credits[turn], rate=rate
                )
                for start, rate in walkers
            ]
            doublings = max(0, _LONGER_LAST_ROUNDS + 1 + turn - rounds)
            each_chain = evaluations // (CHAINS * (rounds - first_round))
            annealed = dispatcher.anneal(chains, each_chain, doublings, _PRICING_TIME_SHARE / (rounds - turn))
            if not annealed:
                return
            self._note(annealed)
            ranked = sorted(annealed, key=self._prospect)
            walkers = [(each.findings.scored[0].design, each.rate) for each in [*ranked[:-1], ranked[0]]]

    def _varying_expense(self, design: Design) -> float:
        """The price; without prices the bays are given, and it is how many are re-beamed."""
        expense = self._pool.expense(design)
        return expense.main if self._racking.has_prices else expense.bays_to_rebeam

    def _prospect(self, annealed: Annealed) -> float:
        """What a chain's design would cost if it met the aims exactly."""
        design = annealed.findings.scored[0].design
        worth = price_new(self._racking, design) or bay_count(design)
        return self._varying_expense(design) + worth * annealed.rate * max(
            annealed.shortfall, _LAST_CREDIT * annealed.shortfall
        )

    def _note(self, annealed: list[Annealed]) -> None:
        self._pool.note(scored for each in annealed for scored in each.findings.scored)

    def remove_beams(
        self, start: Design, rungs: list[Profile], most_bays: int, evaluations: int, *, trace: bool
    ) -> Design:
        """Walk the paper's path from `start`, and return its last peak. With `trace`, every step goes in the path."""
        dispatcher, pool, stop_at, peak = self._dispatcher, self._pool, self._budget.evaluations + evaluations, start
        while bay_count(start) <= most_bays and self._budget.evaluations < stop_at:
            allowance = dispatcher.allowance(stop_at - self._budget.evaluations)
            steps, peaks = dispatcher.context.run_one(
                beam_removal.remove_beams(
                    self._site, dispatcher.traffics.long, start, rungs, pool.aims, most_bays, allowance
                )
            )
            kept = len(pool.path)
            pool.note(peaks.scored)
            if trace:
                del pool.path[kept:]
                for number, step in zip(np.linspace(1, peaks.evaluations, len(steps)), steps, strict=True):
                    pool.add_step(*step, ahead=int(number))
            dispatcher.charged([peaks])
            self._budget.report("removing beams")
            peak = peaks.scored[-1].design if peaks.scored else peak
            if not peaks.scored or pool.aims.met_by(peaks.scored[-1]) or self._budget.exhausted():
                break
            start = beam_removal.with_another_bay(peak, rungs[-1])
        return peak
