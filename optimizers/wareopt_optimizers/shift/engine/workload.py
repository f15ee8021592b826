"""Draws some days and lists their tasks. No roster changes these, so they are drawn once for any number of rosters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.arrays import Floats, Ints, SmallInts
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.model import Day, Line, Site
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.simulation.streams import stream

Indices = NDArray[np.uint32]
"""Unsigned, so that Numba need not check for an index from the end."""

STEP, NEXT, PARTS, TAKES, GIVES = range(5)
"""The columns of `Workload.links`."""

_Streams = Callable[[str], Generator]


class Sample(NamedTuple):
    """Days to draw. Adding picks at the end leaves the draws for the earlier ones as they are."""

    line: Line
    days: list[Day]
    picks: Ints
    """For each day to simulate, its entry in `days`."""
    seed: int
    purpose: str
    block: int


class Workload(NamedTuple):
    """Tasks are numbered by step, day, arrival and part, and of two that join a queue at once the lower goes first."""

    batch_size: Ints
    place_count: Ints
    first_job: Ints
    """For each day and one more, where its jobs begin."""
    first_task: Ints
    """The same for the tasks of each step."""
    arrival_s: Floats
    entry: Ints
    """Each job's first task, or -1 if it skips every step."""
    number: Ints
    """Each job's entry in the request."""
    links: Indices
    """For each task: its step, the first of the tasks that follow it, how many follow, and bit masks of the places
    that it takes and gives back."""
    work_s: Floats
    batch_s: Floats
    """What a batch adds if the task leads it."""
    job: Ints
    part: Ints

    @property
    def day_count(self) -> int:
        return len(self.first_job) - 1

    def tasks_of(self, day: int) -> Ints:
        return np.concatenate([np.arange(first, end) for first, end in self.first_task[:, day : day + 2].tolist()])

    def day_of_jobs(self) -> Ints:
        return np.repeat(np.arange(self.day_count), np.diff(self.first_job))


class _Jobs(NamedTuple):
    day: Ints
    arrival_s: Floats
    job_type: Ints
    pieces: Floats
    number: Ints


def sample_of(site: Site, picks: Ints, seed: int, purpose: str, block: int = 0) -> Sample:
    """Carries only the days that are picked."""
    used, renumbered = np.unique(picks, return_inverse=True)
    return Sample(site.line, [site.days[day] for day in used], renumbered, seed, purpose, block)


def draw(sample: Sample) -> Workload:
    def streams(source: str) -> Generator:
        return stream(sample.seed, f"{sample.purpose} {source}", sample.block)

    by_day = []
    for day in dict.fromkeys(sample.picks.tolist()):
        slots = np.flatnonzero(sample.picks == day)
        by_day.append(_jobs_of(sample.days[day], slots, streams, f"day {slots[0]}"))
    jobs = _Jobs(*map(np.concatenate, zip(*by_day, strict=True)))
    order = np.argsort(jobs.day, kind="stable")
    return _routed(sample.line, _Jobs._make(column[order] for column in jobs), len(sample.picks), streams)


def _jobs_of(day: Day, slots: Ints, streams: _Streams, name: str) -> _Jobs:
    """The jobs of one day, for each of the slots that it fills."""
    if day.drawn is None or day.drawn_types is None:
        recorded = (day.arrival_s, day.job_type, day.pieces, day.number)
        return _Jobs._make([np.repeat(slots, len(day.number)), *(np.tile(each, len(slots)) for each in recorded)])
    rates = np.array(day.drawn.jobs_per_hour)
    counts = streams(f"{name} counts").poisson(rates, (len(slots), len(rates)))
    turn, hour = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(rates))
    arrival_s = times.seconds(day.drawn.start) + times.HOUR_S * (hour + streams(f"{name} times").random(len(hour)))
    shares = np.array([entry.share for entry in day.drawn.mix])
    entries = streams(f"{name} types").choice(len(shares), len(hour), p=shares / shares.sum())
    pieces, by_entry = np.empty(len(hour)), np.argsort(entries, kind="stable")
    for entry, jobs in enumerate(np.split(by_entry, np.cumsum(np.bincount(entries))[:-1])):
        pieces[jobs] = _values(day.drawn.mix[entry].pieces, len(jobs), streams, f"{name} pieces {entry}")
    in_order = arrival_s[np.lexsort((arrival_s, turn))]
    return _Jobs(slots[turn], in_order, day.drawn_types[entries], pieces, _rank_within(turn))


