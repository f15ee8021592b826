"""Rounds of annealing chains, each of which goes on from the most promising chain of the last."""

import copy
import math
import time
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import ShiftEvaluation, ShiftPlan
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.shift.engine.workload import Sample, sample_of
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.rostering.contracts import settled
from wareopt_optimizers.shift.rostering.local.chain import Position, Scored
from wareopt_optimizers.shift.rostering.local.order import Order
from wareopt_optimizers.shift.rostering.local.scores import Score, energy
from wareopt_optimizers.shift.rostering.local.tasks import Found, Schedule, run_chain, steadied, weights_of
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rosters import workers_of
from wareopt_optimizers.shift.rostering.stages import CHAINS, Stage, Stages
from wareopt_optimizers.simulation.statistics import exact
from wareopt_optimizers.simulation.streams import stream

_STEADYING_TIME_SHARE = 0.1


class Best(NamedTuple):
    position: Position
    score: Score
    periods: int
    """On which it was scored."""


class Rounds:
    def __init__(
        self, context: Context, site: Site, options: Options, contracts: Ints, stages: Stages, budget: Budget, seed: int
    ) -> None:
        self._context, self._site, self._seed, self._rng = context, site, seed, stream(seed, "chains")
        self.options, self.contracts, self.stages, self.budget = options, contracts, stages, budget
        self._share_left, self._draws, self._reports = stages.usual_share, 0, True

    def with_options(self, options: Options) -> "Rounds":
        """For a search on the side, on the same draws and budget."""
        other = copy.copy(self)
        other.options, other._reports = options, False
        return other

    def sample(self, periods: int = 0) -> Sample:
        """By default the largest."""
        picks = self.stages.picks(periods or self.stages.periods)
        return sample_of(self._site, picks, self._seed, "search", self._draws)

    def draw_anew(self) -> None:
        """A roster is fitted to the luck of the draws that it was found on, which new ones show up."""
        self._draws += 1

    def improve(
        self, stage: Stage, goal: Goal, starts: Sequence[Position], best: Best | None, least_cost: float = -math.inf
    ) -> tuple[Position, Best | None]:
        """Returns where the last round ended, and the best roster so far. It stops at one with the `least_cost`."""
        rounds, last = self.stages.rounds(stage), starts[0]
        heats = [stage.first_heat ** (1 - done) * stage.last_heat**done for done in np.linspace(0, 1, rounds + 1)]
        for first_heat, last_heat in pairwise(heats):
            if (best and self._reaches(best, least_cost)) or self.budget.exhausted():
                break
            part = stage._replace(share=stage.share / rounds, first_heat=first_heat, last_heat=last_heat)
            chains = min(CHAINS * math.ceil(len(starts) / CHAINS), self.budget.remaining)
            found = self._round(part, [(starts[chain % len(starts)], goal) for chain in range(chains)])
            leader = min(found, key=lambda each: each.best.score.rank())
            if not best or best.periods != stage.periods or leader.best.score.rank() < best.score.rank():
                best = Best(leader.last._replace(roster=leader.best.roster), leader.best.score, stage.periods)
                self.report(stage.name, leader.best)
            penalty = math.prod(each.last.penalty for each in found) ** (1 / len(found))
            starts = [last := found[self.most_promising([each.last_score for each in found], penalty)].last]
        return last, best

    def best_of(self, stage: Stage, goal: Goal, start: Position) -> Position | None:
        """None if the budget is spent."""
        _, best = self.improve(stage, goal, [start], None)
        return best.position if best else None

    def trace(self, start: Position, goals: list[Goal]) -> list[Ints]:
        """A cheap roster for each of some other goals, where one is found that needs no extras."""
        self.budget.report(self.stages.frontier.name)
        found = self._round(self.stages.frontier, [(start, goal) for goal in goals[: self.budget.remaining]])
        return [each.best.roster for each in found if not each.best.score.extra_s and not each.best.score.owed_s]

    def finished(self, goal: Goal, position: Position) -> Scored:
        """With nothing owed, in order, and with start times as steady as they can be at no cost.

        The fixed shifts come first, unless they only meet the goal where they are, or cost less there.
        """
        until = time.time() + _STEADYING_TIME_SHARE * self.budget.seconds_to_answer()
        starts = (
            self.settled(position._replace(fixed_first=first)) for first in dict.fromkeys([True, position.fixed_first])
        )
        orders = list(self._context.run(steadied(self.sample(), self.options, goal, each, until) for each in starts))
        if time.time() > until:
            self.budget.cut_short_by_clock()
        return min(orders, key=lambda each: each.score._replace(flow_s=0, unsteadiness=0).rank())

    def settled(self, position: Position) -> Position:
        roster = settled(self.options, self.contracts, position.roster)
        return position._replace(roster=Order(self.options, position.fixed_first).applied(roster))

    def most_promising(self, scores: list[Score], penalty: float) -> int:
        weights = weights_of(self.options, 0.0, 0.0)._replace(penalty=penalty)
        return int(np.argmin([energy(score, weights) for score in scores]))

    def report(self, stage: str, best: Scored) -> None:
        """With only the figures at hand, and no outcome, since nothing is confirmed yet."""
        if best.score.owed_s or not self._reports or self.budget.seconds_to_search() <= 0:
            self.budget.report(stage)
            return
        team, real = self.options.team, best.roster[~self.options.is_extra(best.roster)]
        roster = workers_of(self._site, self.options, real)
        evaluation = ShiftEvaluation(
            cost=exact(team.wages(real) + best.score.overtime_cost * (len(real) == len(best.roster))),
            paid_s=team.paid_s(real),
            worker_count=len({worker.name for worker in roster}),
        )
        plan = ShiftPlan(roster=roster, evaluation=evaluation)
        self.budget.report(stage, OptimizeResponse(shift=plan, evaluations=self.budget.evaluations))

    def _reaches(self, best: Best, least_cost: float) -> bool:
        score = best.score
        sound = best.periods == self.stages.periods and score.meets_goal and not score.owed_s and not score.extra_s
        return sound and score.cost <= least_cost

    def _round(self, stage: Stage, starts: list[tuple[Position, Goal]]) -> list[Found]:
        stages, sample = self.stages, self.sample(stage.periods)
        seconds = self.budget.seconds_to_search() * stage.share / max(self._share_left, stage.share)
        self._share_left -= stage.share
        schedule = Schedule(
            evaluations=max(1, int(min(stages.evaluations * stage.share, self.budget.remaining) / len(starts))),
            tasks=stages.tasks * stage.share / len(starts),
            first_heat=stage.first_heat,
            last_heat=stage.last_heat,
            drift=stages.drift(stage),
            exact=stages.sees_all,
            seed=0,
            seconds=seconds / math.ceil(len(starts) / CHAINS),
            until=time.time() + seconds,
        )
        seeds = self._rng.integers(2**62, size=len(starts)).tolist()
        found = list(
            self._context.run(
                run_chain(sample, self.options, goal, start, schedule._replace(seed=seed))
                for (start, goal), seed in zip(starts, seeds, strict=True)
            )
        )
        self.budget.spend(sum(each.evaluations for each in found))
        if any(each.hurried for each in found):
            self.budget.cut_short_by_clock()
        return found
