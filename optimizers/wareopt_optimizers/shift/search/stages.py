"""How a search divides its work. All of it follows from the request, so the answer is the same on any machine."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search.chains import days_per_evaluation
from wareopt_optimizers.shift.search.choices import Choices

THOROUGH_CHAIN = 300
"""Evaluations for each worker, with which a chain can come back from the losses that it accepts at first."""

_TASKS_PER_WORKER = 24_000_000
_MOST_TASKS = 450_000_000
_EVALUATIONS_PER_WORKER = 45_000
_CHAIN_TASKS = 15_000_000
_SHORTEST_CHAIN = 20
_SAMPLE_TASKS = 1_200_000


class Stage(NamedTuple):
    name: str
    share: float
    """Of the work, and of the time if that is short."""
    days: int
    evaluations: int
    chains: int
    usual_chains: range


class Effort:
    """Early stages judge many rosters on few days, and later ones few rosters on many."""

    def __init__(self, site: Site, choices: Choices, reliability: float, max_evaluations: int, scale: float) -> None:
        self._site, self._reliability = site, reliability
        self.team_size = team_size(site, choices)
        self._day_tasks = float(site.size.mean()) + 5 * self.team_size
        several = site.random or len(site.days) > 1
        self._tasks = scale * min(_MOST_TASKS, _TASKS_PER_WORKER * max(4, self.team_size) * (1.6 if several else 1))
        self._evaluations = scale * _EVALUATIONS_PER_WORKER * self.team_size
        most_days = max(1, int(_SAMPLE_TASKS / self._day_tasks))
        self.most_days = most_days if site.random else min(most_days, len(site.days))
        days = self._whole(max(256, 25 / max(1 - reliability, 0.005)) if site.random else len(site.days))
        plenty = self._tasks / self._day_tasks / self.team_size
        stages = [
            self._stage("exploring", 0.25, self._whole(np.clip(plenty / 4000, 1, 8)), range(16, 25)),
            self._stage("refining", 0.35, self._whole(np.clip(plenty / 600, 4, 48)), range(4, 25)),
            self._stage("polishing", 0.25, days, range(4, 9)),
            self._stage("tracing the frontier", 0.15, self._whole(np.clip(plenty / 1200, 2, 32)), range(8, 9)),
            self._stage(
                "adding a margin", 0.0 if days == len(site.days) and not site.random else 0.24, days, range(12, 13)
            ),
        ]
        self.default_evaluations = default = max(1, sum(stage.evaluations for stage in stages))
        if max_evaluations:
            # A small budget is shared more evenly, or the late stages would get next to nothing.
            weights = np.array([each.evaluations for each in stages]) ** (0.7 if max_evaluations < default else 1.0)
            counts = (max_evaluations * weights / max(1, weights.sum())).astype(int).tolist()
            stages = [self._sized(stage, count) for stage, count in zip(stages, counts, strict=True)]
        self.explore, self.refine, self.polish, self.frontier, self.margin = stages

    def picks(self, count: int) -> Ints:
        """Which days stand for them all. Too few to hold a spare day, they are spread up to the one that binds."""
        by_work = np.argsort(self._site.work_s.sum(axis=1), kind="stable")
        if count >= len(by_work):
            return np.arange(count) % len(by_work)
        heaviest = min(1.0, self._reliability * count / math.ceil(self._reliability * count))
        ranks = np.ceil(heaviest * len(by_work) * np.arange(count, 0, -1) / count - 1e-9).astype(np.int64)
        picked: Ints = by_work[np.maximum(ranks - 1, 0)]
        return picked

    def _whole(self, wanted: float) -> int:
        """A number of days that fits in memory, and in which each of the request's days comes equally often."""
        count, days = int(min(wanted, self.most_days)), len(self._site.days)
        return count if count < days else count // days * days

    def _stage(self, name: str, share: float, days: int, usual_chains: range) -> Stage:
        evaluations = int(share * min(self._evaluations, self._tasks / self._evaluation_tasks(days)))
        return self._sized(Stage(name, share, days, 0, 0, usual_chains), evaluations)

    def _sized(self, stage: Stage, evaluations: int) -> Stage:
        """Chains are short enough to be tasks, and otherwise not so short that they get nowhere."""
        fewest = math.ceil(evaluations * self._evaluation_tasks(stage.days) / _CHAIN_TASKS)
        thorough = int(evaluations / self.team_size / THOROUGH_CHAIN)
        usual = min(max(thorough, stage.usual_chains[0]), stage.usual_chains[-1])
        chains = max(1, fewest, min(usual, evaluations // _SHORTEST_CHAIN))
        return stage._replace(evaluations=evaluations, chains=chains)

    def _evaluation_tasks(self, days: int) -> float:
        return self._day_tasks * days_per_evaluation(days)


def team_size(site: Site, choices: Choices) -> float:
    """Roughly how many workers the search will have to place."""
    by_work = 1.4 * site.work_s.sum(axis=1).mean() / choices.lengths_s[-1]
    return max(1.0, float(np.clip(by_work, choices.bounds.fewest.sum(), choices.bounds.room - choices.bounds.fixed)))
