"""Turns a tote log into a model of each station, and shows how well that model predicts the log."""

from functools import partial
from typing import NamedTuple

from wareopt.v1 import station_pb2
from wareopt.v1.common_pb2 import ENGINE_SIMPY, Run
from wareopt.v1.service_pb2 import CalibrateRequest, CalibrateResponse
from wareopt.v1.station_pb2 import CalibratedStation, ReleaseFit, Station, StationEvaluation, StationLog
from wareopt_optimizers.runtime.faults import BadRequest, Faults, quoted
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import check_run, with_defaults
from wareopt_optimizers.station import checks
from wareopt_optimizers.station.calibration.fitting import rounded
from wareopt_optimizers.station.calibration.log import StationRows, check_log, read_log
from wareopt_optimizers.station.calibration.study import Study, rule_of, study
from wareopt_optimizers.station.engine import tally
from wareopt_optimizers.station.evaluate import Evaluator
from wareopt_optimizers.station.model import Model

_MAX_GAP_S = 900
_HIGHEST_LOAD = 0.98
_COMPARED_TOTES = 1_000_000
"""For one model of a log with one station. With more stations each gets less, so the call takes little longer."""
_SAME_ERROR = 0.015
_POOR_ERROR = 0.055
_SHORT_LOG_TOTES = 5_000
_NAMED_STATIONS = 5


def prepare_calibrate(request: CalibrateRequest) -> Work[CalibrateResponse]:
    faults = Faults()
    check_run(faults, request.run)
    check_log(faults.at("station"), request.station)
    faults.refuse_if_any()
    run = request.run
    if run.length or run.warmup:
        checks.check_work(faults.at("run").at("length"), run, len(set(request.station.station_id)), "stations")
        faults.refuse_if_any()
    return partial(_calibrate, request.station, with_defaults(request.run))


def _calibrate(log: StationLog, run: Run, context: Context) -> CalibrateResponse:
    response = CalibrateResponse()
    max_gap_s = log.max_gap_s if log.HasField("max_gap_s") else _MAX_GAP_S
    stations = context.run_one(read_log(log))
    response.warnings.extend(_about_short_logs(stations))
    for found in list(context.run(study(rows, max_gap_s, log.ept_form, run) for rows in stations)):
        for extreme in found.station.extremes:
            extreme.order_id = log.order_id[extreme.row]
        try:
            _Modeller(found, run, len(stations), context).add_model(log.release_rule)
        except BadRequest as refusal:
            found.warnings.append(f"There is no model, since it would be refused: {refusal}")
        response.station.stations.append(found.station)
        prefix = f"Station {quoted(found.station.station_id)}: " if log.station_id else ""
        response.warnings.extend(prefix + warning for warning in found.warnings)
    return response


def _about_short_logs(stations: list[StationRows]) -> list[str]:
    """One warning for them all."""
    short = [each for each in stations if 0 < len(each.rows) < _SHORT_LOG_TOTES]
    if not short:
        return []
    if len(stations) == 1:
        finding = f"The log is short, with {len(short[0].rows):,} usable totes, so the model is rough."
    else:
        named = ", ".join(f"{len(each.rows):,} at {quoted(each.station_id)}" for each in short[:_NAMED_STATIONS])
        finding = (
            f"The log is short for {len(short)} of its {len(stations)} stations, so their models are rough "
            f"(usable totes: {named}{' and so on' if len(short) > _NAMED_STATIONS else ''})."
        )
    return [
        f"{finding} It takes about {_SHORT_LOG_TOTES:,} totes to fix a picker's pace to a few percent, and far more "
        "to predict near capacity."
    ]


class _Trial(NamedTuple):
    model: Model
    fit: ReleaseFit

    @property
    def error(self) -> float:
        return max(abs(self.fit.tote_flow_error), abs(self.fit.order_flow_error))


