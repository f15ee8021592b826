"""Cuts the jobs and shifts near a stretch of time out of the period, so that a trial there is quick to simulate."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints, Records
from wareopt_optimizers.shift.engine.log import empty_log
from wareopt_optimizers.shift.engine.state import RESULT, state_for
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.kernel import post_roster, run_period
from wareopt_optimizers.shift.model import KIND, SHIFT, Team
from wareopt_optimizers.shift.rostering.local.annealing import Stretch

_FOLLOWING_SHIFTS = 2
"""Of each set of roles, to take up what a trial leaves undone."""


class Outcome(NamedTuple):
    """A roster, simulated whole."""

    roster: Ints
    results: Records
    job_end_s: Floats


class Cutter:
    def __init__(self, work: Workload, team: Team, goal: Goal) -> None:
        self._work, self._team, self._goal = work, team, goal
        self._arrival_s = np.ascontiguousarray(work.jobs["arrival_s"])
        self._jobs_by_step = [work.tasks["job"][tasks].astype(np.int64) for tasks in work.by_step()]

    def jobs_near(self, outcome: Outcome, from_s: float, until_s: float) -> Ints:
        """By period: the first job that is still in the line at `from_s`, and the first to arrive after `until_s`."""
        ranges = np.empty((self._work.period_count, 2), np.int64)
        for period, (first, end) in enumerate(zip(self._work.first_job, self._work.first_job[1:], strict=False)):
            last = first + np.searchsorted(self._arrival_s[first:end], until_s, side="right")
            in_line = outcome.job_end_s[first:last] >= from_s
            ranges[period] = first + in_line.argmax() if in_line.any() else last, last
        return ranges

    def rows_near(self, outcome: Outcome, jobs: Ints, from_s: float, until_s: float) -> Flags:
        roster, team = outcome.roster, self._team
        from_s = self._arrival_s[jobs[jobs[:, 0] < jobs[:, 1], 0]].min(initial=from_s)
        starts_s, skills = team.start_s[roster[:, SHIFT]], team.skills[roster[:, KIND]]
        near = (team.end_s[roster[:, SHIFT]] > from_s) & (starts_s <= until_s)
        later = np.flatnonzero(starts_s > until_s)
        later = later[np.lexsort((starts_s[later], skills[later]))]
        turn = np.arange(len(later)) - np.searchsorted(skills[later], skills[later])
        near[later[turn < _FOLLOWING_SHIFTS]] = True
        return near

    def stretch(self, outcome: Outcome, jobs: Ints, rows: Ints, room: int) -> Stretch:
        first_job, firsts = jobs.ravel(), self._work.first_task[:, 0]
        first_task = [
            first + np.searchsorted(each, first_job) for first, each in zip(firsts, self._jobs_by_step, strict=True)
        ]
        work = self._work._replace(first_job=first_job, first_task=np.array(first_task))
        state, no_log, results = state_for(work, self._team, room), empty_log(0), np.zeros(2 * len(jobs), RESULT)
        post_roster(self._team, rows, state)
        for period in range(len(jobs)):
            run_period(work, 2 * period, self._team, rows, state, no_log, results)
        whole, figures = outcome.results, _as_table(results)
        nearest_first = np.lexsort((whole["overtime_s"], whole["late_jobs"], self._goal.misses_s(whole)))[::-1].copy()
        spared_s = np.zeros(self._goal.spare_periods(len(jobs)))
        outside = _as_table(whole) - figures[::2]
        return Stretch(
            work, self._team, state, no_log, results, figures, outside, whole.copy(), nearest_first, spared_s
        )


def tasks_in(stretch: Stretch) -> float:
    """In one period, on average."""
    return float(np.diff(stretch.work.first_task)[:, ::2].sum() / len(stretch.order))


def _as_table(results: Records) -> Floats:
    return results.view(float).reshape(len(results), -1)
