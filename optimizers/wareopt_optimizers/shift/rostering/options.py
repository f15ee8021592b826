"""Who can be put on which shift, as arrays."""

import copy
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import Crew, Shift, Worker
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.shift import staffing, times
from wareopt_optimizers.shift.checking.roster import MAX_PERIOD_SHIFTS, MAX_WORKERS
from wareopt_optimizers.shift.engine.arrivals import rank_within
from wareopt_optimizers.shift.model import KIND, SHIFT, Kind, Site, Team, roles_of, speed_of, wage_of
from wareopt_optimizers.shift.rostering import rules
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS

_EXTRA_WAGE_RATIO = 10
"""To the dearest real wage, so that an extra is the last resort."""


class Options(NamedTuple):
    """The kinds in `team` are the people, the crews, the extras, and then whoever else is fixed.

    An extra is a worker whom the warehouse does not have. With them there is always a roster that gets the work done,
    and their shifts are the shortages. The shifts in `team` go by day, start and length, and then come the fixed ones.
    """

    team: Team
    people: int
    first_extra: int
    choosable: int
    """How many of the kinds can be given a shift."""
    days: int
    start_count: int
    length_count: int
    day: Ints
    """For each shift, the calendar day on which it starts."""
    fixed: Ints
    """The rows that every roster has."""
    fewest: Ints
    most: Ints
    """By kind and calendar day, how many shifts may start, the fixed ones included."""
    least_paid_s: Floats
    """By kind and week."""
    most_paid_s: Floats
    first_off: Ints
    """For each kind and one more, where its rows of `off_s` begin."""
    off_s: Floats
    min_rest_s: float
    max_days_in_a_row: int
    consecutive: bool

    @property
    def shift_count(self) -> int:
        """Of those that can be planned."""
        return self.days * self.start_count * self.length_count

    @property
    def most_rows(self) -> int:
        """That Evaluate takes."""
        return MAX_PERIOD_SHIFTS if self.consecutive else MAX_WORKERS

    @property
    def lengths_s(self) -> Floats:
        return self.team.end_s[: self.length_count] - self.team.start_s[: self.length_count]

    @property
    def hour_cost(self) -> float:
        """A usual wage, as the unit in which a search weighs things."""
        return float(self.team.wage_per_hour[: max(1, self.first_extra)].mean()) or 1.0

    def is_open(self, shifts: Ints) -> Flags:
        """Whether anyone may be planned on the days of these shifts."""
        is_open: Flags = self.most.max(axis=0)[self.day[shifts]] > 0
        return is_open

    def is_extra(self, roster: Ints) -> Flags:
        return (roster[:, KIND] >= self.first_extra) & (roster[:, KIND] < self.choosable)

    def without_extras(self) -> "Options":
        most = self.most.copy()
        most[self.first_extra : self.choosable] = 0
        return self._replace(most=most)

    def extras_beside(self, roster: Ints) -> "Options":
        """With this roster fixed, and only extras to plan."""
        team, most, shifts = self.team, self.most.copy(), np.append(np.arange(self.shift_count), roster[:, SHIFT])
        most[: self.first_extra], breaks = 0, np.diff(team.first_break)[shifts]
        return self._replace(
            team=team._replace(
                start_s=team.start_s[shifts],
                end_s=team.end_s[shifts],
                first_break=np.append(0, np.cumsum(breaks)),
                breaks_s=team.breaks_s[self.breaks_of(shifts)[1]],
            ),
            day=self.day[shifts],
            fixed=np.column_stack([roster[:, KIND], self.shift_count + np.arange(len(roster))]),
            most=most,
        )

    def breaks_of(self, shifts: Ints) -> tuple[Ints, Ints]:
        """For each of their breaks: which of these shifts it is in, and its row of `team.breaks_s`."""
        owner = np.repeat(np.arange(len(shifts)), np.diff(self.team.first_break)[shifts])
        return owner, self.team.first_break[shifts][owner] + rank_within(owner)

    def planned(self, roster: Ints) -> Ints:
        """Without the fixed rows."""
        return roster[roster[:, SHIFT] < self.shift_count]


