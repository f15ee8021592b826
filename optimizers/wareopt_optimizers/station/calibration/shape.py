"""A log's hours as a model's cycle: which are closed, and the factor of each."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.simulation.listing import rounded
from wareopt_optimizers.station.calibration.rates import PARTS_AN_HOUR, WEEK_HOURS, day_spread, find_pattern
from wareopt_optimizers.station.calibration.stops import DAY_S, FEWEST_FOR_HOURS, NIGHT_S, Spans, StoppedClock, Stops
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_YEAR_S = 366 * DAY_S
LONGEST_SPAN_S = 5 * _YEAR_S
_FROZEN_SHARE = 0.25
"""Where more of the breaks than this cut into a pick, the station stands still in them. Otherwise it runs empty."""
_RARE_SHARE, _STRAY_SHARE = 1 / 3, 0.005
"""An hour is closed if it is worked so seldom or so briefly, or gets so little of an average hour's totes."""
_TWO_WEEKS_S = 12 * DAY_S


class Shape:
    """`factors` is empty for a steady station. The cycle starts at `origin_s` on the log's clock."""

    def __init__(self, timeline: Timeline, stops: Stops, *, keeps_hours: bool = False) -> None:
        """With `keeps_hours`, there is a cycle even if all open hours are alike."""
        self._stops, self._start_s = stops, float(timeline.clock_arrival_s.min())
        self._end_s = float(timeline.clock_departure_s[-1])
        self.origin_s = 0.0 if 0 <= self._start_s < _YEAR_S else self._start_s // DAY_S * DAY_S
        self.has_hours = timeline.count >= FEWEST_FOR_HOURS and 0 < self.span_s < LONGEST_SPAN_S
        self.factors, self.hours, self.varies = np.empty(0), DAY_HOURS, False
        self.day_spread = 0.0
        self._breaks = breaks = stops.breaks.where(
            (self._start_s <= stops.breaks.from_s) & (stops.breaks.to_s <= self._end_s)
        )
        self._is_night = breaks.lengths_s > NIGHT_S
        under_way = np.searchsorted(np.sort(timeline.clock_start_s), breaks.from_s, "right")
        cut_in = under_way > np.searchsorted(timeline.clock_departure_s, breaks.from_s, "right")
        self.nights_frozen, self.breaks_frozen = (
            bool(cut_in[kind].sum() > _FROZEN_SHARE * kind.sum()) for kind in (self._is_night, ~self._is_night)
        )
        if self.has_hours:
            self._fit(np.sort(timeline.clock_arrival_s), keeps_hours)

    @property
    def span_s(self) -> float:
        return self._end_s - self._start_s

    @cached_property
    def hour_edges_s(self) -> Floats:
        """Those of all the log's hours, from the cycle's start."""
        return self.origin_s + HOUR_S * np.arange((self._end_s - self.origin_s) // HOUR_S + 2)

    def hour_of(self, times_s: Floats) -> Ints:
        return ((times_s - self.origin_s) // HOUR_S % self.hours).astype(np.int64)

    def running_s(self, times_s: Floats) -> Floats:
        """As the running clock, which stops at the log's ends too."""
        return self._stops.running(np.clip(times_s, self._start_s, self._end_s))

    def evened(self, times_s: Floats) -> Floats:
        """On a clock that runs at each hour's factor, so that totes come at a steady rate."""
        if not len(self.factors):
            return self._stops.running(times_s)
        return np.asarray(np.interp(self._sending(times_s), *self._evening))

    def _fit(self, came_s: Floats, keeps_hours: bool) -> None:
        # Where the station runs empty, sending has stopped with the last tote to come, though the pickers go on.
        breaks, frozen = self._breaks, np.where(self._is_night, self.nights_frozen, self.breaks_frozen)
        last_came_s = came_s[np.searchsorted(came_s, breaks.from_s, "right") - 1]
        not_sending = Spans(last_came_s, breaks.to_s).where(~frozen)
        self._sending = StoppedClock(self._start_s, breaks.joined(not_sending))
        part_edges_s = self.origin_s + HOUR_S / PARTS_AN_HOUR * np.arange(
            PARTS_AN_HOUR * (len(self.hour_edges_s) - 1) + 1
        )
        sent_s = self._sending(np.minimum(part_edges_s, came_s[-1]))
        counts = np.diff(np.searchsorted(came_s, part_edges_s)).reshape(-1, PARTS_AN_HOUR).astype(np.float64)
        seconds = np.diff(sent_s).reshape(-1, PARTS_AN_HOUR)
        pattern = find_pattern(counts, seconds)
        self.varies, ran_s = pattern.cycle_hours > 1, seconds.sum(axis=1)
        self.day_spread = day_spread(counts.sum(axis=1), pattern.rates * ran_s)
        if not (self.varies or keeps_hours or self._runs_empty_at_night):
            return
        self.hours = pattern.cycle_hours if self.varies else DAY_HOURS
        edges_s = np.clip(self.hour_edges_s, came_s[0], came_s[-1])
        frozen_s = np.diff(edges_s) - np.diff(StoppedClock(self._start_s, breaks.where(frozen))(edges_s))
        hours = _Hours(counts.sum(axis=1), pattern.rates * ran_s, ran_s, frozen_s, np.diff(edges_s) - ran_s - frozen_s)
        cycle_rates = hours.rates(self.hours)
        if self.hours == DAY_HOURS and self._runs_empty_at_night and self.span_s > _TWO_WEEKS_S:
            weekly = hours.rates(WEEK_HOURS)
            if np.sum((weekly > 0) != np.resize(cycle_rates > 0, WEEK_HOURS)) > 1:  # Such as a weekend.
                self.hours, cycle_rates = WEEK_HOURS, weekly
        if cycle_rates.any():
            mean = cycle_rates[cycle_rates > 0].mean()
            self.factors = np.array([rounded(rate / mean, digits=4) for rate in cycle_rates])
            self._evening = sent_s[::PARTS_AN_HOUR], np.append(0, np.cumsum(hours.expected_totes / mean))
        else:
            self.hours, self.varies = DAY_HOURS, False

    @property
    def _runs_empty_at_night(self) -> bool:
        return bool(self._is_night.any()) and not self.nights_frozen


class _Hours(NamedTuple):
    """Each hour of a log."""

    totes: Floats
    expected_totes: Floats
    sending_s: Floats
    frozen_s: Floats
    empty_s: Floats

    def rates(self, cycle_hours: int) -> Floats:
        """A model runs whole hours. Time in which the station ran empty thins an hour; time frozen is left out."""
        worked, of_cycle = self.sending_s > 0, np.arange(len(self.totes)) % cycle_hours
        days = np.bincount(of_cycle, worked, cycle_hours)
        total = _Hours._make(np.bincount(of_cycle, worked * column, cycle_hours) for column in self)
        open_s = total.sending_s + total.empty_s
        rates = np.divide(total.expected_totes, open_s, out=np.zeros(cycle_hours), where=days > 0)
        stray = (total.totes <= _STRAY_SHARE * total.totes.sum() / max(np.sum(days > 0), 1)) & (total.empty_s > 1)
        return np.where(
            (days < _RARE_SHARE * days.max())
            | (total.sending_s < _RARE_SHARE * (total.sending_s + total.frozen_s))
            | stray,
            0,
            rates,
        )
