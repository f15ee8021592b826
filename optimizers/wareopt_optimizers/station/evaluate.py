"""Scores one station."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_SIMPY, Run
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt.v1.station_pb2 import LoadPoint, StationEvaluation
from wareopt_optimizers.runtime.faults import BadRequest, Fault, Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import check_run, resized
from wareopt_optimizers.simulation.steady_state import SteadyState
from wareopt_optimizers.station import checks
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES, Overflow
from wareopt_optimizers.station.engine.replicate import replicate
from wareopt_optimizers.station.engine.tally import StationTally
from wareopt_optimizers.station.figures.summaries import Measured, evaluation_of, load_point
from wareopt_optimizers.station.model import Model

_CURVE_LOADS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
_CURVE_LOADS_WITH_BUFFER = (0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0)
_CURVE_TOTES = 400_000
_LONGEST_OWN_WARMUP = 500_000
"""Close to capacity a queue takes all but for ever to settle. The caller is told so, and may ask for more."""


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    faults, station, run = Faults(), request.station, request.run
    place, sweep = faults.at("station"), list(station.sweep_totes_per_hour[: checks.MAX_SWEEP_RATES + 1])
    check_run(faults, run)
    model = checks.check_station(place, station)
    sweep_sound = place.at("sweep_totes_per_hour").require(
        len(sweep) <= checks.MAX_SWEEP_RATES, f"may list at most {checks.MAX_SWEEP_RATES} rates"
    ) and place.column("sweep_totes_per_hour", np.array(sweep), above=0, at_most=checks.MAX_RATE)
    if sweep and sweep_sound:
        checks.check_work(place.at("sweep_totes_per_hour"), run, len(sweep) + 1, "rates")
    if model and sweep_sound:
        for index, rate in enumerate(sweep):
            checks.check_rate(place.at("sweep_totes_per_hour", index), model, rate)
        if model.rate is not None:
            checks.check_rate(checks.own_rate_at(place, station.arrivals), model, model.rate)
        elif not sweep:
            place.at("arrivals").at("totes_per_hour").add("is missing; give it, utilization or interarrival_s")
    faults.refuse_if_any()
    assert model
    return partial(_evaluate, Evaluator(model), model.rate or sweep[0], sweep, run)


def _evaluate(
    evaluator: "Evaluator", rate: float, sweep: list[float], asked: Run, context: Context
) -> EvaluateResponse:
    # All rates share one run, so that the response's run gives the same answer again; the slowest to settle sets it.
    slowest = max([rate, *sweep], key=evaluator.model.settling_totes)
    warnings: list[str] = []
    if slowest != rate:
        asked, warnings = evaluator.planned(context, slowest, asked)
    measured = evaluator.measure(context, rate, asked)
    evaluation = evaluator.described(measured)
    same_size = resized(measured.run, precision=0)
    evaluation.sweep.extend(load_point(other, evaluator.measure(context, other, same_size)) for other in sweep)
    if evaluator.model.station.auto_sweep and not sweep:
        evaluation.sweep.extend(evaluator.load_curve(context, asked, _CURVE_TOTES))
    warnings += measured.warnings
    if not evaluation.HasField("order_flow_s"):
        warnings.append("No order was finished while counting, so there is no order flow time. Raise run.length.")
    return EvaluateResponse(station=evaluation, run=measured.run, warnings=dict.fromkeys(warnings))


@dataclass(frozen=True)
class Evaluator:
    """Scores one station at any rate."""

    model: Model
    late_above_s: float = math.inf

    def measure(self, context: Context, rate: float, run: Run, purpose: str = "evaluate") -> Measured:
        with _refusing_overflow():
            measured = self._steady_state(rate).measure(context, self._bounded(rate, run), purpose)
            if measured.tally.overflowed:
                raise Overflow
        return measured

    def planned(self, context: Context, rate: float, run: Run) -> tuple[Run, list[str]]:
        with _refusing_overflow():
            return self._steady_state(rate).planned(context, self._bounded(rate, run))

    def short_run(self, rate: float, like: Run, totes: int) -> Run:
        """A run of the kernel that counts about so many totes, with the seed and confidence of `like`."""
        replications = min(max(totes // 20_000, 3), 8)
        warmup = min(self.model.settling_totes(rate), totes // 2)
        run = Run(seed=like.seed, confidence=like.confidence)
        return resized(run, replications=replications, length=max(totes // replications, warmup), warmup=warmup)

    def load_curve(self, context: Context, like: Run, totes: int) -> Iterator[LoadPoint]:
        for load in _CURVE_LOADS if self.model.buffer_totes is None else _CURVE_LOADS_WITH_BUFFER:
            rate = float(f"{load * self.model.capacity:.4g}")
            yield load_point(rate, self.measure(context, rate, self.short_run(rate, like, totes)))

    def described(self, measured: Measured) -> StationEvaluation:
        evaluation = evaluation_of(measured)
        evaluation.analytic_ept.CopyFrom(self.model.analytic_ept)
        evaluation.capacity_totes_per_hour = self.model.capacity
        return evaluation

    def _steady_state(self, rate: float) -> SteadyState[StationTally]:
        blocks = partial(replicate, self.model.station, rate, self.late_above_s)
        return SteadyState(blocks, self.model.settling_totes(rate))

    def _bounded(self, rate: float, run: Run) -> Run:
        longest = _LONGEST_OWN_WARMUP // (50 if run.engine == ENGINE_SIMPY else 1)
        if run.HasField("warmup") or run.length or run.replications or self.model.settling_totes(rate) <= longest:
            return run
        return resized(run, warmup=longest)


@contextmanager
def _refusing_overflow() -> Iterator[None]:
    try:
        yield
    except Overflow:
        reason = f"leave over {MAX_BACKLOG_TOTES:,} totes waiting at once; lower the rate, or send fewer at a time"
        raise BadRequest([Fault("station.arrivals", reason)]) from None
