"""Simulates the designs of one search: briefly while it explores, and with the request's run to confirm."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from wareopt.v1.common_pb2 import ENGINE_KERNEL, Run
from wareopt.v1.station_pb2 import LoadPoint
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import Requirement
from wareopt_optimizers.simulation.runs import max_items, resized, with_defaults
from wareopt_optimizers.simulation.statistics import relative_half_width
from wareopt_optimizers.simulation.steady_state import Measurement
from wareopt_optimizers.station.checks import LEAST_LOAD
from wareopt_optimizers.station.evaluator import Evaluator
from wareopt_optimizers.station.figures.widening import Allowance, Measured
from wareopt_optimizers.station.goal import Goal
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.search.pace import Pace

# Replications, and the totes in each.
_FIRST_LOOK, _CLOSE_LOOK = (8, 14_000), (16, 84_000)
_LONGEST_WARMUP = 200_000
_SAFE_MARGIN = 2.0
"""In half-widths. A design that met the goal by less would need a very long run to confirm."""
_PILOT_REPLICATIONS, _PILOT_WARMUPS = 4, 16
_LOOK_SHARE, _SCREEN_SHARE, _VERDICT_SHARE = 1 / 2, 1 / 6, 1 / 2
"""Of the time that is left."""
_CLOSE_CALL_SHARE = 0.01
"""The most of a call's limit on work that one close call may take."""
_ALLOWANCE_STEP = 1.1
"""Rates whose loads, as odds, lie within one such step share the allowance of its top."""
_ALWAYS_FULL_LOAD = 100


VERDICT, EVEN_SPLIT = "verdict", "even split"
"""The streams of the runs that are reported."""


class Design(NamedTuple):
    pickers: int
    rate: float


class Tried(NamedTuple):
    point: LoadPoint
    met: bool
    clearly_missed: bool

    @property
    def rate(self) -> float:
        return self.point.totes_per_hour


