"""Draws the jobs of some periods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.engine.days import Day, Jobs, due_seconds
from wareopt_optimizers.simulation.distributions import variate

Streams = Callable[[str], Generator]


class Arrivals(NamedTuple):
    """By period, and then in order of arrival. Times count from the period's first midnight."""

    period: Ints
    day: Ints
    """Which of the period's days lists the job."""
    jobs: Jobs


def arrivals_of(periods: list[list[Day]], picks: Ints, within_s: float, streams: Streams) -> Arrivals:
    """Each pick is an entry of `periods`. Jobs that arrive together keep the order of their days and lists."""
    tables = []
    for picked in dict.fromkeys(picks.tolist()):
        slots = np.flatnonzero(picks == picked)
        for index, day in enumerate(periods[picked]):
            turn, jobs = _jobs_of(day, len(slots), streams, f"day {slots[0]}" + (f".{index}" if index else ""))
            tables.append((slots[turn], np.full(len(turn), index), *jobs))
    period, day_of_job, *columns = map(np.concatenate, zip(*tables, strict=True))
    jobs, midnight_s = Jobs._make(columns), times.DAY_S * day_of_job
    jobs = jobs._replace(arrival_s=midnight_s + jobs.arrival_s, due_s=midnight_s + _due_s(jobs, within_s))
    order = np.lexsort((jobs.arrival_s, period)) if day_of_job.any() else np.argsort(period, kind="stable")
    return Arrivals(period[order], day_of_job[order], Jobs._make(column[order] for column in jobs))


def _jobs_of(day: Day, turns: int, streams: Streams, name: str) -> tuple[Ints, Jobs]:
    """The jobs of one day so many times over, and the turn that each belongs to."""
    if day.drawn is None or day.drawn_types is None:
        turn = np.repeat(np.arange(turns), len(day.recorded.number))
        return turn, Jobs._make(np.tile(column, turns) for column in day.recorded)
    rates, mix = np.array(day.drawn.jobs_per_hour), day.drawn.mix
    counts = streams(f"{name} counts").poisson(rates, (turns, len(rates)))
    turn, hour = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(rates))
    arrival_s = times.seconds(day.drawn.start) + times.HOUR_S * (hour + streams(f"{name} times").random(len(hour)))
    shares = np.array([entry.share for entry in mix])
    entries = streams(f"{name} types").choice(len(shares), len(hour), p=shares / shares.sum())
    pieces, by_entry = np.empty(len(hour)), np.argsort(entries, kind="stable")
    for entry, jobs in enumerate(np.split(by_entry, np.cumsum(np.bincount(entries))[:-1])):
        pieces[jobs] = values_of(mix[entry].pieces, len(jobs), streams, f"{name} pieces {entry}")
    by_turn_s = np.sort(in_rows(arrival_s, turn, turns))
    return turn, Jobs(
        arrival_s=by_turn_s[by_turn_s < np.inf],
        job_type=day.drawn_types[entries],
        pieces=pieces,
        priority=np.array([entry.priority for entry in mix])[entries],
        due_s=np.array([due_seconds(entry.due) for entry in mix])[entries],
        number=rank_within(turn),
    )


def _due_s(jobs: Jobs, within_s: float) -> Floats:
    """A due time before the arrival is on the first later day that is not."""
    due_s, own = jobs.arrival_s + within_s, np.isfinite(jobs.due_s)
    days_early = np.ceil((jobs.arrival_s[own] - jobs.due_s[own]) / times.DAY_S)
    due_s[own] = jobs.due_s[own] + times.DAY_S * np.maximum(days_early, 0)
    return due_s


def values_of(distribution: Distribution, count: int, streams: Streams, source: str) -> Floats | float:
    """Spares a constant the making of a stream."""
    value = variate(distribution)
    return value.draw(streams(source), count) if value.variance > 0 and count else value.mean


def in_rows(values: Floats, row: Ints, rows: int) -> Floats:
    """A table filled up with infinity, whose rows sort far faster than one list by two keys. `row` must not fall."""
    counts = np.bincount(row, minlength=rows)
    table = np.full((rows, counts.max()), np.inf)
    table[np.arange(table.shape[1]) < counts[:, None]] = values
    return table


def starts_run(groups: Ints) -> Ints:
    """Not zero where a run of equal numbers, none below -1, begins."""
    return np.diff(groups, prepend=-2)


def rank_within(groups: Ints) -> Ints:
    """Counts from 0 along each run of equal numbers."""
    index = np.arange(len(groups))
    return index - np.maximum.accumulate(np.where(starts_run(groups), index, 0))
