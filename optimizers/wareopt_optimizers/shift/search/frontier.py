"""Cost against finishing time or, where jobs have due times, against the share that is on time."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from wareopt.v1.shift_pb2 import ShiftFrontierPoint, Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search.candidates import Candidate
from wareopt_optimizers.shift.search.chains import COST_DIGITS
from wareopt_optimizers.shift.times import HOUR_S

_MOST_POINTS = 20
_WORTH_SHOWING_S, _WORTH_SHOWING_SHARE = 60, 0.001
_OTHER_GOALS = 8
_SOONER = np.array([0.1, 0.3, 0.5, 0.75])
"""How far from the earliest finish that there can be to the one that was reached."""
_LATER_S = HOUR_S * np.array([0.5, 1, 2, math.inf])
_SHARES = (0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 1.0)


def other_goals(site: Site, goal: Goal, earliest_s: float, reached_s: float) -> list[Goal]:
    """Other shares, or deadlines from the earliest that any roster could keep, past the one that the best keeps."""
    if site.has_due_times:
        others = sorted(_SHARES, key=lambda share: abs(share - goal.on_time_share))[-_OTHER_GOALS:]
        return [goal._replace(on_time_share=share) for share in others]
    if math.isinf(goal.finish_by_s):
        deadlines_s = np.linspace(earliest_s, reached_s, _OTHER_GOALS, endpoint=False).tolist()
    else:
        deadlines_s = [
            *(earliest_s + (reached_s - earliest_s) * _SOONER),
            *(max(reached_s, goal.finish_by_s) + _LATER_S),
        ]
    return [goal._replace(finish_by_s=float(deadline_s)) for deadline_s in deadlines_s]


def frontier(
    site: Site,
    goal: Goal,
    plan: Candidate,
    met: bool,
    others: Iterable[Candidate],
    workers: Callable[[Ints], list[Worker]],
) -> list[ShiftFrontierPoint]:
    """The plan is among the points, if it keeps the goal's other limits. `met` is its verdict on fresh draws.

    A cheaper roster that does well on the search's own days was passed over as lucky, so it does not meet the goal.
    """
    points = _undominated(site, goal._replace(finish_by_s=math.inf, on_time_share=0.0), plan, others)
    kept = set(np.linspace(0, len(points) - 1, _MOST_POINTS - 1).round().tolist())
    return [
        ShiftFrontierPoint(
            cost=each.cost,
            last_finish_s=each.finish_s,
            paid_s=each.paid_s,
            overtime_s=each.results["overtime_s"].mean(),
            meets_goal=met and (each is plan or (each.cost > plan.cost and each.meets(goal))),
            roster=workers(each.roster),
            on_time_share=each.on_time_share,
            flow_s=each.flow_s,
        )
        for index, each in enumerate(points)
        if index in kept or each is plan
    ]


def _undominated(site: Site, whenever: Goal, plan: Candidate, others: Iterable[Candidate]) -> list[Candidate]:
    def merit(candidate: Candidate) -> float:
        """In steps that are worth showing."""
        if site.has_due_times:
            return candidate.on_time_share / _WORTH_SHOWING_SHARE
        return -candidate.finish_s / _WORTH_SHOWING_S

    def cost(candidate: Candidate) -> float:
        return round(candidate.cost, COST_DIGITS)

    points: list[Candidate] = []
    for each in sorted([plan, *others], key=lambda each: (cost(each), each is not plan, -merit(each))):
        if each is plan and plan.meets(whenever):
            points = [point for point in points if merit(point) < merit(plan)] + [plan]
        elif (not points or (merit(each) > merit(points[-1]) + 1 and cost(each) > cost(points[-1]))) and each.meets(
            whenever
        ):
            points.append(each)
    return points
