"""A day's jobs as arrays, or the rule that draws them. Times count from the day's own midnight."""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.shift_pb2 import DrawnJobs, JobShare
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift import times
from wareopt_optimizers.simulation.distributions import variate


class Jobs(NamedTuple):
    """In order of arrival."""

    arrival_s: Floats
    job_type: Ints
    pieces: Floats
    priority: Ints
    due_s: Floats
    """As written, so perhaps before the arrival; infinite if there is none."""
    number: Ints
    """Each job's entry in the request."""


class Day(NamedTuple):
    """Recorded jobs, or else `drawn` with a share for every entry of its mix."""

    recorded: Jobs
    drawn: DrawnJobs | None = None
    drawn_types: Ints | None = None

    def by_type(self, types: int) -> tuple[Floats, Floats]:
        """The jobs and the pieces to expect of each type."""
        job_type, pieces = self.recorded.job_type, self.recorded.pieces
        jobs = np.ones(len(pieces))
        if self.drawn is not None and self.drawn_types is not None:
            job_type = self.drawn_types
            jobs = sum(self.drawn.jobs_per_hour) * np.array([entry.share for entry in self.drawn.mix])
            pieces = jobs * [variate(entry.pieces).mean for entry in self.drawn.mix]
        return np.bincount(job_type, jobs, types).astype(float), np.bincount(job_type, pieces, types).astype(float)

    def arrival_span(self) -> times.Span | None:
        """From the first moment at which a job can come to the last."""
        if self.drawn is None:
            arrival_s = self.recorded.arrival_s
            return (float(arrival_s[0]), float(arrival_s[-1])) if len(arrival_s) else None
        hours_s = times.seconds(self.drawn.start) + times.HOUR_S * np.flatnonzero(np.array(self.drawn.jobs_per_hour))
        return (float(hours_s[0]), float(hours_s[-1]) + times.HOUR_S) if len(hours_s) else None

    def has_due_times(self) -> bool:
        if self.drawn is None:
            return bool(np.isfinite(self.recorded.due_s).any())
        return any(entry.due for entry in self.drawn.mix)


def due_seconds(text: str) -> float:
    return times.seconds(text) if text else math.inf


def drawn_day(asked: DrawnJobs, types: dict[str, int]) -> Day:
    """With the defaults filled in."""
    drawn = DrawnJobs(start=asked.start or "00:00", jobs_per_hour=asked.jobs_per_hour)
    mix = asked.mix or [JobShare(type=name) for name in types if name]
    for entry in mix:
        drawn.mix.add(
            share=entry.share if entry.HasField("share") else 1 / len(mix),
            pieces=entry.pieces if entry.pieces.WhichOneof("kind") else Distribution(constant=1),
            priority=entry.priority,
            due=entry.due,
        )
    no_times, no_numbers = np.empty(0), np.empty(0, np.int64)
    no_jobs = Jobs(no_times, no_numbers, no_times, no_numbers, no_times, no_numbers)
    return Day(no_jobs, drawn, np.array([types[entry.type] for entry in mix]))
