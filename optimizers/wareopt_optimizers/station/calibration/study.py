"""The task that measures one station's log, and proposes the models that might explain it."""

from typing import NamedTuple

import numpy as np

from wareopt.v1 import station_pb2
from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import CalibratedStation, Station
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.station.calibration.fitting import differ, fit_picker, summary_of
from wareopt_optimizers.station.calibration.hours import add_hours
from wareopt_optimizers.station.calibration.interleaving import Interleaving
from wareopt_optimizers.station.calibration.log import REASONS, StationRows
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.checks import MAX_ACTIVE_ORDERS


class Study(NamedTuple):
    station: CalibratedStation
    """All but the model and what it predicts."""
    candidates: list[Station]
    active_orders: int
    """How many orders the log shows in progress at once."""
    warnings: list[str]


@task
def study(tick: Tick, rows: StationRows, max_gap_s: float, ept_form: int, run: Run) -> Study:
    dropped = {reason: count for reason, count in zip(REASONS, rows.dropped, strict=True) if count}
    station = CalibratedStation(station_id=rows.station_id, dropped=dropped, tote_count=len(rows.rows))
    if not len(rows.rows):
        return Study(station, [], 1, ["No row is usable, so there is no model."])
    timeline = Timeline(rows, max_gap_s, tick)
    tick(0)
    arrivals = Interleaving(timeline)
    tick(0)
    _add_measurements(station, timeline, arrivals, run)
    tick(0)
    picker, fits = fit_picker(timeline, ept_form, run.confidence)
    station.ept_fits.extend(fits)
    tick(0)
    add_hours(station, timeline)
    tick(0)
    proposals = [arrivals.as_sequence(), *arrivals.as_streams(), arrivals.as_buckets()] if arrivals.rate else []
    shared = np.mean(timeline.in_progress > 1) > 0.02
    active_orders = (
        min(int(np.quantile(timeline.in_progress, 0.99, method="higher")), MAX_ACTIVE_ORDERS) if shared else 1
    )
    warnings = _about_the_log(station, timeline, max_gap_s) + _about_the_pickers(timeline)
    if arrivals.buffer_totes:
        warnings.append(
            f"The queue often stopped at {arrivals.buffer_totes:,} totes, so the model has a buffer of that size, and "
            "its totes_per_hour is the rate while a place is free."
        )
    return Study(station, [Station(arrivals=each, ept=picker) for each in proposals], active_orders, warnings)


def rule_of(station: Station) -> station_pb2.ReleaseRule.ValueType:
    rules = {"sequence": station_pb2.RELEASE_RULE_SEQUENCE, "buckets": station_pb2.RELEASE_RULE_BUCKETS}
    return rules.get(station.arrivals.WhichOneof("release") or "", station_pb2.RELEASE_RULE_STREAMS)


def _add_measurements(station: CalibratedStation, timeline: Timeline, arrivals: Interleaving, run: Run) -> None:
    station.MergeFrom(
        CalibratedStation(
            measured=timeline.evaluation(run),
            order_count=len(timeline.sizes),
            break_count=len(timeline.breaks_s),
            break_s=timeline.breaks_s.sum(),
            interarrival_s=summary_of(arrivals.raw_gaps_s, run.confidence),
            order_size=summary_of(timeline.sizes[timeline.whole_orders].astype(np.float64), run.confidence),
            tote_overtaking_share=timeline.tote_overtaking,
            order_overtaking_share=timeline.order_overtaking,
        )
    )


def _about_the_log(station: CalibratedStation, timeline: Timeline, max_gap_s: float) -> list[str]:
    totes, lost = timeline.count, sum(station.dropped.values()) - station.dropped.get("duplicate", 0)
    slow_hours = sum(hour.slow for hour in station.ept_by_hour)
    findings = [
        (
            lost > 0.005 * totes,
            f"{lost:,} inconsistent rows were dropped. If those totes were picked, their time now counts towards their "
            "neighbours' EPTs, and the picker looks slower than they are.",
        ),
        (
            station.break_count > max(3, 0.02 * totes),
            f"{station.break_count:,} gaps of over {max_gap_s:g} s were taken out as breaks. If most are ordinary "
            "lulls or long picks, raise max_gap_s.",
        ),
        (
            0 < timeline.orders_in_part < len(timeline.sizes),
            f"{timeline.orders_in_part:,} orders have fewer rows than their order_size, and are left out of the "
            "measured order flow time.",
        ),
        (
            timeline.orders_in_part == len(timeline.sizes),
            "Every order has fewer rows than its order_size, so that column was not used. Does it count items?",
        ),
        (
            timeline.reused_ids,
            f"{timeline.reused_ids:,} times an order id came back much later, and began a new order.",
        ),
        (
            slow_hours > max(1, 0.005 * len(station.ept_by_hour)),
            f"{slow_hours:,} hours were slower than chance explains; see ept_by_hour. The model has one pace for all.",
        ),
    ]
    return [warning for found, warning in findings if found]


def _about_the_pickers(timeline: Timeline) -> list[str]:
    """Several pickers' departures interleave. So EPTs shrink when there is a queue, down to almost nothing."""
    ept_s, alike = timeline.ept_s, timeline.first if timeline.first.mean() > 0.5 else ~timeline.first
    idle = timeline.arrival_s >= timeline.previous_departure_s
    # A tote that arrives in the very second of a departure may have waited, so it counts as neither.
    alone_s, queued_s = ept_s[alike & (timeline.arrival_s > timeline.previous_departure_s)], ept_s[alike & ~idle]
    faster_with_a_queue = (
        differ(alone_s, queued_s, by=0.2)
        and alone_s.mean() > queued_s.mean()
        and np.quantile(queued_s, 0.03) < 0.15 * np.median(queued_s)
    )
    interleaved = float(np.mean(timeline.in_progress > 1))
    signs = [
        (faster_with_a_queue, "totes leave much closer together than one takes on its own"),
        (interleaved > 0.1, f"{interleaved:.0%} of the picks fall while another order is in progress"),
        (
            timeline.order_overtaking > 0.2 and len(timeline.sizes) > 30,
            f"{timeline.order_overtaking:.0%} of the orders overtake an older one",
        ),
    ]
    seen = [sign for found, sign in signs if found]
    advice = "If so, give each their own station_id: the model is of one picker, and will mislead at other loads."
    return [f"The log looks like more than one picker: {' and '.join(seen)}. {advice}"] if seen else []
