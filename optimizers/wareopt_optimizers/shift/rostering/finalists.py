"""The rosters to put forward, from the cheapest to the safest, and what is short if none will do."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Call
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.rostering.cover.tightening import covers
from wareopt_optimizers.shift.rostering.local.annealing import LEAST_PENALTY
from wareopt_optimizers.shift.rostering.local.chain import Position, Scored
from wareopt_optimizers.shift.rostering.proving.claims import Claims
from wareopt_optimizers.shift.rostering.rosters import workers_of
from wareopt_optimizers.shift.rostering.rounds import Rounds
from wareopt_optimizers.shift.rostering.stages import MARGIN_ATTEMPTS
from wareopt_optimizers.shift.search.candidates import scored
from wareopt_optimizers.shift.search.confirming import Confirming
from wareopt_optimizers.shift.search.frontier import other_goals
from wareopt_optimizers.shift.times import DAY_S

_COVER_TIME_SHARE = 0.4
_NEAR_MISS_PENALTY = 0.02


class Finalist(NamedTuple):
    roster: Ints
    workers: list[Worker]
    extras: Ints | None
    """Shifts for extras with which it would meet the goal, if it needs some and they are known."""


class Finalists:
    def __init__(
        self, context: Context, site: Site, rounds: Rounds, claims: Claims, confirming: Confirming, goal: Goal
    ) -> None:
        self._context, self._site, self._rounds, self._claims = context, site, rounds, claims
        self._confirming, self._goal, self._options, self._stages = confirming, goal, rounds.options, rounds.stages
        self._put_forward: list[Finalist] = []
        self.traced: list[Ints] = []
        """Rosters for other goals."""

    def in_turn(self, todays: Ints) -> Iterator[Finalist]:
        """The best, and then the best for ever stricter goals, on new draws."""
        rounds, stages = self._rounds, self._stages
        position: Position | None = self._annealed(self._starts(todays))
        for attempt in range(1 + MARGIN_ATTEMPTS):
            goal = self._aim(stages.periods, attempt)
            if attempt and position:
                rounds.draw_anew()
                position = rounds.best_of(stages.margin, goal, position)
            if position is None:
                return
            best, last = rounds.finished(goal, position), stages.sees_all or self._claims.hopeless
            if best.score.extra_s or (last and not best.score.meets_goal):
                self._put_forward.append(self._short_handed(best, position, goal))
                last = True
            else:
                self._put_forward.append(self._finalist(best.roster))
                self.traced = self.traced if attempt or self._claims.hopeless else self._traced(position, goal)
            yield self._put_forward[-1]
            if last:
                return

    def find(self, workers: list[Worker]) -> Finalist | None:
        return next((each for each in self._put_forward if each.workers == workers), None)

    def extras_for(self, finalist: Finalist) -> Ints | None:
        """For a roster that misses the goal, though perhaps only on fresh draws."""
        if finalist.extras is not None or self._stages.sees_all:
            return finalist.extras
        return self._extras(finalist.roster, finalist.roster[:0], self._aim(self._stages.periods, MARGIN_ATTEMPTS))

    def _aim(self, periods: int, attempt: int = 0) -> Goal:
        """With a margin for luck."""
        finish_s = self._claims.survey.finish_s
        spread_s = float(np.std(finish_s)) if np.isfinite(finish_s).all() else 0.0
        stricter = self._confirming.search_goal(periods, attempt, spread_s)
        return self._claims.within_reach(stricter._replace(finish_weight=self._goal.finish_weight))

    def _starts(self, todays: Ints) -> list[Position]:
        """The most promising covers, the bound's own roster and today's. The bound is worked out meanwhile."""
        stages, options, rounds = self._stages, self._options, self._rounds
        sample, goal = rounds.sample(stages.few_periods), self._aim(stages.few_periods)
        until = time.time() + _COVER_TIME_SHARE * rounds.budget.seconds_to_search()
        calls: list[Call[Any]] = [covers(sample, options, rounds.contracts, goal, stages.covers, until)]
        covered, *bounds = self._context.run([*calls, *self._claims.by_intervals(until)])
        if time.time() > until:
            rounds.budget.cut_short_by_clock()
        # The safest comes first, to stand if time is out. A near miss is often far cheaper, and soon mended.
        safest = min(covered, key=lambda each: each.score.rank())
        leanest = covered[rounds.most_promising([each.score for each in covered], _NEAR_MISS_PENALTY)]
        rounds.report(stages.annealing[0].name, safest)
        rosters = [safest.roster] if safest is leanest else [safest.roster, leanest.roster]
        for bound in bounds:
            self._claims.tighten(bound)
            rosters += [] if bound.roster is None else [bound.roster]
        rosters += [todays] if len(todays) > len(options.fixed) else []
        starts = [rounds.settled(Position(roster)) for roster in rosters]
        return starts + [Position(rosters[0], fixed_first=False)] * bool(len(options.fixed))

    def _annealed(self, starts: list[Position]) -> Position:
        rounds, stages, best = self._rounds, self._stages, None
        for stage in stages.annealing:
            last, best = rounds.improve(stage, self._aim(stage.periods), starts, best, self._claims.least_cost)
            starts = [last]
        position = best.position if best else starts[0]
        return rounds.best_of(stages.polish, self._aim(stages.periods), position) or position

    def _traced(self, position: Position, goal: Goal) -> list[Ints]:
        if not self._stages.traces or self._rounds.budget.exhausted():
            return []
        sample = self._rounds.sample(self._stages.few_periods)
        (plan,) = scored(self._context, self._options.team, sample, [position.roster])
        reached_s = goal.binding(plan.results["finish_s"])
        earliest_s = min(goal.binding(self._claims.survey.finish_s), reached_s)
        return self._rounds.trace(position, other_goals(self._site, goal, earliest_s, reached_s))

    def _short_handed(self, best: Scored, position: Position, goal: Goal) -> Finalist:
        """A manager who finds no extra hands posts this roster, so it is the best that the people can do alone:
        with the fewest jobs left unfinished or late."""
        options, rounds, is_extra = self._options, self._rounds, self._options.is_extra(best.roster)
        enough = best.score.meets_goal and not self._claims.in_jobs
        plain = self._finalist(best.roster[~is_extra], best.roster[is_extra] if enough else None)
        by_count, alone = (
            goal._replace(task_weight_s=options.days * DAY_S),
            rounds.with_options(options.without_extras()),
        )
        start = position._replace(roster=plain.roster, penalty=LEAST_PENALTY)
        if (nearest := alone.best_of(self._stages.making_do, by_count, start)) is None:
            return plain
        score, roster = alone.finished(by_count, nearest)
        if score.meets_goal or plain.extras is None:
            return self._finalist(roster)
        extras = self._extras(roster, plain.extras, goal)
        return plain if extras is None else self._finalist(roster, extras)

    def _extras(self, roster: Ints, guess: Ints, goal: Goal) -> Ints | None:
        """The fewest shifts to add at the end of a roster, for it to meet the goal."""
        if self._claims.in_jobs or self._options.first_extra == self._options.choosable:
            return None
        options = self._options.extras_beside(roster)
        start = Position(np.concatenate([options.fixed, guess]))
        _, best = self._rounds.with_options(options).improve(self._stages.shortages, goal, [start], None)
        extras = options.planned(best.position.roster) if best and best.score.meets_goal else guess[:0]
        return extras if len(extras) else None

    def _finalist(self, roster: Ints, extras: Ints | None = None) -> Finalist:
        return Finalist(roster, workers_of(self._site, self._options, roster), extras)
