"""Who was there to pick, and since when each tote's picker was free: from a log's picker column, or else its times."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration import counting
from wareopt_optimizers.station.calibration.evidence import hour_of
from wareopt_optimizers.station.calibration.orders import Logged, greatest, previous_in_group
from wareopt_optimizers.station.calibration.samples import totals
from wareopt_optimizers.station.calibration.stops import LONG_GAP_S, NIGHT_S, Spans, Stops
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS
from wareopt_optimizers.station.cycle import DAY_HOURS

_MOST_UNNAMED_SHARE = 0.02
_MISSED_ROUNDS, _FEWEST_MISSED_ORDERS = 3, 10
"""A picker was away if, in a long gap, the others began enough orders to go round the team so many times."""


class Team(NamedTuple):
    free_s: Floats
    """For each tote, on the log's clock."""
    guessed: Flags
    """The totes with which someone came on duty: nothing shows when they did."""
    on_duty: Callable[[Floats], Ints]
    """At any times on the log's clock, pauses apart."""
    pickers: Ints | None = None
    """Each tote's, if the log names them well enough."""
    on_duty_s: Floats | None = None
    """Each of those pickers' time on duty."""


def find_team(logged: Logged, stops: Stops, stated: int) -> Team:
    if (pickers := _named(logged)) is not None:
        return _from_names(logged, pickers, stops)
    by_hour = np.full(DAY_HOURS, stated) if stated else counting.pickers_by_hour(logged, stops.picking)
    nobody_guessed = np.zeros(len(logged.rows.rows), np.bool_)
    return Team(counting.free_s(logged, by_hour), nobody_guessed, lambda times_s: by_hour[hour_of(times_s)])


def _named(logged: Logged) -> Ints | None:
    """A row that names nobody gets a picker of its order, or else the picker of the row before it."""
    pickers, numbers = logged.rows.pickers, logged.orders.numbers
    if logged.rows.picker_ids[0]:
        return pickers
    pickers = np.where(pickers > 0, pickers, greatest(pickers, numbers)[numbers])
    if np.mean(pickers == 0) > _MOST_UNNAMED_SHARE:
        return None
    named = np.flatnonzero(pickers)
    return pickers[named[np.maximum(np.searchsorted(named, np.arange(len(pickers)), "right") - 1, 0)]]


def _from_names(logged: Logged, pickers: Ints, stops: Stops) -> Team:
    arrival_s, departure_s, first = logged.rows.arrival_s, logged.rows.departure_s, logged.orders.first
    start_s, end_s = float(arrival_s.min()), float(departure_s[-1])
    free_s = previous_in_group(departure_s, pickers, start_s)
    usual_s = float(np.median((departure_s - np.maximum(arrival_s, free_s))[first]))
    # All in the order of the pickers, so that a spell of duty is a run of totes.
    turn = np.argsort(pickers, kind="stable")
    left_s, is_new = departure_s[turn], np.append(True, np.diff(pickers[turn]) != 0)
    is_last, idle = np.append(is_new[1:], True), Spans(free_s[turn], left_s)
    resumes = is_new | (idle.lengths_s > LONG_GAP_S)
    busy = _counter(Spans(left_s[resumes] - usual_s, left_s[np.append(resumes[1:], True)]))
    most_at_once = min(max(int(busy(departure_s).max()), 1), MAX_PICKERS)

    def was_away(gaps: Spans) -> Flags:
        begun_s = departure_s[first]
        missed = np.searchsorted(begun_s, gaps.to_s) - np.searchsorted(begun_s, gaps.from_s, "right")
        all_day = (stops.picking(gaps.to_s) - stops.picking(gaps.from_s) > NIGHT_S) & (missed > most_at_once)
        away: Flags = all_day | (missed > max(_FEWEST_MISSED_ORDERS, _MISSED_ROUNDS * most_at_once))
        return away

    # Whoever stops in the middle of an order keeps it waiting, as in an outage.
    other_order = np.append(True, np.diff(logged.orders.numbers[turn]) != 0)
    back = resumes & (is_new | other_order) & was_away(idle)
    stays = is_last.copy()
    stays[is_last] = ~was_away(Spans(left_s[is_last], np.full(is_last.sum(), end_s)))
    begins = is_new | back
    spells = Spans(
        np.where(back, left_s - usual_s, start_s)[begins], np.where(stays, end_s, left_s)[np.append(begins[1:], True)]
    )
    guessed, count = np.zeros_like(back), _counter(spells)
    guessed[turn] = back
    on_duty_s = totals(pickers[turn][begins], stops.running(spells.to_s) - stops.running(spells.from_s))
    free_s = np.where(guessed, np.maximum(departure_s - usual_s, free_s), free_s)
    return Team(free_s, guessed, lambda times_s: np.clip(count(times_s), 1, most_at_once), pickers, on_duty_s)


def _counter(spells: Spans) -> Callable[[Floats], Ints]:
    """How many of these spells, which may overlap, hold each time."""
    from_s, to_s = np.sort(spells.from_s), np.sort(spells.to_s)
    return lambda times_s: np.searchsorted(from_s, times_s, "right") - np.searchsorted(to_s, times_s)