class _Modeller:
    """Picks among a study's candidates by simulating each at the log's own rate."""

    def __init__(self, found: Study, run: Run, stations: int, context: Context) -> None:
        self._found, self._station, self._warnings = found, found.station, found.warnings
        self._run, self._context = run, context
        # There is no use in predicting a log much more precisely than it was measured.
        self._totes = min(max(8 * found.station.tote_count, 40_000), int(_COMPARED_TOTES / stations**0.85))

    def add_model(self, asked_rule: int) -> None:
        if not self._found.candidates:
            if self._station.tote_count:
                self._warnings.append("The totes all arrived at once, so there is no rate and no model.")
            return
        models = self._runnable(self._with_best_active_orders())
        trials = sorted(map(self._tried, models), key=lambda trial: trial.error)
        best = {trial.fit.rule: trial for trial in reversed(trials)}
        chosen = best.get(asked_rule) or self._preferred(trials[0], best)  # type: ignore[call-overload]
        self._add_prediction(self._station, chosen.model)
        chosen.fit.CopyFrom(self._fit(chosen.model, *_mean_flows_s(self._station.predicted)))
        self._station.release_rule = chosen.fit.rule
        self._station.release_fits.extend(best[rule].fit for rule in sorted(best))
        if chosen.error > max(_POOR_ERROR, self._noise):
            self._warnings.append(
                f"The model misses the log's own mean flow times, by {chosen.fit.tote_flow_error:+.0%} for totes and "
                f"{chosen.fit.order_flow_error:+.0%} for orders. Overtaking, changes of pace, or a log of only a few "
                "busy spells can cause that."
            )

    @property
    def _noise(self) -> float:
        flow = self._station.measured.tote_flow_s
        return (flow.high - flow.mean) / flow.mean if flow.mean else 0.0

    def _preferred(self, closest: _Trial, best: dict[station_pb2.ReleaseRule.ValueType, _Trial]) -> _Trial:
        """Errors within the log's own noise are a tie, which goes to the sequence, since that assumes least.

        The streams are far smaller, so they win if they also agree with it at half the rate, where mixing matters more.
        """
        tied = {rule: trial for rule, trial in best.items() if trial.error <= closest.error + self._noise}
        sequence, streams = tied.get(station_pb2.RELEASE_RULE_SEQUENCE), tied.get(station_pb2.RELEASE_RULE_STREAMS)
        if sequence and streams and not sequence.model.station.arrivals.sequence.gaps_s:
            pairs = zip(self._flows_s(sequence.model, 0.5), self._flows_s(streams.model, 0.5), strict=True)
            if all(abs(_error(*pair)) <= max(_SAME_ERROR, self._noise / 2) for pair in pairs):
                return streams
        return sequence or closest

    def _with_best_active_orders(self) -> list[Station]:
        candidates, seen = self._found.candidates, self._found.active_orders
        if seen > 1:
            errors = {}
            for active_orders in sorted({1, 2, (seen + 1) // 2, seen}):
                candidates[0].active_orders = active_orders
                errors[active_orders] = self._tried(self._runnable(candidates[:1], quietly=True)[0]).error
            best = min(errors, key=errors.__getitem__)
            for candidate in candidates:
                candidate.active_orders = best if best > 1 else 0
        return candidates

    def _runnable(self, candidates: list[Station], *, quietly: bool = False) -> list[Model]:
        """The candidates that Evaluate would take, each at a rate that it can sustain."""
        faults, models, adjusted = Faults(), [], False
        for candidate in candidates:
            station = Station()
            station.CopyFrom(candidate)
            if model := checks.check_station(faults.at("model"), station):
                rate, least = station.arrivals.totes_per_hour, 2 * checks.LEAST_LOAD * model.capacity
                highest = (100 if model.buffer_totes else _HIGHEST_LOAD) * model.capacity
                adjusted |= not least <= rate <= highest
                station.arrivals.totes_per_hour = rounded(min(max(rate, least), highest))
                models.append(model)
        if not models:
            faults.refuse_if_any()
        if adjusted and not quietly:
            self._warnings.append(
                f"Totes came at {candidates[0].arrivals.totes_per_hour:,.1f} an hour, which cannot be simulated "
                f"at a capacity of {models[0].capacity:,.1f}. The model's rate is {models[0].rate:,.1f} instead."
            )
        return models

    def _tried(self, model: Model) -> _Trial:
        return _Trial(model, self._fit(model, *self._flows_s(model, 1)))

    def _fit(self, model: Model, tote_flow_s: float, order_flow_s: float) -> ReleaseFit:
        tote_error, order_error = map(_error, (tote_flow_s, order_flow_s), _mean_flows_s(self._station.measured))
        return ReleaseFit(rule=rule_of(model.station), tote_flow_error=tote_error, order_flow_error=order_error)

    def _flows_s(self, model: Model, share_of_rate: float) -> tuple[float, float]:
        evaluator, rate = Evaluator(model), share_of_rate * model.station.arrivals.totes_per_hour
        measured = evaluator.measure(self._context, rate, evaluator.short_run(rate, self._run, self._totes), "compare")
        return measured.estimate(tally.TOTE_FLOW).mean, measured.estimate(tally.ORDER_FLOW).mean

    def _add_prediction(self, station: CalibratedStation, model: Model) -> None:
        evaluator, rate, run = Evaluator(model), model.station.arrivals.totes_per_hour, self._run
        sized = run.length or run.replications or run.precision or run.HasField("warmup")
        if not sized and run.engine != ENGINE_SIMPY:
            run = evaluator.short_run(rate, run, 3 * self._totes)
        measured = evaluator.measure(self._context, rate, run)
        predicted = evaluator.described(measured)
        predicted.sweep.extend(evaluator.load_curve(self._context, run, max(self._totes // 4, 10_000)))
        station.model.CopyFrom(model.station)
        station.predicted.CopyFrom(predicted)
        self._warnings += measured.warnings


def _mean_flows_s(evaluation: StationEvaluation) -> tuple[float, float]:
    return evaluation.tote_flow_s.mean, evaluation.order_flow_s.mean


def _error(predicted_s: float, measured_s: float) -> float:
    return predicted_s / measured_s - 1 if measured_s else 0.0
