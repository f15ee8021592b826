"""From a table by hour to the hours in a response."""

import numpy as np

from wareopt.v1.common_pb2 import Estimate
from wareopt.v1.station_pb2 import StationHour
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation import statistics
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine import hourly
from wareopt_optimizers.station.figures.widening import Measured, widened


def hours_of(measured: Measured, pickers: Floats, picker_capacity: float, *, has_goal: bool) -> list[StationHour]:
    """`pickers` are those on duty in each hour."""
    table, allowance, hours = measured.tally.by_hour, measured.allowance, []
    exact = np.zeros(len(pickers))
    tote_slack, order_slack = (
        (allowance.tote_flow_by_hour, allowance.order_flow_by_hour) if allowance else (exact, exact)
    )
    for hour, on_duty in enumerate(pickers.tolist()):
        groups, totals = table[:, hour], table[:, hour].sum(axis=0)
        observed_s, confidence = totals[hourly.OBSERVED_S] or np.inf, measured.run.confidence
        hours.append(
            StationHour(
                hour=hour,
                totes_per_hour=totals[hourly.TOTES] * HOUR_S / observed_s,
                capacity_totes_per_hour=on_duty * picker_capacity,
                pickers=on_duty,
                tote_flow_s=_mean(groups[:, hourly.TOTE_FLOW_S], groups[:, hourly.TOTES], confidence, tote_slack[hour]),
                order_flow_s=_mean(
                    groups[:, hourly.ORDER_FLOW_S], groups[:, hourly.ORDERS], confidence, order_slack[hour]
                ),
                queue_totes=totals[hourly.QUEUED_S] / observed_s,
                utilization=min(totals[hourly.BUSY_S] / observed_s / on_duty, 1) if on_duty else 0,
            )
        )
        if has_goal and totals[hourly.ORDERS]:
            hours[-1].late_share = totals[hourly.LATE_ORDERS] / totals[hourly.ORDERS]
    return hours


def _mean(sums: Floats, counts: Floats, confidence: float, allowance: float) -> Estimate | None:
    if not counts.any():
        return None
    if np.count_nonzero(counts) == 1:  # There is nothing to measure the spread by.
        return Estimate(mean=sums.sum() / counts.sum())
    return statistics.clipped(widened(statistics.estimate(sums[counts > 0], counts[counts > 0], confidence), allowance))
