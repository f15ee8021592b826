"""Rosters with their results on the search's own periods."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints, Records
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.engine.running import as_results, run_rosters
from wareopt_optimizers.shift.engine.workload import Sample
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Team

_TASK_PERIODS = 1_000
_FEWEST_IN_A_TASK = 4


class Candidate(NamedTuple):
    roster: Ints
    results: Records
    paid_s: float
    cost: float

    @property
    def finish_s(self) -> float:
        return float(self.results["finish_s"].sum() / max(1, np.count_nonzero(self.results["finish_s"])))

    @property
    def flow_s(self) -> float:
        return float(self.results["flow_s"].sum() / max(1, self.results["finished"].sum()))

    @property
    def on_time_share(self) -> float:
        return float(1 - self.results["late_jobs"].sum() / max(1, self.results["jobs"].sum()))

    def shortfall_s(self, goal: Goal) -> float:
        return goal.shortfall_s(self.results, self.paid_s)

    def meets(self, goal: Goal) -> bool:
        return not self.shortfall_s(goal)


def scored(context: Context, team: Team, sample: Sample, rosters: list[Ints]) -> list[Candidate]:
    size = max(_FEWEST_IN_A_TASK, _TASK_PERIODS // len(sample.picks))
    calls = (run_rosters(sample, team, rosters[first : first + size]) for first in range(0, len(rosters), size))
    all_results = (as_results(each) for part in context.run(calls) for each in part)
    return [
        Candidate(roster, results, team.paid_s(roster), team.wages(roster) + float(results["overtime_cost"].mean()))
        for roster, results in zip(rosters, all_results, strict=True)
    ]
