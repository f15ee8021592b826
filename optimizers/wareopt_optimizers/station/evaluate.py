"""Scores one station."""

from functools import partial

from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt.v1.station_pb2 import Station
from wareopt_optimizers.runtime.faults import BadRequest, Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import check_run, resized
from wareopt_optimizers.station import checks, memory
from wareopt_optimizers.station.evaluator import Evaluator
from wareopt_optimizers.station.figures.summaries import load_point
from wareopt_optimizers.station.goal import Goal
from wareopt_optimizers.station.model import Model

_CURVE_TOTES = 400_000


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    faults, station, run = Faults(), request.station, request.run
    place = faults.at("station")
    check_run(faults, run)
    model, sweep = checks.check_station(place, station), checks.check_sweep(place, station)
    if sweep:
        checks.check_work(place.at("sweep_totes_per_hour"), run, len(sweep) + 1, "rates")
    if model and sweep is not None:
        for index, rate in enumerate(sweep):
            checks.check_rate(place.at("sweep_totes_per_hour", index), model, rate)
        if model.rate is not None:
            checks.check_rate(checks.own_rate_at(place, station.arrivals), model, model.rate)
        elif not sweep:
            place.at("arrivals").at("totes_per_hour").add("is missing; give it, utilization or interarrival_s")
    faults.refuse_if_any()
    assert model and sweep is not None
    return Work(partial(_evaluate, model, model.rate or sweep[0], sweep, run), memory.for_simulating(model))


def _evaluate(model: Model, rate: float, sweep: list[float], asked: Run, context: Context) -> EvaluateResponse:
    goal, warnings = _goal_of(model.station)
    evaluator = Evaluator(model, goal.late_above_s) if goal else Evaluator(model)
    # All rates share one run, so that the response's run gives the same answer again; the slowest to settle sets it.
    slowest = max([rate, *sweep], key=model.settling_totes)
    if slowest != rate:
        asked, unsettled = evaluator.planned(context, slowest, asked)
        warnings += unsettled
    measured = evaluator.widened(context, rate, evaluator.measure(context, rate, asked))
    response = EvaluateResponse(station=evaluator.described(measured), run=measured.run)
    for other in sweep:
        at_other = evaluator.measure(context, other, resized(measured.run, precision=0))
        response.station.sweep.append(load_point(other, evaluator.widened(context, other, at_other)))
    if model.station.auto_sweep and not sweep:
        response.station.sweep.extend(evaluator.load_curve(context, asked, _CURVE_TOTES))
    if goal:
        requirement = goal.requirement(model, rate, measured)
        response.meets_goal = requirement.holds
        if requirement.holds:
            warnings[:0] = goal.worst_hour(model, response.station)
        else:
            warnings.insert(0, goal.miss(requirement, goal.point(model, rate, measured)))
    if not response.station.HasField("order_flow_s"):
        warnings.append("No order was finished while counting, so there is no order flow time. Raise run.length.")
    doubts = evaluator.doubts(max([rate, *sweep]), measured.run.confidence)
    response.warnings.extend(dict.fromkeys(doubts + warnings + measured.warnings))
    return response


def _goal_of(station: Station) -> tuple[Goal | None, list[str]]:
    """A fault in the goal costs only the verdict."""
    if not station.HasField("goal"):
        return None, []
    faults = Faults()
    checks.check_goal(faults.at("station").at("goal"), station.goal)
    try:
        faults.refuse_if_any()
    except BadRequest as refusal:
        return None, [f"The goal was not checked, since {refusal}."]
    return Goal(station.goal), []
