"""Plans a station: the highest rate that meets a goal, confirmed on fresh streams, and the stations for a demand."""

import math

import numpy as np

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import ENGINE_SIMPY, Estimate, Run
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt.v1.station_pb2 import LoadPoint, StationPlan
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.search.budget import Budget, check_search
from wareopt_optimizers.search.confirm import Verdict, confirm
from wareopt_optimizers.simulation.runs import check_run, max_items, resized
from wareopt_optimizers.station import checks
from wareopt_optimizers.station.evaluate import Evaluator
from wareopt_optimizers.station.figures.summaries import Measured
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.search.band import Band
from wareopt_optimizers.station.search.curve import Curve, Goal

_STEPS_BACK = (0, 0.002, 0.006, 0.02, 0.06, 0.2)
_EVALUATIONS = 100
_CLOSE_CALL_SHARE = 0.01
"""The most of a call's limit on work that one close call may take."""


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    faults = Faults()
    check_run(faults, request.run)
    check_search(faults, request.search)
    model = checks.check_station(faults.at("station"), request.station)
    checks.check_goal(faults.at("station").at("goal"), request.station.goal)
    faults.refuse_if_any()
    assert model
    return lambda context: _Planner(model, request, context).plan()


class _Planner:
    def __init__(self, model: Model, request: OptimizeRequest, context: Context) -> None:
        self._model, self._run, self._context = model, request.run, context
        self._goal, self._demand = Goal(request.station.goal), request.station.goal.demand_totes_per_hour
        self._evaluator = Evaluator(model, self._goal.flow_s)
        self._budget = Budget(context, request.search, _EVALUATIONS)
        self._curve = Curve(self._evaluator, self._goal, request.run, context, self._budget)
        self._band = Band(model, self._curve, self._report)
        self._warnings: list[str] = []
        if request.search.method == common_pb2.METHOD_OPTUNA:
            self._warnings.append(
                "A station has one variable, which is searched directly; METHOD_OPTUNA has no effect."
            )

    def plan(self) -> OptimizeResponse:
        self._band.search()
        self._budget.report("confirming")
        rate, (met, measured) = self._confirmed()
        point = self._goal.point(rate, measured)
        plan = self._plan_at(point)
        plan.evaluation.CopyFrom(self._evaluator.described(measured))
        plan.frontier.extend(self._band.frontier(rate))
        response = OptimizeResponse(run=measured.run, outcome=common_pb2.OUTCOME_FEASIBLE)
        if met:
            self._add_range(plan)
            self._add_even_split(plan, point)
        else:
            response.outcome, response.reason = self._why_not(point)
        self._add_baseline(plan)
        response.station.CopyFrom(plan)
        response.warnings.extend(dict.fromkeys(self._warnings + measured.warnings))
        response.stopped_by, response.evaluations = self._budget.stopped_by, self._budget.evaluations
        return response

    def _report(self, stage: str) -> None:
        best = self._plan_at(self._band.best.point)
        self._budget.report(stage, OptimizeResponse(station=best, evaluations=self._budget.evaluations))

    def _confirmed(self) -> tuple[float, Verdict[Measured]]:
        """Step back from the best rate towards the bottom of the curve until fresh streams agree."""
        best, bottom = self._band.best, self._band.bottom
        rates = [max(best.rate * (1 - step), min(bottom.rate, best.rate)) for step in _STEPS_BACK]
        for attempt, rate in enumerate(dict.fromkeys(rates)):
            verdict = self._confirm(rate, f"rate {attempt}")
            if verdict.met or not self._budget.has_time_for(self._seconds_for(verdict.evidence.run)):
                break
        return rate, verdict

    def _confirm(self, rate: float, name: str) -> Verdict[Measured]:
        run = self._sized(rate)

        def judged(purpose: str, effort: int) -> tuple[Estimate, Measured]:
            longer = resized(run, length=effort * run.length)
            measured = self._evaluator.measure(self._context, rate, longer, f"{name} {purpose}")
            return self._goal.figure(measured), measured

        most_effort = _CLOSE_CALL_SHARE * max_items(run) / _totes_in(run)
        return confirm(judged, self._budget, at_most=self._goal.limit, most_effort=most_effort)

    def _sized(self, rate: float) -> Run:
        """The request's run, cut down to the time that is left."""
        seconds, run = self._budget.seconds_to_answer() / 4, self._run
        pilot = Run(replications=4, length=16 * self._model.settling_totes(rate) + 16_384)
        if not run.HasField("warmup") and not self._budget.has_time_for(self._seconds_for(pilot)):
            run = resized(run, warmup=min(self._model.settling_totes(rate), max_items(run) // 100))
        run, warnings = self._evaluator.planned(self._context, rate, run)
        self._warnings += warnings
        if run.precision and not self._budget.has_time_for(100 * self._seconds_for(run)):
            run.precision = 0
        if (share := max(seconds, 0.005) / self._seconds_for(run)) < 1:
            run.length, run.warmup = math.ceil(share * run.length), min(run.warmup, int(2 * share * run.warmup) + 200)
            run.replications = min(run.replications, 16)
            self._budget.cut_short_by_clock()
        return run

    def _seconds_for(self, run: Run) -> float:
        slower = 300 if run.engine == ENGINE_SIMPY else 1
        return slower * self._curve.seconds_a_tote * _totes_in(run)

    def _plan_at(self, point: LoadPoint) -> StationPlan:
        stations = self._demand / self._done_per_hour(point)
        return StationPlan(
            totes_per_hour=point.totes_per_hour,
            station_count=min(max(1, math.ceil(stations - 1e-9)), 2**31 - 1),
            goal_flow_s=point.goal_flow_s,
        )

    def _done_per_hour(self, point: LoadPoint) -> float:
        if self._model.buffer_totes is None or not point.done_per_hour.mean:
            return point.totes_per_hour
        return min(point.totes_per_hour, point.done_per_hour.low or point.done_per_hour.mean, self._model.capacity)

    def _add_range(self, plan: StationPlan) -> None:
        plan.lowest_totes_per_hour = self._band.lowest_rate(plan.totes_per_hour)
        if plan.totes_per_hour >= self._band.highest_tried:
            self._warnings.append(
                "The goal is met even at 99% of capacity, and no higher rate was tried."
                if self._model.buffer_totes is None
                else "The full buffer holds totes back, so the goal is met even when they are sent at ten times "
                f"capacity. A station then does {plan.evaluation.totes_per_hour.mean:,.1f} an hour; "
                "the wait before the buffer is not counted."
            )

    def _add_even_split(self, plan: StationPlan, point: LoadPoint) -> None:
        if not self._demand:
            return
        rate = share = self._demand / plan.station_count
        if self._model.buffer_totes is not None:  # The rate to send at so that this many get done.
            points = [tried.point for tried in self._curve.tried if tried.rate < point.totes_per_hour] + [point]
            done = np.maximum.accumulate([0, *(point.done_per_hour.mean for point in points)])
            rate = float(np.interp(share, done, [0, *(point.totes_per_hour for point in points)]))
        rate = max(rate, checks.LEAST_LOAD * self._model.capacity)
        met, measured = self._confirm(rate, "split")
        plan.even_split.CopyFrom(self._goal.point(rate, measured))
        plan.even_split_meets_goal = met
        if rate < plan.lowest_totes_per_hour and met:
            plan.lowest_totes_per_hour = rate
        if not met:
            self._warnings.append(
                f"An even split gives each of {plan.station_count:,} stations {share:,.1f} totes an hour, where the "
                f"{self._goal.name} is {plan.even_split.goal_flow_s:,.0f} s. "
                + (
                    f"That is below the lowest rate that meets the goal, {plan.lowest_totes_per_hour:,.1f}: orders "
                    "wait too long for their own totes. Run the stations faster for fewer hours, or mix fewer orders."
                    if rate < plan.lowest_totes_per_hour
                    else "That is too close to the goal to be sure of."
                )
            )

    def _add_baseline(self, plan: StationPlan) -> None:
        rate, capacity = self._model.rate, self._model.capacity
        if rate is None:
            return
        if self._model.sustains(rate) and rate >= checks.LEAST_LOAD * capacity:
            measured = self._evaluator.measure(self._context, rate, self._sized(rate))
            plan.baseline.CopyFrom(self._evaluator.described(measured))
            self._warnings += [f"At the request's own rate: {warning}" for warning in measured.warnings]
        elif self._model.station.arrivals.WhichOneof("rate"):
            self._warnings.append(
                f"There is no baseline: {rate:,.4g} totes an hour is out of reach at a capacity of {capacity:,.1f}."
            )

    def _why_not(self, nearest: LoadPoint) -> tuple[common_pb2.Outcome.ValueType, str]:
        reason = (
            f"No rate was shown to keep the {self._goal.name} within {self._goal.flow_s:,g} s. The nearest is "
            f"{nearest.goal_flow_s:,.1f} s, at {nearest.totes_per_hour:,.1f} totes an hour."
        )
        work_s = self._model.least_order_work_s
        if self._goal.percentile is None and work_s > self._goal.limit:
            return common_pb2.OUTCOME_INFEASIBLE, f"{reason} An order's own picking takes {work_s:,.1f} s on average."
        return common_pb2.OUTCOME_NONE_FOUND, reason


def _totes_in(run: Run) -> int:
    return run.replications * (run.length + run.warmup)
