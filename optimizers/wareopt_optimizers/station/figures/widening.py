"""Intervals that admit what a run cannot show: times too rare to be drawn, and how little data a model rests on.

For the second, the station is simulated with many models that other logs might have given, all on the same draws.
The spread of their figures is what the log leaves open. The other logs are kept short, so that their spread stands out
from the simulation's own noise, and the spread is then scaled to the real log's length.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation.steady_state import Measurement
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine import hourly, tally
from wareopt_optimizers.station.engine.tally import StationTally
from wareopt_optimizers.station.model import Model

_MISSED_DRAWS = 3
"""Values that are due so often in a run are missed by one run in twenty."""
_TAIL_STEPS, _FINEST_SHARE, _NEGLIGIBLE_SHARE = np.geomspace(1, 1e-8, 60), 1e-15, 1e-4
_SHORTEST_LOG_TOTES = 2_000
_SHORTEST_LOG_ORDERS = 200
_TOTES_AN_HOUR = 400
"""For each hour of a shape, which fixes its factor to 5%."""
_SPARE_ERRORS = 8
"""The spare capacity is to be this many standard errors of the load, so that figures still respond in proportion."""
_LOGS_A_RUN = 16
_FOR_THE_FORM = 1.15
"""The other logs keep the model's team, rule for mixing orders and kind of gaps, though those are fitted too."""
_SHORTEST_RUN, _LONGEST_RUN = 10_000, 160_000


class Allowance(NamedTuple):
    """By how much the truth may differ from the model's figures, as logarithms of ratios."""

    figures: Floats
    tote_flow_by_hour: Floats
    order_flow_by_hour: Floats


@dataclass(frozen=True)
class Measured(Measurement[StationTally]):
    allowance: Allowance | None = None
    unseen_wait_s: float = 0.0

    def simulated(self, figure: int) -> Estimate:
        """As if the model were exact."""
        found = super().estimate(figure)
        if figure in (tally.ORDER_FLOW, tally.TOTE_FLOW) and self.unseen_wait_s > _NEGLIGIBLE_SHARE * found.mean:
            found.high += self.unseen_wait_s
        return found

    def estimate(self, figure: int = 0) -> Estimate:
        simulated = self.simulated(figure)
        return widened(simulated, self.allowance.figures[figure]) if self.allowance else simulated


def widened(figure: Estimate, allowance: float) -> Estimate:
    """The two errors are independent, so their squares add."""
    below = math.hypot(figure.mean - figure.low, figure.mean * math.expm1(-allowance))
    above = math.hypot(figure.high - figure.mean, figure.mean * math.expm1(allowance))
    return Estimate(mean=figure.mean, low=figure.mean - below, high=figure.mean + above, replicates=figure.replicates)


def unseen_wait_s(model: Model, rate: float, totes: float) -> float:
    """What the times that a run of so many totes may well have missed would add to the mean wait.

    A wait grows with the mean square of the times (Pollaczek and Khinchine). With a heavy tail much of that lies in
    values too rare to show in the spread of the replications.
    """
    if model.buffer_totes is not None:
        return 0.0
    unseen_square = 0.0
    for field, (times, draws_a_tote) in model.work_times.items():
        if field != "time_to_outage_s" and draws_a_tote:
            rare = min(_MISSED_DRAWS / (draws_a_tote * totes), 1 / 2) * _TAIL_STEPS
            squares = times.quantiles(1 - np.maximum(rare, _FINEST_SHARE)) ** 2
            unseen_square += draws_a_tote * float(np.trapezoid(squares - squares[0], -rare))
    return rate / HOUR_S * unseen_square / (2 * (1 - rate / model.capacity) * model.pickers**2)


def resampled_totes(model: Model, rate: float) -> int:
    """How long the other logs are."""
    basis, spare = model.station.basis, max(1 - rate / model.capacity, 1e-3)
    pace = _SPARE_ERRORS**2 * model.analytic_ept.scv / spare**2 if model.buffer_totes is None else 0
    lengths = (
        _SHORTEST_LOG_TOTES,
        _SHORTEST_LOG_ORDERS * model.order_size.mean,
        _TOTES_AN_HOUR * model.cycle.open_hours * model.cycle.shaped,
        pace * basis.totes / (basis.timed_totes or basis.totes),
    )
    return min(math.ceil(max(lengths)), basis.totes, _LONGEST_RUN)


def run_length(log_totes: int) -> int:
    return min(max(_LOGS_A_RUN * log_totes, _SHORTEST_RUN), _LONGEST_RUN)


def allowance_from(resampled: Measurement[StationTally], share_of_log: float) -> Allowance:
    """`resampled` has one replication for each of the other logs, which are this share of the real one's length."""
    counted, run = resampled.tally, resampled.run
    sums = counted.sums.copy()
    sums[:, tally.LATE] += 1  # A run with no late order has a small share of them, not none.
    scale = (
        _FOR_THE_FORM * math.sqrt(share_of_log) * float(special.stdtrit(run.replications - 1, (1 + run.confidence) / 2))
    )
    # The table by hour has pooled the replications, which hides some of their spread.
    table, pooled = counted.by_hour, math.sqrt(max(run.replications / hourly.GROUPS, 1))
    return Allowance(
        scale * _spread(sums, counted.weights),
        scale * pooled * _spread(table[..., hourly.TOTE_FLOW_S], table[..., hourly.TOTES]),
        scale * pooled * _spread(table[..., hourly.ORDER_FLOW_S], table[..., hourly.ORDERS]),
    )


def may_exceed_capacity(model: Model, rate: float, confidence: float) -> bool:
    """Whether the log is too short to show that the pickers can keep up."""
    if model.buffer_totes is not None:
        return False
    error = math.sqrt(model.pace_variance)
    return bool(rate * (1 + special.ndtri((1 + confidence) / 2) * error) >= model.capacity)


def _spread(sums: Floats, weights: Floats) -> Floats:
    """The standard deviation down each column of the logarithms of the means, where there are any."""
    known = (sums > 0) & (weights > 0)
    logs, count = np.log(np.divide(sums, weights, out=np.ones_like(sums), where=known)), known.sum(axis=0)
    squares = np.sum(known * (logs - logs.sum(axis=0) / np.maximum(count, 1)) ** 2, axis=0)
    spread: Floats = np.sqrt(squares / np.maximum(count - 1, 1))
    return spread
