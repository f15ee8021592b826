"""How often a roster meets the goal on days that the search never saw."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt.v1.common_pb2 import Estimate, Run
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirm import confirm
from wareopt_optimizers.shift.checks import MAX_SIMULATED_DAYS
from wareopt_optimizers.shift.engine.running import run_rosters
from wareopt_optimizers.shift.evaluate import blocks
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site, Team
from wareopt_optimizers.simulation.statistics import exact

_FIRST_DAYS = 400
_FIRST_TASKS = 2_500_000
_LONGEST = 16
"""The effort of `confirm`'s last run."""


class Check(NamedTuple):
    met: bool
    share: Estimate
    results: Floats


class Examiner:
    def __init__(self, context: Context, site: Site, goal: Goal, run: Run, budget: Budget) -> None:
        self._context, self._site, self.goal, self._run, self._budget = context, site, goal, run, budget
        self._checks = 0
        self.first_run_s = 0.0
        """How long the shortest measurement takes."""
        days = min(max(_FIRST_DAYS, 4 / max(1 - goal.reliability, 1e-3)), MAX_SIMULATED_DAYS / _LONGEST)
        self._replications = max(1, int(min(days / len(site.days), _FIRST_TASKS / site.size.sum())))
        most_days = _LONGEST * self._replications * len(site.days)
        self.provable = share_of(most_days, most_days, run.confidence).low if site.random else 1.0
        """The highest reliability that the longest run can show."""

    def check(self, team: Team, roster: Ints) -> Check:
        """Each roster gets draws of its own."""
        self._checks += 1
        if not self._site.random:
            share, results = self.measure(team, roster)
            return Check(share.mean >= self.goal.reliability - 1e-9, share, results)

        def measure(purpose: str, effort: int) -> tuple[Estimate, tuple[Estimate, Floats]]:
            measured = self.measure(team, roster, f"{purpose} {self._checks}", effort)
            return measured[0], measured

        verdict = confirm(measure, self._budget, at_least=min(self.goal.reliability, self.provable))
        return Check(verdict.met, *verdict.evidence)

    def measure(self, team: Team, roster: Ints, purpose: str = "baseline", effort: int = 1) -> tuple[Estimate, Floats]:
        site, began = self._site, time.monotonic()
        samples = blocks(site, 0, effort * self._replications if site.random else 1, self._run.seed, purpose)
        parts = self._context.run(run_rosters(sample, team, [roster]) for sample in samples)
        results = np.concatenate([part for (part,) in parts])
        self.first_run_s = (time.monotonic() - began) / effort
        affordable = team.paid_s(roster) <= self.goal.max_paid_s
        met = int(np.sum(self.goal.misses_s(results) == 0)) if affordable else 0
        return share_of(met, len(results), self._run.confidence) if site.random else exact(met / len(results)), results

    def with_margin(self, days: int, attempt: int, finish_spread_s: float = 0) -> Goal:
        """A goal for a search on this many days, stricter by what luck could hide, and more so after each failure."""
        goal = self.goal
        if not self._site.random and days == len(self._site.days):
            return goal
        spread = math.sqrt(goal.reliability * (1 - goal.reliability))
        missable = max(0.0, 1 - goal.reliability - 1.2 * spread / math.sqrt(max(days, 100))) * 0.65**attempt
        goal = goal._replace(reliability=1 - missable)
        if goal.spare_days(days):
            return goal
        return goal._replace(
            finish_by_s=goal.finish_by_s - attempt * finish_spread_s / 2,
            max_overtime_s=goal.max_overtime_s * 0.7**attempt,
        )


def share_of(met: int, days: int, confidence: float) -> Estimate:
    """With Wilson's interval, which keeps a width when every day succeeds."""
    share, weight = met / days, float(special.ndtri((1 + confidence) / 2)) ** 2 / days
    centre, half_width = share + weight / 2, math.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = (centre - half_width) / (1 + weight), (centre + half_width) / (1 + weight)
    return Estimate(mean=share, low=min(share, max(0, low)), high=max(share, min(1, high)))
