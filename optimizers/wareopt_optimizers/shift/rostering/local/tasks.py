"""Annealing chains as tasks, and what they weigh."""

import math
import time
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.local.annealing import MOST_PENALTY
from wareopt_optimizers.shift.rostering.local.chain import PROPOSAL_TASKS, Chain, Position, Scored
from wareopt_optimizers.shift.rostering.local.scores import Score, Weights
from wareopt_optimizers.shift.rostering.options import Options

_FEWEST_VISITS_A_DAY, _LEAST_VISIT_EVALUATIONS = 2, 50
_VISITS_TO_A_RENAMING, _RENAMINGS, _RENAMING_HEAT = 10, 40_000, 0.3
_RENAMING_SHARE = 0.1
"""The most of a short chain's work that one renaming may take."""
_RENAMINGS_PER_SHIFT, _MOST_RENAMINGS, _RENAMING_STEPS = 2_000, 3_000_000, 30
_FLOW_WEIGHT, _LEAST_FLOW_WEIGHT = 0.02, 1e-4
"""Short waits leave room for a saving, so they lead the way while there is heat."""
_STEADY_WEIGHT, _TIE_BREAKING_WEIGHT = 0.06, 1e-9
_NEVER = 1e6
_SHARING_OUT_HEATS, _OWED_WAGES = (6.0, 0.02), 3
_STEADYING_HEATS, _STEADYING_WEIGHT = (2e-3, 1e-4), 1e-3
"""Far below any difference in wages."""


class Schedule(NamedTuple):
    evaluations: int
    tasks: float
    """The chain ends with its evaluations, or after the work of simulating so many tasks."""
    first_heat: float
    last_heat: float
    """With no heat it takes only what is better, and never gives up the goal."""
    drift: float
    exact: bool
    """Whether costs and waits are free of chance, so that any gain in them outweighs steady starts."""
    seed: int
    seconds: float
    until: float
    """It hurries to be done within `seconds`, and by this `time.time()`, which other machines share."""


class Found(NamedTuple):
    best: Scored
    last: Position
    last_score: Score
    evaluations: int
    hurried: bool


def weights_of(options: Options, heat: float, penalty: float) -> Weights:
    flow = max(_LEAST_FLOW_WEIGHT, _FLOW_WEIGHT * heat)
    return Weights(heat, options.hour_cost, penalty if heat else MOST_PENALTY, _NEVER, flow, _STEADY_WEIGHT)


@task
def run_chain(tick: Tick, sample: Sample, options: Options, goal: Goal, start: Position, schedule: Schedule) -> Found:
    began, chain = time.time(), Chain(tick, draw(sample), options, goal, start, schedule.seed)
    until, done, elapsed, visits = min(schedule.until, began + schedule.seconds), 0.0, 0.0, 0
    # A visit mends one stretch, so a short chain must not spend all on its first.
    each_visit = max(_LEAST_VISIT_EVALUATIONS, schedule.evaluations // (_FEWEST_VISITS_A_DAY * options.days))
    renamings = min(_RENAMINGS, math.ceil(_RENAMING_SHARE * schedule.tasks / PROPOSAL_TASKS))
    while (progress := max(done, elapsed)) < 1 and (visits or time.time() < until):
        heat = schedule.first_heat ** (1 - progress) * schedule.last_heat**progress
        weights = weights_of(options, heat, chain.penalty)._replace(drift=schedule.drift if heat else 1.0)
        if schedule.exact and not heat:
            weights = weights._replace(unsteadiness=_TIE_BREAKING_WEIGHT)
        if visits % _VISITS_TO_A_RENAMING == 1:
            chain.rename(weights, np.array([_RENAMING_HEAT * heat]), renamings, until)
        evaluations = min(each_visit, schedule.evaluations - chain.evaluations)
        chain.visit(weights, evaluations, schedule.tasks - chain.tasks, until)
        done, visits = max(chain.evaluations / schedule.evaluations, chain.tasks / schedule.tasks), visits + 1
        elapsed = (time.time() - began) / max(until - began, 1e-9)
    return Found(chain.best, chain.position, chain.score, chain.evaluations, done < 1)


def shared_out(tick: Tick, work: Workload, options: Options, goal: Goal, roster: Ints, until: float) -> Ints:
    """The same shifts for the same roles, with fewer hours owed, and fewer left to crews and extras."""
    chain, dearest = Chain(tick, work, options, goal, Position(roster), 0), options.team.wage_per_hour.max()
    weights = weights_of(options, 1.0, 1.0)._replace(owed_hour=_OWED_WAGES * max(1.0, dearest / options.hour_cost))
    heats = np.geomspace(*_SHARING_OUT_HEATS, _RENAMING_STEPS)
    chain.rename(weights, heats, _renamings(roster), until, by_roles_alone=True)
    return chain.position.roster


@task
def steadied(tick: Tick, sample: Sample, options: Options, goal: Goal, start: Position, until: float) -> Scored:
    """The same shifts, shared out so that people start at the same time from day to day, if wages rise by nothing.

    Overtime follows the shift and not the person, so its cost may move by the difference between two wages.
    """
    chain = Chain(tick, draw(sample), options, goal, start, 0)
    before, weights = chain.best, weights_of(options, 0.0, 0.0)._replace(unsteadiness=_STEADYING_WEIGHT)
    chain.rename(weights, np.geomspace(*_STEADYING_HEATS, _RENAMING_STEPS), _renamings(start.roster), until)
    same = chain.score._replace(overtime_cost=before.score.overtime_cost, flow_s=before.score.flow_s)
    return Scored(chain.score, chain.position.roster) if same.rank() < before.score.rank() else before


def _renamings(roster: Ints) -> int:
    return min(_MOST_RENAMINGS, _RENAMINGS_PER_SHIFT * len(roster))