def _routed(line: Line, jobs: _Jobs, days: int, streams: _Streams) -> Workload:
    """Walks all the jobs down the line together, a step at a time."""
    count = int(line.passes().sum(axis=1)[jobs.job_type].sum())
    work = Workload(
        batch_size=line.batch_size,
        place_count=line.place_count,
        first_job=np.searchsorted(jobs.day, np.arange(days + 1)),
        first_task=np.empty((len(line.batch_size), days + 1), np.int64),
        arrival_s=jobs.arrival_s,
        entry=np.full(len(jobs.day), -1),
        number=jobs.number,
        links=np.zeros((count, 5), np.uint32),
        work_s=np.empty(count),
        batch_s=np.empty(count),
        job=np.empty(count, np.int64),
        part=np.empty(count, np.int64),
    )
    takes, gives = _place_masks(line)
    job, pieces, previous = np.arange(len(jobs.day)), jobs.pieces, np.full(len(jobs.day), -1)
    first = 0
    for step, splits in enumerate(line.splits):
        visiting = line.visits[:, step][jobs.job_type[job]]
        visitors = job[visiting]
        job_type, tasks = jobs.job_type[visitors], slice(first, first + len(visitors))
        work.first_task[step] = first + np.searchsorted(visitors, work.first_job)
        work.job[tasks], work.part[tasks] = visitors, _rank_within(visitors)
        work.links[tasks, STEP] = step
        work.links[tasks, TAKES], work.links[tasks, GIVES] = takes[step][job_type], gives[step][job_type]
        work.work_s[tasks] = _values(line.durations_s[step], len(visitors), streams, f"step {step}")
        work.work_s[tasks] += pieces[visiting] * line.per_piece_s[:, step][job_type]
        work.batch_s[tasks] = _values(line.batch_durations_s[step], len(visitors), streams, f"batch {step}")
        _link(work, previous[visiting], first)
        previous[visiting] = np.arange(first, tasks.stop)
        first = tasks.stop
        if splits:
            whole = np.repeat(np.arange(len(job)), np.where(visiting, line.part_count[jobs.job_type[job]], 1))
            job, previous = job[whole], previous[whole]
            pieces = pieces[whole] * np.where(visiting[whole], line.shares[jobs.job_type[job], _rank_within(whole)], 1)
    return work


def _link(work: Workload, previous: Ints, first: int) -> None:
    """Point to the tasks numbered from `first`, from the task before each, or from its job if it has none."""
    fresh = first + np.flatnonzero(previous < 0)
    work.entry[work.job[fresh]] = fresh
    eldest = np.flatnonzero(_starts_run(previous))
    siblings = np.diff(eldest, append=len(previous))
    linked = previous[eldest] >= 0
    parents = previous[eldest[linked]]
    work.links[parents, NEXT], work.links[parents, PARTS] = first + eldest[linked], siblings[linked]


def _place_masks(line: Line) -> tuple[SmallInts, SmallInts]:
    """By step and type, the places taken and those given back."""
    takes, gives = np.zeros((2, *line.visits.T.shape), np.int32)
    for place, (first, last) in enumerate(line.place_steps):
        holders = line.visits[:, first] & line.visits[:, last]
        takes[first, holders] |= 1 << place
        gives[last, holders] |= 1 << place
    return takes, gives


def _values(distribution: Distribution, count: int, streams: _Streams, source: str) -> Floats | float:
    """Spares a constant the making of a stream."""
    value = variate(distribution)
    return value.draw(streams(source), count) if value.variance > 0 and count else value.mean


def _starts_run(groups: Ints) -> Ints:
    return np.diff(groups, prepend=-2)


def _rank_within(groups: Ints) -> Ints:
    """Counts from 0 along each run of equal numbers."""
    index = np.arange(len(groups))
    return index - np.maximum.accumulate(np.where(_starts_run(groups), index, 0))
