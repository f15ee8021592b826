"""Finds the cheapest roster that meets the goal."""

import math
import time
from collections.abc import Iterator

import numpy as np

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import Run, Search
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.search.budget import Budget, check_search
from wareopt_optimizers.search.confirmer import until_one_passes
from wareopt_optimizers.shift import memory
from wareopt_optimizers.shift.checking.staffing import check_choices, check_fields
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.plans import Planner, with_less_time
from wareopt_optimizers.shift.rostering import optimize as rostering
from wareopt_optimizers.shift.search.bound import lower_bound
from wareopt_optimizers.shift.search.candidates import Candidate
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.finalists import Finalists
from wareopt_optimizers.shift.search.frontier import frontier
from wareopt_optimizers.shift.search.proofs import SAME_COST, Proofs
from wareopt_optimizers.shift.search.stages import Stages, sample_tasks, team_size
from wareopt_optimizers.shift.search.survey import survey_of
from wareopt_optimizers.shift.staffing import title_of
from wareopt_optimizers.simulation.runs import with_defaults

_HOPELESS_SHARE = 0.25
"""Of the usual search, where all that is left to find is the nearest roster."""


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    began, faults = time.monotonic(), Faults()
    check_search(faults, request.search)
    check_fields(faults.at("shift"), request.shift)
    site = read_site(faults, request.shift, request.run)
    by_name_or_week = site.consecutive or site.shift.staffing.people
    (rostering.check_choices if by_name_or_week else check_choices)(faults.at("shift"), site)
    faults.refuse_if_any()
    search = with_less_time(request.search, time.monotonic() - began)
    footprint = memory.for_rostering(site) if by_name_or_week else memory.for_optimizing(site)
    if by_name_or_week:
        return Work(lambda context: rostering.optimize(context, site, request.run, search), footprint)
    return Work(lambda context: _Optimizer(context, site, request.run, search).answer(), footprint)


class _Optimizer:
    def __init__(self, context: Context, site: Site, run: Run, search: Search) -> None:
        began, self.site, self.search = time.monotonic(), site, search
        self.choices = choices = Choices(site)
        self.goal = goal = goal_of(site, size := team_size(site, choices))
        usual = Stages(site, size, goal.reliability, search.max_evaluations).default_evaluations
        self.budget = budget = Budget(context, with_less_time(search, time.monotonic() - began), usual)
        self.planner = Planner(context, site, run, budget)
        searching = self.planner.search_budget()
        budget.report("bounding the cost")
        self.survey = survey_of(context, site, choices, goal, run, searching)
        self.bound = lower_bound(context, site, choices, goal, self.survey, with_defaults(run).confidence, searching)
        self.proofs = Proofs(site, choices, goal)
        self.obstacle = self.proofs.obstacle(self.survey, no_cover=math.isinf(self.bound.cost))
        scale = _HOPELESS_SHARE if self.obstacle else 1
        stages = Stages(site, size, goal.reliability, search.max_evaluations, scale, sample_tasks(site, searching))
        self.persist = not (stages.see_all or self.obstacle)
        self.finalists = Finalists(context, site, choices, goal, stages, self.planner.confirming, searching, run.seed)
        self._put_forward: list[tuple[list[Worker], Candidate]] = []

    def answer(self) -> OptimizeResponse:
        optuna = self.search.method == common_pb2.METHOD_OPTUNA
        todays = self.choices.nearest_roster(self.site.shift.roster)
        listed = not optuna and self.finalists.list_all()
        if not listed:
            self.finalists.search(optuna, todays, self._earliest_finish_s())
        baseline = None if todays is None else self.choices.workers(todays)
        response = self.planner.answer(until_one_passes(self._rosters()), baseline)
        plan, met = self._candidate_of(list(response.shift.roster), todays), not response.reason
        others = self.finalists.candidates
        response.shift.frontier.extend(frontier(self.site, self.goal, plan, met, others, self.choices.workers))
        self._add_bound(response, met)
        if met:
            self._prove_optimal(response, listed)
        else:
            self._explain_miss(response, plan, listed)
        if self.search.max_evaluations and self.finalists.rounds.wanted_more:
            self.budget.cut_short()
        response.evaluations, response.stopped_by = self.budget.evaluations, self.budget.stopped_by
        return response

    def _earliest_finish_s(self) -> float:
        return self.goal.binding(self.survey.demand.finish_s) if self.survey else self.site.arrival_span()[1]

    def _rosters(self) -> Iterator[list[Worker]]:
        for candidate in self.finalists.in_turn(self.persist):
            workers = self.choices.workers(candidate.roster)
            if all(workers != earlier for earlier, _ in self._put_forward):
                self._put_forward.append((workers, candidate))
                yield workers

    def _candidate_of(self, roster: list[Worker], todays: Ints | None) -> Candidate:
        """A roster that was not put forward is today's."""
        for workers, candidate in self._put_forward:
            if workers == roster:
                return candidate
        assert todays is not None
        self.finalists.add([todays])
        return self.finalists.candidates.pop()

    def _add_bound(self, response: OptimizeResponse, met: bool) -> None:
        """An infinite bound is in the reason instead. A sampled cost can fall below a true bound by luck."""
        if math.isfinite(self.bound.cost):
            sampled = response.shift.evaluation.cost.mean if met and self.site.random else math.inf
            response.shift.lower_bound_cost = min(self.bound.cost, sampled)
            response.shift.lower_bound_is_statistical = self.bound.statistical

    def _prove_optimal(self, response: OptimizeResponse, listed: bool) -> None:
        cost = response.shift.evaluation.cost.mean
        at_bound = math.isclose(cost, self.bound.cost, rel_tol=SAME_COST)
        if not self.site.random and (at_bound or (listed and not self.choices.lacks_late_starts)):
            response.outcome, response.shift.lower_bound_cost = common_pb2.OUTCOME_OPTIMAL, cost

    def _explain_miss(self, response: OptimizeResponse, plan: Candidate, listed: bool) -> None:
        obstacle = self.obstacle
        if listed and not plan.meets(self.goal) and not (obstacle and obstacle.proven):
            tried = self.proofs.all_tried(len(self.finalists.candidates))
            obstacle = tried if tried.proven or not obstacle else obstacle
        if obstacle and obstacle.proven:
            response.outcome = common_pb2.OUTCOME_INFEASIBLE
        full = np.flatnonzero(self.choices.head_count(plan.roster) == self.choices.bounds.most).tolist()
        crews = ", ".join(quoted(title_of(self.choices.crews[crew])) for crew in full)
        sentences = [
            obstacle and obstacle.reason,
            response.reason,
            crews and f"These crews are at max_workers: {crews}.",
        ]
        response.reason = " ".join(filter(None, sentences))
