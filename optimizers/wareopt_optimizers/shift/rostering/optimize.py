"""Finds the cheapest roster for a week, or for named people, that breaks no rule and meets the goal."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Call
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import until_one_passes
from wareopt_optimizers.shift import staffing
from wareopt_optimizers.shift.goal import Goal, goal_of
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.plans import Planner
from wareopt_optimizers.shift.rostering.checks import check_choices
from wareopt_optimizers.shift.rostering.contracts import meet_contracts
from wareopt_optimizers.shift.rostering.cover import bounds
from wareopt_optimizers.shift.rostering.cover.survey import survey_of
from wareopt_optimizers.shift.rostering.cover.tightening import covers
from wareopt_optimizers.shift.rostering.effort import Effort
from wareopt_optimizers.shift.rostering.local.chain import Position, Scored
from wareopt_optimizers.shift.rostering.obstacles import Obstacles
from wareopt_optimizers.shift.rostering.options import options_of
from wareopt_optimizers.shift.rostering.rosters import shortages_of, todays_roster, workers_of
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.rostering.search import Search
from wareopt_optimizers.shift.rostering.wording import about_shortages
from wareopt_optimizers.shift.search.candidates import scored
from wareopt_optimizers.shift.search.frontier import frontier, other_goals
from wareopt_optimizers.simulation.runs import with_defaults

_COVER_ROUNDS, _COVER_TIME_SHARE = 3, 0.4
_MARGIN_ATTEMPTS = 4
_SAME_COST = 1e-6
"""The share of a bound that its solver's tolerances may have taken off."""


__all__ = ["check_choices", "optimize"]


def optimize(context: Context, site: Site, run: Run, limits: common_pb2.Search) -> OptimizeResponse:
    return _Optimizer(context, site, run, limits).answer()


