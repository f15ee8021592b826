"""Picks among an analysis's candidates by simulating each at the log's own rate, and checks the one that it picks."""

from typing import NamedTuple

import numpy as np

from wareopt.v1 import station_pb2
from wareopt.v1.common_pb2 import ENGINE_SIMPY, Run
from wareopt.v1.station_pb2 import ReleaseFit, Station
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.station import checks
from wareopt_optimizers.station.calibration import comparing
from wareopt_optimizers.station.calibration.analysis import Analysis, Part, Proposal
from wareopt_optimizers.station.calibration.candidates import Rule, changed, keeping_open, rule_of, sustained
from wareopt_optimizers.station.calibration.comparing import Prediction
from wareopt_optimizers.station.engine import tally
from wareopt_optimizers.station.evaluator import FEW_LOGS, MANY_LOGS, Evaluator
from wareopt_optimizers.station.model import Model

_COMPARED_TOTES, _FEWEST_COMPARED_TOTES, _TIMES_THE_LOG = 1_000_000, 40_000, 8
_STATIONS_POWER = 0.85
"""With more stations each gets fewer totes, so that the call takes little longer."""
_SAME_ERROR, _BLURRED_ERROR, _NOISE_ERRORS = 0.015, 0.03, 2
_BLUR_SPREAD, _LEAST_NOISE, _LEAST_TIMED_SHARE = 0.25, 0.01, 0.1
"""How far a variance may be from the likeliest, as a share of its range; and the least doubt about a flow time."""


class _Trial(NamedTuple):
    model: Model
    fit: ReleaseFit

    @property
    def error(self) -> float:
        return max(abs(self.fit.tote_flow_error), abs(self.fit.order_flow_error))


