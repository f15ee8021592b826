"""Tells a log's long gaps apart.

A *break* has no event in it, and is taken out of all times. A *pause* is a break of the pickers alone: totes keep
coming, so it counts in flow times but not in EPTs. A *jam* counts in both. A *lull* is just a slow hour's long gap.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wareopt_optimizers.runtime.arrays import Flags, Floats
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

LONG_GAP_S = 900.0
NIGHT_S = 4 * HOUR_S
"""Any longer gap is a break."""
MINUTE_S, DAY_S = 60, DAY_HOURS * HOUR_S
FEWEST_FOR_HOURS = 200
"""With fewer totes, a log says nothing of how its hours differ."""
_SAME_TIME_S, _TIME_OF_DAY_STEP_S = 1_800, 300
_LONG_PICK_RATIO = 10
"""Where picks take many minutes, a gap is long only at so many times the median pick."""
_NEIGHBOURS, _LULL_RATIO = 10, 15
"""A lull is at most so many times the median of the gaps on one side of it."""


class Spans(NamedTuple):
    """Stretches of the log's clock, in order and apart."""

    from_s: Floats
    to_s: Floats

    @property
    def lengths_s(self) -> Floats:
        return self.to_s - self.from_s

    def where(self, chosen: Flags) -> "Spans":
        return Spans(self.from_s[chosen], self.to_s[chosen])

    def joined(self, others: "Spans") -> "Spans":
        from_s, to_s = np.sort(np.append(self.from_s, others.from_s)), np.sort(np.append(self.to_s, others.to_s))
        apart = from_s[1:] > to_s[:-1]
        return Spans(from_s[np.append(True, apart)], to_s[np.append(apart, True)]) if len(from_s) else self

    def hold(self, times_s: Floats) -> Flags:
        inside: Flags = np.searchsorted(self.from_s, times_s) > np.searchsorted(self.to_s, times_s)
        return inside


class StoppedClock:
    """Counts from a log's first event, and stands still in some spans."""

    def __init__(self, start_s: float, stops: Spans) -> None:
        self._restarts_s = np.append(start_s, stops.to_s)
        self._readings_s = np.concatenate([[0], np.cumsum(stops.from_s - self._restarts_s[:-1]), [np.inf]])

    def __call__(self, times_s: Floats) -> Floats:
        run = np.maximum(np.searchsorted(self._restarts_s, times_s, side="right") - 1, 0)
        read_s: Floats = np.clip(
            self._readings_s[run] + (times_s - self._restarts_s[run]), 0, self._readings_s[run + 1]
        )
        return read_s


class Stops(NamedTuple):
    breaks: Spans
    had_totes_waiting: Flags
    """For each break."""
    pauses: Spans
    jams_s: Floats
    running: StoppedClock
    """Without the breaks."""
    picking: StoppedClock
    """Without the pauses too."""


def find_stops(arrival_s: Floats, departure_s: Floats, max_gap_s: float | None) -> Stops:
    """The totes are in the order in which they left."""
    came_s, start_s = np.sort(arrival_s), float(arrival_s.min())
    events_s = np.sort(np.append(came_s, departure_s), kind="stable")
    # From when each tote had the station to itself, until it left.
    turns = Spans(np.maximum(arrival_s, np.append(start_s, departure_s[:-1])), departure_s)
    long_s = max(LONG_GAP_S, _LONG_PICK_RATIO * float(np.quantile(turns.lengths_s, 0.5, method="lower")))
    silences = Spans(events_s[:-1], events_s[1:]).where(np.diff(events_s) > (max_gap_s or LONG_GAP_S))
    waiting = np.searchsorted(came_s, silences.from_s, "right") > np.searchsorted(departure_s, silences.from_s, "right")
    is_break = np.ones_like(waiting)
    if max_gap_s is None:
        odd = ~_are_lulls(silences, came_s) & (~waiting | (silences.lengths_s > long_s))
        daily = _come_daily(silences.from_s, silences.from_s[odd], events_s)
        is_break = (silences.lengths_s > NIGHT_S) | (odd & (~waiting | daily))
    breaks = silences.where(is_break)
    running = StoppedClock(start_s, breaks)
    stalls = turns.where(turns.lengths_s > long_s)
    stalled_s = running(stalls.to_s) - running(stalls.from_s)
    stalls, stalled_s = stalls.where(stalled_s > long_s), stalled_s[stalled_s > long_s]
    is_pause = (_come_daily(stalls.from_s, stalls.from_s, events_s) | (stalled_s > NIGHT_S)) & (max_gap_s is None)
    pauses = stalls.where(is_pause)
    picking = StoppedClock(start_s, breaks.joined(pauses))
    return Stops(breaks, waiting[is_break], pauses, stalled_s[~is_pause], running, picking)


def _are_lulls(silences: Spans, came_s: Floats) -> Flags:
    """A lull ends with an arrival, and is not out of place among the gaps around it."""
    if len(came_s) < FEWEST_FOR_HOURS:
        return np.zeros(len(silences.from_s), np.bool_)
    ending = np.minimum(np.searchsorted(came_s, silences.to_s), len(came_s) - 1)
    around = sliding_window_view(np.pad(np.diff(came_s), _NEIGHBOURS + 1), _NEIGHBOURS)
    before_s, after_s = np.median(around[ending], axis=1), np.median(around[ending + _NEIGHBOURS + 1], axis=1)
    lulls: Flags = (came_s[ending] == silences.to_s) & (
        silences.lengths_s < _LULL_RATIO * np.maximum(before_s, after_s)
    )
    return lulls


def _come_daily(times_s: Floats, such_s: Floats, events_s: Floats) -> Flags:
    """Whether each time is within half an hour of a time of day that has one of `such_s` that near on most days."""
    if len(such_s) < 2:
        return np.zeros(len(times_s), np.bool_)
    of_day_s = np.arange(0, DAY_S, _TIME_OF_DAY_STEP_S)
    days, working_days = _days_near(such_s, of_day_s), _days_near(events_s, of_day_s)
    usual_s = of_day_s[(days >= 2) & (2 * days > working_days)]
    around_s = np.concatenate([usual_s - DAY_S, usual_s, usual_s + DAY_S])
    low, high = (np.searchsorted(around_s, times_s % DAY_S + reach_s) for reach_s in (-_SAME_TIME_S, _SAME_TIME_S))
    return np.asarray(high > low)


def _days_near(times_s: Floats, of_day_s: Floats) -> Floats:
    """For each time of day, on how many days one of the sorted times is within half an hour of it."""
    apart = np.diff(times_s) > 2 * _SAME_TIME_S
    first_days, from_s = np.divmod(times_s[np.append(True, apart)] - _SAME_TIME_S, DAY_S)
    last_days, to_s = np.divmod(times_s[np.append(apart, True)] + _SAME_TIME_S, DAY_S)
    begun, ended = np.searchsorted(np.sort(from_s), of_day_s, "right"), np.searchsorted(np.sort(to_s), of_day_s)
    days: Floats = np.sum(last_days - first_days) + begun - ended
    return days
