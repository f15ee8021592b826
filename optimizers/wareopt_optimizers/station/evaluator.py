"""Scores one station at any rate, for all three calls."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from wareopt.v1.common_pb2 import ENGINE_KERNEL, ENGINE_SIMPY, Run
from wareopt.v1.station_pb2 import LoadPoint, StationEvaluation
from wareopt_optimizers.runtime.faults import BadRequest, Fault
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.simulation.listing import rounded
from wareopt_optimizers.simulation.runs import resized
from wareopt_optimizers.simulation.steady_state import Measurement, SteadyState
from wareopt_optimizers.station.engine import hourly
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES, Overflow
from wareopt_optimizers.station.engine.replicate import Scenario, replicate
from wareopt_optimizers.station.engine.tally import StationTally
from wareopt_optimizers.station.figures import widening
from wareopt_optimizers.station.figures.by_hour import hours_of
from wareopt_optimizers.station.figures.summaries import evaluation_of, load_point
from wareopt_optimizers.station.figures.widening import Allowance, Measured
from wareopt_optimizers.station.model import Model

_CURVE_LOADS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
_CURVE_LOADS_WITH_BUFFER = (0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0)
_LONGEST_OWN_WARMUP = {ENGINE_KERNEL: 500_000, ENGINE_SIMPY: 10_000}
"""Close to capacity a queue takes all but for ever to settle. The caller is told so, and may ask for more."""
_SHORT_REPLICATION_TOTES, _FEWEST_SHORT, _MOST_SHORT = 20_000, 3, 8
MANY_LOGS, FEW_LOGS = 3 * hourly.GROUPS, hourly.GROUPS
"""How many other logs are drawn to widen an interval: for an answer, and for a point on a curve."""


@dataclass(frozen=True)
class Evaluator:
    model: Model
    late_above_s: float = math.inf

    def measure(self, context: Context, rate: float, run: Run, purpose: str = "evaluate") -> Measured:
        """As if the model were exact; see `widened`."""
        # A caller who asks for no warm-up sees the station from time 0.
        scenario = Scenario(self.model.station, rate, self.late_above_s, run.warmup > 0 or not run.HasField("warmup"))
        found = self._simulated(context, scenario, self._bounded(rate, run), purpose)
        unseen_s = widening.unseen_wait_s(self.model, rate, found.run.replications * found.run.length)
        return Measured(found.tally, found.run, found.batches, found.warnings, unseen_wait_s=unseen_s)

    def planned(self, context: Context, rate: float, run: Run) -> tuple[Run, list[str]]:
        scenario = Scenario(self.model.station, rate, self.late_above_s)
        with _refusing_overflow():
            return self._steady_state(scenario).planned(context, self._bounded(rate, run))

    def widened(self, context: Context, rate: float, measured: Measured, logs: int = MANY_LOGS) -> Measured:
        """With intervals that cover what the model's log leaves open too, if it has one."""
        if not self.model.station.basis.totes:
            return measured
        run = self.resampling_run(rate, measured.run, logs)
        return replace(measured, allowance=self.allowance(context, rate, run))

    def resampling_run(self, rate: float, like: Run, logs: int = MANY_LOGS) -> Run:
        length = widening.run_length(widening.resampled_totes(self.model, rate))
        run = Run(seed=like.seed, confidence=like.confidence, replications=logs, length=length)
        return resized(run, warmup=min(self.model.settling_totes(rate), length))

    def allowance(self, context: Context, rate: float, run: Run) -> Allowance:
        totes = widening.resampled_totes(self.model, rate)
        scenario = Scenario(self.model.station, rate, self.late_above_s, resampled_totes=totes)
        resampled = self._simulated(context, scenario, run, "basis")
        return widening.allowance_from(resampled, totes / self.model.station.basis.totes)

    def short_run(self, rate: float, like: Run, totes: int) -> Run:
        """A run of the kernel that counts about so many totes, with the seed and confidence of `like`."""
        replications = min(max(totes // _SHORT_REPLICATION_TOTES, _FEWEST_SHORT), _MOST_SHORT)
        warmup, length = min(self.model.settling_totes(rate), totes // 2), totes // replications
        run = Run(seed=like.seed, confidence=like.confidence, replications=replications, warmup=warmup)
        return resized(run, length=self.in_whole_cycles(rate, max(length, warmup)))

    def in_whole_cycles(self, rate: float, length: int) -> int:
        """About as long, but with every hour counted equally often, which makes for less noise."""
        cycle_totes = self.model.cycle_totes(rate)
        return math.ceil(round(length / cycle_totes) * cycle_totes) if 0 < cycle_totes <= length else length

    def load_curve(self, context: Context, like: Run, totes: int) -> Iterator[LoadPoint]:
        for load in _CURVE_LOADS if self.model.buffer_totes is None else _CURVE_LOADS_WITH_BUFFER:
            rate = rounded(load * self.model.capacity, digits=4)
            measured = self.measure(context, rate, self.short_run(rate, like, totes))
            yield load_point(rate, self.widened(context, rate, measured, FEW_LOGS))

    def described(self, measured: Measured) -> StationEvaluation:
        evaluation, model = evaluation_of(measured), self.model
        evaluation.analytic_ept.CopyFrom(model.analytic_ept)
        evaluation.capacity_totes_per_hour = model.capacity
        if model.cycle.varies:
            pickers, has_goal = model.cycle.pickers_by_hour, self.late_above_s < math.inf
            evaluation.by_hour.extend(hours_of(measured, pickers, model.picker_capacity, has_goal=has_goal))
        return evaluation

    def doubts(self, rate: float, confidence: float) -> list[str]:
        """Warnings about the model itself."""
        basis = self.model.station.basis
        doubts = [basis.warning] if basis.warning else []
        if widening.may_exceed_capacity(self.model, rate, confidence):
            doubts.append(
                f"The model rests on {basis.totes:,} totes, too few to show that the pickers can keep up with "
                f"{rate:,.1f} an hour. If they cannot, flow times have no upper bound."
            )
        if self.model.cycle.one_must_stay:
            doubts.append(
                f"off_duty would at times take away the whole team of {self.model.pickers}, but one picker is "
                "taken to stay. For a time in which everyone stops, leave out its `pickers`."
            )
        return doubts

    def _simulated(self, context: Context, scenario: Scenario, run: Run, purpose: str) -> Measurement[StationTally]:
        with _refusing_overflow():
            found = self._steady_state(scenario).measure(context, run, purpose)
            if found.tally.overflowed:
                raise Overflow
        return found

    def _steady_state(self, scenario: Scenario) -> SteadyState[StationTally]:
        return SteadyState(partial(replicate, scenario), self.model.settling_totes(scenario.rate))

    def _bounded(self, rate: float, run: Run) -> Run:
        longest = _LONGEST_OWN_WARMUP[run.engine or ENGINE_KERNEL]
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
