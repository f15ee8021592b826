"""Cost against finishing time."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import ShiftFrontierPoint
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.engine.running import run_rosters
from wareopt_optimizers.shift.engine.workload import Sample
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.kernel import FINISH_S, OVERTIME_COST, OVERTIME_S
from wareopt_optimizers.shift.model import KIND
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.times import HOUR_S

_MOST_POINTS = 20
_TASK_DAYS = 1_000
_WORTH_SHOWING_S = 60


class Scored(NamedTuple):
    """A roster, with its result on each day of a sample."""

    roster: Ints
    results: Floats
    paid_s: float
    cost: float
    finish_s: float

    def rank(self, goal: Goal) -> tuple[float, float, float]:
        return goal.shortfall_s(self.results, self.paid_s), round(self.cost, 9), self.finish_s

    def meets(self, goal: Goal) -> bool:
        return not goal.shortfall_s(self.results, self.paid_s)


def scored(context: Context, choices: Choices, sample: Sample, rosters: list[Ints]) -> list[Scored]:
    team, size = choices.team, max(4, _TASK_DAYS // len(sample.picks))
    calls = (run_rosters(sample, team, rosters[first : first + size]) for first in range(0, len(rosters), size))
    all_scored = []
    for roster, results in zip(rosters, (each for part in context.run(calls) for each in part), strict=True):
        lengths_s, finishes_s = team.lengths_s(roster), results[:, FINISH_S]
        cost = lengths_s @ team.wage_per_hour[roster[:, KIND]] / HOUR_S + results[:, OVERTIME_COST].mean()
        finish_s = finishes_s.sum() / max(1, np.count_nonzero(finishes_s))
        all_scored.append(Scored(roster, results, float(lengths_s.sum()), float(cost), float(finish_s)))
    return all_scored


def other_goals(goal: Goal, earliest_s: float, reached_s: float) -> list[Goal]:
    """Deadlines from the earliest that any roster could keep, past the one that the best keeps, to none at all."""
    if math.isinf(goal.finish_by_s):
        deadlines_s = np.linspace(earliest_s, reached_s, 9)[:-1].tolist()
    else:
        later_s = max(reached_s, goal.finish_by_s) + HOUR_S * np.array([0.5, 1, 2, math.inf])
        deadlines_s = [*(earliest_s + (reached_s - earliest_s) * np.array([0.1, 0.3, 0.5, 0.75])), *later_s]
    return [goal._replace(finish_by_s=float(deadline_s)) for deadline_s in deadlines_s]


def frontier(
    choices: Choices, goal: Goal, plan: Scored, met: bool, others: Iterable[Scored]
) -> list[ShiftFrontierPoint]:
    """The plan is among the points, if it keeps the goal's other limits. `met` is its verdict on fresh draws.

    A cheaper roster that does well on the search's own days was passed over as lucky, so it does not meet the goal.
    """
    whenever = goal._replace(finish_by_s=math.inf)
    points: list[Scored] = []
    for each in sorted([plan, *others], key=lambda each: (round(each.cost, 9), each is not plan, each.finish_s)):
        if each is plan and plan.meets(whenever):
            points = [point for point in points if point.finish_s > plan.finish_s] + [plan]
        elif each.meets(whenever) and (not points or each.finish_s < points[-1].finish_s - _WORTH_SHOWING_S):
            points += [each] if not points or each.cost > points[-1].cost + 1e-9 else []
    kept = set(np.linspace(0, len(points) - 1, _MOST_POINTS - 1).round().tolist())
    return [
        ShiftFrontierPoint(
            cost=each.cost,
            last_finish_s=each.finish_s,
            paid_s=each.paid_s,
            overtime_s=each.results[:, OVERTIME_S].mean(),
            meets_goal=met and (each is plan or (each.cost > plan.cost and each.meets(goal))),
            roster=choices.workers(each.roster),
        )
        for index, each in enumerate(points)
        if index in kept or each is plan
    ]
