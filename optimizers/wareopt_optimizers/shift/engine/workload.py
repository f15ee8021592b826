"""Draws some periods and lists their tasks. No roster changes these, so they are drawn once for many rosters."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wareopt_optimizers.runtime.arrays import Ints, Records, SmallInts
from wareopt_optimizers.shift.engine.arrivals import Arrivals, Streams, arrivals_of, rank_within, starts_run, values_of
from wareopt_optimizers.shift.engine.days import Day
from wareopt_optimizers.shift.engine.line import Line
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.simulation.streams import stream

_JOB = np.dtype(
    [
        ("arrival_s", float),
        ("due_s", float),  # Infinite if it need only be finished.
        ("entry", np.int32),  # Its first task, or -1 if it skips every step.
        ("day", np.int32),  # Which of the period's days lists it,
        ("number", np.int32),  # and where.
    ],
    align=True,
)
# Indices are unsigned, so that Numba need not check for one that counts from the end.
_TASK = np.dtype(
    [
        ("work_s", float),
        ("batch_s", float),  # What a batch adds if the task leads it.
        ("job", np.uint32),
        ("priority", np.int32),
        ("next", np.uint32),  # The first of the tasks that follow it.
        ("takes", np.uint32),  # A bit for each place that it takes,
        ("gives", np.uint32),  # and for each that it gives back.
        ("step", np.uint8),
        ("parts", np.uint8),  # How many tasks follow it.
        ("part", np.uint16),
    ],
    align=True,
)


class Sample(NamedTuple):
    """Periods to draw. Adding picks at the end leaves the draws for the earlier ones as they are."""

    line: Line
    periods: list[list[Day]]
    picks: Ints
    """For each period to simulate, its entry in `periods`."""
    within_s: float
    seed: int
    purpose: str
    block: int


class Workload(NamedTuple):
    """Tasks are numbered by step, period, arrival and part. Of two that join a queue at once, the lower goes first."""

    batch_size: Ints
    place_count: Ints
    first_job: Ints
    """For each period and one more, where its jobs begin."""
    first_task: Ints
    """The same for the tasks of each step."""
    jobs: Records
    tasks: Records

    @property
    def period_count(self) -> int:
        return len(self.first_job) - 1

    def tasks_of(self, period: int) -> Ints:
        return np.concatenate([np.arange(*ends) for ends in self.first_task[:, period : period + 2].tolist()])

    def period_of_jobs(self) -> Ints:
        return np.repeat(np.arange(self.period_count), np.diff(self.first_job))

    def by_step(self) -> list[slice]:
        """The tasks of each step."""
        return [slice(*ends) for ends in self.first_task[:, [0, -1]].tolist()]


def sample_of(site: Site, picks: Ints, seed: int, purpose: str, block: int = 0) -> Sample:
    """Carries only the periods that are picked."""
    used, renumbered = np.unique(picks, return_inverse=True)
    return Sample(site.line, [site.periods[each] for each in used], renumbered, site.within_s, seed, purpose, block)


def draw(sample: Sample) -> Workload:
    def streams(source: str) -> Generator:
        return stream(sample.seed, f"{sample.purpose} {source}", sample.block)

    line, periods = sample.line, len(sample.picks)
    arrivals = arrivals_of(sample.periods, sample.picks, sample.within_s, streams)
    jobs = np.empty(len(arrivals.day), _JOB)
    jobs["arrival_s"], jobs["due_s"], jobs["entry"] = arrivals.jobs.arrival_s, arrivals.jobs.due_s, -1
    jobs["day"], jobs["number"] = arrivals.day, arrivals.jobs.number
    work = Workload(
        batch_size=line.batch_size,
        place_count=line.place_count,
        first_job=np.searchsorted(arrivals.period, np.arange(periods + 1)),
        first_task=np.empty((len(line.batch_size), periods + 1), np.int64),
        jobs=jobs,
        tasks=np.zeros(int(line.passes().sum(axis=1)[arrivals.jobs.job_type].sum()), _TASK),
    )
    _route(work, line, arrivals, streams)
    return work


def _route(work: Workload, line: Line, arrivals: Arrivals, streams: Streams) -> None:
    """Fills in the tasks, by walking all the jobs down the line together, a step at a time."""
    jobs, (takes, gives) = arrivals.jobs, _place_masks(line)
    job, pieces, previous = np.arange(len(work.jobs)), jobs.pieces, np.full(len(work.jobs), -1)
    first = 0
    for step, splits in enumerate(line.splits):
        visiting = line.visits[:, step][jobs.job_type[job]]
        visitors = job[visiting]
        job_type, tasks = jobs.job_type[visitors], work.tasks[first : first + len(visitors)]
        work.first_task[step] = first + np.searchsorted(visitors, work.first_job)
        tasks["job"], tasks["part"], tasks["priority"] = visitors, rank_within(visitors), jobs.priority[visitors]
        tasks["step"], tasks["takes"], tasks["gives"] = step, takes[step][job_type], gives[step][job_type]
        for_pieces_s = pieces[visiting] * line.per_piece_s[:, step][job_type]
        tasks["work_s"] = values_of(line.durations_s[step], len(tasks), streams, f"step {step}") + for_pieces_s
        tasks["batch_s"] = values_of(line.batch_durations_s[step], len(tasks), streams, f"batch {step}")
        _link(work, previous[visiting], first)
        previous[visiting] = first + np.arange(len(tasks))
        first += len(tasks)
        if splits:
            whole = np.repeat(np.arange(len(job)), np.where(visiting, line.part_count[jobs.job_type[job]], 1))
            job, previous = job[whole], previous[whole]
            pieces = pieces[whole] * np.where(visiting[whole], line.shares[jobs.job_type[job], rank_within(whole)], 1)


def _link(work: Workload, previous: Ints, first: int) -> None:
    """Point to the tasks numbered from `first`, from the task before each, or from its job if it has none."""
    fresh = first + np.flatnonzero(previous < 0)
    work.jobs["entry"][work.tasks["job"][fresh]] = fresh
    eldest = np.flatnonzero(starts_run(previous))
    siblings = np.diff(eldest, append=len(previous))
    linked = previous[eldest] >= 0
    parents = previous[eldest[linked]]
    work.tasks["next"][parents], work.tasks["parts"][parents] = first + eldest[linked], siblings[linked]


def _place_masks(line: Line) -> tuple[SmallInts, SmallInts]:
    """By step and type, the places taken and those given back."""
    takes, gives = np.zeros((2, *line.visits.T.shape), np.int32)
    for place, (first, last) in enumerate(line.place_steps):
        holders = line.visits[:, first] & line.visits[:, last]
        takes[first, holders] |= 1 << place
        gives[last, holders] |= 1 << place
    return takes, gives
