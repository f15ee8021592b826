"""What a log shows, as the messages that a model's figures come in."""

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import CalibratedStation, LoggedPicker, StationEvaluation, StationHour
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.simulation.statistics import FEWEST_BATCHES
from wareopt_optimizers.station.calibration.duty import Duty
from wareopt_optimizers.station.calibration.samples import percentiles, summary_of
from wareopt_optimizers.station.calibration.shape import Shape
from wareopt_optimizers.station.calibration.slow_hours import usual_for_its_kind
from wareopt_optimizers.station.calibration.stops import DAY_S
from wareopt_optimizers.station.calibration.team import Team
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine import hourly
from wareopt_optimizers.station.engine.counter import PickCounter
from wareopt_optimizers.station.engine.draws import Picks
from wareopt_optimizers.station.figures.by_hour import hours_of
from wareopt_optimizers.station.figures.summaries import evaluation_of
from wareopt_optimizers.station.figures.widening import Measured

_LISTED_PICKERS = 500


def measurements(timeline: Timeline, duty: Duty, shape: Shape, run: Run) -> CalibratedStation:
    orders = timeline.orders
    return CalibratedStation(
        measured=_evaluation(timeline, duty, shape, run),
        order_count=len(orders),
        interarrival_s=summary_of(np.diff(timeline.arrival_s[timeline.by_arrival]), run.confidence),
        order_size=summary_of(
            orders.sizes[timeline.order_numbers[timeline.ends_an_order]].astype(np.float64), run.confidence
        ),
        tote_overtaking_share=_tote_overtaking(timeline),
        order_overtaking_share=_order_overtaking(timeline),
    )


def logged_pickers(timeline: Timeline, team: Team, ids: list[str], confidence: float) -> list[LoggedPicker]:
    if team.pickers is None or team.on_duty_s is None:
        return []
    counts, by_picker = np.bincount(team.pickers), np.argsort(team.pickers, kind="stable")
    usual_s = np.bincount(team.pickers, usual_for_its_kind(timeline.ept_s, timeline.orders.first))
    ends, busiest = np.cumsum(counts), np.argsort(-counts, kind="stable")[:_LISTED_PICKERS]
    return [
        LoggedPicker(
            picker_id=ids[picker],
            tote_count=counts[picker],
            ept_s=summary_of(timeline.ept_s[by_picker[ends[picker] - counts[picker] : ends[picker]]], confidence),
            expected_s=usual_s[picker] / counts[picker],
            on_duty_s=team.on_duty_s[picker],
        )
        for picker in sorted(busiest[counts[busiest] > 0].tolist())
    ]


def _evaluation(timeline: Timeline, duty: Duty, shape: Shape, run: Run) -> StationEvaluation:
    orders, ept_s = timeline.orders, timeline.ept_s
    finished_sizes = orders.sizes[orders.numbers] * orders.last
    times_s = (timeline.arrival_s, timeline.free_s, timeline.departure_s, timeline.order_arrival_s)
    picks = Picks(*times_s, orders.first, finished_sizes)
    if timeline.on_duty.max() > 1:
        by_order = np.argsort(orders.numbers, kind="stable")
        picks = Picks._make(column[by_order] for column in picks)
    counter, batches = PickCounter(duty.mean_on_duty), min(FEWEST_BATCHES, timeline.count)
    counter.begin(np.arange(batches + 1) * timeline.count // batches)
    counter.add(picks)
    measured = Measured(counter.tally(), run, batches, [])
    evaluation = evaluation_of(measured)
    for summary, values in (
        (evaluation.tote_flow_s, timeline.departure_s - timeline.arrival_s),
        (evaluation.order_flow_s, (timeline.departure_s - timeline.order_arrival_s)[timeline.ends_an_order]),
        (evaluation.ept_first_s, ept_s[orders.first]),
        (evaluation.ept_rest_s, ept_s[~orders.first]),
        (evaluation.ept_all_s, ept_s),
    ):
        if len(values):  # With the values at hand, the percentiles need not come from bins.
            summary.p50, summary.p90, summary.p95, summary.p99 = percentiles(values)
    if shape.has_hours and ept_s.any():
        evaluation.by_hour.extend(_by_hour(timeline, duty, shape, measured))
    return evaluation


def _by_hour(timeline: Timeline, duty: Duty, shape: Shape, measured: Measured) -> list[StationHour]:
    """The days are dealt out over the table's groups, so an hour's interval shows how it varies from day to day."""
    table, edges_s, ends = hourly.empty_table(shape.hours), shape.hour_edges_s, timeline.ends_an_order

    def add(column: int, at_s: Floats, amounts: Floats | None = None) -> None:
        groups = ((at_s - shape.origin_s) // max(shape.hours * HOUR_S, DAY_S) % hourly.GROUPS).astype(np.int64)
        cells = np.bincount(groups * shape.hours + shape.hour_of(at_s), amounts, hourly.GROUPS * shape.hours)
        table[..., column] = cells.reshape(hourly.GROUPS, shape.hours)

    add(hourly.TOTES, timeline.clock_arrival_s)
    add(hourly.TOTE_FLOW_S, timeline.clock_arrival_s, timeline.departure_s - timeline.arrival_s)
    add(hourly.ORDERS, timeline.clock_order_arrival_s[ends])
    add(
        hourly.ORDER_FLOW_S,
        timeline.clock_order_arrival_s[ends],
        (timeline.departure_s - timeline.order_arrival_s)[ends],
    )
    running_s, start_s = shape.running_s(edges_s), np.maximum(timeline.arrival_s, timeline.free_s)
    came_s, started_s, left_s = (_time_since(s, running_s) for s in (timeline.arrival_s, start_s, timeline.departure_s))
    add(hourly.QUEUED_S, edges_s[:-1], np.maximum(np.diff(came_s - started_s), 0))
    add(hourly.BUSY_S, edges_s[:-1], np.maximum(np.diff(started_s - left_s), 0))
    add(hourly.OBSERVED_S, edges_s[:-1], np.diff(running_s))
    with_hours = Measured(measured.tally._replace(by_hour=table), measured.run, measured.batches, [])
    return hours_of(with_hours, duty.by_hour, HOUR_S / float(timeline.ept_s.mean()), has_goal=False)


def _time_since(events_s: Floats, times_s: Floats) -> Floats:
    """For each time, the total of how long ago the events before it were."""
    events_s = np.sort(events_s)
    before = np.searchsorted(events_s, times_s)
    total_s: Floats = before * times_s - np.append(0, np.cumsum(events_s))[before]
    return total_s


def _tote_overtaking(timeline: Timeline) -> float:
    by_order = np.argsort(timeline.order_numbers, kind="stable")
    ranks = np.searchsorted(timeline.arrival_s[timeline.by_arrival], timeline.arrival_s)
    # Later orders are lifted above all earlier ones, so that one running minimum serves them all.
    return _share_ahead_of_a_smaller(timeline.order_numbers[by_order] * timeline.count + ranks[by_order])


def _order_overtaking(timeline: Timeline) -> float:
    first = timeline.orders.first
    arrival_s = timeline.clock_order_arrival_s[first]
    return _share_ahead_of_a_smaller(arrival_s[np.lexsort((arrival_s, timeline.clock_start_s[first]))])


def _share_ahead_of_a_smaller(values: Floats | Ints) -> float:
    return float(np.mean(values > np.minimum.accumulate(values[::-1])[::-1]))
