"""What happened at one station, by its log."""

from functools import cached_property
from typing import TypeVar

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import StationEvaluation
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.simulation.statistics import FEWEST_BATCHES
from wareopt_optimizers.simulation.steady_state import Measurement
from wareopt_optimizers.station.calibration.log import StationRows
from wareopt_optimizers.station.engine.draws import Picks
from wareopt_optimizers.station.engine.sequence import numbered_as_they_come
from wareopt_optimizers.station.engine.tally import Counter
from wareopt_optimizers.station.figures.summaries import PERCENTILES, evaluation_of

Values = TypeVar("Values", Floats, Ints)

_FORGOTTEN_AFTER_TOTES = 1_000
"""An order id that comes back after this many other picks, with no tote left waiting, belongs to a new order."""


class Timeline:
    """The totes in the order in which they left, on a clock that starts at 0 and stops for breaks and nights."""

    def __init__(self, rows: StationRows, max_gap_s: float, tick: Tick) -> None:
        # Where a coarse clock gives ties, the older order and the earlier tote are taken to have gone first.
        by_departure = np.lexsort(
            (rows.orders, rows.arrival_s, _least(rows.arrival_s, rows.orders)[rows.orders], rows.departure_s)
        )
        tick(0)
        self.rows, self.clock_departure_s = rows.rows[by_departure], rows.departure_s[by_departure]
        self.count = len(self.rows)
        self.arrival_s, self.departure_s, self.breaks_s = _without_breaks(
            rows.arrival_s[by_departure], self.clock_departure_s, max_gap_s
        )
        tick(0)
        self.by_arrival = np.argsort(self.arrival_s, kind="stable")
        labels, self.reused_ids = self._told_apart(rows.orders[by_departure])
        self.orders = np.empty(self.count, np.int64)
        self.orders[self.by_arrival] = numbered_as_they_come(labels[self.by_arrival])
        tick(0)
        self.sizes = np.bincount(self.orders)
        self.first_picks = _least(np.arange(self.count), self.orders)
        self.last_picks = -_least(-np.arange(self.count), self.orders)
        self.first, self.last = self._marked(self.first_picks), self._marked(self.last_picks)
        in_part = rows.in_part[by_departure][self.first_picks]
        self.whole_orders = np.ones_like(in_part) if in_part.all() else ~in_part
        self.orders_in_part = int(in_part.sum())
        self.previous_departure_s = np.append(0, self.departure_s[:-1])
        self.start_s = np.maximum(self.arrival_s, self.previous_departure_s)
        self.ept_s = self.departure_s - self.start_s  # The paper's equation 1.

    @cached_property
    def incomplete(self) -> Flags:
        last_arrival_s: Floats = -_least(-self.arrival_s, self.orders)
        incomplete: Flags = last_arrival_s[self.orders] > self.start_s
        return incomplete

    @cached_property
    def unbroken(self) -> Flags:
        """Whether no break fell since the previous departure. Closing up a break takes part of that tote's EPT too."""
        return (
            np.diff(self.clock_departure_s - self.departure_s, prepend=np.inf) < np.min(self.breaks_s, initial=2e15) / 2
        )

    @cached_property
    def in_progress(self) -> Ints:
        """How many orders are begun and unfinished during each pick."""
        return under_way(self.first, self.last)

    @cached_property
    def tote_overtaking(self) -> float:
        by_order = np.argsort(self.orders, kind="stable")
        # Later orders are lifted above all earlier ones, so that one running minimum serves them all.
        keys = (
            self.orders[by_order] * self.count
            + np.searchsorted(self.arrival_s[self.by_arrival], self.arrival_s)[by_order]
        )
        return _share_ahead_of_a_smaller(keys)

    @cached_property
    def order_overtaking(self) -> float:
        return _share_ahead_of_a_smaller(_least(self.arrival_s, self.orders)[self.orders[self.first]])

    def evaluation(self, run: Run) -> StationEvaluation:
        order_arrival_s = np.where(self.whole_orders, _least(self.arrival_s, self.orders), np.nan)[self.orders]
        counter, batches = Counter(), min(FEWEST_BATCHES, self.count)
        counter.begin(np.arange(batches + 1) * self.count // batches)
        counter.add(
            Picks(self.arrival_s, self.departure_s, order_arrival_s, self.first, self.sizes[self.orders] * self.last)
        )
        evaluation = evaluation_of(Measurement(counter.tally(), run, batches, []))
        order_flow_s = (self.departure_s - order_arrival_s)[self.last_picks[self.whole_orders]]
        for summary, values in (
            (evaluation.tote_flow_s, self.departure_s - self.arrival_s),
            (evaluation.order_flow_s, order_flow_s),
            (evaluation.ept_first_s, self.ept_s[self.first]),
            (evaluation.ept_rest_s, self.ept_s[~self.first]),
            (evaluation.ept_all_s, self.ept_s),
        ):
            if len(values):  # With the values at hand, the percentiles need not come from bins.
                summary.p50, summary.p90, summary.p95, summary.p99 = percentiles(values)
        return evaluation

    def _marked(self, picks: Ints) -> Flags:
        marks = np.zeros(self.count, np.bool_)
        marks[picks] = True
        return marks

    def _told_apart(self, ids: Ints) -> tuple[Ints, int]:
        """A label for each tote's order, and how many times an id was used again."""
        by_id = np.argsort(ids, kind="stable")
        new_id = np.diff(ids[by_id]) != 0
        came_back = (np.diff(by_id) > _FORGOTTEN_AFTER_TOTES) & (
            self.arrival_s[by_id[1:]] > self.departure_s[by_id[:-1]]
        )
        labels = np.empty(self.count, np.int64)
        labels[by_id] = np.append(0, np.cumsum(new_id | came_back))
        return labels, int(np.sum(came_back & ~new_id))


def under_way(first: Flags, last: Flags) -> Ints:
    """At each tote, the orders that have had their first tote and are not past their last."""
    return np.cumsum(first.astype(np.int64) - last) + last


def percentiles(values: Floats) -> list[float]:
    found: list[float] = np.quantile(values, list(PERCENTILES.values()), method="inverted_cdf").tolist()
    return found


def _without_breaks(arrival_s: Floats, departure_s: Floats, max_gap_s: float) -> tuple[Floats, Floats, Floats]:
    """The times with every long gap between events closed up, and those gaps."""
    times_s = np.concatenate([arrival_s, departure_s])
    in_order = np.argsort(times_s, kind="stable")
    gaps_s = np.diff(times_s[in_order])
    is_break = gaps_s > max_gap_s
    times_s[in_order] = np.append(0, np.cumsum(np.where(is_break, 0, gaps_s)))
    return times_s[: len(arrival_s)], times_s[len(arrival_s) :], gaps_s[is_break]


def _least(values: Values, groups: Ints) -> Values:
    least = np.full(groups.max() + 1, values.max())
    np.minimum.at(least, groups, values)
    return least


def _share_ahead_of_a_smaller(values: Floats | Ints) -> float:
    return float(np.mean(values > np.minimum.accumulate(values[::-1])[::-1]))
