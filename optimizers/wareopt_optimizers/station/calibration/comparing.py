"""Sets a model against a part of a log."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import CalibratedStation, ModelCheck
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.simulation.runs import resized
from wareopt_optimizers.station.calibration.analysis import Part
from wareopt_optimizers.station.engine import hourly, tally
from wareopt_optimizers.station.evaluator import Evaluator
from wareopt_optimizers.station.model import Model

_CONFIDENCE = 0.99
_TOLERATED_ERROR, _TOLERATED_ERROR_HELD_OUT = 0.08, 0.15
_CALM_LOG_RATIO = 2.5
"""By how much a short log may happen to understate its own noise."""
_USELESS_RATIO, _USELESS_RATIO_HELD_OUT = 1.5, 2.5
"""A model that is off by this factor does not match, even if a log so short could be that far off by chance."""


class Flow(NamedTuple):
    mean_s: float
    spread: float
    """The standard deviation of one tote's worth of it, as a share of the mean: over the root of a log's totes."""


class Prediction(NamedTuple):
    tote: Flow
    order: Flow

    def errors(self, part: Part) -> tuple[float, float]:
        return error(self.tote.mean_s, part.tote_flow_s), error(self.order.mean_s, part.order_flow_s)


def error(predicted_s: float, measured_s: float) -> float:
    return predicted_s / measured_s - 1 if measured_s else 0.0


def predicted(context: Context, model: Model, rate: float, part: Part, like: Run, totes: int) -> Prediction:
    """From a run of about so many totes, with each hour of the cycle weighed as in the part."""
    evaluator, length = Evaluator(model), totes // hourly.GROUPS
    length = evaluator.in_whole_cycles(rate, max(length, math.ceil(min(model.cycle_totes(rate), totes / 2))))
    run = Run(seed=like.seed, replications=hourly.GROUPS, length=length)
    counted = evaluator.measure(
        context, rate, resized(run, warmup=min(model.settling_totes(rate), 4 * length)), "compare"
    ).tally
    if model.cycle.varies:
        table = counted.by_hour
        return Prediction(
            _flow(table[..., hourly.TOTE_FLOW_S], table[..., hourly.TOTES], part.totes_by_hour, length),
            _flow(table[..., hourly.ORDER_FLOW_S], table[..., hourly.ORDERS], part.orders_by_hour, length),
        )
    figures = ([tally.TOTE_FLOW], [tally.ORDER_FLOW])
    return Prediction(*(_flow(counted.sums[:, each], counted.weights[:, each], np.ones(1), length) for each in figures))


def check_of(prediction: Prediction, part: Part, fitted_totes: int | None = None) -> ModelCheck:
    """`fitted_totes` is given if they are other totes than the part's, whose chance then adds to its own."""
    scale = math.sqrt(1 + (part.totes / fitted_totes if fitted_totes else 0))
    scale *= float(special.stdtrit(hourly.GROUPS - 1, (1 + _CONFIDENCE) / 2))
    useless, errors = _USELESS_RATIO_HELD_OUT if fitted_totes else _USELESS_RATIO, prediction.errors(part)
    tolerated = _TOLERATED_ERROR_HELD_OUT if fitted_totes else _TOLERATED_ERROR
    # A wrong model may be far noisier than the log, and must not be excused by that.
    noises = [min(flow.spread / math.sqrt(part.totes), _CALM_LOG_RATIO * part.noise) for flow in prediction]
    ratios = [math.exp(min(scale * noise, math.log(useless))) for noise in noises]
    return ModelCheck(
        tote_count=part.totes,
        measured_order_flow_s=part.order_flow_s,
        predicted_order_flow_s=prediction.order.mean_s,
        tote_flow_error=errors[0],
        order_flow_error=errors[1],
        chance_error=ratios[1] - 1,
        matches=all(
            abs(miss) <= tolerated or 1 / ratio <= 1 + miss <= ratio for miss, ratio in zip(errors, ratios, strict=True)
        ),
    )


def mismatch(station: CalibratedStation) -> str:
    """The warning that a model carries if it fails a check."""
    held_out = station.HasField("held_out") and not station.held_out.matches
    check = station.held_out if held_out and station.whole_log.matches else station.whole_log
    if check.matches:
        return ""
    where, cause = "", "Overtaking, changes of pace or team, days that differ, or a few busy spells can cause that."
    if station.whole_log.matches:
        where, cause = "fitted to the earlier part, ", "The pace, the team or the orders may have changed over time."
    return (
        f"The model does not match its log: {where}it predicts a mean order flow time of "
        f"{check.predicted_order_flow_s:,.0f} s where the {'last part' if where else 'log'} has "
        f"{check.measured_order_flow_s:,.0f} s, and its tote flow time is off by {check.tote_flow_error:+,.0%}. "
        f"Do not plan with it. {cause}"
    )


def _flow(sums: Floats, counts: Floats, weights: Floats, length: int) -> Flow:
    """Sums and counts are by replication and hour."""
    totals = counts.sum(axis=0)
    weights = weights * (totals > 0)
    if not weights.any():
        return Flow(0.0, 0.0)
    means_s, shares = sums.sum(axis=0) / np.maximum(totals, 1), weights / weights.sum()
    residuals_s = np.sum((sums - means_s * counts) * shares / np.maximum(totals, 1), axis=1) * len(sums)
    mean_s = float(np.sum(means_s * shares))
    return Flow(mean_s, float(residuals_s.std(ddof=1)) * math.sqrt(length) / mean_s if mean_s else 0.0)