class Modeller:
    def __init__(self, found: Analysis, whole: Proposal, run: Run, stations: int, context: Context) -> None:
        self._found, self._whole, self._station, self._warnings = found, whole, found.station, found.warnings
        self._run, self._context, self._logs = run, context, MANY_LOGS if stations == 1 else FEW_LOGS
        # There is no use in predicting a log much more precisely than it was measured.
        wanted = max(_TIMES_THE_LOG * found.station.tote_count, _FEWEST_COMPARED_TOTES)
        self._totes = min(wanted, int(_COMPARED_TOTES / stations**_STATIONS_POWER))

    def add_model(self, asked_rule: Rule) -> None:
        station, whole = self._station, self._whole
        self._set_active_orders()
        trials = sorted(map(self._tried, self._runnable(whole.candidates)), key=lambda trial: trial.error)
        best = {trial.fit.rule: trial for trial in reversed(trials)}
        chosen = best.get(asked_rule) or self._preferred(trials[0], best)
        model = self._unblurred(chosen.model, whole)
        self._warn_of_another_rate(model)
        station.whole_log.CopyFrom(comparing.check_of(self._predicted(model, whole.part), whole.part))
        self._check_on_held_out(model)
        chosen.fit.tote_flow_error = station.whole_log.tote_flow_error
        chosen.fit.order_flow_error = station.whole_log.order_flow_error
        station.release_rule = chosen.fit.rule
        station.release_fits.extend(best[rule].fit for rule in sorted(best))
        self._add_prediction(model)

    def _preferred(self, closest: _Trial, best: dict[Rule, _Trial]) -> _Trial:
        """Errors within the log's own noise are a tie, which goes to the sequence, since that assumes least.

        The streams are far smaller, so they win if they also agree with it at half the rate, where mixing matters more.
        """
        part, coarse = self._whole.part, self._station.clock_step_s > 0
        tie = _NOISE_ERRORS * part.noise + _BLURRED_ERROR * coarse
        tied = {rule: each for rule, each in best.items() if each.error <= closest.error + tie}
        sequence, streams = tied.get(station_pb2.RELEASE_RULE_SEQUENCE), tied.get(station_pb2.RELEASE_RULE_STREAMS)
        if streams and coarse:  # The sequence within a step of the clock is a guess, which mixes orders too little.
            return streams
        if sequence and streams and not sequence.model.station.arrivals.sequence.gaps_s:
            slow = part._replace(rate=part.rate / 2)
            pairs = zip(self._predicted(sequence.model, slow), self._predicted(streams.model, slow), strict=True)
            if all(abs(comparing.error(a.mean_s, b.mean_s)) <= max(_SAME_ERROR, part.noise) for a, b in pairs):
                return streams
        return sequence or closest

    def _set_active_orders(self) -> None:
        candidates, seen = self._whole.candidates, self._found.active_orders
        if seen == 1:
            return
        errors = {
            count: self._tried(self._runnable([keeping_open(candidates[0], count)])[0]).error
            for count in sorted({1, 2, (seen + 1) // 2, seen})
        }
        best = min(errors, key=errors.__getitem__)
        candidates[:] = [keeping_open(candidate, best) for candidate in candidates]
        if best > 1:
            self._warnings.append(
                f"Picks of different orders interleave, so the model's picker keeps {best} orders open."
            )

    def _unblurred(self, model: Model, proposal: Proposal) -> Model:
        """A coarse clock hides how EPTs vary, but the queue shows it. That counts as far as it exceeds noise."""
        if not (blur := proposal.blur):
            return model

        def shifted(shift: float) -> Model:
            return Model(changed(model.station, ept=blur.picker(shift)))

        part = proposal.part
        likely, rough = (self._predicted(shifted(shift), part).errors(part)[0] for shift in (0, _BLUR_SPREAD))
        gain, noise = rough - likely, max(part.noise, _LEAST_NOISE)
        return shifted(-_BLUR_SPREAD * likely * max(gain, 0) / (gain**2 + noise**2))

    def _check_on_held_out(self, model: Model) -> None:
        earlier, held_out = self._found.earlier, self._found.held_out
        if not earlier or not held_out:
            return
        alike = [each for each in earlier.candidates if rule_of(each) == rule_of(model.station)]
        nearest = min(alike, key=lambda each: abs(each.arrivals.open_orders - model.station.arrivals.open_orders))
        if refitted := checks.check_station(Faults(), keeping_open(nearest, model.active_orders)):
            prediction = self._predicted(self._unblurred(refitted, earlier), held_out)
            self._station.held_out.CopyFrom(comparing.check_of(prediction, held_out, earlier.part.totes))

    def _runnable(self, candidates: list[Station]) -> list[Model]:
        """The candidates that Evaluate would take, each at a rate that it can sustain."""
        faults = Faults()
        models = [model for each in candidates if (model := checks.check_station(faults.at("model"), each))]
        if not models:
            faults.refuse_if_any()
        for model in models:
            model.station.arrivals.totes_per_hour = sustained(model, self._whole.part.rate)
        return models

    def _warn_of_another_rate(self, model: Model) -> None:
        if model.rate != self._whole.part.rate:
            self._warnings.append(
                f"Totes came at {self._whole.part.rate:,.1f} an hour, which cannot be simulated at a capacity of "
                f"{model.capacity:,.1f}. The model's rate is {model.rate:,.1f} instead."
            )

    def _tried(self, model: Model) -> _Trial:
        tote_error, order_error = self._predicted(model, self._whole.part).errors(self._whole.part)
        return _Trial(
            model, ReleaseFit(rule=rule_of(model.station), tote_flow_error=tote_error, order_flow_error=order_error)
        )

    def _predicted(self, model: Model, part: Part) -> Prediction:
        return comparing.predicted(self._context, model, sustained(model, part.rate), part, self._run, self._totes)

    def _add_prediction(self, fitted: Model) -> None:
        station, context = self._station, self._context
        model = Model(changed(fitted.station, basis=self._basis(fitted)))
        evaluator, rate, run = Evaluator(model), model.station.arrivals.totes_per_hour, self._run
        sized = run.length or run.replications or run.precision or run.HasField("warmup")
        if not sized and run.engine != ENGINE_SIMPY:
            run = evaluator.short_run(rate, run, 3 * self._totes)
        measured = evaluator.widened(context, rate, evaluator.measure(context, rate, run), self._logs)
        predicted = evaluator.described(measured)
        predicted.sweep.extend(
            Evaluator(fitted).load_curve(context, run, max(self._totes, _FEWEST_COMPARED_TOTES) // 4)
        )
        station.model.CopyFrom(model.station)
        station.predicted.CopyFrom(predicted)
        self._warnings += measured.warnings
        if self._found.orders_stay_overnight:
            station.model.skip_closed_hours = False
            overnight = Evaluator(Model(station.model)).measure(context, rate, measured.run)
            station.overnight_order_flow_s = overnight.estimate(tally.ORDER_FLOW).mean
            self._warnings.append(
                "Orders stay open overnight. The figures here leave the night out, but Evaluate counts it, which makes "
                f"the mean order flow time {station.overnight_order_flow_s:,.0f} s. Set skip_closed_hours in the model "
                "to leave it out there too."
            )

    def _basis(self, model: Model) -> station_pb2.ModelBasis:
        totes = self._station.tote_count
        basis = station_pb2.ModelBasis(totes=totes, warning=comparing.mismatch(self._station))
        if self._whole.blur and (measured_scv := self._station.measured.ept_all_s.scv):
            basis.timed_totes = max(
                int(totes * np.clip(model.analytic_ept.scv / measured_scv, _LEAST_TIMED_SHARE, 1)), 1
            )
        return basis
