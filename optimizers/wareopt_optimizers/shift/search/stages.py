"""How a search divides its evaluations. All follows from the request, so the answer is the same on any machine."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.shift.engine.running import TASK_S
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search.chains import days_per_evaluation
from wareopt_optimizers.shift.search.choices import Choices

THOROUGH_CHAIN = 300
"""Evaluations for each worker, with which a chain can come back from the losses that it accepts at first."""

_TASKS_PER_WORKER = 24_000_000
_SMALLEST_TEAM = 4
"""A smaller one gets as many tasks as this."""
_SEVERAL_DAYS = 1.6
"""How many times as many tasks a search gets if it has to serve more than one day."""
_MOST_TASKS = 450_000_000
_EVALUATIONS_PER_WORKER = 45_000
_WORKER_OVERHEAD_TASKS = 5
_CHAIN_TASKS = 15_000_000
_SHORTEST_CHAIN = 20
_SAMPLE_TASKS = 1_200_000
_DRAWS_TO_FIT = 12
_FEWEST_DRAWN_DAYS, _MISSES_TO_SEE, _RAREST_MISS = 256, 25, 0.005
"""The last stages draw enough days to see so many of the misses that the goal allows."""
_EVENNESS = 0.7
"""A small budget is shared as this power of the usual counts, or the late stages would get next to nothing."""
_PAID_OVER_WORKED = 1.4


class Stage(NamedTuple):
    name: str
    share: float
    """Of the work, and of the time if that is short."""
    usual_chains: range
    usual_days: range | None = None
    """Default: all that the search ever sees."""
    turns_per_worker: int = 1
    """It takes as many days as the whole search could simulate this often for each worker."""
    days: int = 0
    evaluations: int = 0
    chains: int = 0


_STAGES = (
    Stage("exploring", 0.25, range(16, 25), range(1, 9), 4000),
    Stage("refining", 0.35, range(4, 25), range(4, 49), 600),
    Stage("polishing", 0.25, range(4, 9)),
    Stage("shortening waits", 0.04, range(4, 5)),
    Stage("tracing the frontier", 0.11, range(8, 9), range(2, 33), 1200),
    Stage("adding a margin", 0.24, range(12, 13)),
)


class Stages:
    """Early stages judge many rosters on few days, and later ones few rosters on many."""

    def __init__(
        self,
        site: Site,
        team_size: float,
        reliability: float,
        max_evaluations: int,
        scale: float = 1,
        sample_tasks: float = _SAMPLE_TASKS,
    ) -> None:
        self._sample_tasks = sample_tasks
        self._site, self._reliability, self.team_size = site, reliability, team_size
        self.day_tasks = float(site.size.mean()) + _WORKER_OVERHEAD_TASKS * team_size
        several = _SEVERAL_DAYS if site.random or len(site.days) > 1 else 1
        self._tasks = scale * min(_MOST_TASKS, _TASKS_PER_WORKER * max(_SMALLEST_TEAM, team_size) * several)
        self._evaluations = scale * _EVALUATIONS_PER_WORKER * team_size
        drawn_days = max(_FEWEST_DRAWN_DAYS, _MISSES_TO_SEE / max(1 - reliability, _RAREST_MISS))
        self.days = self._whole(drawn_days if site.random else len(site.days))
        self.see_all = not site.random and self.days == len(site.days)
        stages = [self._usual(stage) for stage in _STAGES]
        if self.see_all:
            stages[-1] = stages[-1]._replace(share=0, evaluations=0)
        self.default_evaluations = default = max(1, sum(stage.evaluations for stage in stages))
        if max_evaluations:
            weights = np.array([each.evaluations for each in stages]) ** (
                _EVENNESS if max_evaluations < default else 1.0
            )
            counts = (max_evaluations * weights / max(1, weights.sum())).astype(int).tolist()
            stages = [self._sized(stage, count) for stage, count in zip(stages, counts, strict=True)]
        self.total_share = sum(stage.share for stage in stages)
        self.explore, self.refine, self.polish, self.waits, self.frontier, self.margin = stages

    def picks(self, count: int) -> Ints:
        """Which days stand for them all. Too few to hold a spare day, they are spread up to the one that binds."""
        by_work = np.argsort(self._site.work_s.sum(axis=1), kind="stable")
        if count >= len(by_work):
            return np.arange(count) % len(by_work)
        heaviest = min(1.0, self._reliability * count / math.ceil(self._reliability * count))
        ranks = np.ceil(np.round(heaviest * len(by_work) * np.arange(count, 0, -1) / count, 9)).astype(np.int64)
        picked: Ints = by_work[np.maximum(ranks - 1, 0)]
        return picked

    def _whole(self, wanted: float) -> int:
        """A number of days that fits in memory, and in which each of the request's days comes equally often."""
        days = len(self._site.days)
        count = max(1, int(min(wanted, self._sample_tasks / self.day_tasks, math.inf if self._site.random else days)))
        return count if count < days else count // days * days

    def _usual(self, stage: Stage) -> Stage:
        days = self.days
        if stage.usual_days:
            affordable = self._tasks / self.day_tasks / self.team_size / stage.turns_per_worker
            days = self._whole(_within(stage.usual_days, affordable))
        evaluations = int(stage.share * min(self._evaluations, self._tasks / self._evaluation_tasks(days)))
        return self._sized(stage._replace(days=days), evaluations)

    def _sized(self, stage: Stage, evaluations: int) -> Stage:
        """Chains are short enough to be tasks, and otherwise not so short that they get nowhere."""
        fewest = math.ceil(evaluations * self._evaluation_tasks(stage.days) / _CHAIN_TASKS)
        usual = _within(stage.usual_chains, evaluations / self.team_size / THOROUGH_CHAIN)
        return stage._replace(
            evaluations=evaluations, chains=max(1, fewest, min(usual, evaluations // _SHORTEST_CHAIN))
        )

    def _evaluation_tasks(self, days: int) -> float:
        return self.day_tasks * days_per_evaluation(days)


def sample_tasks(site: Site, budget: Budget) -> float:
    """The most tasks in the days that a search sees: fewer than usual if its chains could not draw them in time."""
    tasks = float(_SAMPLE_TASKS if site.random else min(_SAMPLE_TASKS, site.size.sum()))
    if _DRAWS_TO_FIT * tasks * TASK_S <= budget.seconds_to_search():
        return _SAMPLE_TASKS
    budget.cut_short_by_clock()
    return budget.seconds_to_search() / _DRAWS_TO_FIT / TASK_S


def team_size(site: Site, choices: Choices) -> float:
    """Roughly how many workers the search will have to place."""
    by_work = _PAID_OVER_WORKED * site.work_s.sum(axis=1).mean() / choices.lengths_s[-1] / choices.team.speed.mean()
    return max(1.0, float(np.clip(by_work, choices.bounds.fewest.sum(), choices.bounds.room - choices.bounds.fixed)))


def _within(usual: range, wanted: float) -> int:
    return min(max(int(wanted), usual[0]), usual[-1])
