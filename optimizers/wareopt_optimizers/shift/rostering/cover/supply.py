"""The staffing half of a linear program: the shifts that can be given out, and the work that they can do.

Kinds are gathered in pools. A pool keeps the rules of its members on the whole, which relaxes them; a pool of one
keeps them exactly. Times are in hours, and money in hours' wages.
"""

import math

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.search.linear import Program
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.rostering.cover.need import overlaps
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.rostering.timesheet import timesheet_of, what_fits
from wareopt_optimizers.shift.times import DAY_S, HOUR_S, SAME_TIME_S

_MOST_REST_CHECKS_A_DAY = 24


def pools_of(options: Options, kinds: int, most_pools: float) -> Ints:
    """For each of the first kinds, its pool. People share one only as far as `most_pools` makes them."""
    team, people = options.team, np.arange(options.people)
    traits = [team.skills, options.least_paid_s[:, 0], options.most_paid_s, team.speed, team.wage_per_hour, people]
    for count in range(len(traits), 0, -1):
        _, pool = np.unique(np.rec.fromarrays([each[people] for each in traits[:count]]), return_inverse=True)
        if (first_crew := pool.max(initial=-1) + 1) + kinds - options.people <= most_pools:
            break
    return np.concatenate([pool, first_crew + np.arange(kinds - options.people)])


