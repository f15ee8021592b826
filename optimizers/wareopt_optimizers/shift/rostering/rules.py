"""Holds a roster against the rules of the named people, on planned times. The rules are the user's own."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from wareopt.v1 import shift_pb2
from wareopt.v1.shift_pb2 import BrokenRule, Person, PersonFigures, Shift, Worker, WorkerFigures
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.figures.days import day_name
from wareopt_optimizers.shift.rostering.wording import listed, stretch
from wareopt_optimizers.shift.times import SAME_TIME_S, length

WEEK_DAYS = 7


class PlannedShift(NamedTuple):
    start_s: float
    end_s: float
    day: int
    """The calendar day on which it starts; 0 if the days stand alone."""


_Breach = tuple[int, str]
"""The day of a shift at fault, and what is wrong."""


def period_days(shift: Shift) -> int:
    return len(shift.days) if shift.consecutive_days else 1


def planned_shifts(shift: Shift, worker: Worker) -> Iterator[PlannedShift]:
    start_s, end_s = times.shift_of(worker)
    if not shift.consecutive_days:
        yield PlannedShift(start_s, end_s, 0)
        return
    for day in worker.days or range(len(shift.days)):
        yield PlannedShift(day * times.DAY_S + start_s, day * times.DAY_S + end_s, day + int(start_s // times.DAY_S))


def times_off(shift: Shift, person: Person) -> list[times.Span]:
    """Days that stand alone share one roster, so there the time off of each day counts from the same midnight."""
    spans = set()
    for time_off in person.unavailable:
        start_s = times.seconds(time_off.start or "00:00")
        end_s = times.next_from(times.seconds(time_off.end or "24:00"), start_s + 1)
        day = time_off.day if shift.consecutive_days else int(time_off.day == len(shift.days))
        spans.add((day * times.DAY_S + start_s, day * times.DAY_S + end_s))
    return sorted(spans)


def most_paid_s(person: Person) -> float:
    return person.max_paid_s if person.HasField("max_paid_s") else math.inf


def broken_rules(shift: Shift, roster: Sequence[Worker]) -> list[BrokenRule]:
    """One entry for each person and rule."""
    return [
        BrokenRule(
            name=person.name,
            rule=rule,
            description=f"{person.name} {listed([words for _, words in breaches], '; ')}.",
            days=sorted({day for day, _ in breaches}),
        )
        for person, worked in _shifts_by_person(shift, roster)
        for rule, check in _CHECKS.items()
        if (breaches := list(check(shift, person, worked)))
    ]


def person_figures(shift: Shift, roster: Sequence[Worker], entries: Sequence[WorkerFigures]) -> list[PersonFigures]:
    """Each person's hours against their contract. `entries` are the figures of the roster's entries."""
    by_name = defaultdict[str, list[WorkerFigures]](list)
    for worker, figures in zip(roster, entries, strict=True):
        by_name[worker.name].append(figures)
    return [
        PersonFigures(
            name=person.name,
            shift_count=len(worked),
            paid_s=sum(each.end_s - each.start_s for each in worked),
            paid_by_week_s=_paid_by_week_s(shift, worked),
            min_paid_s=person.min_paid_s,
            max_paid_s=person.max_paid_s if person.HasField("max_paid_s") else None,
            busy_s=sum(each.busy_s for each in by_name[person.name]),
            overtime_s=sum(each.overtime_s for each in by_name[person.name]),
            cost=sum(each.cost for each in by_name[person.name]),
        )
        for person, worked in _shifts_by_person(shift, roster)
    ]


def _shifts_by_person(shift: Shift, roster: Sequence[Worker]) -> list[tuple[Person, list[PlannedShift]]]:
    by_name = defaultdict[str, list[PlannedShift]](list)
    for worker in roster if shift.staffing.people else []:
        by_name[worker.name] += planned_shifts(shift, worker)
    return [(person, sorted(by_name[person.name])) for person in shift.staffing.people]


def _paid_by_week_s(shift: Shift, worked: list[PlannedShift]) -> list[float]:
    last_day = max([period_days(shift) - 1, *(each.day for each in worked)])
    paid_s = [0.0] * (last_day // WEEK_DAYS + 1)
    for each in worked:
        paid_s[each.day // WEEK_DAYS] += each.end_s - each.start_s
    return paid_s


def _second_shifts(shift: Shift, person: Person, worked: list[PlannedShift]) -> Iterator[_Breach]:
    for day, count in Counter(each.day for each in worked).items():
        if count > 1:
            yield day, f"starts {count} shifts on {day_name(shift, day) if shift.consecutive_days else 'one day'}"


def _short_rests(shift: Shift, person: Person, worked: list[PlannedShift]) -> Iterator[_Breach]:
    free_from_s, least_s = -math.inf, shift.staffing.min_rest_s
    for each in worked:
        rest_s = each.start_s - free_from_s
        if rest_s < least_s - SAME_TIME_S:
            this = f"the shift {stretch(shift, each.start_s, each.end_s)}"
            if rest_s < 0:
                yield each.day, f"begins {this} {length(-rest_s)} before the last one ends"
            else:
                yield each.day, f"rests {length(rest_s)} before {this}, {length(least_s - rest_s)} too little"
        free_from_s = max(free_from_s, each.end_s)


def _long_runs(shift: Shift, person: Person, worked: list[PlannedShift]) -> Iterator[_Breach]:
    most, days = shift.staffing.max_days_in_a_row, sorted({each.day for each in worked})
    for _, members in groupby(enumerate(days), lambda member: member[1] - member[0]):
        run = [day for _, day in members]
        if 0 < most < len(run):
            span = f"from {day_name(shift, run[0])} to {day_name(shift, run[-1])}"
            yield from ((day, f"works {len(run)} days in a row {span}, where the most is {most}") for day in run[most:])


def _weeks_over(shift: Shift, person: Person, worked: list[PlannedShift]) -> Iterator[_Breach]:
    for week, paid_s in enumerate(_paid_by_week_s(shift, worked)):
        if (over_s := paid_s - most_paid_s(person)) > SAME_TIME_S:
            limit = f"{length(over_s)} over the most, {length(person.max_paid_s)}"
            yield week * WEEK_DAYS, f"is paid {length(paid_s)}{in_week(shift, week)}, {limit}"


def _weeks_under(shift: Shift, person: Person, worked: list[PlannedShift]) -> Iterator[_Breach]:
    for week, paid_s in enumerate(_paid_by_week_s(shift, worked)[: period_days(shift) // WEEK_DAYS]):
        if (under_s := person.min_paid_s - paid_s) > SAME_TIME_S:
            limit = f"{length(under_s)} under the least, {length(person.min_paid_s)}"
            yield week * WEEK_DAYS, f"is paid {length(paid_s)}{in_week(shift, week)}, {limit}"


def _shifts_in_time_off(shift: Shift, person: Person, worked: list[PlannedShift]) -> Iterator[_Breach]:
    spans = times_off(shift, person)
    for each in worked:
        if off := next((span for span in spans if span[0] < each.end_s and each.start_s < span[1]), None):
            this = stretch(shift, each.start_s, each.end_s)
            yield each.day, f"has a shift {this}, but is unavailable {stretch(shift, *off)}"


def in_week(shift: Shift, week: int) -> str:
    return f" in the week from {day_name(shift, week * WEEK_DAYS)}" if shift.consecutive_days else ""


_CHECKS = {
    shift_pb2.RULE_ONE_SHIFT_A_DAY: _second_shifts,
    shift_pb2.RULE_MIN_REST: _short_rests,
    shift_pb2.RULE_MAX_DAYS_IN_A_ROW: _long_runs,
    shift_pb2.RULE_MAX_PAID: _weeks_over,
    shift_pb2.RULE_MIN_PAID: _weeks_under,
    shift_pb2.RULE_UNAVAILABLE: _shifts_in_time_off,
}
