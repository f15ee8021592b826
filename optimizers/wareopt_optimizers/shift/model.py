"""A checked Shift message as arrays."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from wareopt.v1 import shift_pb2
from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.shift_pb2 import Crew, DrawnJobs, JobShare, Process, Shift, Worker
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.shift import times
from wareopt_optimizers.simulation.distributions import variate

KIND, SHIFT = 0, 1
"""A roster is an array with a row for each worker, whose columns point into the tables of a Team."""


class Line(NamedTuple):
    """The process. Tables have a row for each type and, but for `shares`, a column for each step."""

    durations_s: list[Distribution]
    batch_durations_s: list[Distribution]
    batch_size: Ints
    splits: Flags
    place_count: Ints
    place_steps: Ints
    """The first and last step of each place."""
    visits: Flags
    per_piece_s: Floats
    part_count: Ints
    shares: Floats

    def passes(self) -> Floats:
        """How many parts of one job pass each step."""
        splitting = self.visits & self.splits
        parts: Floats = self.part_count[:, None].astype(float) ** (np.cumsum(splitting, axis=1) - splitting)
        return parts * self.visits


class Day(NamedTuple):
    """Recorded jobs in order of arrival, or else `drawn` with a share for every entry of its mix."""

    arrival_s: Floats
    job_type: Ints
    pieces: Floats
    number: Ints
    """Each job's entry in the request."""
    drawn: DrawnJobs | None = None
    drawn_types: Ints | None = None

    def by_type(self, types: int) -> tuple[Floats, Floats]:
        """The jobs and the pieces to expect of each type."""
        job_type, jobs, pieces = self.job_type, np.ones(len(self.pieces)), self.pieces
        if self.drawn is not None and self.drawn_types is not None:
            job_type = self.drawn_types
            jobs = sum(self.drawn.jobs_per_hour) * np.array([entry.share for entry in self.drawn.mix])
            pieces = jobs * [variate(entry.pieces).mean for entry in self.drawn.mix]
        return np.bincount(job_type, jobs, types).astype(float), np.bincount(job_type, pieces, types).astype(float)

    def arrival_span(self) -> times.Span | None:
        """From the first moment at which a job can come to the last."""
        if self.drawn is None:
            return (float(self.arrival_s[0]), float(self.arrival_s[-1])) if len(self.arrival_s) else None
        hours_s = times.seconds(self.drawn.start) + times.HOUR_S * np.flatnonzero(np.array(self.drawn.jobs_per_hour))
        return (float(hours_s[0]), float(hours_s[-1]) + times.HOUR_S) if len(hours_s) else None


class Team(NamedTuple):
    """The kinds of worker and the shifts that a roster is made from, and the rules for overtime."""

    skills: Ints
    """For each kind, a bit for each step that it can do."""
    wage_per_hour: Floats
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


class Hours(NamedTuple):
    """One shift."""

    span: times.Span
    breaks: list[times.Span]