class Supply:
    def __init__(self, program: Program, options: Options, pool: Ints, shifts: Ints, owed_price: float = 0) -> None:
        """With an `owed_price`, contracts may be missed at that price an hour."""
        self._program, self._options, self._pool, self.shifts = program, options, pool, shifts
        self._sheet, kinds = timesheet_of(options, options.fixed), np.arange(len(pool))
        self._members = pool == np.arange(pool.max() + 1)[:, None]
        self._fits = what_fits(self._sheet, kinds, shifts)
        self._day, self._hours = options.day[shifts], (options.team.end_s - options.team.start_s)[shifts] / HOUR_S
        self._room = (options.most - self._sheet.days["heads"])[kinds].clip(0)
        most = self._members.astype(float) @ (self._fits * self._room[:, self._day])
        self._possible, self.counts = most > 0, program.variables(most.shape, high=most, whole=True)
        """By pool and shift."""
        self.fixed_hours = float(self._sheet.totals["paid_s"][0]) / HOUR_S
        self.fixed_wages = float(self._sheet.totals["wages"][0]) / options.hour_cost
        self._longest = np.zeros(self._room.shape)
        for day in np.unique(self._day).tolist():
            self._longest[:, day] = (self._fits[:, self._day == day] * self._hours[self._day == day]).max(axis=1)
        self.paid = self._keep_contracts(owed_price)
        """By kind and week."""
        self._keep_days()
        self._keep_rests()
        self.groups = np.unique(
            np.concatenate([options.team.skills[kinds], options.team.skills[options.fixed[:, KIND]]])
        )
        """The sets of steps that someone can do."""

    def strength(self, *, fastest: bool) -> Ints:
        """Variables by group and shift, and then fixed shift: the speeds of those who work it, summed."""
        program, team, fixed = self._program, self._options.team, self._options.fixed
        speeds = self._members * team.speed[: len(self._pool)]
        speed = speeds.max(axis=1) if fastest else speeds.sum(axis=1) / self._members.sum(axis=1)
        pool_group = np.searchsorted(self.groups, team.skills[self._members.argmax(axis=1)])
        planned = program.variables((len(self.groups), len(self.shifts)))
        sums = program.rows(planned.shape, low=0, high=0)
        program.add(sums, planned, -1)
        program.add(sums[pool_group], self.counts, speed[:, None] * self._possible)
        fixed_speed = (team.skills[fixed[:, KIND]] == self.groups[:, None]) * team.speed[fixed[:, KIND]]
        return np.concatenate(
            [planned, program.variables(fixed_speed.shape, low=fixed_speed, high=fixed_speed)], axis=1
        )

    def all_shifts(self) -> Ints:
        """Those of `strength`."""
        return np.concatenate([self.shifts, self._options.fixed[:, SHIFT]])

    def duty(self, edges_s: Floats) -> tuple[Ints, Ints, Floats]:
        """As `overlaps`, for the time that `all_shifts` spend on duty: breaks count against it."""
        team, shifts = self._options.team, self.all_shifts()
        span, interval, seconds = overlaps(team.start_s[shifts], team.end_s[shifts], edges_s)
        owner, breaks = self._options.breaks_of(shifts)
        pause, pause_interval, pause_s = overlaps(team.breaks_s[breaks, 0], team.breaks_s[breaks, 1], edges_s)
        return np.append(span, owner[pause]), np.append(interval, pause_interval), np.append(seconds, -pause_s)

    def _keep_contracts(self, owed_price: float) -> Ints:
        program, options, kinds = self._program, self._options, len(self._pool)
        fixed_s, weeks = self._sheet.weeks["paid_s"][:kinds], self._day // WEEK_DAYS
        least = (options.least_paid_s[:kinds] - fixed_s - SAME_TIME_S).clip(0) / HOUR_S
        by_days = np.add.reduceat(self._longest * self._room, np.arange(0, self._room.shape[1], WEEK_DAYS), axis=1)
        most = np.minimum((options.most_paid_s[:kinds, None] - fixed_s + SAME_TIME_S).clip(0) / HOUR_S, by_days)
        wages = options.team.wage_per_hour[:kinds, None] / options.hour_cost
        paid = program.variables(most.shape, cost=wages, high=most)
        sums = program.rows((len(self._members), most.shape[1]), low=0, high=0)
        program.add(sums[self._pool], paid, -1)
        program.add(sums[:, weeks], self.counts, self._hours * self._possible)
        floors = program.rows(most.shape, low=least)
        program.add(floors, paid)
        if owed_price:
            program.add(floors, program.variables(most.shape, cost=owed_price, high=least))
        return paid

    def _keep_days(self) -> None:
        program, options, kinds = self._program, self._options, len(self._pool)
        fewest, most = self._members @ options.fewest[:kinds], self._members @ (self._room * (self._longest > 0))
        heads = program.variables(most.shape, low=np.minimum(fewest, most), high=most)
        sums = program.rows(most.shape, low=0, high=0)
        program.add(sums, heads, -1)
        program.add(sums[:, self._day], self.counts, self._possible)
        named, run = self._named(), options.max_days_in_a_row
        worked = self._members[named] @ self._sheet.days["heads"][:kinds]
        for first in range(most.shape[1] - run):
            days = slice(first, first + run + 1)
            limit = run * self._members[named].sum(axis=1) - worked[:, days].sum(axis=1)
            program.add(program.rows((len(named), 1), high=limit[:, None]), heads[named, days])

    def _keep_rests(self) -> None:
        """At any moment, each person is in at most one shift or the rest that follows it."""
        options, named = self._options, self._named()
        starts_s, ends_s = options.team.start_s[self.shifts], options.team.end_s[self.shifts]
        moments_s = np.unique(starts_s)
        moments_s = moments_s[:: math.ceil(len(moments_s) / options.days / _MOST_REST_CHECKS_A_DAY)]
        shift, moment, _ = overlaps(starts_s, ends_s + options.min_rest_s - SAME_TIME_S, np.append(moments_s, np.inf))
        inside = moments_s[moment] >= starts_s[shift]
        shift, moment = shift[inside], moment[inside]
        # Shifts of one day are kept apart already.
        day_of_moment = (moments_s // DAY_S).astype(np.int64) * options.consecutive
        overnight = np.unique(moment[self._day[shift] < day_of_moment[moment]])
        kept = np.isin(moment, overnight)
        shift, moment = shift[kept], np.searchsorted(overnight, moment[kept])
        rows = self._program.rows((len(named), len(overnight)), high=self._members[named].sum(axis=1)[:, None])
        self._program.add(rows[:, moment], self.counts[named][:, shift], self._possible[named][:, shift])

    def _named(self) -> Ints:
        return np.unique(self._pool[: self._options.people])


def serve(program: Program, groups: Ints, steps: int, intervals: int) -> tuple[Ints, Ints, Ints]:
    """Variables for the work that a group does at a step in each interval, with the group and the step of each row."""
    group, step = np.nonzero(groups[:, None] >> np.arange(steps) & 1)
    return program.variables((len(group), intervals)), group, step


def backlog(
    program: Program, possible_s: Floats, high: np.typing.ArrayLike, cost: float = 0, *, at_least: bool = False
) -> tuple[Ints, Ints]:
    """By step and interval: the work that is possible by its end but not done, and rows to add the work done to."""
    arriving = np.diff(possible_s, axis=1) / HOUR_S
    waiting = program.variables(arriving.shape, high=high, cost=cost)
    balance = program.rows(arriving.shape, low=arriving, high=np.inf if at_least else arriving)
    program.add(balance, waiting)
    program.add(balance[:, 1:], waiting[:, :-1], -1)
    return waiting, balance
