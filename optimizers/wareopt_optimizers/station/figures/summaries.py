"""From a tally to the figures in a response."""

import math

import numpy as np

from wareopt.v1.common_pb2 import Summary
from wareopt.v1.station_pb2 import LoadPoint, OrderSizeFlow, StationEvaluation, TimeHistogram
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation.statistics import clipped
from wareopt_optimizers.station.engine import tally
from wareopt_optimizers.station.engine.tally import BIN_EDGES_S, SIZE_CLASSES
from wareopt_optimizers.station.figures.widening import Measured

PERCENTILES = {"p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99}
SHOWN_SHARE = 0.995
_SHOWN_BINS = 60


def evaluation_of(measured: Measured) -> StationEvaluation:
    order, tote, rest, first, every = (Durations(measured, figure) for figure in range(tally.EPT_ALL + 1))
    return StationEvaluation(
        tote_flow_s=tote.summary(),
        order_flow_s=order.summary(),
        ept_first_s=first.summary(),
        ept_rest_s=rest.summary(),
        ept_all_s=every.summary(),
        utilization=clipped(measured.estimate(tally.UTILIZATION), highest=1),
        totes_per_hour=clipped(measured.estimate(tally.TOTES_PER_HOUR)),
        waiting_share=clipped(measured.estimate(tally.WAITING), highest=1),
        by_order_size=_by_order_size(measured.tally.by_size),
        tote_flow_histogram=tote.histogram(),
        order_flow_histogram=order.histogram(),
        ept_first_histogram=first.histogram(),
        ept_rest_histogram=rest.histogram(),
    )


def load_point(rate: float, measured: Measured) -> LoadPoint:
    return LoadPoint(
        totes_per_hour=rate,
        done_per_hour=clipped(measured.estimate(tally.TOTES_PER_HOUR)),
        utilization=clipped(measured.estimate(tally.UTILIZATION), highest=1),
        tote_flow_s=Durations(measured, tally.TOTE_FLOW).summary(),
        order_flow_s=Durations(measured, tally.ORDER_FLOW).summary(),
    )


class Durations:
    """One of a tally's durations. Where none was counted, there is no summary and no histogram."""

    def __init__(self, measured: Measured, figure: int) -> None:
        self._bins, self._counts = measured.tally.bins_of(figure)
        self._mean, self._total = clipped(measured.estimate(figure)), int(self._counts.sum())
        squares = measured.tally.squares[[tally.EPT_REST, tally.EPT_FIRST] if figure == tally.EPT_ALL else [figure]]
        scv = float(squares.sum()) / self._total / self._mean.mean / self._mean.mean - 1 if self._mean.mean else 0.0
        self._scv = scv if scv > 1e-10 else 0.0

    def quantiles(self, shares: Floats) -> Floats:
        if self._scv == 0:
            return np.full(len(shares), self._mean.mean)
        up_to = np.cumsum(self._counts)
        found = np.searchsorted(up_to, shares * self._total)
        low_s, high_s = BIN_EDGES_S[self._bins[found]], BIN_EDGES_S[self._bins[found] + 1]
        inside: Floats = high_s - (high_s - low_s) * (up_to[found] - shares * self._total) / self._counts[found]
        return np.where(low_s > 0, inside, 0.0)

    def summary(self) -> Summary | None:
        if not self._total:
            return None
        p50, p90, p95, p99 = self.quantiles(np.array(list(PERCENTILES.values()))).tolist()
        mean = self._mean
        return Summary(
            mean=mean.mean,
            low=mean.low,
            high=mean.high,
            scv=self._scv,
            p50=p50,
            p90=p90,
            p95=p95,
            p99=p99,
            replicates=mean.replicates,
        )

    def histogram(self) -> TimeHistogram | None:
        if not self._total:
            return None
        edges_s = round_edges(float(self.quantiles(np.array([SHOWN_SHARE]))[0]))
        # Each narrow bin is taken to be evenly filled, so that no wide bin gains by holding one more of them.
        bounds_s = BIN_EDGES_S[np.stack([self._bins, self._bins + 1], axis=1).ravel()]
        up_to = np.cumsum(self._counts) / self._total
        below = np.interp(edges_s, bounds_s, np.repeat(np.append(0, up_to), 2)[1:-1])
        return TimeHistogram(edges_s=edges_s.tolist(), shares=np.diff(below).tolist())


def round_edges(longest_s: float, least_width_s: float = 1e-3) -> Floats:
    """Bounds from 0 to just past `longest_s`, at a step of 1, 2 or 5 times a power of ten."""
    least_s = max(longest_s / _SHOWN_BINS, least_width_s)
    power = 10.0 ** math.floor(math.log10(least_s))
    width_s = next(step * power for step in (1, 2, 5, 10) if step * power >= least_s)
    return np.round(width_s * np.arange(int(1.005 * longest_s / width_s) + 2, dtype=np.float64), 9)


def _by_order_size(by_size: Floats) -> list[OrderSizeFlow]:
    total = float(by_size[:, 0].sum())
    return [
        OrderSizeFlow(order_size=size, order_share=orders / total, order_flow_s=flow_s / orders)
        for size, (orders, flow_s) in zip(SIZE_CLASSES.tolist(), by_size.tolist(), strict=True)
        if orders
    ]
