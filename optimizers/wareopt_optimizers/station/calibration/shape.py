"""A log's hours as a model's cycle: which are closed, and the factor of each."""

from functools import cached_property

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.simulation.listing import rounded
from wareopt_optimizers.station.calibration.rates import PARTS_AN_HOUR, WEEK_HOURS, find_pattern
from wareopt_optimizers.station.calibration.stops import DAY_S, FEWEST_FOR_HOURS, NIGHT_S, StoppedClock, Stops
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_YEAR_S = 366 * DAY_S
_LONGEST_S = 5 * _YEAR_S
_FROZEN_SHARE = 0.25
"""Where more of the breaks than this cut into a pick, the station stands still in them. Otherwise it runs empty."""
_RARE_SHARE, _STRAY_SHARE = 1 / 3, 0.005
"""An hour is closed if it is worked on so few of the days, or gets so little of an average hour's totes."""
_TWO_WEEKS_S = 12 * DAY_S


class Shape:
    """`factors` is empty for a steady station. The cycle starts at `origin_s` on the log's clock."""

    def __init__(self, timeline: Timeline, stops: Stops, *, keeps_hours: bool = False) -> None:
        """With `keeps_hours`, there is a cycle even if all open hours are alike."""
        self._stops, self._start_s = stops, float(timeline.clock_arrival_s.min())
        self._end_s = float(timeline.clock_departure_s[-1])
        self.origin_s = 0.0 if 0 <= self._start_s < _YEAR_S else self._start_s // DAY_S * DAY_S
        self.has_hours = timeline.count >= FEWEST_FOR_HOURS and 0 < self.span_s < _LONGEST_S
        self.factors, self.hours, self.varies = np.empty(0), DAY_HOURS, False
        self._is_night = stops.breaks.lengths_s > NIGHT_S
        under_way = np.searchsorted(np.sort(timeline.clock_start_s), stops.breaks.from_s, "right")
        cut_in = under_way > np.searchsorted(timeline.clock_departure_s, stops.breaks.from_s, "right")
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
        running_s = self._stops.running(times_s)
        return np.interp(running_s, *self._evening) if len(self.factors) else running_s

    def _fit(self, came_s: Floats, keeps_hours: bool) -> None:
        edges_s = self.hour_edges_s
        part_edges_s = np.linspace(edges_s[0], edges_s[-1], PARTS_AN_HOUR * (len(edges_s) - 1) + 1)
        counts = np.diff(np.searchsorted(came_s, part_edges_s)).reshape(-1, PARTS_AN_HOUR).astype(np.float64)
        seconds = np.diff(self.running_s(part_edges_s)).reshape(-1, PARTS_AN_HOUR)
        # The pickers' last hour, in which nothing came any more, is closed and says nothing of the open ones.
        of_day = np.arange(len(counts)) % DAY_HOURS
        unused = (np.bincount(of_day, counts.sum(axis=1)) == 0)[of_day] & self._runs_empty_at_night
        pattern = find_pattern(counts, seconds * ~unused[:, None])
        self.varies, ran_s = pattern.cycle_hours > 1, seconds.sum(axis=1)
        if not (self.varies or keeps_hours or self._runs_empty_at_night):
            return
        self.hours = pattern.cycle_hours if self.varies else DAY_HOURS
        rates = pattern.rates * ~unused
        cycle_rates = self._cycle_rates(self.hours, rates, counts.sum(axis=1), ran_s)
        if self.hours == DAY_HOURS and self._runs_empty_at_night and self.span_s > _TWO_WEEKS_S:
            weekly = self._cycle_rates(WEEK_HOURS, rates, counts.sum(axis=1), ran_s)
            if np.sum((weekly > 0) != np.resize(cycle_rates > 0, WEEK_HOURS)) > 1:  # Such as a weekend.
                self.hours, cycle_rates = WEEK_HOURS, weekly
        if cycle_rates.any():
            mean = cycle_rates[cycle_rates > 0].mean()
            self.factors = np.array([rounded(rate / mean, digits=4) for rate in cycle_rates])
            self._evening = self.running_s(edges_s), np.append(0, np.cumsum(rates * ran_s / mean))
        else:
            self.hours, self.varies = DAY_HOURS, False

    @property
    def _runs_empty_at_night(self) -> bool:
        return bool(self._is_night.any()) and not self.nights_frozen

    def _cycle_rates(self, hours: int, rates: Floats, counts: Floats, ran_s: Floats) -> Floats:
        """The model runs whole hours. Time in which the station stood empty thins an hour; time frozen is left out."""
        worked, of_cycle = ran_s > 0, np.arange(len(ran_s)) % hours
        frozen = np.where(self._is_night, self.nights_frozen, self.breaks_frozen)
        expected, totes, days, running_s, frozen_s, empty_s = (
            np.bincount(of_cycle, worked * column, hours)
            for column in (rates * ran_s, counts, 1, ran_s, self._in_breaks_s(frozen), self._in_breaks_s(~frozen))
        )
        found = np.divide(expected, running_s + empty_s, out=np.zeros(hours), where=running_s > 0)
        stray = (totes <= _STRAY_SHARE * totes[totes > 0].mean()) & (empty_s > 0)
        return np.where((days < _RARE_SHARE * days.max()) | (frozen_s > running_s) | stray, 0, found)

    def _in_breaks_s(self, chosen: Flags) -> Floats:
        edges_s = np.clip(self.hour_edges_s, self._start_s, self._end_s)
        return np.maximum(
            np.diff(edges_s) - np.diff(StoppedClock(self._start_s, self._stops.breaks.where(chosen))(edges_s)), 0
        )
