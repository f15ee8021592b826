"""Shifts that give each person the least hours of their contract, or the proof that there are none."""

import math
import time
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.model import KIND
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.rostering.timesheet import BOOK, CANCEL, OFF, Timesheet, book_all, timesheet_of, what_fits
from wareopt_optimizers.shift.times import SAME_TIME_S

_WIDTHS = (1, 12, 1_500)
"""How many ways of beginning the period are kept from day to day. The narrowest nearly always finds one that does."""


class Contracts(NamedTuple):
    roster: Ints
    """Shifts for those with a `min_paid_s`, whatever the work, that keep their rules beside the fixed shifts."""
    reachable_s: Floats
    """As `Options.least_paid_s`, but lower where that is out of reach."""
    proven: Flags
    """By kind: whether every way was tried."""


class _Way(NamedTuple):
    """One person's shifts up to some day. The better way sorts first."""

    owed_s: float
    """In the weeks that are over."""
    due_s: float
    """In this week."""
    days_in_a_row: int
    free_from_s: float
    shifts: tuple[int, ...]


@task
def meet_contracts(tick: Tick, options: Options, seconds: float) -> Contracts:
    """After so many seconds, the widest search is left out."""
    until = time.monotonic() + seconds
    sheet, rows = timesheet_of(options, options.fixed), list[tuple[int, int]]()
    proven, known = np.ones(len(options.most), bool), dict[bytes, tuple[_Way, bool]]()
    for kind in np.flatnonzero(options.least_paid_s.any(axis=1)).tolist():
        (open_shifts,) = what_fits(sheet, np.array([kind]), np.arange(options.shift_count))
        terms = open_shifts, sheet.days[kind]["shift"], options.least_paid_s[kind], options.most_paid_s[kind]
        if (key := b"".join(each.tobytes() for each in terms)) not in known:
            known[key] = _Person(options, sheet, kind, open_shifts).best_way(tick, until)
        way, proven[kind] = known[key]
        rows += [(kind, shift) for shift in way.shifts]
    roster = np.array(rows, np.int64).reshape(-1, 2)
    book_all(sheet, roster, BOOK)
    return Contracts(roster, np.minimum(options.least_paid_s, sheet.weeks["paid_s"]), proven)


def settled(options: Options, contracts: Ints, roster: Ints) -> Ints:
    """The roster with nothing owed. Crews fill up, and people under their hours get longer or more shifts; where that
    leads nowhere, they get their shifts in `contracts` instead."""
    sheet, planned = timesheet_of(options, roster), options.planned(roster)
    owed = (options.least_paid_s - sheet.weeks["paid_s"]).max(axis=1) > SAME_TIME_S
    parts = [options.fixed, planned[~owed[planned[:, KIND]]]]
    for kind in np.flatnonzero(owed).tolist():
        shifts = _topped_up(options, sheet, kind)
        parts.append(contracts[contracts[:, KIND] == kind] if shifts is None else _rows(kind, shifts))
    for kind, day in np.argwhere(sheet.days["heads"] < options.fewest).tolist():
        missing = options.fewest[kind, day] - sheet.days["heads"][kind, day]
        parts.append(_rows(kind, np.full(missing, np.argmax(options.day == day))))
    return np.concatenate(parts)


