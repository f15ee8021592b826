"""Writes up a roster as a plan, beside the baseline."""

import math
from collections.abc import Iterator

from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import ShiftEvaluation, ShiftPlan, Worker
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.evaluate import evaluate
from wareopt_optimizers.shift.model import Site, everyone
from wareopt_optimizers.shift.search.chains import Found
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.reliability import Check, Examiner
from wareopt_optimizers.simulation.runs import resized
from wareopt_optimizers.simulation.statistics import exact


def so_far(choices: Choices, best: Found, evaluations: int) -> OptimizeResponse:
    """With only the figures that the search has at hand, and no outcome, since nothing is confirmed yet."""
    evaluation = ShiftEvaluation(
        cost=exact(best.objective),
        last_finish_s=exact(best.mean_finish_s),
        paid_s=choices.team.paid_s(best.roster),
        worker_count=len(best.roster),
    )
    return OptimizeResponse(
        shift=ShiftPlan(roster=choices.workers(best.roster), evaluation=evaluation), evaluations=evaluations
    )


def written_up(
    context: Context, site: Site, examiner: Examiner, roster: list[Worker], check: Check, run: Run, due: float
) -> OptimizeResponse:
    """The plan is evaluated by `due` if that can be done, and the baseline on the same draws."""
    evaluated = evaluate(context, site, roster, run, due)
    plan = ShiftPlan(roster=roster, evaluation=evaluated.shift, reliability=check.share)
    if not site.missing_roles(site.shift.roster):
        same_run = resized(evaluated.run, precision=0)
        plan.baseline.CopyFrom(evaluate(context, site, site.shift.roster, same_run, math.inf).shift)
        team = site.team_of(site.shift.roster)
        plan.baseline_reliability.CopyFrom(examiner.measure(team, everyone(team))[0])
    warnings = [*evaluated.warnings, *_warnings(site, examiner, plan, check.met)]
    return OptimizeResponse(shift=plan, run=evaluated.run, warnings=warnings)


def _warnings(site: Site, examiner: Examiner, plan: ShiftPlan, met: bool) -> Iterator[str]:
    reliability, todays = examiner.goal.reliability, site.shift.roster
    if met and reliability > examiner.provable:
        yield f"No draw missed the goal, but the draws can show a reliability of {examiner.provable:.2%} at most."
    if not plan.HasField("baseline"):
        if not all(worker.fixed for worker in todays):
            yield f"There is no baseline: nobody in the roster has the role {quoted(site.missing_roles(todays)[0])}."
    elif plan.baseline_reliability.low >= reliability - 1e-9 and (
        not met or plan.baseline.cost.mean < plan.evaluation.cost.mean * (1 - 1e-9)
    ):
        yield "Today's roster meets the goal and does better than the plan. Check that staffing allows its shifts."
