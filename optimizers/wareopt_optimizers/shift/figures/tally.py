"""Adds up an engine's log, so that both engines share every figure's definition."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.state import RESULT
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.figures import hours, occupancy
from wareopt_optimizers.shift.figures.parts import late_jobs, parts_of, waits_s
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.times import HOUR_S


class Lineup(NamedTuple):
    """A roster's shifts, each with its own kind and shift in the team."""

    team: Team
    entry: Ints
    """Each shift's entry in the roster."""
    day: Ints
    days: int
    """In a period."""


class Daily(NamedTuple):
    """A row for each simulated period and a column for each of its days, which has its own jobs and shifts."""

    jobs: Floats
    late_jobs: Floats
    finished: Floats
    unfinished: Floats
    flow_s: Floats
    """Summed over the finished parts, as `waiting_s` is."""
    waiting_s: Floats
    longest_flow_s: Floats
    last_finish_s: Floats
    overtime_s: Floats
    overtime_cost: Floats

    def by_period(self) -> "Daily":
        """With one column."""
        sums = Daily._make(column.sum(axis=1, keepdims=True) for column in self)
        return sums._replace(
            longest_flow_s=self.longest_flow_s.max(axis=1, keepdims=True),
            last_finish_s=self.last_finish_s.max(axis=1, keepdims=True),
        )

    def results(self) -> Records:
        """Row after row, as much of each day's result as the goal asks about."""
        results = np.zeros(self.jobs.size, RESULT)
        results["finish_s"], results["overtime_s"] = self.last_finish_s.ravel(), self.overtime_s.ravel()
        results["jobs"], results["late_jobs"] = self.jobs.ravel(), self.late_jobs.ravel()
        results["tasks_left"] = self.unfinished.ravel()
        return results


class Periodic(NamedTuple):
    """A row for each simulated period. All but the first have a column for each step."""

    workload: Floats
    passed: Floats
    waiting_s: Floats
    """Summed over the jobs that passed."""
    queue_length: Floats


class Totals(NamedTuple):
    """Sums over the simulated periods, for each shift, step, place or hour."""

    times_worked: Floats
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
    hour_arrivals: Floats
    hour_late_arrivals: Floats
    hour_ends: Floats


class Tally(NamedTuple):
    daily: Daily
    periodic: Periodic
    totals: Totals


class Tallies(NamedTuple):
    """Those of several blocks. Their totals are added at once, since each is as long as the roster."""

    dailies: tuple[Daily, ...] = ()
    periodics: tuple[Periodic, ...] = ()
    totals: Totals | None = None

    def plus(self, block: Tally) -> "Tallies":
        totals = block.totals if self.totals is None else Totals._make(map(np.add, self.totals, block.totals))
        return Tallies((*self.dailies, block.daily), (*self.periodics, block.periodic), totals)

    def joined(self) -> Tally:
        """As if their periods had been tallied in one go."""
        assert self.totals is not None
        return Tally(
            Daily._make(map(np.concatenate, zip(*self.dailies, strict=True))),
            Periodic._make(map(np.concatenate, zip(*self.periodics, strict=True))),
            self.totals,
        )


def tally(work: Workload, lineup: Lineup, log: Log) -> Tally:
    team, periods, steps = lineup.team, work.period_count, len(work.batch_size)
    period, done = work.period_of_jobs()[work.tasks["job"]], np.flatnonzero(log.worker >= 0)
    by_worker = _Groups(period[done], log.worker[done], (periods, len(team.skills)))
    by_step = _Groups(period[done], work.tasks["step"][done], (periods, steps))
    start_s, task_busy_s = log.start_s[done], log.busy_s[done]

    worked, busy_s = by_worker.count() > 0, by_worker.sum(task_busy_s)
    last_finish_s = by_worker.highest(log.end_s[done])
    present_s, overtime_s = np.maximum(last_finish_s - team.start_s, 0), np.maximum(last_finish_s - team.end_s, 0)
    workload = np.minimum(np.divide(busy_s, present_s, out=np.zeros_like(busy_s), where=present_s > 0), 1)
    waiting_s = start_s - log.queued_s[done]
    in_use, peaks = occupancy.means_and_peaks(work, log, period, last_finish_s.max(axis=1))
    daily, by_hour = _by_day_and_hour(work, lineup, log, overtime_s)
    sums = (
        worked,
        np.where(worked, -by_worker.highest(-start_s, -np.inf), 0),
        last_finish_s,
        busy_s,
        np.maximum(present_s - busy_s, 0),
        workload,
        overtime_s,
        by_step.sum(task_busy_s),
        by_step.highest(waiting_s),
        peaks[:, :steps],
        in_use[:, steps:],
        peaks[:, steps:],
    )
    return Tally(
        daily,
        Periodic(workload.mean(axis=1), by_step.count(), by_step.sum(waiting_s), in_use[:, :steps]),
        Totals._make([*(column.sum(axis=0, dtype=float) for column in sums), *by_hour]),
    )


def _by_day_and_hour(work: Workload, lineup: Lineup, log: Log, overtime_s: Floats) -> tuple[Daily, tuple[Floats, ...]]:
    period, day, shape = work.period_of_jobs(), work.jobs["day"], (work.period_count, lineup.days)
    parts = parts_of(work, log)
    job_end_s = parts.job_end_s(len(work.jobs))
    late = late_jobs(work, job_end_s)
    jobs, finished = _Groups(period, day, shape), _Groups(period[parts.job], day[parts.job], shape)
    shift_period, shift = np.indices(overtime_s.shape).reshape(2, -1)
    shifts, team = _Groups(shift_period, lineup.day[shift], shape), lineup.team
    daily = Daily(
        jobs=jobs.count(),
        late_jobs=jobs.sum(late.astype(float)),
        finished=finished.count(),
        unfinished=_Groups(period[parts.left_job], day[parts.left_job], shape).count(),
        flow_s=finished.sum(parts.flow_s),
        waiting_s=finished.sum(waits_s(work, log, parts)),
        longest_flow_s=finished.highest(parts.flow_s),
        last_finish_s=finished.highest(parts.end_s),
        overtime_s=shifts.sum(overtime_s.ravel()),
        overtime_cost=shifts.sum((overtime_s * team.wage_per_hour).ravel()) * team.premium / HOUR_S,
    )
    return daily, hours.jobs_by_hour(work.jobs["arrival_s"], job_end_s, late)


class _Groups:
    """Puts values in the cells of a table."""

    def __init__(self, row: Ints, column: Ints, shape: tuple[int, int]) -> None:
        self._cells, self._shape, self._size = row * shape[1] + column, shape, shape[0] * shape[1]

    def count(self) -> Floats:
        return self.sum(None)

    def sum(self, values: Floats | None) -> Floats:
        return np.bincount(self._cells, values, self._size).astype(float).reshape(self._shape)

    def highest(self, values: Floats, empty: float = 0.0) -> Floats:
        highest = np.full(self._size, empty)
        np.maximum.at(highest, self._cells, values)
        return highest.reshape(self._shape)