class Site:
    """The line and its days, with what can be told of them without simulating."""

    def __init__(self, shift: Shift, line: Line, days: list[Day]) -> None:
        self.shift, self.line, self.days = shift, line, days
        passes = line.passes()
        counts = [day.by_type(len(passes)) for day in days]
        tasks = np.array([jobs @ passes for jobs, _ in counts])
        each_s = _means(line.durations_s) + _means(line.batch_durations_s) / line.batch_size
        self.tasks: Floats = tasks.sum(axis=1)
        """To expect on each day."""
        self.work_s: Floats = tasks * each_s + [pieces @ (line.per_piece_s * line.visits) for _, pieces in counts]
        """To expect on each day at each step, if batches are full."""
        self.needed_steps = _bits(np.flatnonzero(tasks.sum(axis=0)).tolist())
        self.random = any(day.drawn is not None for day in days) or any(
            variate(duration).variance > 0 for duration in line.durations_s + line.batch_durations_s
        )
        self.size: Floats = self.tasks + [jobs.sum() + 10 for jobs, _ in counts]
        """How long each day takes to simulate, in tasks."""

    def arrival_span(self) -> times.Span:
        firsts_s, lasts_s = zip(*filter(None, map(Day.arrival_span, self.days)), strict=True)
        return min(firsts_s), max(lasts_s)

    def skills(self, roles: Iterable[str]) -> int:
        held = set(roles)
        return _bits(index for index, step in enumerate(self.shift.process.steps) if step.role in held)

    def missing_roles(self, people: Iterable[Worker | Crew]) -> list[str]:
        """The roles that some job needs and none of these people has."""
        missing = self.needed_steps & ~self.skills(role for person in people for role in person.roles)
        steps = self.shift.process.steps
        return list(dict.fromkeys(step.role for index, step in enumerate(steps) if missing >> index & 1))

    def team(self, kinds: Sequence[Worker | Crew], shifts: Sequence[Hours]) -> Team:
        return Team(
            skills=np.array([self.skills(kind.roles) for kind in kinds], np.int64),
            wage_per_hour=np.array([wage_of(kind) for kind in kinds], float),
            start_s=np.array([hours.span[0] for hours in shifts], float),
            end_s=np.array([hours.span[1] for hours in shifts], float),
            first_break=np.cumsum([0] + [len(hours.breaks) for hours in shifts]),
            breaks_s=np.array([span for hours in shifts for span in sorted(hours.breaks)], float).reshape(-1, 2),
            overtime=self.shift.overtime or shift_pb2.OVERTIME_LAST_SHIFT_STAYS,
            premium=self.shift.overtime_premium if self.shift.HasField("overtime_premium") else 1.5,
        )

    def team_of(self, workers: Sequence[Worker]) -> Team:
        """A kind and a shift for each worker, to go with `everyone`."""
        return self.team(workers, [hours_of(worker) for worker in workers])


def everyone(team: Team) -> Ints:
    """The roster in which worker i is of kind i and works shift i."""
    return np.repeat(np.arange(len(team.skills)), 2).reshape(-1, 2)


def hours_of(worker: Worker) -> Hours:
    return Hours(times.shift_of(worker), times.breaks_of(worker))


def wage_of(kind: Worker | Crew) -> float:
    return kind.wage_per_hour if kind.HasField("wage_per_hour") else 1.0


def roles_of(process: Process) -> list[str]:
    return list(dict.fromkeys(step.role for step in process.steps))


def line_of(process: Process) -> Line:
    names = [step.name for step in process.steps]
    shares = [_scaled_to_one([share for share in kind.split_shares if share > 0]) for kind in process.job_types]
    most_parts = max(map(len, shares))
    spans = [(names.index(place.from_step), names.index(place.to_step)) for place in process.places]
    return Line(
        durations_s=[step.duration_s for step in process.steps],
        batch_durations_s=[step.batch.duration_s for step in process.steps],
        batch_size=np.array([step.batch.max_size or 1 for step in process.steps]),
        splits=np.array([step.splits for step in process.steps]),
        place_count=np.array([place.count for place in process.places], np.int64),
        place_steps=np.array(spans, np.int64).reshape(-1, 2),
        visits=np.array([[name not in kind.skips for name in names] for kind in process.job_types]),
        per_piece_s=np.array([[kind.per_piece_s.get(name, 0.0) for name in names] for kind in process.job_types]),
        part_count=np.array([len(row) for row in shares]),
        shares=np.array([row + [0.0] * (most_parts - len(row)) for row in shares]),
    )


def drawn_day(asked: DrawnJobs, types: dict[str, int]) -> Day:
    """With the defaults filled in."""
    drawn = DrawnJobs(start=asked.start or "00:00", jobs_per_hour=asked.jobs_per_hour)
    mix = asked.mix or [JobShare(type=name) for name in types if name]
    for entry in mix:
        pieces = entry.pieces if entry.pieces.WhichOneof("kind") else Distribution(constant=1)
        drawn.mix.add(share=entry.share if entry.HasField("share") else 1 / len(mix), pieces=pieces)
    no_times, no_numbers = np.empty(0), np.empty(0, np.int64)
    return Day(no_times, no_numbers, no_times, no_numbers, drawn, np.array([types[entry.type] for entry in mix]))


def _scaled_to_one(shares: list[float]) -> list[float]:
    """Three times 0.333 must not lose pieces. No shares at all leave the job whole."""
    return [share / math.fsum(shares) for share in shares] or [1.0]


def _means(distributions: list[Distribution]) -> Floats:
    return np.array([variate(distribution).mean for distribution in distributions])


def _bits(indices: Iterable[int]) -> int:
    return sum(1 << index for index in indices)
