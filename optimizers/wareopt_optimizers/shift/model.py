"""A checked Shift message as arrays.

A period is what is simulated in one go, from an empty line: one day, or all of `consecutive_days`.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from wareopt.v1 import shift_pb2
from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.shift_pb2 import Crew, Person, Process, Shift, Worker
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.engine.days import Day
from wareopt_optimizers.shift.engine.line import Line
from wareopt_optimizers.simulation.distributions import variate

KIND, SHIFT = 0, 1
"""A roster is an array with a row for each shift that is worked, whose columns point into the tables of a Team."""

_USUAL_PREMIUM = 1.5
_DAY_OVERHEAD_TASKS = 10

Kind = Worker | Crew | Person


class Team(NamedTuple):
    """The kinds of worker and the shifts that a roster is made from, and the rules for overtime."""

    skills: Ints
    """For each kind, a bit for each step that it can do."""
    wage_per_hour: Floats
    speed: Floats
    start_s: Floats
    end_s: Floats
    first_break: Ints
    """For each shift and one more, where its rows of `breaks_s` begin."""
    breaks_s: Floats
    overtime: int
    premium: float

    def breaks_of(self, shift: int) -> list[list[float]]:
        breaks: list[list[float]] = self.breaks_s[self.first_break[shift] : self.first_break[shift + 1]].tolist()
        return breaks

    def lengths_s(self, roster: Ints) -> Floats:
        return self.end_s[roster[:, SHIFT]] - self.start_s[roster[:, SHIFT]]

    def paid_s(self, roster: Ints) -> float:
        return float(self.lengths_s(roster).sum())

    def wages(self, roster: Ints) -> float:
        """Without overtime."""
        return float(self.lengths_s(roster) @ self.wage_per_hour[roster[:, KIND]]) / times.HOUR_S


class Hours(NamedTuple):
    """One shift."""

    span: times.Span
    breaks: list[times.Span]

    def holds_its_breaks(self) -> bool:
        return all(self.span[0] <= start_s and end_s <= self.span[1] for start_s, end_s in self.breaks)

    def on_day(self, day: int) -> "Hours":
        span, *breaks = ((a + day * times.DAY_S, b + day * times.DAY_S) for a, b in [self.span, *self.breaks])
        return Hours(span, breaks)


class WorkedShift(NamedTuple):
    """An entry of a roster on one of its days."""

    entry: int
    day: int
    hours: Hours


class Site:
    """The line and its days, with what can be told of them without simulating."""

    def __init__(self, shift: Shift, line: Line, days: list[Day]) -> None:
        self.shift, self.line, self.days, self.consecutive = shift, line, days, shift.consecutive_days
        self.periods = [days] if self.consecutive else [[day] for day in days]
        self._people = {person.name: person for person in shift.staffing.people if person.name}
        passes = line.passes()
        counts = np.array([np.sum([day.by_type(len(passes)) for day in period], axis=0) for period in self.periods])
        jobs, pieces = counts[:, 0], counts[:, 1]
        tasks = jobs @ passes
        each_s = _means(line.durations_s) + _means(line.batch_durations_s) / line.batch_size
        self.tasks: Floats = tasks.sum(axis=1)
        """To expect in each period."""
        self.work_s: Floats = tasks * each_s + pieces @ (line.per_piece_s * line.visits)
        """To expect in each period at each step, at speed 1 and if batches are full."""
        self.size: Floats = self.tasks + jobs.sum(axis=1) + _DAY_OVERHEAD_TASKS * len(self.periods[0])
        """How long each period takes to simulate, in tasks."""
        self.needed_steps = _bits(np.flatnonzero(tasks.sum(axis=0)).tolist())
        self.random = any(day.drawn is not None for day in days) or any(
            variate(duration).variance > 0 for duration in line.durations_s + line.batch_durations_s
        )
        stated = shift.overtime or shift_pb2.OVERTIME_LAST_SHIFT_STAYS
        self.overtime = shift_pb2.OVERTIME_NONE if self.consecutive else stated
        within_s = shift.goal.within_s
        self.within_s = within_s if shift.goal.HasField("within_s") and within_s >= 0 else math.inf
        self.has_due_times = math.isfinite(self.within_s) or any(day.has_due_times() for day in days)

    def arrival_span(self) -> times.Span:
        """From the first moment of any period at which a job can come to the last."""
        spans = [
            (span[0] + index * times.DAY_S, span[1] + index * times.DAY_S)
            for period in self.periods
            for index, span in enumerate(map(Day.arrival_span, period))
            if span
        ]
        return min(first_s for first_s, _ in spans), max(last_s for _, last_s in spans)

    def skills(self, roles: Iterable[str]) -> int:
        held = set(roles)
        return _bits(index for index, step in enumerate(self.shift.process.steps) if step.role in held)

    def work_at_s(self, skills: int) -> Floats:
        """To expect in each period at these steps."""
        work_s: Floats = self.work_s @ (skills >> np.arange(self.work_s.shape[1]) & 1)
        return work_s

    def missing_roles(self, kinds: Iterable[Kind]) -> list[str]:
        """The roles that some job needs and none of these has."""
        missing = self.needed_steps & ~self.skills(role for kind in kinds for role in self.as_person(kind).roles)
        steps = self.shift.process.steps
        return list(dict.fromkeys(step.role for index, step in enumerate(steps) if missing >> index & 1))

    def as_person(self, kind: Kind) -> Kind:
        """What gives a roster entry its roles, wage and speed: the person of its name, or else itself."""
        return self._people.get(kind.name, kind) if isinstance(kind, Worker) else kind

    def team(self, kinds: Sequence[Kind], shifts: Sequence[Hours]) -> Team:
        kinds = [self.as_person(kind) for kind in kinds]
        return Team(
            skills=np.array([self.skills(kind.roles) for kind in kinds], np.int64),
            wage_per_hour=np.array([wage_of(kind) for kind in kinds], float),
            speed=np.array([speed_of(kind) for kind in kinds], float),
            start_s=np.array([hours.span[0] for hours in shifts], float),
            end_s=np.array([hours.span[1] for hours in shifts], float),
            first_break=np.cumsum([0] + [len(hours.breaks) for hours in shifts]),
            breaks_s=np.array([span for hours in shifts for span in sorted(hours.breaks)], float).reshape(-1, 2),
            overtime=self.overtime,
            premium=self.shift.overtime_premium if self.shift.HasField("overtime_premium") else _USUAL_PREMIUM,
        )

    def worked(self, workers: Sequence[Worker]) -> list[WorkedShift]:
        """An entry's shifts keep its place in the list."""
        return [
            WorkedShift(entry, day, hours.on_day(day))
            for entry, (worker, hours) in enumerate(zip(workers, map(hours_of, workers), strict=True))
            for day in sorted(worker.days) or range(len(self.periods[0]))
        ]

    def team_of(self, workers: Sequence[Worker]) -> Team:
        """A kind and a shift for each shift that is worked, to go with `everyone`."""
        worked = self.worked(workers)
        return self.team([workers[each.entry] for each in worked], [each.hours for each in worked])


def everyone(team: Team) -> Ints:
    """The roster in which worker i is of kind i and works shift i."""
    return np.repeat(np.arange(len(team.skills)), 2).reshape(-1, 2)


def hours_of(worker: Worker) -> Hours:
    return Hours(times.shift_of(worker), times.breaks_of(worker))


def wage_of(kind: Kind) -> float:
    return kind.wage_per_hour if kind.HasField("wage_per_hour") else 1.0


def speed_of(kind: Kind) -> float:
    return kind.speed if kind.HasField("speed") else 1.0


def roles_of(process: Process) -> list[str]:
    return list(dict.fromkeys(step.role for step in process.steps))


def _means(distributions: list[Distribution]) -> Floats:
    return np.array([variate(distribution).mean for distribution in distributions])


def _bits(indices: Iterable[int]) -> int:
    return sum(1 << index for index in indices)
