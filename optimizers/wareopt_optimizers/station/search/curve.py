"""The curve of order flow time against the rate, as far as a search has traced it."""

import math
import time
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_KERNEL, Estimate, Run
from wareopt.v1.station_pb2 import LoadPoint, StationGoal
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.simulation.runs import with_defaults
from wareopt_optimizers.station.engine import tally
from wareopt_optimizers.station.evaluate import Evaluator
from wareopt_optimizers.station.figures.summaries import Durations, Measured, load_point

# Replications, and the totes in each.
_FIRST_LOOK, _CLOSE_LOOK = (8, 14_000), (16, 84_000)
_LONGEST_WARMUP = 200_000
_SLOW_SECONDS_A_TOTE = 1e-6


class Goal:
    """A percentile is judged by the share of late orders, which is counted exactly and has an interval."""

    def __init__(self, goal: StationGoal) -> None:
        self.flow_s = goal.order_flow_s
        self.percentile = goal.percentile if goal.HasField("percentile") else None
        self.limit = self.flow_s * (1 + 1e-7) if self.percentile is None else 1 - self.percentile
        self.name = (
            "mean order flow time"
            if self.percentile is None
            else f"{100 * self.percentile:g}% point of order flow time"
        )

    def figure(self, measured: Measured) -> Estimate:
        """What must be at most `limit`."""
        if not measured.tally.weights[:, tally.ORDER_FLOW].any():
            return Estimate(mean=math.inf, low=math.inf, high=math.inf)
        return measured.estimate(tally.ORDER_FLOW if self.percentile is None else tally.LATE)

    def point(self, rate: float, measured: Measured) -> LoadPoint:
        point = load_point(rate, measured)
        point.goal_flow_s = point.order_flow_s.mean
        if self.percentile is not None:
            point.goal_flow_s = Durations(measured, tally.ORDER_FLOW).quantiles(np.array([self.percentile]))[0]
        return point


class Tried(NamedTuple):
    point: LoadPoint
    met: bool

    @property
    def rate(self) -> float:
        return self.point.totes_per_hour


class Curve:
    """All rates are tried on the same streams, so the curve is smooth where the true one is."""

    def __init__(self, evaluator: Evaluator, goal: Goal, run: Run, context: Context, budget: Budget) -> None:
        self._evaluator, self._goal, self._context, self._budget = evaluator, goal, context, budget
        self._seed, self._confidence = run.seed, with_defaults(run).confidence
        self._tried: dict[float, Tried] = {}
        self._totes, self._seconds = 0, 0.0

    @property
    def tried(self) -> list[Tried]:
        return [self._tried[rate] for rate in sorted(self._tried)]

    @property
    def seconds_a_tote(self) -> float:
        return self._seconds / self._totes if self._totes else _SLOW_SECONDS_A_TOTE

    def at(self, rate: float) -> Tried | None:
        """Try a rate, with a longer run for a close call. None if the budget is spent; the first is always tried."""
        if self._tried and self._budget.exhausted():
            return None
        self._budget.spend(1)
        measured = self._measure(rate, *_FIRST_LOOK)
        figure = self._goal.figure(measured)
        if figure.low <= self._goal.limit < _with_margin(figure) and not self._budget.out_of_time():
            measured = self._measure(rate, *_CLOSE_LOOK)
            figure = self._goal.figure(measured)
        self._tried[rate] = Tried(self._goal.point(rate, measured), _with_margin(figure) <= self._goal.limit)
        return self._tried[rate]

    def _measure(self, rate: float, replications: int, length: int) -> Measured:
        warmup = min(self._evaluator.model.settling_totes(rate), _LONGEST_WARMUP)
        length = max(length, 2 * warmup)
        affordable = self._budget.seconds_to_search() / 2 / self.seconds_a_tote / replications
        share = min(1.0, max(affordable, 2_000) / (warmup + length))
        run = Run(seed=self._seed, confidence=self._confidence, engine=ENGINE_KERNEL, replications=replications)
        run.warmup, run.length = int(share * warmup), int(share * length)
        began = time.monotonic()
        measured = self._evaluator.measure(self._context, rate, run, "search")
        self._seconds += time.monotonic() - began
        self._totes += replications * (run.warmup + run.length)
        return measured


def _with_margin(figure: Estimate) -> float:
    """Past the upper bound, since a rate that only just met the goal here would need a very long run to confirm."""
    return figure.high + (figure.high - figure.mean) / 2 if figure.high < math.inf else math.inf
