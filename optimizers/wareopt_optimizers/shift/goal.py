"""The goal, and how far a day misses it."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.kernel import FINISH_S, OVERTIME_S, TASKS_LEFT
from wareopt_optimizers.shift.model import Site


class Goal(NamedTuple):
    finish_by_s: float
    max_overtime_s: float
    max_paid_s: float
    reliability: float
    late_weight: float
    """The seconds of work that a second of lateness counts as."""
    left_weight_s: float
    """The same for a task that is left undone."""

    def spare_days(self, days: int) -> int:
        """On how many of these days the goal may be missed."""
        return days - max(1, math.ceil(self.reliability * days - 1e-9))

    def misses_s(self, results: Floats) -> Floats:
        misses_s = np.empty(len(results))
        _fill_misses(self, results, misses_s)
        return misses_s

    def shortfall_s(self, results: Floats, paid_s: float) -> float:
        """0 if the goal is met on enough of these days."""
        counted = np.sort(self.misses_s(results))[: len(results) - self.spare_days(len(results))]
        return float(counted.sum()) + max(0.0, paid_s - self.max_paid_s)


def goal_of(site: Site, team_size: float) -> Goal:
    goal = site.shift.goal
    return Goal(
        finish_by_s=times.seconds(goal.finish_by) if goal.finish_by else math.inf,
        max_overtime_s=goal.max_overtime_s if goal.HasField("max_overtime_s") else math.inf,
        max_paid_s=goal.max_paid_s if goal.HasField("max_paid_s") else math.inf,
        reliability=goal.reliability or 0.9,
        late_weight=max(1.0, team_size / 2),
        left_weight_s=max(60.0, 2 * float(site.work_s.sum() / site.tasks.sum())),
    )


@kernel
def miss_s(goal: Goal, result: Floats) -> float:
    """In seconds of work; 0 if the day meets the goal."""
    late_s, over_s = max(0.0, result[FINISH_S] - goal.finish_by_s), max(0.0, result[OVERTIME_S] - goal.max_overtime_s)
    return float(goal.late_weight * late_s + over_s + goal.left_weight_s * result[TASKS_LEFT])


@kernel
def _fill_misses(goal: Goal, results: Floats, misses_s: Floats) -> None:
    for day in range(len(results)):
        misses_s[day] = miss_s(goal, results[day])
