"""What a station's goal asks of a measurement, and how a miss is told."""

import math

import numpy as np
from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt.v1.station_pb2 import LoadPoint, StationEvaluation, StationGoal, StationHour
from wareopt_optimizers.search.confirmer import Requirement
from wareopt_optimizers.station.engine import tally
from wareopt_optimizers.station.figures.summaries import Durations, load_point
from wareopt_optimizers.station.figures.widening import Measured, widened
from wareopt_optimizers.station.model import Model

_SAME_TIME_S = 1e-6
_TELLING_SHARE = 0.5
"""Student's interval needs late orders in at least this share of the replications."""


class Goal:
    """A percentile is judged by the share of late orders, which is counted exactly and has an interval."""

    def __init__(self, goal: StationGoal) -> None:
        self.flow_s = goal.order_flow_s
        self.late_above_s = self.flow_s * tally.NUDGE + _SAME_TIME_S
        self.percentile = goal.percentile if goal.HasField("percentile") else None
        if self.percentile is None:
            self.figure, self.limit, self.name = tally.ORDER_FLOW, self.late_above_s, "mean order flow time"
        else:
            self.figure, self.limit = tally.LATE, (1 - self.percentile) * tally.NUDGE
            self.name = f"{100 * self.percentile:g}% point of order flow time"

    def requirement(self, model: Model, rate: float, measured: Measured) -> Requirement:
        """What the reported figures must keep to."""
        figure = self._simulated(model, rate, measured)
        if measured.allowance and math.isfinite(figure.high):
            figure = widened(figure, measured.allowance.figures[self.figure])
        return Requirement(figure, at_most=self.limit)

    def requirement_to_screen(self, model: Model, rate: float, measured: Measured) -> Requirement:
        """A little stricter. A longer run does not narrow what the log leaves open, so that comes off the limit."""
        allowance = measured.allowance.figures[self.figure] if measured.allowance else 0.0
        return Requirement(self._simulated(model, rate, measured), at_most=self.limit * math.exp(-allowance))

    def point(self, model: Model, rate: float, measured: Measured) -> LoadPoint:
        point = load_point(rate, measured)
        point.pickers, point.goal_flow_s = model.pickers, point.order_flow_s.mean
        if self.percentile is not None and point.HasField("order_flow_s"):
            point.goal_flow_s = Durations(measured, tally.ORDER_FLOW).quantiles(np.array([self.percentile]))[0]
        return point

    def miss(self, requirement: Requirement, point: LoadPoint) -> str:
        figure = requirement.figure
        if not math.isfinite(figure.high):
            return "The goal is too close to call: the run is too short to tell. Raise run.length."
        found = f"the {self.name} is {point.goal_flow_s:,.1f} s, against a goal of {self.flow_s:,g} s"
        if requirement.clearly_fails:
            return f"The goal is not met: {found}."
        interval = f"the truth may be from {max(figure.low, 0):,.1f} to {figure.high:,.1f} s"
        if self.percentile is not None:
            interval = f"from {100 * max(figure.low, 0):.3g}% to {100 * min(figure.high, 1):.3g}% of orders may be late"
        return f"The goal is too close to call: {found}, but {interval}."

    def worst_hour(self, model: Model, evaluation: StationEvaluation) -> list[str]:
        """For a goal that is met over the whole cycle: a warning if some hour misses it."""
        missing = [hour for hour in evaluation.by_hour if self._in_hour(hour) > self.limit]
        if not missing:
            return []
        worst = max(missing, key=self._in_hour)
        found = f"take {worst.order_flow_s.mean:,.0f} s on average, against {self.flow_s:,g} s"
        if self.percentile is not None:
            found = f"take over {self.flow_s:,g} s in {worst.late_share:.1%} of cases, against {self.limit:.1%}"
        others = f" It is missed in {len(missing)} hours of {model.cycle.open_hours}." if len(missing) > 1 else ""
        where = model.cycle.name_of(worst.hour)
        return [f"The goal is met overall, but not in its worst hour: orders that begin in {where} {found}.{others}"]

    def _in_hour(self, hour: StationHour) -> float:
        return hour.order_flow_s.mean if self.percentile is None else hour.late_share

    def _simulated(self, model: Model, rate: float, measured: Measured) -> Estimate:
        counted, figure = measured.tally, measured.simulated(self.figure)
        if np.count_nonzero(counted.weights[:, tally.ORDER_FLOW]) < 2:
            return Estimate(mean=math.inf, low=0, high=math.inf)
        flow = measured.simulated(tally.ORDER_FLOW)
        if self.percentile is None or flow.low == flow.high:
            return figure
        if np.mean(counted.sums[:, tally.LATE] > 0) < _TELLING_SHARE:
            # Late orders come in spells, so Clopper and Pearson's bound counts spells, not orders.
            spell_totes = model.relaxation_totes(rate) + model.span_totes + model.cycle_totes(rate) / model.cycle.hours
            spells = max(counted.weights[:, tally.TOTE_FLOW].sum() / spell_totes, 1)
            late = figure.mean * spells
            bound = special.betaincinv(late + 1, spells - late, (1 + measured.run.confidence) / 2)
            figure.high = max(figure.high, float(bound))
        return figure
