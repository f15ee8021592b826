"""Adds up an engine's log, so that both engines share every figure's definition."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import GIVES, PARTS, STEP, TAKES, Workload
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.times import HOUR_S


class Daily(NamedTuple):
    """A row for each simulated day. The last three have a column for each step."""

    jobs: Floats
    finished: Floats
    unfinished: Floats
    flow_s: Floats
    """Summed over the finished jobs."""
    last_finish_s: Floats
    overtime_s: Floats
    overtime_cost: Floats
    workload: Floats
    passed: Floats
    waiting_s: Floats
    """Summed over the jobs that passed."""
    queue_length: Floats


class Totals(NamedTuple):
    """Sums over the simulated days, for each worker, step or place."""

    days_worked: Floats
    first_start_s: Floats
    last_finish_s: Floats
    busy_s: Floats
    waiting_s: Floats
    workload: Floats
    overtime_s: Floats
    step_busy_s: Floats
    longest_waiting_s: Floats
    peak_queue: Floats
    places_in_use: Floats
    peak_places: Floats


class Tally(NamedTuple):
    daily: Daily
    totals: Totals


def unfinished_and_flow(work: Workload, log: Log) -> tuple[int, float]:
    """The jobs left, and the mean flow time of the others, over all the days."""
    job, end_s = _finished(work, log)
    flow_s = float(np.mean(end_s - work.arrival_s[job])) if len(job) else 0.0
    return int(np.sum(np.isfinite(log.queued_s) & (log.worker < 0))), flow_s


def tally(work: Workload, team: Team, log: Log) -> Tally:
    """The team has a kind and a shift for each worker."""
    days, steps, workers = work.day_count, len(work.batch_size), len(team.skills)
    job_day = work.day_of_jobs()
    day, done = job_day[work.job], np.flatnonzero(log.worker >= 0)
    by_worker = _Groups(day[done] * workers + log.worker[done], (days, workers))
    by_step = _Groups(day[done] * steps + work.links[done, STEP], (days, steps))
    finished_job, finished_s = _finished(work, log)
    by_day = _Groups(job_day[finished_job], (days,))

    worked, busy_s = by_worker.count() > 0, by_worker.sum(log.busy_s[done])
    last_finish_s = by_worker.highest(log.end_s[done])
    present_s = np.maximum(last_finish_s - team.start_s, 0)
    workload = np.minimum(_ratio(busy_s, present_s), 1)
    overtime_s = np.maximum(last_finish_s - team.end_s, 0)
    waiting_s = log.start_s[done] - log.queued_s[done]
    in_use, peaks = _occupancy(work, log, day, last_finish_s.max(axis=1))
    daily = Daily(
        jobs=np.diff(work.first_job).astype(float),
        finished=by_day.count(),
        unfinished=np.bincount(day, np.isfinite(log.queued_s) & (log.worker < 0), days).astype(float),
        flow_s=by_day.sum(finished_s - work.arrival_s[finished_job]),
        last_finish_s=by_day.highest(finished_s),
        overtime_s=overtime_s.sum(axis=1),
        overtime_cost=(overtime_s * team.wage_per_hour).sum(axis=1) * team.premium / HOUR_S,
        workload=workload.mean(axis=1),
        passed=by_step.count(),
        waiting_s=by_step.sum(waiting_s),
        queue_length=in_use[:, :steps],
    )
    totals = Totals(
        days_worked=worked.astype(float),
        first_start_s=np.where(worked, -by_worker.highest(-log.start_s[done], -np.inf), 0),
        last_finish_s=last_finish_s,
        busy_s=busy_s,
        waiting_s=np.maximum(present_s - busy_s, 0),
        workload=workload,
        overtime_s=overtime_s,
        step_busy_s=by_step.sum(log.busy_s[done]),
        longest_waiting_s=by_step.highest(waiting_s),
        peak_queue=peaks[:, :steps],
        places_in_use=in_use[:, steps:],
        peak_places=peaks[:, steps:],
    )
    return Tally(daily, Totals(*(column.sum(axis=0, dtype=float) for column in totals)))


def lengths(joined_s: Floats, left_s: Floats, at_s: Floats) -> Ints:
    """How many are there once all has happened at each of some times. The first two must be sorted."""
    return np.searchsorted(joined_s, at_s, "right") - np.searchsorted(left_s, at_s, "right")


class _Groups:
    def __init__(self, cells: Ints, shape: tuple[int, ...]) -> None:
        self._cells, self._shape, self._size = cells, shape, int(np.prod(shape))

    def count(self) -> Floats:
        return self.sum(None)

    def sum(self, values: Floats | None) -> Floats:
        return np.bincount(self._cells, values, self._size).astype(float).reshape(self._shape)

    def highest(self, values: Floats, empty: float = 0.0) -> Floats:
        highest = np.full(self._size, empty)
        np.maximum.at(highest, self._cells, values)
        return highest.reshape(self._shape)


def _finished(work: Workload, log: Log) -> tuple[Ints, Floats]:
    """The job and the end of every finished part. A job that skips every step ends as it arrives."""
    last, stepless = (work.links[:, PARTS] == 0) & (log.worker >= 0), np.flatnonzero(work.entry < 0)
    return np.concatenate([work.job[last], stepless]), np.concatenate([log.end_s[last], work.arrival_s[stepless]])


def _occupancy(work: Workload, log: Log, day_of_task: Ints, last_end_s: Floats) -> tuple[Floats, Floats]:
    """By day, the mean and the peak number of jobs in each queue and then in each place."""
    stays = [
        (log.queued_s[first:end], log.start_s[first:end], day_of_task[first:end])
        for first, end in work.first_task[:, [0, -1]].tolist()
    ]
    for place in range(len(work.place_count)):
        takers, givers = (work.links[:, column] >> place & 1 > 0 for column in (TAKES, GIVES))
        stays.append((log.start_s[takers], log.end_s[givers], day_of_task[takers]))
    means, peaks = np.zeros((2, work.day_count, len(stays)))
    for column, (all_joined_s, all_left_s, days) in enumerate(stays):
        edges = np.searchsorted(days, np.arange(work.day_count + 1))
        for day in np.flatnonzero(np.diff(edges)).tolist():
            joined_s, left_s = (np.sort(times_s[edges[day] : edges[day + 1]]) for times_s in (all_joined_s, all_left_s))
            open_s = work.arrival_s[work.first_job[day]]
            close_s = max(last_end_s[day], work.arrival_s[work.first_job[day + 1] - 1])
            stayed_s = np.sum(np.minimum(left_s, close_s) - np.minimum(joined_s, close_s))
            means[day, column] = stayed_s / (close_s - open_s) if close_s > open_s else 0
            peaks[day, column] = lengths(joined_s, left_s, joined_s).max()
    return means, peaks


def _ratio(top: Floats, bottom: Floats) -> Floats:
    ratio: Floats = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return ratio