class Trials:
    """While exploring, all designs meet the same streams, so the curve is smooth where the true one is."""

    def __init__(self, model: Model, goal: Goal, run: Run, context: Context, budget: Budget) -> None:
        self._model, self._goal, self._context, self._budget = model, goal, context, budget
        self._asked, self.confidence = run, with_defaults(run).confidence
        self._evaluators: dict[int, Evaluator] = {}
        self._tried: dict[Design, Tried] = {}
        self._runs: dict[Design, tuple[Run, list[str]]] = {}
        self._allowances: dict[tuple[int, int], Allowance] = {}
        probe = partial(self.evaluator(model.pickers).measure, context, model.capacity / 2)
        self._pace = Pace(budget, probe, model.pickers)

    @property
    def tried(self) -> list[Tried]:
        return [self._tried[design] for design in sorted(self._tried)]

    @property
    def own_design(self) -> Design | None:
        """The request's, if it has one that can be simulated."""
        model, rate = self._model, self._model.rate
        return (
            Design(model.pickers, rate)
            if rate and model.sustains(rate) and rate >= LEAST_LOAD * model.capacity
            else None
        )

    def evaluator(self, pickers: int) -> Evaluator:
        if pickers not in self._evaluators:
            model = self._model if pickers == self._model.pickers else self._model.with_pickers(pickers)
            self._evaluators[pickers] = Evaluator(model, self._goal.late_above_s)
        return self._evaluators[pickers]

    def point(self, design: Design, measured: Measured) -> LoadPoint:
        return self._goal.point(self.evaluator(design.pickers).model, design.rate, measured)

    def explore(self, design: Design) -> Tried | None:
        """Try a design, with a longer run for a close call. None if the budget is spent; the first is always tried."""
        if design in self._tried:
            return self._tried[design]
        if self._tried and self._budget.exhausted():
            return None
        self._budget.spend(1)
        required, measured = self._look(design, *_FIRST_LOOK)
        if not required.clearly_fails and required.margin < _SAFE_MARGIN and not self._budget.out_of_time():
            required, measured = self._look(design, *_CLOSE_LOOK)
        met = required.margin >= _SAFE_MARGIN
        self._tried[design] = Tried(self.point(design, measured), met, required.clearly_fails)
        return self._tried[design]

    def look_closely(self, design: Design) -> None:
        """Measure a design that was tried again, for its point on the frontier. Whether it met the goal stands."""
        if design in self._tried and not self._budget.out_of_time():
            point = self.point(design, self._look(design, *_CLOSE_LOOK)[1])
            self._tried[design] = self._tried[design]._replace(point=point)

    def confirm(self, design: Design, purpose: str, multiple: int) -> tuple[Sequence[Requirement], Measured]:
        """What a Confirmer measures with."""
        screening, model = purpose not in (VERDICT, EVEN_SPLIT), self.evaluator(design.pickers).model
        measured = self.measure(design, purpose, multiple, screening=screening)
        judge = self._goal.requirement_to_screen if screening else self._goal.requirement
        required = judge(model, design.rate, measured)
        if 2 * measured.run.warmup < min(self._planned(design)[0].warmup, model.settling_totes(design.rate)):
            required.figure.high = math.inf  # The clock cut the warm-up, which flatters the design.
        return [required], measured

    def measure(self, design: Design, purpose: str, multiple: int = 1, *, screening: bool = False) -> Measured:
        """With the request's run, or so many times its length."""
        run, warnings = self._planned(design)
        run = resized(run, length=multiple * run.length, precision=0 if screening else run.precision)
        share = _SCREEN_SHARE if screening else _VERDICT_SHARE
        measured = self._simulate(design, run, purpose, share * self._budget.seconds_to_answer())
        out_of_work = 2 * measured.run.replications * (measured.run.length + measured.run.warmup) > max_items(run)
        if run.precision and relative_half_width(Measurement.estimate(measured)) > run.precision and not out_of_work:
            self._budget.cut_short_by_clock()
        return replace(measured, warnings=warnings + measured.warnings, allowance=self._allowance(design))

    def longest_multiple(self, design: Design) -> float:
        run = self._planned(design)[0]
        return _CLOSE_CALL_SHARE * max_items(run) / (run.replications * (run.length + run.warmup))

    def _look(self, design: Design, replications: int, length: int) -> tuple[Requirement, Measured]:
        evaluator = self.evaluator(design.pickers)
        warmup = min(evaluator.model.settling_totes(design.rate), _LONGEST_WARMUP)
        run = Run(seed=self._asked.seed, confidence=self.confidence, engine=ENGINE_KERNEL, warmup=warmup)
        run.replications, run.length = replications, evaluator.in_whole_cycles(design.rate, max(length, 2 * warmup))
        measured = self._simulate(design, run, "search", _LOOK_SHARE * self._budget.seconds_to_search())
        if not self._goal.requirement(evaluator.model, design.rate, measured).clearly_fails:
            measured = replace(measured, allowance=self._allowance(design))
        return self._goal.requirement_to_screen(evaluator.model, design.rate, measured), measured

    def _simulate(self, design: Design, run: Run, purpose: str, seconds: float) -> Measured:
        # The deadline stops a run that goes on for its precision.
        context = replace(self._context, deadline=time.monotonic() + seconds)
        simulate = partial(self.evaluator(design.pickers).measure, context, design.rate, purpose=purpose)
        return self._pace.timed(self._pace.fitted(run, design.pickers, seconds), design.pickers, simulate)

    def _planned(self, design: Design) -> tuple[Run, list[str]]:
        if design not in self._runs:
            evaluator, run = self.evaluator(design.pickers), self._asked
            settling = min(evaluator.model.settling_totes(design.rate), int(_CLOSE_CALL_SHARE * max_items(run)))
            pilot = Run(replications=_PILOT_REPLICATIONS, length=_PILOT_WARMUPS * settling + _FIRST_LOOK[1])
            if not run.HasField("warmup") and not self._budget.has_time_for(
                self._pace.seconds_for(pilot, design.pickers)
            ):
                run = resized(run, warmup=settling)
            in_time = replace(
                self._context, deadline=time.monotonic() + _SCREEN_SHARE * self._budget.seconds_to_answer()
            )
            self._runs[design] = evaluator.planned(in_time, design.rate, run)
        return self._runs[design]

    def _allowance(self, design: Design) -> Allowance | None:
        evaluator = self.evaluator(design.pickers)
        if not evaluator.model.station.basis.totes:
            return None
        load = design.rate / evaluator.model.capacity
        unlimited = evaluator.model.buffer_totes is None
        step = math.ceil(math.log(load / (1 - load) if unlimited else min(load, _ALWAYS_FULL_LOAD), _ALLOWANCE_STEP))
        key, odds = (design.pickers, step), _ALLOWANCE_STEP**step
        rate = evaluator.model.capacity * (odds / (1 + odds) if unlimited else odds)
        if key not in self._allowances:
            run = evaluator.resampling_run(rate, with_defaults(self._asked))
            run = self._pace.fitted(run, design.pickers, _SCREEN_SHARE * self._budget.seconds_to_answer())
            self._allowances[key] = evaluator.allowance(self._context, rate, run)
        return self._allowances[key]
