"""The task that measures one station's log, and proposes the models that might explain it."""

from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import EPT_FORM_EMPIRICAL, CalibratedStation, EptFit, Station, StationLog
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation import statistics
from wareopt_optimizers.station.calibration import findings
from wareopt_optimizers.station.calibration.blur import Blur, blur_of, clock_step
from wareopt_optimizers.station.calibration.duty import duty_of
from wareopt_optimizers.station.calibration.fitting import fit_picker
from wareopt_optimizers.station.calibration.gaps import Gaps, gaps_of
from wareopt_optimizers.station.calibration.interleaving import Interleaving
from wareopt_optimizers.station.calibration.log import REASONS, StationRows
from wareopt_optimizers.station.calibration.measuring import logged_pickers, measurements
from wareopt_optimizers.station.calibration.orders import as_they_left, under_way
from wareopt_optimizers.station.calibration.samples import totals
from wareopt_optimizers.station.calibration.shape import Shape
from wareopt_optimizers.station.calibration.slow_hours import add_hours
from wareopt_optimizers.station.calibration.stops import FEWEST_FOR_HOURS, NIGHT_S, find_stops
from wareopt_optimizers.station.calibration.team import find_team
from wareopt_optimizers.station.calibration.timeline import Timeline, timeline_of
from wareopt_optimizers.station.checking.pickers import MAX_ACTIVE_ORDERS
from wareopt_optimizers.station.cycle import HOUR_S

_FITTED_SHARE, _FEWEST_ORDERS_TO_SPLIT, _MOST_TOTES_TO_REFIT = 2 / 3, 45, 200_000
_INTERLEAVED_SHARE, _USUAL_SHARE = 0.02, 0.99


class Part(NamedTuple):
    """What a model must predict of some of a log's orders."""

    totes: int
    rate: float
    tote_flow_s: float
    order_flow_s: float
    noise: float
    """The standard error of the tote flow time, as a share of it."""
    totes_by_hour: Floats
    orders_by_hour: Floats


class Proposal(NamedTuple):
    """Models of a part, which differ in how they mix orders. They skip closed hours, as the log's figures do."""

    part: Part
    candidates: list[Station]
    blur: Blur | None


class Analysis(NamedTuple):
    station: CalibratedStation
    """All but the model and what it predicts."""
    warnings: list[str]
    whole: Proposal | None = None
    earlier: Proposal | None = None
    held_out: Part | None = None
    active_orders: int = 1
    """How many orders the log shows one picker to have in progress at once."""
    orders_stay_overnight: bool = False


@task
def analyse(tick: Tick, rows: StationRows, options: StationLog, run: Run) -> Analysis:
    """`options` is the request's log without its columns."""
    dropped = {reason: count for reason, count in zip(REASONS, rows.dropped, strict=True) if count}
    station = CalibratedStation(station_id=rows.station_id, dropped=dropped, tote_count=len(rows.rows))
    if not len(rows.rows):
        return Analysis(station, ["No row is usable, so there is no model."])
    return _Log(rows, options, run, tick).analysed(station)