class _Optimizer:
    def __init__(self, context: Context, site: Site, run: Run, limits: common_pb2.Search) -> None:
        self.context, self.site, self.run = context, site, with_defaults(run)
        options = options_of(site)
        self.effort = effort = Effort(site, options, goal_of(site).reliability, limits.max_evaluations)
        self.goal = goal = goal_of(site, effort.shifts / options.days)
        margins = 0 if effort.sees_all else _MARGIN_ATTEMPTS * effort.margin.share
        self.budget = Budget(context, limits, math.ceil(effort.default_evaluations * (1 + margins)))
        self.budget.report("covering the work")
        contracts = context.run_one(meet_contracts(options))
        self.options, self.contracts = options._replace(least_paid_s=contracts.reachable_s), contracts.roster
        self.search = Search(context, site, self.options, contracts.roster, effort, self.budget, self.run.seed)
        self.survey = context.run_one(survey_of(self.search.sample(effort.periods), options))
        self.why = Obstacles(site, options, goal, effort.sees_all)
        self.in_jobs = list(self.why.in_jobs(self.survey))
        self.obstacles = [*self.why.in_contracts(contracts), *self.in_jobs]
        self.planner = Planner(context, site, run, self.budget)
        self.todays = todays_roster(site, options)
        self.workers = partial(workers_of, site, options)
        self.bound = self._bound_by_hours()
        self.put_forward: list[Scored] = []
        self.traced: list[Ints] = []

    def answer(self) -> OptimizeResponse:
        best = self._annealed(self._starts())
        baseline = list(self.site.shift.roster) if self.todays.allowed and self.site.shift.roster else None
        response = self.planner.answer(until_one_passes(self._finalists(best)), baseline)
        chosen = next(
            (each for each in self.put_forward if self.workers(each.roster) == list(response.shift.roster)), None
        )
        met = response.outcome == common_pb2.OUTCOME_FEASIBLE and not response.shift.evaluation.broken_rules
        self._add_frontier(response, chosen.roster if chosen else self.todays.roster, met)
        if met:
            self._add_bound(response)
        else:
            self._add_reasons(response, chosen)
        response.evaluations, response.stopped_by = self.budget.evaluations, self.budget.stopped_by
        return response

    def _aim(self, periods: int, attempt: int = 0) -> Goal:
        """With a margin for luck. Of a goal that is out of anyone's reach, it keeps what is not."""
        spread_s = float(np.std(self.survey.finish_s))
        goal = self.planner.search_goal(periods, attempt, spread_s)._replace(finish_weight=self.goal.finish_weight)
        if not self.in_jobs:
            return goal
        return goal._replace(
            on_time_share=min(goal.on_time_share, self.why.reachable_share(self.survey)),
            finish_by_s=max(goal.finish_by_s, math.ceil(min(self.goal.binding(self.survey.finish_s), 1e9))),
        )

    def _bound_by_hours(self) -> float:
        site, goal, survey, periods = self.site, self.goal, self.survey, len(self.site.periods)
        if site.random:
            work_s, longest_s, share = (
                bounds.least_work_s(survey.work_s, goal, self.run.confidence),
                math.inf,
                goal.reliability,
            )
        else:
            work_s, share = bounds.least_work_s(site.work_s, goal, None), 1 - goal.spare_periods(periods) / periods
            longest_s = survey.longest_task_s if self.effort.sees_all else math.inf
        cost = bounds.by_hours(self.options, goal, work_s, longest_s, share)
        self.obstacles += [self.why.in_hours()] if math.isinf(cost) else []
        return cost

    def _starts(self) -> list[Position]:
        """The most promising cover, today's roster and the bound's own. The bound is worked out meanwhile."""
        effort, options, search = self.effort, self.options, self.search
        sample, goal = search.sample(effort.few_periods), self._aim(effort.few_periods)
        until = time.time() + _COVER_TIME_SHARE * self.budget.seconds_to_search()
        rounds = _COVER_ROUNDS if options.days <= 2 * WEEK_DAYS else _COVER_ROUNDS - 1
        calls: list[Call[Any]] = [covers(sample, options, self.contracts, goal, rounds, until)]
        if self._can_bound_by_intervals():
            calls.append(bounds.by_intervals(sample, options, self.goal, until))
        covered, *bounded = self.context.run(calls)
        if time.time() > until:
            self.budget.cut_short_by_clock()
        starts = [
            covered[search.most_promising([each.score for each in covered], effort.annealing[0].first_heat, 1.0)].roster
        ]
        for bound in bounded:
            self.bound = max(self.bound, bound.cost)
            self.obstacles += [self.why.in_intervals()] if math.isinf(bound.cost) else []
            starts += [] if bound.roster is None else [bound.roster]
        starts += [self.todays.roster] if len(self.todays.roster) > len(options.fixed) else []
        search.least_cost = self.bound * (1 + _SAME_COST) if effort.sees_all and math.isfinite(self.bound) else 0.0
        positions = [Position(roster) for roster in starts]
        return positions + [Position(starts[0], fixed_first=False)] * bool(len(options.fixed))

    def _can_bound_by_intervals(self) -> bool:
        """It needs one recorded period, and every start that the staffing allows."""
        site, asked = self.site, self.site.shift.staffing
        starts_s = staffing.starts_s(site)
        all_starts = site.consecutive or asked.starts or asked.latest_start
        all_starts = all_starts or starts_s[-1] + staffing.step_s(asked) > staffing.work_lasts_until_s(
            site, starts_s[0]
        )
        return bool(
            all_starts and not site.random and len(site.periods) == 1 and not self.in_jobs and math.isfinite(self.bound)
        )

    def _annealed(self, starts: list[Position]) -> Position:
        search, effort, best = self.search, self.effort, None
        for stage in effort.annealing:
            last, best = search.improve(stage, self._aim(stage.periods), starts, best)
            starts = [last]
        position = search.settled(best.position if best else starts[0])
        _, best = search.improve(effort.polish, self._aim(effort.periods), [position], None)
        return best.position if best else position

    def _finalists(self, position: Position) -> Iterator[list[Worker]]:
        """The best, and then the best for ever stricter goals."""
        search, effort = self.search, self.effort
        for attempt in range(1 + _MARGIN_ATTEMPTS):
            goal = self._aim(effort.periods, attempt)
            if attempt:
                search.draw_anew()
                _, best = search.improve(effort.margin, goal, [position], None)
                if best is None:
                    return
                position = best.position
            self.put_forward.append(finished := search.finished(goal, position))
            if not attempt and finished.score.meets_goal and not finished.score.extra_s:
                reached_s = min(self.goal.binding(self.survey.finish_s), goal.finish_by_s)
                self.traced = search.trace(position, other_goals(self.site, goal, reached_s, self._finish_s(finished)))
            yield self.workers(finished.roster)
            if effort.sees_all or self.obstacles or finished.score.extra_s:
                return

    def _finish_s(self, plan: Scored) -> float:
        (candidate,) = scored(
            self.context, self.options.team, self.search.sample(self.effort.few_periods), [plan.roster]
        )
        return self.goal.binding(candidate.results["finish_s"])

    def _add_frontier(self, response: OptimizeResponse, roster: Ints, met: bool) -> None:
        if self.traced or self.budget.seconds_to_search() > 0:
            rosters = [roster[~self.options.is_extra(roster)], *self.traced]
            plan, *others = scored(self.context, self.options.team, self.search.sample(self.effort.periods), rosters)
            response.shift.frontier.extend(frontier(self.site, self.goal, plan, met, others, self.workers))

    def _add_bound(self, response: OptimizeResponse) -> None:
        """A sampled cost can fall below a true bound by luck."""
        plan, cost = response.shift, response.shift.evaluation.cost.mean
        plan.lower_bound_cost, plan.lower_bound_is_statistical = self.bound, self.site.random
        if self.site.random:
            plan.lower_bound_cost = min(self.bound, cost) if math.isfinite(self.bound) else 0.0
        elif math.isclose(cost, self.bound, rel_tol=_SAME_COST):
            response.outcome, plan.lower_bound_cost = common_pb2.OUTCOME_OPTIMAL, cost

    def _add_reasons(self, response: OptimizeResponse, chosen: Scored | None) -> None:
        plan, obstacle = response.shift, max(self.obstacles, key=lambda each: each.proven, default=None)
        response.outcome = (
            common_pb2.OUTCOME_INFEASIBLE if obstacle and obstacle.proven else common_pb2.OUTCOME_NONE_FOUND
        )
        if math.isfinite(self.bound) and not obstacle:
            plan.lower_bound_cost, plan.lower_bound_is_statistical = self.bound, self.site.random
        if chosen and chosen.score.meets_goal and not self.in_jobs:
            plan.shortages.extend(shortages_of(self.site, self.options, chosen.roster))
        others = [each.reason for each in self.obstacles if each is obstacle or each is self.obstacles[0]]
        response.reason = " ".join(
            filter(None, [about_shortages(self.site.shift, plan.shortages), *others, response.reason])
        )
