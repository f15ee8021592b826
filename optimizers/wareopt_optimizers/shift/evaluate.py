"""Scores one roster."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt.v1.shift_pb2 import ShiftEvaluation, Timeline, Worker
from wareopt_optimizers.runtime.faults import BadRequest, Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.shift import memory
from wareopt_optimizers.shift.checking.goal import check_goal
from wareopt_optimizers.shift.checks import check_roles_held, most_replications, read_site
from wareopt_optimizers.shift.figures import warnings
from wareopt_optimizers.shift.figures.evaluation import Figures
from wareopt_optimizers.shift.figures.replications import Replications
from wareopt_optimizers.shift.figures.verdict import Verdict
from wareopt_optimizers.shift.goal import Goal, goal_of
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.simulation.runs import with_defaults
from wareopt_optimizers.simulation.statistics import relative_half_width

_USUAL_PERIODS = 200
_USUAL_TASKS = 1_000_000
_FEWEST_REPLICATIONS = 5
_OVERSHOOT = 1.2
"""A run is lengthened by a little more than its precision seems to need, to spare another round."""
_MOST_GROWTH = 8


class Evaluated(NamedTuple):
    response: EvaluateResponse
    """It says nothing yet of whether the goal is met."""
    verdict: Verdict | None


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    faults = Faults()
    roster, place = request.shift.roster, faults.at("shift").at("roster")
    place.require(roster, "is empty; Evaluate needs a roster to score")
    site = read_site(faults, request.shift, request.run)
    check_roles_held(place, site.missing_roles(roster))
    faults.refuse_if_any()
    return Work(lambda context: _answer(context, site, request.run), memory.for_evaluating(site))


def _answer(context: Context, site: Site, run: Run) -> EvaluateResponse:
    roster, goal_faults = site.shift.roster, _goal_faults(site)
    goal = None if goal_faults else goal_of(site)
    response, verdict = evaluate(context, site, goal, roster, run, due=context.deadline)
    if verdict is None:
        response.warnings.append(f"The goal is faulty, so the roster was not judged against it: {goal_faults}")
    elif site.shift.HasField("goal"):
        response.meets_goal = verdict.requirement.holds and can_be_worked(site, roster, response.shift)
        response.warnings[:0] = list(verdict.warnings(response.shift))
    return response


def can_be_worked(site: Site, roster: Sequence[Worker], evaluation: ShiftEvaluation) -> bool:
    """A roster that cannot be worked as it is written meets no goal."""
    return not evaluation.broken_rules and not any(warnings.double_bookings(site, roster))


def evaluate(
    context: Context,
    site: Site,
    goal: Goal | None,
    roster: Sequence[Worker],
    asked: Run,
    *,
    due: float = math.inf,
    wanted: int = 0,
    find_bottleneck: bool = True,
) -> Evaluated:
    """Replications that are only `wanted`, or that nobody numbered, are added only while they fit before `due`."""
    run = with_defaults(asked)
    run.ClearField("length")
    run.ClearField("warmup")
    replications = Replications(context, site, roster, run, find_bottleneck)
    figures = _replicated(replications, site, asked, run, due, wanted) if site.random else replications.extend_to(1)
    verdict = figures.verdict(goal) if goal else None
    evaluation = figures.evaluation(roster, replications.savings, verdict)
    if replications.timeline is not None:
        _add_timeline(evaluation, replications.timeline, site.shift.timeline_day)
    notes = [*warnings.about_run(site, asked, run, _width(figures)), *warnings.about_roster(site, roster, evaluation)]
    return Evaluated(EvaluateResponse(shift=evaluation, run=run, warnings=notes), verdict)


def usual_replications(site: Site) -> int:
    return max(_FEWEST_REPLICATIONS, int(min(_USUAL_PERIODS / len(site.periods), _USUAL_TASKS / site.size.sum())))


def _replicated(replications: Replications, site: Site, asked: Run, run: Run, due: float, wanted: int) -> Figures:
    most = most_replications(site, asked)
    count = asked.replications or min(wanted or usual_replications(site), most)
    if asked.precision:
        count = min(max(count, _FEWEST_REPLICATIONS), most)
    if not asked.replications and due < math.inf:
        count = replications.affordable(count, due)
    figures = replications.extend_to(count)
    while asked.precision and (too_wide := _width(figures) / asked.precision) > 1:
        longer = math.ceil(run.replications * min(_OVERSHOOT * too_wide**2, _MOST_GROWTH))
        if (count := replications.affordable(min(most, longer), due)) <= run.replications:
            break
        figures = replications.extend_to(count)
    return figures


def _width(figures: Figures) -> float:
    """Without overtime the cost is certain, so the length of the day has to be as precise too."""
    return max(relative_half_width(figures.cost()), relative_half_width(figures.makespan_s()))


def _add_timeline(evaluation: ShiftEvaluation, timeline: Timeline, day: int) -> None:
    evaluation.timeline.CopyFrom(timeline)
    evaluation.timeline.day = evaluation.days[day].name
    for queue, step in zip(evaluation.timeline.queues, evaluation.steps, strict=True):
        queue.step = step.name


def _goal_faults(site: Site) -> str:
    faults = Faults()
    check_goal(faults.at("shift").at("goal"), site.shift)
    try:
        faults.refuse_if_any()
    except BadRequest as refusal:
        return str(refusal)
    return ""
