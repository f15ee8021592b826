"""Cuts the jobs and shifts near a stretch of time out of the period, so that a trial there is quick to simulate."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints, Records
from wareopt_optimizers.shift.engine.log import empty_log
from wareopt_optimizers.shift.engine.state import RESULT, state_for
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.kernel import post_roster, run_period
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.rostering.local.annealing import Stretch
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.times import HOUR_S, Span

_SPAN_HOURS, _SPAN_CHANCES = (8, 14, 24, 72, 168), (0.25, 0.4, 0.2, 0.1, 0.05)
"""Short spans are quick, and long ones let a person's hours move to another day."""
_LATE_JOB_CHANCE = 0.5
_FOLLOWING_SHIFTS = 2
"""Of each set of roles, to take up what a trial leaves undone."""


class Outcome(NamedTuple):
    """A roster, simulated whole."""

    roster: Ints
    results: Records
    job_end_s: Floats


class Cutter:
    def __init__(self, work: Workload, options: Options, goal: Goal) -> None:
        self._work, self._options, self._team, self._goal = work, options, options.team, goal
        self._arrival_s = np.ascontiguousarray(work.jobs["arrival_s"])
        self._due_s = np.minimum(work.jobs["due_s"], np.finfo(float).max)
        self._jobs_by_step = [work.tasks["job"][tasks].astype(np.int64) for tasks in work.by_step()]
        self.whole_span = float(self._team.start_s[0]), float(self._team.start_s[options.shift_count - 1] + 1)

    def some_span(self, outcome: Outcome, rng: np.random.Generator, missing: bool) -> Span:
        """Around a shift or, while the goal is `missing`, often a late job. A day that stands alone is taken whole."""
        options, (first_s, last_s) = self._options, self.whole_span
        if not options.consecutive:
            return self.whole_span
        moments_s = self._team.start_s[options.planned(outcome.roster)[:, SHIFT]]
        if missing and rng.random() < _LATE_JOB_CHANCE:
            left = np.isinf(outcome.job_end_s)
            late = left if left.any() and rng.random() < _LATE_JOB_CHANCE else outcome.job_end_s > self._due_s
            moments_s = self._arrival_s[late] - options.lengths_s[-1] / 2 if late.any() else moments_s
        length_s = HOUR_S * float(rng.choice(_SPAN_HOURS, p=_SPAN_CHANCES))
        moment_s = float(rng.choice(moments_s)) if len(moments_s) else rng.uniform(first_s, last_s)
        from_s = max(first_s, min(moment_s - length_s * rng.triangular(0, 0.5, 1), last_s - length_s))
        return from_s, from_s + length_s

    def near(self, outcome: Outcome, span: Span, margin_s: float) -> tuple[Ints, Flags]:
        """The jobs and the rows that shifts starting in the span can touch."""
        margin_s = margin_s if self._options.consecutive else math.inf
        from_s, until_s = span[0] - margin_s, span[1] + self._options.lengths_s[-1] + margin_s
        jobs = self._jobs_near(outcome, from_s, until_s)
        return jobs, self._rows_near(outcome, jobs, from_s, until_s)

    def _jobs_near(self, outcome: Outcome, from_s: float, until_s: float) -> Ints:
        """By period: the first job that is still in the line at `from_s`, and the first to arrive after `until_s`."""
        ranges = np.empty((self._work.period_count, 2), np.int64)
        for period, (first, end) in enumerate(zip(self._work.first_job, self._work.first_job[1:], strict=False)):
            last = first + np.searchsorted(self._arrival_s[first:end], until_s, side="right")
            in_line = outcome.job_end_s[first:last] >= from_s
            ranges[period] = first + in_line.argmax() if in_line.any() else last, last
        return ranges

    def _rows_near(self, outcome: Outcome, jobs: Ints, from_s: float, until_s: float) -> Flags:
        roster, team = outcome.roster, self._team
        from_s = self._arrival_s[jobs[jobs[:, 0] < jobs[:, 1], 0]].min(initial=from_s)
        starts_s, skills = team.start_s[roster[:, SHIFT]], team.skills[roster[:, KIND]]
        near: Flags = (team.end_s[roster[:, SHIFT]] > from_s) & (starts_s <= until_s)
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