class _Log:
    def __init__(self, rows: StationRows, options: StationLog, run: Run, tick: Tick) -> None:
        self._options, self._run, self._tick = options, run, tick
        self._logged = logged = as_they_left(rows)
        tick(0)
        self._stops = stops = find_stops(logged.rows.arrival_s, logged.rows.departure_s, options.max_gap_s or None)
        self._team = team = find_team(logged, stops, options.pickers)
        tick(0)
        self._timeline = timeline = timeline_of(logged, stops, team)
        self._step, self._shape = clock_step(timeline), Shape(timeline, stops)
        tick(0)
        self._duty = duty_of(timeline, team, stops, self._shape)
        if self._duty.off_duty and not len(self._shape.factors):  # The team's hours need the open hours beside them.
            self._shape = Shape(timeline, stops, keeps_hours=True)
            self._duty = duty_of(timeline, team, stops, self._shape)
        self._alone = self._duty.pickers == 1

    def analysed(self, station: CalibratedStation) -> Analysis:
        timeline, gaps = self._timeline, self._gaps(self._timeline, self._shape)
        self._add_measurements(station)
        whole, fits = self._proposal(timeline, self._shape, gaps)
        station.ept_fits.extend(fits)
        warnings = [
            *findings.about_the_rows(station, self._logged),
            *findings.about_the_gaps(station, self._stops, self._options),
            *findings.about_the_team(station, self._logged, self._team, self._duty, self._options),
            *findings.about_the_arrivals(self._shape, gaps),
            *findings.about_the_pace(station),
        ]
        if not whole:
            return Analysis(station, [*warnings, "The totes all arrived at once, so there is no rate and no model."])
        earlier, held_out = self._split(gaps)
        return Analysis(
            station, warnings, whole, earlier, held_out, self._active_orders(), self._orders_stay_overnight()
        )

    def _add_measurements(self, station: CalibratedStation) -> None:
        timeline, stops = self._timeline, self._stops
        station.MergeFrom(measurements(timeline, self._duty, self._shape, self._run))
        self._tick(0)
        station.pickers.extend(logged_pickers(timeline, self._team, self._logged.rows.picker_ids, self._run.confidence))
        taken_out = stops.breaks.joined(stops.pauses)
        station.break_count, station.break_s = len(taken_out.from_s), taken_out.lengths_s.sum()
        station.jam_count, station.jam_s = len(stops.jams_s), stops.jams_s.sum()
        station.clock_step_s = self._step.seconds * self._step.is_coarse
        add_hours(station, timeline)
        self._tick(0)

    def _gaps(self, timeline: Timeline, shape: Shape) -> Gaps:
        return gaps_of(timeline, shape, self._step.seconds, may_have_buffer=self._alone and not self._step.is_coarse)

    def _proposal(self, timeline: Timeline, shape: Shape, gaps: Gaps) -> tuple[Proposal | None, list[EptFit]]:
        form, coarse = self._options.ept_form, self._step.is_coarse
        picker, fits = fit_picker(timeline, form, self._run.confidence, coarse=coarse)
        self._tick(0)
        if not gaps.rate:
            return None, fits
        blur = blur_of(fits, self._step.seconds) if coarse and form != EPT_FORM_EMPIRICAL else None
        shared = Station(
            ept=blur.picker() if blur else picker, off_duty=[] if gaps.buffer_totes else self._duty.off_duty
        )
        shared.pickers, shared.skip_closed_hours = self._duty.pickers, not shape.factors.all()
        shared.arrivals.hourly_factors.extend(shape.factors.tolist())
        mixing = Interleaving(timeline, gaps, coarse=coarse)
        candidates = [
            Station(arrivals=each) for each in (mixing.as_sequence(), *mixing.as_streams(), mixing.as_buckets())
        ]
        for candidate in candidates:
            candidate.MergeFrom(shared)
        self._tick(0)
        return Proposal(self._part(timeline, gaps.rate), candidates, blur), fits

    def _split(self, gaps: Gaps) -> tuple[Proposal | None, Part | None]:
        """Models of the earlier orders, and the later ones to check them on."""
        timeline, orders = self._timeline, len(self._timeline.orders)
        if timeline.count < FEWEST_FOR_HOURS or orders < _FEWEST_ORDERS_TO_SPLIT:
            return None, None
        cut = int(_FITTED_SHARE * orders)
        earlier = timeline.of_orders(max(0, cut - _MOST_TOTES_TO_REFIT * orders // timeline.count), cut)
        later, shape = timeline.of_orders(cut, orders), self._shape
        # A part that lacks some hours of the cycle cannot know them, so those come from the whole log.
        own = Shape(earlier, self._stops, keeps_hours=True) if len(shape.factors) else shape
        if own.span_s > shape.hours * HOUR_S and np.array_equal(own.factors > 0, shape.factors > 0):
            shape = own if own.origin_s == shape.origin_s else shape
        rate = Gaps(gaps.gaps_s[timeline.count - later.count :], None).rate
        proposal = self._proposal(earlier, shape, self._gaps(earlier, shape))[0]
        return (proposal, self._part(later, rate)) if proposal and rate and later.ends_an_order.any() else (None, None)

    def _part(self, timeline: Timeline, rate: float) -> Part:
        ends, shape, flow_s = timeline.ends_an_order, self._shape, timeline.departure_s - timeline.arrival_s
        batches = min(statistics.FEWEST_BATCHES, timeline.count)
        batch_means = statistics.regrouped(flow_s, batches) / statistics.regrouped(np.ones_like(flow_s), batches)
        return Part(
            totes=timeline.count,
            rate=rate,
            tote_flow_s=float(flow_s.mean()),
            order_flow_s=float((timeline.departure_s - timeline.order_arrival_s)[ends].sum() / max(ends.sum(), 1)),
            noise=float(batch_means.std() / np.sqrt(max(batches - 1, 1)) / (flow_s.mean() or 1)),
            totes_by_hour=totals(shape.hour_of(timeline.clock_arrival_s), count=shape.hours),
            orders_by_hour=totals(shape.hour_of(timeline.clock_order_arrival_s[ends]), count=shape.hours),
        )

    def _active_orders(self) -> int:
        in_progress = under_way(self._timeline.orders.first, self._timeline.orders.last)
        if not self._alone or np.mean(in_progress > 1) <= _INTERLEAVED_SHARE:
            return 1
        return min(int(np.quantile(in_progress, _USUAL_SHARE, method="higher")), MAX_ACTIVE_ORDERS)

    def _orders_stay_overnight(self) -> bool:
        """Whether the pickers finish what they can, yet on most nights some order waits for more totes."""
        timeline, breaks = self._timeline, self._stops.breaks
        if self._shape.factors.all() or self._shape.nights_frozen or self._options.max_gap_s:
            return False
        nights_s, orders = breaks.from_s[breaks.lengths_s > NIGHT_S], timeline.orders
        begun = np.searchsorted(timeline.clock_order_arrival_s[orders.first_picks], nights_s, "right")
        done = np.searchsorted(timeline.clock_departure_s[orders.last], nights_s, "right")
        return bool(2 * np.sum(begun > done) > len(nights_s))
