"""The goal, and how far a period misses it. The same functions serve NumPy for many results and a kernel for one."""

import math
from typing import Any, NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import OVERTIME_NONE
from wareopt_optimizers.runtime.arrays import Flags, Floats, Records
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.times import SAME_TIME_S

LIMITS = ("unfinished_jobs", "finish_by", "max_overtime_s", "on_time_share")
"""What a period can miss, in the order of `excesses`."""

USUAL_RELIABILITY = 0.9
_LEAST_TASK_WEIGHT_S = 60.0
_ROUNDING = 1e-9


class Goal(NamedTuple):
    finish_by_s: float
    max_overtime_s: float
    max_paid_s: float
    on_time_share: float
    """0 if no job has a due time."""
    reliability: float
    finish_weight: float
    """The seconds of work that a second past `finish_by_s` counts as."""
    task_weight_s: float
    """The same for a task that is left undone, or a late job too many."""

    def spare_periods(self, periods: int) -> int:
        """In how many of these periods the goal may be missed."""
        return periods - max(1, math.ceil(self.reliability * periods - _ROUNDING))

    def binding(self, values: Floats) -> float:
        """The highest of the periods' values, leaving out the spare periods."""
        return float(np.sort(values)[len(values) - self.spare_periods(len(values)) - 1])

    def late_allowed(self, jobs: Any) -> Any:
        return late_allowed(self, jobs)

    def overpaid_s(self, paid_s: float) -> float:
        return float(beyond(paid_s, self.max_paid_s))

    def misses_s(self, results: Records) -> Floats:
        misses_s: Floats = miss_s(self, results)
        return misses_s

    def missed(self, results: Records, paid_s: float) -> dict[str, Flags]:
        """For each limit, the periods that miss it."""
        missed = {limit: excess > 0 for limit, excess in zip(LIMITS, excesses(self, results), strict=True)}
        return missed | {"max_paid_s": np.full(len(results), self.overpaid_s(paid_s) > 0)}

    def met(self, results: Records, paid_s: float) -> Flags:
        met: Flags = ~np.any(list(self.missed(results, paid_s).values()), axis=0)
        return met

    def shortfall_s(self, results: Records, paid_s: float) -> float:
        """0 if the goal is met in enough of these periods."""
        counted = np.sort(self.misses_s(results))[: len(results) - self.spare_periods(len(results))]
        return float(counted.sum()) + self.overpaid_s(paid_s)


def goal_of(site: Site, team_size: float = 1) -> Goal:
    goal = site.shift.goal
    on_time_share = goal.on_time_share if goal.HasField("on_time_share") else 1.0
    return Goal(
        finish_by_s=times.seconds(goal.finish_by) if goal.finish_by else math.inf,
        max_overtime_s=goal.max_overtime_s if goal.HasField("max_overtime_s") else math.inf,
        max_paid_s=goal.max_paid_s if goal.HasField("max_paid_s") else math.inf,
        on_time_share=on_time_share if site.has_due_times else 0.0,
        reliability=goal.reliability or USUAL_RELIABILITY,
        finish_weight=max(1.0, team_size / 2),
        task_weight_s=max(_LEAST_TASK_WEIGHT_S, 2 * float(site.work_s.sum() / site.tasks.sum())),
    )


def left_to_chance(site: Site, goal: Goal) -> bool:
    """Whether a draw can decide the goal. It cannot if all that is asked is to finish, and someone stays for that."""
    timed = math.isfinite(goal.finish_by_s) or math.isfinite(goal.max_overtime_s) or goal.on_time_share > 0
    return site.random and (timed or site.overtime == OVERTIME_NONE)


@kernel_step
def beyond(seconds: Any, limit_s: float) -> Any:
    return np.maximum(seconds - limit_s - SAME_TIME_S, 0.0)


@kernel_step
def late_allowed(goal: Goal, jobs: Any) -> Any:
    return np.floor((1 - goal.on_time_share) * jobs + _ROUNDING)


@kernel_step
def excesses(goal: Goal, result: Any) -> tuple[Any, Any, Any, Any]:
    """By how much each of LIMITS is passed: in tasks, seconds, seconds and jobs."""
    return (
        result["tasks_left"],
        beyond(result["finish_s"], goal.finish_by_s),
        beyond(result["overtime_s"], goal.max_overtime_s),
        np.maximum(result["late_jobs"] - late_allowed(goal, result["jobs"]), 0.0),
    )


@kernel_step
def miss_s(goal: Goal, result: Any) -> Any:
    """In seconds of work; 0 if the period meets the goal. It shrinks as a roster comes nearer, to lead a search."""
    tasks_left, past_finish_s, overtime_s, late_jobs = excesses(goal, result)
    lateness_s = result["late_s"] / np.maximum(result["late_jobs"], 1.0)
    for_jobs_s = goal.task_weight_s * (tasks_left + late_jobs) + late_jobs * lateness_s / 2
    return goal.finish_weight * past_finish_s + overtime_s + for_jobs_s
