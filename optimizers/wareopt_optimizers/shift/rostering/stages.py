"""How a search divides its work. All of it follows from the request, so the answer is the same on any machine."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.rostering.local.chain import ROW_TASKS
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS

CHAINS = 2
"""That run side by side. Fixed, so that the answer does not depend on the number of workers."""

MARGIN_ATTEMPTS = 4

_MOST_COVERS = 3
_EVALUATIONS_PER_SHIFT = 6_000
_TASKS_PER_SHIFT, _LEAST_TASKS, _MOST_TASKS = 7e6, 1.2e8, 5e8
_MOST_TASKS_PER_TRIAL = 4
"""As a multiple of what a trial is expected to take."""
_ROUND_TASKS, _FEWEST_ROUNDS = 80_000_000, 4
_SAMPLE_TASKS, _MOST_SAMPLE_TASKS = 1_500_000, 3_000_000
_FEW_PERIODS, _SOME_PERIODS, _MANY_PERIODS, _MOST_PERIODS = 8, 40, 256, 5_000
_USUAL_MISSES = 25
"""The largest sample is long enough for a roster at the goal's edge to miss it this often."""
_HOT, _COLD = 0.5, 0.02
_THOROUGH_EVALUATIONS = 2_000
"""For each shift, with which a chain can come back from the losses that it accepts when hot."""
_TRACING_EVALUATIONS = 100
_DRIFT_PER_SHIFT, _SWINGS, _MOST_DRIFT = 0.1, 15, 0.03
_STRETCH_DAYS, _RUN_OVERHEAD_TASKS = 1.5, 150
_USUAL_WORKLOAD = 0.8


class Stage(NamedTuple):
    name: str
    share: float
    """Of the work, and of the time if that is short."""
    periods: int
    first_heat: float
    last_heat: float


class Stages:
    """Early stages judge many rosters on few periods, and later ones few rosters on many."""

    def __init__(self, site: Site, options: Options, reliability: float, max_evaluations: int) -> None:
        self._site, size = site, float(site.size.mean())
        paid_s = max(site.work_s.sum(axis=1).mean() / _USUAL_WORKLOAD, options.least_paid_s.sum())
        self.shifts = float(max(1.0, paid_s / options.lengths_s.mean(), options.fewest.sum()))
        """Roughly how many the search will have to place."""
        affordable = max(1, _SAMPLE_TASKS / size, min(_FEW_PERIODS, _MOST_SAMPLE_TASKS / size))
        self.periods = self._whole(min(_wanted_periods(site, reliability), affordable))
        self.few_periods = self._whole(min(_FEW_PERIODS, self.periods))
        self.covers = _MOST_COVERS - (options.days > 2 * WEEK_DAYS)
        stretch_share = min(1.0, _STRETCH_DAYS / options.days)
        self._run_tasks = stretch_share * (size + ROW_TASKS * self.shifts) + _RUN_OVERHEAD_TASKS
        usual_evaluations, tasks_each = self._usual_budget()
        self.evaluations = float(max_evaluations or usual_evaluations)
        self.tasks = tasks_each * self.evaluations
        """The search ends with its evaluations, or after the work of simulating this many tasks."""
        self._lay_out()
        self.usual_share = 1.0 + self.margin.share * (not self.sees_all)
        """Of the stages that most searches come to."""
        self.most_evaluations = math.ceil(self.evaluations * (1 + (1 + MARGIN_ATTEMPTS) * self.margin.share))
        if max_evaluations:
            self.most_evaluations, self.evaluations = (
                max_evaluations,
                max_evaluations / (self.usual_share + self.margin.share),
            )

    def _usual_budget(self) -> tuple[int, float]:
        """The evaluations, and the tasks for each."""
        tasks, trial_tasks = (
            min(max(_TASKS_PER_SHIFT * self.shifts, _LEAST_TASKS), _MOST_TASKS),
            self._trial_tasks(self.few_periods),
        )
        evaluations = math.ceil(min(_EVALUATIONS_PER_SHIFT * self.shifts, tasks / trial_tasks))
        return evaluations, min(tasks / evaluations, _MOST_TASKS_PER_TRIAL * trial_tasks)

    def _lay_out(self) -> None:
        hot = max(2 * _COLD, _HOT * min(1.0, math.sqrt(self.evaluations / self.shifts / _THOROUGH_EVALUATIONS)))
        _, _, warm, cool, _ = np.geomspace(hot, _COLD, 5).tolist()
        some_periods = self._whole(min(_SOME_PERIODS, self.periods))
        self.annealing = [
            Stage("annealing", 0.4, self.few_periods, hot, warm),
            Stage("annealing", 0.2, some_periods, warm, cool),
            Stage("annealing", 0.2, self.periods, cool, _COLD),
        ]
        self.polish = Stage("shortening the waits", 0.08, self.periods, 0.0, 0.0)
        self.frontier = Stage("tracing the frontier", 0.12, some_periods, cool, _COLD)
        self.margin = Stage("adding a margin", 0.1, self.periods, 2 * _COLD, _COLD / 2)
        self.making_do = Stage("making do without the missing people", 0.14, some_periods, warm, _COLD)
        self.shortages = Stage("finding the shortages", 0.08, self.periods, warm, _COLD)

    @property
    def sees_all(self) -> bool:
        return not self._site.random and self.periods == len(self._site.periods)

    @property
    def traces(self) -> bool:
        """With fewer evaluations, the points of a frontier would be too rough to go by."""
        return self.evaluations >= _TRACING_EVALUATIONS * self.shifts

    def rounds(self, stage: Stage) -> int:
        return math.ceil(stage.share * max(_FEWEST_ROUNDS, self.tasks / _ROUND_TASKS))

    def drift(self, stage: Stage) -> float:
        """Slow, so that a late job has one price all over the period, yet quick enough to find it in a short search."""
        evaluations = min(self.evaluations, self.tasks / self._trial_tasks(stage.periods)) / CHAINS
        return 1 + min(_MOST_DRIFT, max(_DRIFT_PER_SHIFT / self.shifts, _SWINGS / evaluations))

    def picks(self, count: int) -> Ints:
        """Which periods stand for them all: each equally often, or else an even spread up to the heaviest."""
        by_work = np.argsort(self._site.work_s.sum(axis=1), kind="stable")
        if count >= len(by_work):
            return np.arange(count) % len(by_work)
        return by_work[np.ceil(len(by_work) * np.arange(1, count + 1) / count).astype(np.int64) - 1]

    def _trial_tasks(self, periods: int) -> float:
        """Most trials are given up after a few periods."""
        return self._run_tasks * math.sqrt(periods)

    def _whole(self, wanted: float) -> int:
        count, periods = int(wanted), len(self._site.periods)
        return count if count < periods else count // periods * periods


def _wanted_periods(site: Site, reliability: float) -> float:
    if not site.random:
        return len(site.periods)
    return max(_MANY_PERIODS, _USUAL_MISSES / max(1 - reliability, _USUAL_MISSES / _MOST_PERIODS))