def _topped_up(options: Options, sheet: Timesheet, kind: int) -> Ints | None:
    """A person's planned shifts, after changes that take no hour from the work and overshoot as little as they can."""
    team, days, weeks = options.team, sheet.days[kind], sheet.weeks[kind]
    for week in range(len(weeks)):
        shifts = np.flatnonzero(options.day[: options.shift_count] // WEEK_DAYS == week)
        while (owed_s := weeks["least_s"][week] - weeks["paid_s"][week]) > SAME_TIME_S:
            replaced = days["shift"][options.day[shifts]]
            gain_s, fitting = team.end_s[shifts] - team.start_s[shifts], what_fits(sheet, np.array([kind]), shifts)[0]
            for own in np.unique(replaced[(replaced != OFF) & (replaced < options.shift_count)]).tolist():
                around = (replaced == own) & (team.start_s[shifts] <= team.start_s[own])
                around &= team.end_s[shifts] >= team.end_s[own]
                book_all(sheet, _rows(kind, [own]), CANCEL)
                fitting[around] = what_fits(sheet, np.array([kind]), shifts[around])[0]
                book_all(sheet, _rows(kind, [own]), BOOK)
                gain_s[around] -= team.end_s[own] - team.start_s[own]
            best = np.lexsort((replaced == OFF, np.abs(gain_s - owed_s), gain_s > owed_s, ~fitting | (gain_s <= 0)))[0]
            if not fitting[best] or gain_s[best] <= 0:
                return None
            book_all(sheet, _rows(kind, [replaced[best]] if replaced[best] != OFF else []), CANCEL)
            book_all(sheet, _rows(kind, [shifts[best]]), BOOK)
    own_shifts: Ints = days["shift"][(days["shift"] != OFF) & (days["shift"] < options.shift_count)]
    return own_shifts


def _rows(kind: int, shifts: Ints | list[int]) -> Ints:
    return np.column_stack([np.full(len(shifts), kind), np.array(shifts, np.int64)])


class _Person:
    """Of two shifts of one length on a day, the earlier leaves more room for the next, so only that one is tried."""

    def __init__(self, options: Options, sheet: Timesheet, kind: int, open_shifts: Flags) -> None:
        self._options, self._weeks, self._fixed = options, sheet.weeks[kind], sheet.days[kind]["shift"].tolist()
        self._most_paid_s, self._lengths_s = options.most_paid_s[kind], options.lengths_s.tolist()
        shifts = np.flatnonzero(open_shifts)
        groups = options.day[shifts] * options.length_count + shifts % options.length_count
        order = np.lexsort((options.team.start_s[shifts], groups))
        self._shifts, self._starts_s = shifts[order].tolist(), options.team.start_s[shifts[order]].tolist()
        self._first = np.searchsorted(groups[order], np.arange(len(self._fixed) * options.length_count + 1)).tolist()

    def best_way(self, tick: Tick, until: float) -> tuple[_Way, bool]:
        """And whether it is surely the best."""
        for width in _WIDTHS:
            ways, tried_all = [_Way(0.0, 0.0, 0, -math.inf, ())], True
            for day in range(len(self._fixed)):
                ways = self._after(day, ways)
                ways, tried_all = ways[:width], tried_all and len(ways) <= width
                tick(0)
            best = min(ways, key=lambda way: way.owed_s + max(0.0, way.due_s))
            if tried_all or best.owed_s + max(0.0, best.due_s) <= SAME_TIME_S:
                return best, True
            if width == _WIDTHS[-2] and time.monotonic() > until:
                break
        return best, False

    def _after(self, day: int, ways: list[_Way]) -> list[_Way]:
        week = self._weeks[day // WEEK_DAYS]
        least_s, fixed_s = float(week["least_s"]), float(week["paid_s"])
        if day % WEEK_DAYS == 0:
            ways = [way._replace(owed_s=way.owed_s + max(0.0, way.due_s), due_s=least_s - fixed_s) for way in ways]
        following = sorted(each for way in ways for each in self._steps(day, way, self._most_paid_s - least_s))
        soonest_free = dict[tuple[float, float, int], _Way]()
        for way in following:
            soonest_free.setdefault((way.owed_s, way.due_s, way.days_in_a_row), way)
        return list(soonest_free.values())

    def _steps(self, day: int, way: _Way, leeway_s: float) -> Iterator[_Way]:
        options, run = self._options, way.days_in_a_row + 1
        if self._fixed[day] == OFF:
            yield way._replace(days_in_a_row=0)
        elif run <= options.max_days_in_a_row:
            yield way._replace(days_in_a_row=run)
        if way.due_s <= SAME_TIME_S or run > options.max_days_in_a_row:
            return
        for group, length_s in enumerate(self._lengths_s, day * options.length_count):
            first = bisect_left(self._starts_s, way.free_from_s - SAME_TIME_S, *self._first[group : group + 2])
            if first < self._first[group + 1] and length_s <= way.due_s + leeway_s + SAME_TIME_S:
                free_from_s = self._starts_s[first] + length_s + options.min_rest_s
                yield _Way(
                    way.owed_s, max(0.0, way.due_s - length_s), run, free_from_s, (*way.shifts, self._shifts[first])
                )
