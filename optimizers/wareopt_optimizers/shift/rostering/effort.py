"""How much a search does. All of it follows from the request, so the answer is the same on any machine."""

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
_TASKS_PER_SHIFT, _TASKS = 7e6, (1.2e8, 5e8)
_DRIFT_PER_SHIFT, _SWINGS, _MOST_DRIFT = 0.1, 15, 0.03
_ROUND_TASKS = 80_000_000
_FEWEST_ROUNDS = 4
_SAMPLE_TASKS = 1_500_000
_FEW_PERIODS, _SOME_PERIODS, _MANY_PERIODS = 8, 40, 256
_USUAL_MISSES = 25
"""The largest sample is long enough for a roster at the goal's edge to miss it this often."""
_HOT, _COLD = 0.5, 0.02
_THOROUGH_EVALUATIONS = 2_000
"""For each shift, with which a chain can come back from the losses that it accepts when hot."""
_TRACING_EVALUATIONS = 100
_STRETCH_DAYS, _RUN_OVERHEAD_TASKS = 1.5, 150
_LOAD = 0.8


class Stage(NamedTuple):
    name: str
    share: float
    """Of the work, and of the time if that is short."""
    periods: int
    first_heat: float
    last_heat: float


class Effort:
    """Early stages judge many rosters on few periods, and later ones few rosters on many."""

    def __init__(self, site: Site, options: Options, reliability: float, max_evaluations: int) -> None:
        self._site, size = site, float(site.size.mean())
        paid_s = max(site.work_s.sum(axis=1).mean() / _LOAD, options.least_paid_s.sum())
        self.shifts = max(1.0, paid_s / options.lengths_s.mean(), options.fewest.sum())
        """Roughly how many the search will have to place."""
        wanted = max(_MANY_PERIODS, _USUAL_MISSES / max(1 - reliability, 0.005)) if site.random else len(site.periods)
        self.periods = self._whole(min(wanted, max(_FEW_PERIODS, _SAMPLE_TASKS / size)))
        self.few_periods, some_periods = (
            self._whole(min(each, self.periods)) for each in (_FEW_PERIODS, _SOME_PERIODS)
        )
        self._run_tasks = (size + ROW_TASKS * self.shifts) * min(
            1.0, _STRETCH_DAYS / options.days
        ) + _RUN_OVERHEAD_TASKS
        usual_tasks, trial_tasks = np.clip(_TASKS_PER_SHIFT * self.shifts, *_TASKS), self._trial_tasks(self.few_periods)
        usual_evaluations = math.ceil(min(_EVALUATIONS_PER_SHIFT * self.shifts, usual_tasks / trial_tasks))
        self.evaluations = float(max_evaluations or usual_evaluations)
        self.tasks = float(min(usual_tasks / usual_evaluations, 4 * trial_tasks) * self.evaluations)
        """The search ends with its evaluations, or after the work of simulating this many tasks."""
        hot = max(2 * _COLD, _HOT * min(1.0, math.sqrt(self.evaluations / self.shifts / _THOROUGH_EVALUATIONS)))
        warm, cool = hot * (_COLD / hot) ** 0.5, hot * (_COLD / hot) ** 0.75
        self.annealing = [
            Stage("annealing", 0.4, self.few_periods, hot, warm),
            Stage("annealing", 0.2, some_periods, warm, cool),
            Stage("annealing", 0.2, self.periods, cool, _COLD),
        ]
        self.polish = Stage("shortening the waits", 0.08, self.periods, 0.0, 0.0)
        self.frontier = Stage("tracing the frontier", 0.12, some_periods, cool, _COLD)
        self.margin = Stage("adding a margin", 0.1, self.periods, 2 * _COLD, _COLD / 2)
        self.making_do = Stage("making do without the missing people", 0.08, some_periods, warm, _COLD)
        self.shortages = Stage("finding the shortages", 0.08, self.periods, warm, _COLD)
        self.usual_share = 1.0 + self.margin.share * (not self.sees_all)
        """Of the stages that most searches come to."""
        self.most_evaluations = max_evaluations or math.ceil(
            self.evaluations * (1 + (1 + MARGIN_ATTEMPTS) * self.margin.share)
        )
        self.evaluations /= 1 + (self.usual_share - 1 + self.margin.share) * bool(max_evaluations)
        self.covers = _MOST_COVERS - (options.days > 2 * WEEK_DAYS)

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
