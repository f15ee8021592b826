"""How good a roster is. The same functions serve Python and a kernel."""

import math
from typing import NamedTuple

from wareopt_optimizers.runtime.arrays import Records
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.engine.state import Record
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.times import HOUR_S

_ROUNDING = 1e-6


class Score(NamedTuple):
    owed_s: float
    """Paid time that is missing from contracts and from the crews' `min_workers`."""
    missed_s: float
    """By how much the goal is missed, in seconds of work."""
    overpaid_s: float
    extra_s: float
    """The paid time of workers whom the warehouse does not have."""
    wages: float
    overtime_cost: float
    flow_s: float
    """Summed over a period's jobs."""
    unsteadiness: float

    @property
    def cost(self) -> float:
        return self.wages + self.overtime_cost

    @property
    def meets_goal(self) -> bool:
        """With its extras, if it has any."""
        return not self.missed_s and not self.overpaid_s

    def rank(self) -> tuple[float, ...]:
        return tuple(round(each / _ROUNDING) for each in _merits(self))


class Weights(NamedTuple):
    """In hours' wages."""

    heat: float
    """The loss that is accepted about one time in three."""
    hour_cost: float
    penalty: float
    """For missing the goal by an hour of work."""
    owed_hour: float
    flow_hour: float
    unsteadiness: float
    drift: float = 1.0
    """The factor by which the penalty moves at each evaluation."""
    likely_saving: float = 0.0
    """The most that simulating a few edits is expected to show in overtime and waits."""


def score_of(totals: Record, results: Records, goal: Goal) -> Score:
    return Score(
        owed_s=float(totals["owed_s"]),
        missed_s=goal.shortfall_s(results, 0),
        overpaid_s=goal.overpaid_s(totals["paid_s"]),
        extra_s=float(totals["extra_s"]),
        wages=float(totals["wages"]),
        overtime_cost=float(results["overtime_cost"].mean()),
        flow_s=float(results["flow_s"].mean()),
        unsteadiness=float(totals["unsteadiness"]),
    )


@kernel_step
def _merits(score: Record) -> tuple[float, float, float, float, float, float]:
    """The rules come first, then the goal, the shortages, the cost, the waits, and last the steady start times."""
    shortfall_s, cost = score.missed_s + score.overpaid_s, score.wages + score.overtime_cost
    return score.owed_s, shortfall_s, score.extra_s, cost, score.flow_s, score.unsteadiness


@kernel_step
def ranks_before(score: Record, other: Record) -> bool:
    own, others = _merits(score), _merits(other)
    for merit in range(len(own)):
        if abs(own[merit] - others[merit]) > _ROUNDING:
            return own[merit] < others[merit]
    return False


@kernel_step
def energy(score: Record, weights: Record) -> float:
    """In hours' wages. The root makes the last minutes of a miss count."""
    missed_hours = (score.missed_s + score.overpaid_s) / HOUR_S
    return float(
        (score.wages + score.overtime_cost) / weights.hour_cost
        + weights.penalty * (missed_hours + math.sqrt(missed_hours))
        + weights.owed_hour * score.owed_s / HOUR_S
        + weights.flow_hour * score.flow_s / HOUR_S
        + weights.unsteadiness * score.unsteadiness
    )
