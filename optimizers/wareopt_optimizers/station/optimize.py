"""Plans a station: the highest rate or the fewest pickers that meet a goal, and the stations for a demand."""

import math

from wareopt.v1 import common_pb2
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt.v1.station_pb2 import LoadPoint, StationPlan
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.search.budget import Budget, check_search
from wareopt_optimizers.search.confirmer import Confirmer, until_one_passes
from wareopt_optimizers.simulation.runs import check_run
from wareopt_optimizers.station import checks, memory
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS, check_can_be_a_team
from wareopt_optimizers.station.goal import Goal
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.search import demand
from wareopt_optimizers.station.search.band import Band
from wareopt_optimizers.station.search.outcome import outcome_of
from wareopt_optimizers.station.search.team import FewestPickers, sustaining_teams
from wareopt_optimizers.station.search.trials import EVEN_SPLIT, VERDICT, Design, Trials

_EVALUATIONS = 100


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    faults = Faults()
    check_run(faults, request.run)
    check_search(faults, request.search)
    model = checks.check_station(faults.at("station"), request.station)
    checks.check_goal(faults.at("station").at("goal"), request.station.goal)
    if model and request.station.goal.choose_pickers:
        _check_choice_of_pickers(faults.at("station"), model)
    faults.refuse_if_any()
    assert model
    return Work(lambda context: _Planner(model, request, context).plan(), memory.for_simulating(model))


def _check_choice_of_pickers(faults: Faults, model: Model) -> None:
    if not check_can_be_a_team(faults.at("goal").at("choose_pickers"), model.station):
        return
    if model.rate is None:
        faults.at("arrivals").at("totes_per_hour").add("is missing; goal.choose_pickers needs the rate to plan for")
    elif not sustaining_teams(model, model.rate):
        nearest = model.with_pickers(MAX_PICKERS if model.rate > model.capacity else 1)
        checks.check_rate(checks.own_rate_at(faults, model.station.arrivals), nearest, model.rate)


class _Planner:
    def __init__(self, model: Model, request: OptimizeRequest, context: Context) -> None:
        self._model, self._goal = model, Goal(request.station.goal)
        self._budget = Budget(context, request.search, _EVALUATIONS)
        self._trials = trials = Trials(model, self._goal, request.run, context, self._budget)
        self._search: Band | FewestPickers = (
            FewestPickers(model, model.rate, trials, self._report)
            if request.station.goal.choose_pickers and model.rate
            else Band(model, trials, self._report)
        )
        self._confirmer = Confirmer(trials.confirm, self._budget, confidence=trials.confidence, longest=self._longest)
        self._warnings: list[str] = []
        if request.search.method == common_pb2.METHOD_OPTUNA:
            self._warnings.append(
                "A station has one variable, which is searched directly; METHOD_OPTUNA has no effect."
            )

    def plan(self) -> OptimizeResponse:
        self._search.search()
        self._budget.report("confirming")
        screened = self._confirmer.choose(until_one_passes(self._search.finalists()))
        verdict = self._confirmer.verdict(screened, VERDICT)
        design, measured = verdict.design, verdict.evidence
        evaluator, point = self._trials.evaluator(design.pickers), self._trials.point(design, measured)
        response = OptimizeResponse(station=self._plan_at(point), run=measured.run)
        response.outcome, response.reason = outcome_of(self._model, self._goal, screened, verdict, point)
        plan = response.station
        plan.evaluation.CopyFrom(evaluator.described(measured))
        plan.frontier.extend(self._search.frontier(design))
        if verdict.met:
            self._warnings += self._goal.worst_hour(evaluator.model, plan.evaluation)
            self._warnings += self._search.finish(plan)
            self._add_even_split(plan, point)
        self._add_baseline(plan)
        doubts = evaluator.doubts(design.rate, self._trials.confidence)
        response.warnings.extend(dict.fromkeys(doubts + self._warnings + measured.warnings))
        response.stopped_by, response.evaluations = self._budget.stopped_by, self._budget.evaluations
        return response

    def _longest(self, design: Design) -> float:
        is_own = design == self._trials.own_design  # To keep what there is, a close call is worth settling.
        return min(self._trials.longest_multiple(design), math.inf if is_own else self._search.longest_multiple)

    def _report(self, stage: str) -> None:
        best = self._plan_at(self._search.best.point)
        self._budget.report(stage, OptimizeResponse(station=best, evaluations=self._budget.evaluations))

    def _plan_at(self, point: LoadPoint) -> StationPlan:
        return StationPlan(
            totes_per_hour=point.totes_per_hour,
            pickers=point.pickers,
            station_count=demand.station_count(self._model, point),
            goal_flow_s=point.goal_flow_s,
        )

    def _add_even_split(self, plan: StationPlan, point: LoadPoint) -> None:
        if not self._model.station.goal.demand_totes_per_hour or not self._has_time_for("even split"):
            return
        model = self._trials.evaluator(plan.pickers).model
        curve = [tried.point for tried in self._trials.tried if tried.rate < point.totes_per_hour] + [point]
        design = Design(plan.pickers, demand.even_rate(model, plan.station_count, curve))
        if design.rate >= plan.totes_per_hour:  # The plan's own verdict stands.
            plan.even_split.CopyFrom(point)
            plan.even_split_meets_goal = True
            return
        verdict = self._confirmer.verdict(self._confirmer.screen(design), EVEN_SPLIT)
        plan.even_split.CopyFrom(self._trials.point(design, verdict.evidence))
        plan.even_split_meets_goal = verdict.met
        if not verdict.met:
            self._warnings.append(demand.split_missed(model, self._goal, plan))
        elif design.rate < plan.lowest_totes_per_hour:
            plan.lowest_totes_per_hour = design.rate

    def _add_baseline(self, plan: StationPlan) -> None:
        model, rate = self._model, self._model.rate
        if own := self._trials.own_design:
            if self._has_time_for("baseline"):
                measured = self._trials.measure(own, "evaluate")
                plan.baseline.CopyFrom(self._trials.evaluator(model.pickers).described(measured))
                self._warnings += [f"At the request's own rate: {warning}" for warning in measured.warnings]
        elif model.station.arrivals.WhichOneof("rate") and (
            model.station.pickers or not model.station.goal.choose_pickers
        ):
            self._warnings.append(
                f"There is no baseline: {rate:,.4g} totes an hour is out of reach at a capacity of "
                f"{model.capacity:,.1f}."
            )

    def _has_time_for(self, extra: str) -> bool:
        if not (has_time := self._budget.has_time_for(0)):
            self._warnings.append(f"There was no time left for the {extra}.")
        return has_time
