"""What a search has proven. Proofs rest on formulas alone, never on a simulation."""

import math

from wareopt.v1 import common_pb2
from wareopt.v1.station_pb2 import LoadPoint
from wareopt_optimizers.search.confirmer import TOO_CLOSE_TO_CALL, Judgement
from wareopt_optimizers.station.figures.widening import Measured
from wareopt_optimizers.station.goal import Goal
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.search.team import sustaining_teams
from wareopt_optimizers.station.search.trials import Design

Judged = Judgement[Design, Measured]
Outcome = tuple[common_pb2.Outcome.ValueType, str]
_DOUBT_ERRORS = 4
"""A fitted model proves something only by a margin of so many standard errors of its log."""


def outcome_of(model: Model, goal: Goal, screened: Judged, verdict: Judged, point: LoadPoint) -> Outcome:
    """The outcome, and the reason if the goal is not met."""
    chooses_pickers, doubt = model.station.goal.choose_pickers, _doubt(model)
    if verdict.met:
        # With any fewer, the queue would grow without end: unless they could catch up outside their hours.
        fewest = chooses_pickers and point.pickers in sustaining_teams(model, point.totes_per_hour / (1 + doubt))[:1]
        always_open = model.cycle.open.all() and not model.station.off_duty
        trusted = point.pickers == 1 or (always_open and not model.station.basis.warning)
        return common_pb2.OUTCOME_OPTIMAL if fewest and trusted else common_pb2.OUTCOME_FEASIBLE, ""
    noun = "number of pickers" if chooses_pickers else "rate"
    where = f"with {point.pickers}" if chooses_pickers else f"at {point.totes_per_hour:,.1f} totes an hour"
    reason = (
        f"No {noun} was shown to keep the {goal.name} within {goal.flow_s:,g} s. "
        f"The nearest is {point.goal_flow_s:,.1f} s, {where}."
    )
    work_s = model.least_order_work_s
    if goal.percentile is None and work_s / (1 + doubt) > goal.limit and not model.station.basis.warning:
        proof = f"An order's own picking takes {work_s:,.1f} s on average, and one picker does all of it."
        return common_pb2.OUTCOME_INFEASIBLE, f"{reason} {proof}"
    (required,) = verdict.requirements
    if required.figure.high == math.inf:
        reason += " The run was too short to confirm anything; allow more time, or raise run.length."
    elif screened.met:
        reason += f" {TOO_CLOSE_TO_CALL}"
    elif not required.clearly_fails:
        cure = "A longer log would settle it." if model.station.basis.totes else "A longer run may settle it."
        reason += f" That is too close to call. {cure}"
    return common_pb2.OUTCOME_NONE_FOUND, reason


def _doubt(model: Model) -> float:
    """By what share the truth may be below the model's mean work a tote, or an order."""
    basis = model.station.basis
    if not basis.totes:
        return 0.0
    of_size = model.order_size.scv * model.order_size.mean / basis.totes
    return _DOUBT_ERRORS * math.sqrt(model.pace_variance + of_size)
