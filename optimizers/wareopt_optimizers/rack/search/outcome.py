"""What a plan may claim, and what the claim rests on."""

from collections.abc import Iterator
from typing import NamedTuple

from wareopt.v1 import common_pb2
from wareopt.v1.rack_pb2 import RackPlan
from wareopt_optimizers.rack import goal
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.model import MAX_BAYS
from wareopt_optimizers.rack.search.judge import Judged
from wareopt_optimizers.rack.search.problem import Problem
from wareopt_optimizers.search.confirmer import TOO_CLOSE_TO_CALL

_SAME_COST = 1e-9
"""Relative."""


class Claim(NamedTuple):
    outcome: common_pb2.Outcome.ValueType
    reason: str = ""


def claim_for(problem: Problem, plan: RackPlan, chosen: Judged, verdict: Judged) -> Claim:
    evaluation = plan.evaluation
    is_ruled_out = evaluation.bay_count < plan.lower_bound_bays or plan.cost < plan.lower_bound_cost * (1 - _SAME_COST)
    if verdict.met and is_ruled_out and not isinstance(problem.source, Recording):
        reason = (
            "The nearest design passed a short run by luck: it is below the lower bound. A longer run will find one."
        )
        return Claim(common_pb2.OUTCOME_NONE_FOUND, reason)
    if verdict.met:
        is_cheapest = plan.cost <= plan.lower_bound_cost * (1 + _SAME_COST)
        is_smallest = evaluation.bay_count <= plan.lower_bound_bays and not plan.rebeamings
        is_least = is_cheapest if problem.racking.has_prices else is_smallest
        return Claim(common_pb2.OUTCOME_OPTIMAL if is_least else common_pb2.OUTCOME_FEASIBLE)
    if plan.lower_bound_bays > MAX_BAYS:
        advice = f"It takes at least {plan.lower_bound_bays:,} bays, and a design may have {MAX_BAYS:,}."
    elif chosen.met and chosen.requirements:
        advice = f"{TOO_CLOSE_TO_CALL} Another seed or a longer run may settle it."
    else:
        advice = "A larger search budget or a longer run may find one."
    misses = " ".join(goal.misses(problem.targets, evaluation))
    return Claim(
        common_pb2.OUTCOME_NONE_FOUND,
        f"No design that was tried is shown to meet the goal. This is the nearest. {misses} {advice}",
    )


def proof_of(problem: Problem, plan: RackPlan) -> str:
    return " ".join(_sentences(problem, plan))


def _sentences(problem: Problem, plan: RackPlan) -> Iterator[str]:
    is_recorded, site = isinstance(problem.source, Recording), problem.site
    beside = ", the fixed ones included," if site.fixed else ""
    bays = f"{plan.lower_bound_bays:,} bay{'s' * (plan.lower_bound_bays != 1)}"
    less = f"fewer than {bays}{beside}" + (
        f" or a cost below {plan.lower_bound_cost:,.12g}" if plan.lower_bound_cost else ""
    )
    pallets = "on this history" if is_recorded else "in the long run, for these distributions"
    yield (
        f"No design from this frame with {less} meets the goal {pallets}, whatever its spacing and number of profiles."
    )
    yield "The bound is exact, not sampled: it comes from the room that the racked stock needs."
    if site.installed and problem.racking.has_prices:
        yield "It takes the installed steel as free, and leaves out the price of moving beams."
    elif plan.rebeamings:
        yield "It says nothing of how few bays need re-beaming, so a plan that re-beams is never called optimal."
    elif not problem.racking.has_prices:
        yield "It covers the number of bays, not the number of beams."
