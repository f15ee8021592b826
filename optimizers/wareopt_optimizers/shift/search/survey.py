"""Chooses the windows in which demand is measured, and measures it on all the days, or on draws of them."""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.shift.engine.running import blocks, replication_s
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site, roles_of
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.demand import Demand, Windows, demand_of

_DRAWN_DAYS, _DRAWN_TASKS = 1_500, 1_200_000
_MOST_TIMES, _MOST_CELLS, _MOST_WINDOWS = 64, 4_000_000, 4_000
_FINEST_STEP_S = 900
_TIME_SHARE = 0.1


class Survey(NamedTuple):
    windows: Windows
    demand: Demand


def hirable(choices: Choices) -> Floats:
    """The most of each kind: of the crews, and then of the fixed workers."""
    return np.concatenate([choices.bounds.most, np.ones(len(choices.fixed))])


def survey_of(context: Context, site: Site, choices: Choices, goal: Goal, run: Run, budget: Budget) -> Survey | None:
    """None if there is no time for it."""
    replications = int(min(_DRAWN_DAYS / len(site.days), _DRAWN_TASKS / site.size.sum())) if site.random else 1
    replications = max(1, replications)
    while not budget.has_time_for(replications * replication_s(site) / _TIME_SHARE):
        if not (replications := replications // 2):
            return None
    team, there = choices.team, hirable(choices) > 0
    steps = np.arange(len(site.shift.process.steps))[:, None]
    speeds = np.max((team.skills[there] >> steps & 1) * team.speed[there], axis=1, initial=team.speed.min())
    opens_s, windows = float(team.start_s.min()), _windows(site, choices, goal, replications * len(site.days))
    samples = blocks(site, 0, replications, run.seed, "bound")
    parts = context.run(demand_of(sample, goal, opens_s, speeds, windows) for sample in samples)
    return Survey(windows, Demand._make(map(np.concatenate, zip(*parts, strict=True))))


def _windows(site: Site, choices: Choices, goal: Goal, days: int) -> Windows:
    roles = [site.skills([role]) for role in roles_of(site.shift.process)]
    shared = choices.team.skills.tolist()
    skills = [each for each in dict.fromkeys([*roles, *_groups(shared), *shared]) if each & site.needed_steps]
    skills = skills[: 2 * len(roles)]
    cells = min(_MOST_CELLS / days, _MOST_WINDOWS) / len(skills)
    count = int(np.clip(math.sqrt(cells) if goal.on_time_share else cells / 2, 2, _MOST_TIMES))
    first_s, last_s = site.arrival_span()
    span_s = last_s - first_s + (site.within_s if math.isfinite(site.within_s) else 0)
    step_s = _FINEST_STEP_S * max(1, math.ceil(span_s / count / _FINEST_STEP_S))
    times_s = first_s // step_s * step_s + step_s * np.arange(min(count, math.ceil(span_s / step_s)) + 2.0)
    to_s = np.unique([*(times_s[times_s < goal.finish_by_s] if goal.on_time_share else []), goal.finish_by_s, math.inf])
    return Windows(np.array(skills), times_s, to_s)


def _groups(skills: list[int]) -> list[int]:
    """Merges the masks that overlap."""
    groups: list[int] = []
    for own in skills:
        groups = [*(group for group in groups if not group & own), own | sum(group for group in groups if group & own)]
    return groups
