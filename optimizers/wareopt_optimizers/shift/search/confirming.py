"""How often a roster meets the goal in periods that the search never saw."""

import math

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import Confirmer, Finalists, Judgement, Requirement
from wareopt_optimizers.shift.checks import MAX_SIMULATED_DAYS
from wareopt_optimizers.shift.engine.running import as_results, blocks, replication_s, run_rosters
from wareopt_optimizers.shift.figures.replications import PURPOSE
from wareopt_optimizers.shift.figures.verdict import Verdict, verdict_on
from wareopt_optimizers.shift.figures.warnings import double_bookings
from wareopt_optimizers.shift.goal import Goal, left_to_chance
from wareopt_optimizers.shift.model import Site, everyone

Judged = Judgement[list[Worker], Verdict]
Rosters = Finalists[list[Worker], Verdict]

_USUAL_PERIODS, _FEWEST_PERIODS = 600, 10
_USUAL_MISSES = 4
"""A usual run is long enough for a roster at the goal's edge to miss it this often."""
_USUAL_TASKS = 2_500_000
_LONGEST = 16
"""In usual runs."""
_RUNS_TO_FIT = 4
_SCREENING_WIDTHS = 4
"""Screening asks no more than a perfect record would show with this many widths of its interval to spare."""
_LUCK_ERRORS, _LUCK_PERIODS = 1.2, 100
"""The search aims this many standard errors above the goal, as if it saw at least so many periods."""
_TIGHTENING = 0.65
"""What each failed attempt leaves of the misses, or of the slack, that the search may use."""


class Confirming:
    def __init__(self, context: Context, site: Site, goal: Goal, run: Run, budget: Budget) -> None:
        self._context, self._site, self._goal, self._run, self._budget = context, site, goal, run, budget
        self._by_chance = left_to_chance(site, goal)
        tail = (1 - run.confidence) / 2
        flawless = math.log(tail) / math.log(goal.reliability) if self._by_chance and goal.reliability < 1 else 1
        self._fewest_replications = math.ceil(flawless / len(site.periods))
        """With which a roster that never misses is shown to meet the goal."""
        self.usual_replications = self._usual_replications() if site.random else 1
        periods = _LONGEST * self.usual_replications * len(site.periods)
        provable = tail ** (1 / periods) if self._by_chance else 1.0  # By the longest run, if it never misses.
        self._screened_for = min(goal.reliability, 1 - min(1 / 2, _SCREENING_WIDTHS * (1 - provable)))
        self._confirmer = Confirmer(
            self._requirements, budget, confidence=run.confidence, random=site.random, longest=lambda _: _LONGEST
        )

    def choose(self, finalists: Rosters, baseline: list[Worker] | None = None) -> Judged:
        """The finalist to put forward, or an allowed baseline if that does better."""
        chosen = self._confirmer.choose(finalists)
        if baseline is None or baseline == chosen.design or (chosen.met and self._wages(baseline) > self._cost(chosen)):
            return chosen
        if any(double_bookings(self._site, baseline)) or not self._budget.has_time_for(self.usual_s()):
            return chosen
        todays = self._confirmer.screen(baseline)
        return todays if todays.met and (not chosen.met or self._cheaper(todays, chosen)) else chosen

    def verdict(self, chosen: Judged) -> Judged:
        """On the draws of the evaluation, which choose nothing."""
        if chosen.met and self._screened_for < self._goal.reliability:
            chosen = chosen._replace(verdict_multiple=_LONGEST)
        return self._confirmer.verdict(chosen, PURPOSE)

    def measure(self, roster: list[Worker], purpose: str = PURPOSE, multiple: int = 1) -> Verdict:
        site, team = self._site, self._site.team_of(roster)
        samples = blocks(site, 0, multiple * self.usual_replications, self._run.seed, purpose)
        parts = self._context.run(run_rosters(sample, team, [everyone(team)]) for sample in samples)
        results = as_results(np.concatenate([part for (part,) in parts]))
        return verdict_on(site, self._goal, results, team.paid_s(everyone(team)), self._run.confidence)

    def search_goal(self, periods: int, attempt: int, finish_spread_s: float = 0) -> Goal:
        """For a search on this many periods: stricter by what luck could hide, and more so after each failure."""
        goal = self._goal
        if not self._site.random and periods == len(self._site.periods):
            return goal
        error = math.sqrt(goal.reliability * (1 - goal.reliability) / max(periods, _LUCK_PERIODS))
        left = _TIGHTENING**attempt
        goal = goal._replace(reliability=1 - max(0.0, 1 - goal.reliability - _LUCK_ERRORS * error) * left)
        if goal.spare_periods(periods):
            return goal
        return goal._replace(
            finish_by_s=goal.finish_by_s - attempt * finish_spread_s / 2,
            max_overtime_s=goal.max_overtime_s * left,
            on_time_share=goal.on_time_share and 1 - (1 - goal.on_time_share) * left,
        )

    def _requirements(self, roster: list[Worker], purpose: str, multiple: int) -> tuple[list[Requirement], Verdict]:
        verdict = self.measure(roster, purpose, multiple)
        requirement = verdict.requirement
        if purpose != PURPOSE:
            requirement = requirement._replace(at_least=min(requirement.at_least, self._screened_for))
        return [requirement], verdict

    def _usual_replications(self) -> int:
        site, missable = self._site, 1 - self._goal.reliability
        wanted = max(_USUAL_PERIODS, _USUAL_MISSES / missable) if missable else _USUAL_PERIODS
        periods = min(
            wanted if self._by_chance else _USUAL_PERIODS, max(_FEWEST_PERIODS, _USUAL_TASKS / site.size.mean())
        )
        count = max(1, int(min(periods / len(site.periods), MAX_SIMULATED_DAYS / _LONGEST / len(site.days))))
        each_s = replication_s(site)
        while count > self._fewest_replications and not self._budget.has_time_for(_RUNS_TO_FIT * count * each_s):
            count = max(count // 2, self._fewest_replications)
        screening_and_verdict_s = 2 * count * each_s
        return count if count == 1 or self._budget.has_time_for(screening_and_verdict_s) else 1

    def usual_s(self) -> float:
        """About how long a usual run takes."""
        return self.usual_replications * replication_s(self._site)

    def _wages(self, roster: list[Worker]) -> float:
        team = self._site.team_of(roster)
        return team.wages(everyone(team))

    def _cost(self, judged: Judged) -> float:
        return self._wages(judged.design) + float(judged.evidence.results["overtime_cost"].mean())

    def _cheaper(self, judged: Judged, other: Judged) -> bool:
        return self._cost(judged) < self._cost(other) and not math.isclose(self._cost(judged), self._cost(other))
