"""Gathers the bounds and the obstacles, and gives a response the outcome that they prove."""

import math

from wareopt.v1 import common_pb2
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt_optimizers.runtime.tasks import Call
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift import staffing
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.rostering.contracts import Contracts
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.proving import bounds
from wareopt_optimizers.shift.rostering.proving.obstacles import Obstacles
from wareopt_optimizers.shift.rostering.proving.survey import survey_of
from wareopt_optimizers.shift.rostering.rounds import Rounds
from wareopt_optimizers.shift.search.proofs import SAME_COST


class Claims:
    def __init__(
        self,
        context: Context,
        site: Site,
        options: Options,
        contracts: Contracts,
        goal: Goal,
        rounds: Rounds,
        confidence: float,
    ) -> None:
        self._site, self._options, self._goal, self._rounds = site, rounds.options, goal, rounds
        self.survey = context.run_one(survey_of(rounds.sample(), options))
        self._sees_all = not site.random and len(self.survey.jobs) == len(site.periods)
        self._why = Obstacles(site, options, goal, self._sees_all)
        self._in_contracts = list(self._why.in_contracts(contracts))
        self.in_jobs = list(self._why.in_jobs(self.survey))
        """Obstacles that no number of workers would remove."""
        self._bound = context.run_one(self._by_hours(confidence))
        self._in_staffing = [self._why.in_hours()] if math.isinf(self._bound) else []

    @property
    def hopeless(self) -> bool:
        return bool(self.in_jobs or self._in_staffing)

    @property
    def least_cost(self) -> float:
        """A roster that costs no more than this on the search's periods cannot be made cheaper."""
        return self._bound * (1 + SAME_COST) if self._sees_all and not self.hopeless else 0.0

    def within_reach(self, goal: Goal) -> Goal:
        """Of a goal that no number of workers could meet, as much as they could."""
        if not self.in_jobs:
            return goal
        finish_s = self._goal.binding(self.survey.finish_s)
        return goal._replace(
            on_time_share=min(goal.on_time_share, self._why.reachable_share(self.survey)),
            finish_by_s=max(goal.finish_by_s, float(math.ceil(finish_s)) if math.isfinite(finish_s) else finish_s),
        )

    def by_intervals(self, until: float) -> list[Call[bounds.Bound]]:
        """The task for the closer bound, which needs one recorded period and every start that the staffing allows."""
        site, asked, starts_s = self._site, self._site.shift.staffing, staffing.starts_s(self._site)
        if site.random or len(site.periods) > 1 or self.hopeless:
            return []
        stated = site.consecutive or asked.starts or asked.latest_start
        if not stated and starts_s[-1] + staffing.step_s(asked) <= staffing.work_lasts_until_s(site, starts_s[0]):
            return []
        return [bounds.by_intervals(self._rounds.sample(), self._options, self._goal, until)]

    def tighten(self, bound: bounds.Bound) -> None:
        self._bound = max(self._bound, bound.cost)
        self._in_staffing += [self._why.in_intervals()] if math.isinf(bound.cost) else []

    def add_to(self, response: OptimizeResponse, met: bool) -> None:
        plan, cost, random = response.shift, response.shift.evaluation.cost.mean, self._site.random
        obstacles = [*self._in_contracts, *(self.in_jobs or self._in_staffing)]
        if math.isfinite(self._bound) and (met or not obstacles):
            # A sampled cost can fall below a true bound by luck.
            plan.lower_bound_cost = min(self._bound, cost) if met and random else self._bound
            plan.lower_bound_is_statistical = random
        if met and not random and math.isclose(cost, self._bound, rel_tol=SAME_COST):
            response.outcome, plan.lower_bound_cost = common_pb2.OUTCOME_OPTIMAL, cost
        elif not met:
            proven = any(each.proven for each in obstacles)
            response.outcome = common_pb2.OUTCOME_INFEASIBLE if proven else common_pb2.OUTCOME_NONE_FOUND
            response.reason = " ".join([*(each.reason for each in obstacles), response.reason]).strip()

    def _by_hours(self, confidence: float) -> Call[float]:
        site, goal, periods = self._site, self._goal, len(self._site.periods)
        if site.random:
            work_s, met_share = bounds.least_work_s(self.survey.work_s, goal, confidence), goal.reliability
        else:
            work_s, met_share = bounds.least_work_s(site.work_s, goal, None), 1 - goal.spare_periods(periods) / periods
        longest_task_s = self.survey.longest_task_s if self._sees_all else math.inf
        return bounds.by_hours(self._options, goal, work_s, longest_task_s, met_share)