def options_of(site: Site) -> Options:
    shift, asked = site.shift, site.shift.staffing
    starts_s, lengths_s, fixed = staffing.allowed_starts_s(site), staffing.lengths_s(asked), kept_workers(shift)
    choosable: list[Kind] = [*asked.people, *asked.crews, *extras(site)]
    others = [worker for worker in fixed if site.as_person(worker) is worker]
    one_day = [staffing.hours_from(asked, start_s, length_s) for start_s in starts_s for length_s in lengths_s]
    worked, days, kinds = site.worked(fixed), rules.period_days(shift), len(choosable) + len(others)
    team = _on_every_day(
        site.team([*choosable, *others], one_day), days, site.team([], [each.hours for each in worked])
    )
    day = (team.start_s // times.DAY_S).astype(np.int64) * site.consecutive
    fixed_kinds = _kinds_of_fixed(site, fixed, len(choosable))
    fixed_rows = [(fixed_kinds[each.entry], days * len(one_day) + index) for index, each in enumerate(worked)]
    fewest, most = np.zeros((2, kinds, day.max() + 1), np.int64)
    fewest[: len(choosable)], most[: len(choosable)] = _heads(site, choosable, fixed, day.max() + 1)
    fewest[:, : day[0]] = 0  # If every start is written from 24:00 on.
    least_paid_s, most_paid_s = np.zeros((kinds, day.max() // WEEK_DAYS + 1)), np.full(kinds, np.inf)
    for kind, person in enumerate(asked.people):
        least_paid_s[kind, : days // WEEK_DAYS], most_paid_s[kind] = person.min_paid_s, rules.most_paid_s(person)
    off = [rules.times_off(shift, person) for person in asked.people] + [[]] * (kinds - len(asked.people))
    return Options(
        team=team,
        people=len(asked.people),
        first_extra=len(asked.people) + len(asked.crews),
        choosable=len(choosable),
        days=days,
        start_count=len(starts_s),
        length_count=len(lengths_s),
        day=day,
        fixed=np.array(fixed_rows, np.int64).reshape(-1, 2),
        fewest=fewest,
        most=most,
        least_paid_s=least_paid_s,
        most_paid_s=most_paid_s,
        first_off=np.cumsum([0, *map(len, off)]),
        off_s=np.array([span for spans in off for span in spans], float).reshape(-1, 2),
        min_rest_s=asked.min_rest_s,
        max_days_in_a_row=asked.max_days_in_a_row or int(day.max()) + 1,
        consecutive=site.consecutive,
    )


def kept_workers(shift: Shift) -> list[Worker]:
    """The fixed entries of the roster, and what the others work before `first_planned_day`, marked fixed too."""
    kept = []
    for worker in shift.roster:
        past = [day for day in worker.days or range(len(shift.days)) if day < shift.staffing.first_planned_day]
        if worker.fixed:
            kept.append(worker)
        elif past:
            kept.append(copy.copy(worker))
            kept[-1].fixed, kept[-1].days[:] = True, past
    return kept


def extras(site: Site) -> list[Crew]:
    """One for each role that the jobs need, unless a crew without a limit has it."""
    asked = site.shift.staffing
    unlimited = {role for crew in asked.crews if not crew.HasField("max_workers") for role in crew.roles}
    kinds: list[Kind] = [*asked.people, *asked.crews]
    wage = _EXTRA_WAGE_RATIO * (max((wage_of(kind) / min(1, speed_of(kind)) for kind in kinds), default=0) or 1)
    needed = (role for role in roles_of(site.shift.process) if site.skills([role]) & site.needed_steps)
    return [Crew(roles=[role], wage_per_hour=wage) for role in needed if role not in unlimited]


def _on_every_day(one_day: Team, days: int, fixed: Team) -> Team:
    def repeated(times_s: Floats, fixed_s: Floats) -> Floats:
        return np.concatenate([*(times_s + day * times.DAY_S for day in range(days)), fixed_s])

    breaks = np.concatenate([[0], np.tile(np.diff(one_day.first_break), days), np.diff(fixed.first_break)])
    return one_day._replace(
        start_s=repeated(one_day.start_s, fixed.start_s),
        end_s=repeated(one_day.end_s, fixed.end_s),
        first_break=np.cumsum(breaks),
        breaks_s=repeated(one_day.breaks_s, fixed.breaks_s),
    )


def _kinds_of_fixed(site: Site, fixed: list[Worker], first_other: int) -> list[int]:
    people = {person.name: kind for kind, person in enumerate(site.shift.staffing.people)}
    others = iter(range(first_other, first_other + len(fixed)))
    return [people[worker.name] if worker.name in people else next(others) for worker in fixed]


def _heads(site: Site, choosable: list[Kind], fixed: list[Worker], calendar_days: int) -> tuple[Ints, Ints]:
    """A crew's limits are less its fixed workers, who are kinds of their own."""
    asked, days = site.shift.staffing, rules.period_days(site.shift)
    fewest, most = np.zeros((2, len(choosable), calendar_days), np.int64)
    most[: len(asked.people)], most[len(asked.people) :] = 1, MAX_WORKERS
    crews = slice(len(asked.people), len(asked.people) + len(asked.crews))
    for kind, crew in enumerate(asked.crews, crews.start):
        fewest[kind, :days] = crew.min_workers
        most[kind] = crew.max_workers if crew.HasField("max_workers") else MAX_WORKERS
    for worker in fixed:
        for planned in rules.planned_shifts(site.shift, worker) if site.as_person(worker) is worker else []:
            room = most[crews, planned.day]
            if (own_crew := staffing.crew_for(worker, asked.crews, room)) is not None:
                room[own_crew] -= 1
                fewest[crews.start + own_crew, planned.day] -= 1
    fewest[:, : asked.first_planned_day] = most[:, : asked.first_planned_day] = 0
    return np.maximum(fewest, 0), most
