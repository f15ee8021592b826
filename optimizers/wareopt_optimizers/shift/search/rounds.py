"""The search for a roster: Optuna sketches some, and rounds of annealing chains improve the best."""

import math
import time
from collections.abc import Iterable, Sequence

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.explore import explore
from wareopt_optimizers.shift.engine.workload import Sample, sample_of
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search.chains import Course, Found, run_chain
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.plans import so_far
from wareopt_optimizers.shift.search.sketches import FIRST_SKETCHES, Sketch, Sketcher, suggest
from wareopt_optimizers.shift.search.stages import THOROUGH_CHAIN, Effort, Stage
from wareopt_optimizers.simulation.streams import stream

_ROUND = 4
"""Chains that run side by side. Fixed, so that the answer does not depend on the number of workers."""
_HOT, _WARM, _COLD = 0.5, 0.35, 0.12
_OPTUNA_NEEDS_S = 1.0


class Search:
    def __init__(
        self, context: Context, site: Site, choices: Choices, effort: Effort, budget: Budget, seed: int
    ) -> None:
        self._context, self._site, self._choices, self._effort = context, site, choices, effort
        self._budget, self._seed = budget, seed
        self._dice = stream(seed, "chains")
        wages = choices.team.wage_per_hour[: len(choices.crews)]
        self._hour_cost = float(wages.mean()) or 1.0
        self._hour_cost *= min(1.0, choices.lengths_s[-1] / (4 * 3600))
        self._share_left = 1.0 + effort.margin.share
        self._stage_until = math.inf
        self.wanted_more = False

    def sample(self, days: int) -> Sample:
        return sample_of(self._site, self._effort.picks(days), self._seed, "search")

    def explore(self, goal: Goal, optuna_anyway: bool) -> list[Found]:
        """Each trial is a sketch and a chain from it. Returns the rosters found, best first."""
        stage, sketcher = self._begin(self._effort.explore), Sketcher(self._site, self._choices, goal)
        trials = min(max(_ROUND, stage.chains), self._budget.remaining)
        hurried = self._stage_until - time.monotonic() < _OPTUNA_NEEDS_S and not optuna_anyway
        trials = min(trials, len(FIRST_SKETCHES)) if hurried else trials
        stage, found = stage._replace(chains=trials), list[Found]()

        def score(sketches: Sequence[Sketch]) -> list[Found]:
            starts = [(sketcher.roster(sketch), goal) for sketch in sketches]
            results = self._round(stage, starts, math.ceil((trials - len(found)) / _ROUND), _HOT, _COLD)
            found.extend(results)
            self._report(stage, _ranked(found)[0])
            return results

        if hurried:
            self._budget.cut_short_by_clock()
            score(FIRST_SKETCHES[:trials])
        else:
            first = [sketch._asdict() for sketch in FIRST_SKETCHES]
            explore(suggest, score, self._budget, trials=trials, seed=self._seed, first=first)
        return _ranked(found)

    def improve(self, stage: Stage, goal: Goal, starts: list[Ints], warm: bool) -> list[Found]:
        """Each round goes on from the best rosters so far. Returns nothing if no budget is left."""
        stage, found = self._begin(stage), list[Found]()
        rounds = math.ceil(stage.chains / _ROUND)
        stage = stage._replace(chains=rounds * _ROUND)
        for done in range(rounds):
            if not stage.evaluations or self._budget.exhausted() or (done and self._stage_is_over()):
                break
            # Every start has its turn; then the search narrows, from several rosters to the best alone.
            breadth = math.ceil(_ROUND * (1 - (done + 1) / rounds) ** 2) if warm else 1
            parents = [*starts[done * _ROUND :], *(each.roster for each in found[: max(1, breadth)])]
            chosen = [(parents[chain % len(parents)], goal) for chain in range(min(_ROUND, self._budget.remaining))]
            heats = (_WARM, _COLD) if warm else (_COLD, _COLD / 4)
            found = _ranked([*found, *self._round(stage, chosen, rounds - done, *heats)])
            self._report(stage, found[0])
        return found

    def trace(self, starts: list[tuple[Ints, Goal]]) -> list[Found]:
        """The cheapest roster for each of some other goals."""
        stage = self._begin(self._effort.frontier)
        if stage.evaluations < len(starts) or self._budget.remaining < stage.evaluations or self._budget.exhausted():
            return []
        self._budget.report(stage.name)
        repeats, found = max(1, stage.chains // len(starts)), list[Found]()
        for done in range(repeats):
            if done and self._stage_is_over():
                break
            found = self._round(stage._replace(chains=repeats * len(starts)), starts, repeats - done, _WARM, _COLD)
            starts = [(each.roster, goal) for each, (_, goal) in zip(found, starts, strict=True)]
        return found

    def _begin(self, stage: Stage) -> Stage:
        share = stage.share / max(self._share_left, stage.share, 1e-9)
        self._share_left -= stage.share
        self._stage_until = time.monotonic() + max(share, 1e-9) * self._budget.seconds_to_search()
        return stage

    def _round(
        self, stage: Stage, starts: list[tuple[Ints, Goal]], rounds_left: int, first_heat: float, last_heat: float
    ) -> list[Found]:
        choices, sample = self._choices, self.sample(stage.days)
        evaluations = max(1, min(stage.evaluations // stage.chains, self._budget.remaining // max(1, len(starts))))
        seconds = (self._stage_until - time.monotonic()) / max(1, rounds_left)
        calm = min(1.0, evaluations / self._effort.team_size / THOROUGH_CHAIN)
        course = Course(
            evaluations, calm * first_heat, calm * last_heat, self._hour_cost, 0, seconds, time.time() + seconds
        )
        seeds = self._dice.integers(2**62, size=len(starts)).tolist()
        found = list(
            self._context.run(
                run_chain(sample, choices.team, choices.bounds, goal, roster, course._replace(seed=seed))
                for (roster, goal), seed in zip(starts, seeds, strict=True)
            )
        )
        self._budget.spend(sum(each.evaluations for each in found))
        self.wanted_more |= any(each.wanted_more for each in found)
        if any(each.hurried for each in found):
            self._budget.cut_short_by_clock()
        return found

    def _stage_is_over(self) -> bool:
        """Ask only if the stage has more to try: a yes is recorded."""
        if over := time.monotonic() > self._stage_until:
            self._budget.cut_short_by_clock()
        return over

    def _report(self, stage: Stage, best: Found) -> None:
        self._budget.report(stage.name, so_far(self._choices, best, self._budget.evaluations))


def _ranked(found: Iterable[Found]) -> list[Found]:
    """Best first, and no two with the same shifts."""
    distinct: dict[bytes, Found] = {}
    for each in sorted(found, key=Found.rank):
        distinct.setdefault(each.roster[np.lexsort(each.roster.T)].tobytes(), each)
    return list(distinct.values())
