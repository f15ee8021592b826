"""The rosters to put forward: all that there are, or the best that the stages of a search find."""

import math
from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.shift.engine.running import TASK_S
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search.candidates import Candidate, scored
from wareopt_optimizers.shift.search.chains import COST_DIGITS, DAY_OVERHEAD_TASKS
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.confirming import Confirming
from wareopt_optimizers.shift.search.frontier import other_goals
from wareopt_optimizers.shift.search.rounds import COLD, WARM, Rounds
from wareopt_optimizers.shift.search.sketches import SAFE_SKETCHES, Sketcher
from wareopt_optimizers.shift.search.stages import Stages

_LISTED_ROSTERS = 10_000
_LISTED_TASKS = 50_000_000
_LISTED_ROSTER_S = 1.5e-4
"""What it takes to list, send and rank a roster."""
_REFINED, _POLISHED, _FINALISTS = 7, 3, 4
"""How many of the best rosters go on to each stage."""
_MARGIN_ATTEMPTS = 3
_FALLBACKS = 4


class Finalists:
    def __init__(
        self,
        context: Context,
        site: Site,
        choices: Choices,
        goal: Goal,
        stages: Stages,
        confirming: Confirming,
        budget: Budget,
        seed: int,
    ) -> None:
        self._context, self._site, self._choices, self._goal = context, site, choices, goal
        self._stages, self._confirming, self._budget = stages, confirming, budget
        self.rounds = Rounds(context, site, choices, stages, budget, seed)
        self._sample = self.rounds.sample(stages.days)
        self.candidates: list[Candidate] = []

    def list_all(self) -> bool:
        """Only where trying them all proves something, and is quick."""
        if not self._stages.see_all:
            return False
        tasks = self._site.size.sum() + DAY_OVERHEAD_TASKS * len(self._site.days)
        rosters = self._choices.everything(
            int(max(1, min(_LISTED_ROSTERS, self._budget.remaining, _LISTED_TASKS / tasks)))
        )
        if rosters is None or not self._budget.has_time_for(len(rosters) * (_LISTED_ROSTER_S + tasks * TASK_S / 4)):
            return False
        self._budget.spend(len(rosters))
        self.add(rosters)
        return True

    def search(self, optuna_anyway: bool, todays: Ints | None, earliest_finish_s: float) -> None:
        rounds, stages, kept = self.rounds, self._stages, [] if todays is None else [todays]
        found = rounds.explore(self._goal, optuna_anyway)
        for stage, heats, count in (
            (stages.refine, WARM, _REFINED),
            (stages.polish, WARM if stages.see_all else COLD, _POLISHED),
        ):
            starts = [each.roster for each in found[:count]] + kept
            found = rounds.improve(stage, self._aim(stage.days, 0), starts, heats) or found
        found = rounds.shorten_waits(self._aim(stages.days, 0), found)[:1] + found[: _FINALISTS - 1]
        self.add([each.roster for each in found[: self._affordable(len(found))]])
        best = self.best(self._goal)
        reached_s = self._goal.binding(best.results["finish_s"])
        goals = other_goals(
            self._site, self._aim(stages.frontier.days, 1), min(earliest_finish_s, reached_s), reached_s
        )
        traced = rounds.trace([(best.roster, goal) for goal in goals])
        in_order = [self._choices.fixed_first(each.roster) for each in found if each.reordered]
        safe = map(Sketcher(self._site, self._choices, self._goal).roster, SAFE_SKETCHES)
        extras = [*kept, *in_order, *safe][: self._budget.remaining]
        extras = extras[: self._affordable(len(extras))]
        self._budget.spend(len(extras))
        self.add([*extras, *(each.roster for each in traced)])

    def add(self, rosters: list[Ints]) -> None:
        self.candidates += scored(self._context, self._choices.team, self._sample, rosters)

    def best(self, goal: Goal) -> Candidate:
        """By shortfall and cost; then with the fixed workers first; then by flow time."""
        keys = [(each.shortfall_s(goal), round(each.cost, COST_DIGITS)) for each in self.candidates]
        least = min(keys)
        tied = [each for each, key in zip(self.candidates, keys, strict=True) if key == least]
        return min(tied, key=lambda each: (self._choices.is_reordered(each.roster), each.flow_s))

    def in_turn(self, persist: bool) -> Iterator[Candidate]:
        """The best. To `persist` is to go on with the best for ever stricter goals, then with dearer candidates."""
        days, stage = self._stages.days, self._stages.margin
        yield (best := self.best(self._aim(days, 0)))
        if not persist:
            return
        stage = stage._replace(
            share=stage.share / _MARGIN_ATTEMPTS,
            evaluations=stage.evaluations // _MARGIN_ATTEMPTS,
            chains=math.ceil(stage.chains / _MARGIN_ATTEMPTS),
        )
        for attempt in range(1, _MARGIN_ATTEMPTS + 1):
            goal = self._aim(days, attempt, float(np.std(best.results["finish_s"])))
            self.add([each.roster for each in self.rounds.improve(stage, goal, [best.roster], COLD)[:1]])
            yield (best := self.best(goal))
        dearer = sorted((each for each in self.candidates if each.cost > best.cost), key=lambda each: each.cost)
        yield from [each for each in dearer if each.meets(self._goal)][:_FALLBACKS]

    def _affordable(self, rosters: int) -> int:
        """How many of them there is time to score: at least one."""
        each_s = len(self._sample.picks) * self._stages.day_tasks * TASK_S
        while rosters > 1 and not self._budget.has_time_for(rosters * each_s):
            rosters -= 1
        return rosters

    def _aim(self, days: int, attempt: int, finish_spread_s: float = 0) -> Goal:
        stricter = self._confirming.search_goal(days, attempt, finish_spread_s)
        return stricter._replace(finish_weight=self._goal.finish_weight)
