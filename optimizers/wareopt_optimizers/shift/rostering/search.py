"""The search for a roster: a cover to start from, and rounds of annealing chains that improve the best."""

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
from wareopt_optimizers.shift.rostering.effort import CHAINS, Effort, Stage
from wareopt_optimizers.shift.rostering.local.chain import Position, Scored
from wareopt_optimizers.shift.rostering.local.order import Order
from wareopt_optimizers.shift.rostering.local.scores import Score, energy
from wareopt_optimizers.shift.rostering.local.tasks import Found, Schedule, run_chain, steadied, weights_of
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rosters import workers_of
from wareopt_optimizers.simulation.statistics import exact
from wareopt_optimizers.simulation.streams import stream

_STEADYING_TIME_SHARE = 0.15


class Best(NamedTuple):
    position: Position
    score: Score
    periods: int
    """On which it was scored."""


class Search:
    def __init__(
        self, context: Context, site: Site, options: Options, contracts: Ints, effort: Effort, budget: Budget, seed: int
    ) -> None:
        self._context, self._site, self._options, self._contracts = context, site, options, contracts
        self._effort, self._budget, self._seed, self._rng = effort, budget, seed, stream(seed, "chains")
        self._share_left = 1.0 + effort.margin.share * (not effort.sees_all)
        self._draws = 0
        self.least_cost = 0.0
        """A roster that costs this cannot be made cheaper."""

    def sample(self, periods: int) -> Sample:
        return sample_of(self._site, self._effort.picks(periods), self._seed, "search", self._draws)

    def draw_anew(self) -> None:
        """A roster is fitted to the luck of the draws that it was found on, which new ones show up."""
        self._draws += 1

    def improve(
        self, stage: Stage, goal: Goal, starts: Sequence[Position], best: Best | None
    ) -> tuple[Position, Best | None]:
        """Each round goes on from where its better chain ended. Returns that place, and the best roster so far."""
        rounds, last = self._effort.rounds(stage), starts[0]
        heats = (
            np.geomspace(stage.first_heat, stage.last_heat, rounds + 1) if stage.first_heat else np.zeros(rounds + 1)
        )
        for first_heat, last_heat in pairwise(heats.tolist()):
            if (best and first_heat and self._is_cheapest(best)) or self._budget.exhausted():
                break
            part = stage._replace(share=stage.share / rounds, first_heat=first_heat, last_heat=last_heat)
            chains = min(CHAINS * math.ceil(len(starts) / CHAINS), self._budget.remaining)
            found = self._round(part, [(starts[chain % len(starts)], goal) for chain in range(chains)])
            leader = min(found, key=lambda each: each.best.score.rank())
            if not best or best.periods != stage.periods or leader.best.score.rank() < best.score.rank():
                best = Best(leader.last._replace(roster=leader.best.roster), leader.best.score, stage.periods)
                self._report(stage, leader.best)
            penalty = math.prod(each.last.penalty for each in found) ** (1 / len(found))
            starts = [last := found[self.most_promising([each.last_score for each in found], last_heat, penalty)].last]
        return last, best

    def trace(self, start: Position, goals: list[Goal]) -> list[Ints]:
        """A cheap roster for each of some other goals, if one is found that needs no extras."""
        stage = self._effort.frontier
        if not self._effort.traces or self._budget.remaining < len(goals) or self._budget.out_of_time():
            return []
        self._budget.report(stage.name)
        found = self._round(stage, [(start, goal) for goal in goals])
        return [each.best.roster for each in found if not each.best.score.extra_s and not each.best.score.owed_s]

    def finished(self, goal: Goal, position: Position) -> Scored:
        """With nothing owed, in order, and with start times as steady as they can be at no cost."""
        until = time.time() + _STEADYING_TIME_SHARE * self._budget.seconds_to_answer()
        sample = self.sample(self._effort.periods)
        return self._context.run_one(steadied(sample, self._options, goal, self.settled(position), until))

    def settled(self, position: Position) -> Position:
        roster = settled(self._options, self._contracts, position.roster)
        return position._replace(roster=Order(self._options, position.fixed_first).applied(roster))

    def most_promising(self, scores: list[Score], heat: float, penalty: float) -> int:
        weights = weights_of(self._options, heat, penalty)
        return int(np.argmin([energy(score, weights) for score in scores]))

    def _is_cheapest(self, best: Best) -> bool:
        score = best.score
        sound = best.periods == self._effort.periods and score.meets_goal and not score.owed_s and not score.extra_s
        return sound and score.cost <= self.least_cost

    def _round(self, stage: Stage, starts: list[tuple[Position, Goal]]) -> list[Found]:
        effort, sample, now = self._effort, self.sample(stage.periods), time.time()
        seconds = self._budget.seconds_to_search() * stage.share / max(self._share_left, stage.share)
        self._share_left -= stage.share
        evaluations = max(1, int(min(effort.evaluations * stage.share, self._budget.remaining) / len(starts)))
        schedule = Schedule(
            evaluations=evaluations,
            tasks=effort.tasks * stage.share / len(starts),
            first_heat=stage.first_heat,
            last_heat=stage.last_heat,
            drift=effort.drift(stage),
            exact=effort.sees_all,
            seed=0,
            seconds=seconds / math.ceil(len(starts) / CHAINS),
            until=now + seconds,
        )
        seeds = self._rng.integers(2**62, size=len(starts)).tolist()
        found = list(
            self._context.run(
                run_chain(sample, self._options, goal, start, schedule._replace(seed=seed))
                for (start, goal), seed in zip(starts, seeds, strict=True)
            )
        )
        self._budget.spend(sum(each.evaluations for each in found))
        if any(each.hurried for each in found):
            self._budget.cut_short_by_clock()
        return found

    def _report(self, stage: Stage, best: Scored) -> None:
        """With only the figures at hand, and no outcome, since nothing is confirmed yet."""
        if best.score.owed_s:
            self._budget.report(stage.name)
            return
        team, real = self._options.team, best.roster[~self._options.is_extra(best.roster)]
        roster = workers_of(self._site, self._options, real)
        evaluation = ShiftEvaluation(
            cost=exact(team.wages(real) + best.score.overtime_cost),
            paid_s=team.paid_s(real),
            worker_count=len({worker.name for worker in roster}),
        )
        plan = ShiftPlan(roster=roster, evaluation=evaluation)
        self._budget.report(stage.name, OptimizeResponse(shift=plan, evaluations=self._budget.evaluations))
