"""Finds the cheapest roster that meets the goal."""

import math
import time
from collections.abc import Iterator

from wareopt.v1 import common_pb2
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.search.budget import Budget, check_search
from wareopt_optimizers.shift.checking.staffing import check_choices, check_fields
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.engine.workload import sample_of
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.kernel import FINISH_S
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search import frontier, plans, proofs
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.frontier import Scored
from wareopt_optimizers.shift.search.reasons import what_binds
from wareopt_optimizers.shift.search.reliability import Check, Examiner
from wareopt_optimizers.shift.search.rounds import Search
from wareopt_optimizers.shift.search.sketches import SAFE_SKETCHES, Sketcher
from wareopt_optimizers.shift.search.stages import Effort, team_size
from wareopt_optimizers.simulation.runs import with_defaults

_LISTED_ROSTERS = 10_000
_LISTED_TASKS = 50_000_000
_HOPELESS_EFFORT = 0.25
_MARGIN_ATTEMPTS = 3
_FALLBACKS = 4


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    faults = Faults()
    check_search(faults, request.search)
    check_fields(faults.at("shift"), request.shift)
    site = read_site(faults, request.shift, request.run)
    check_choices(faults.at("shift"), site)
    faults.refuse_if_any()
    return lambda context: _Optimizer(context, site, request).answer()


class _Optimizer:
    def __init__(self, context: Context, site: Site, request: OptimizeRequest) -> None:
        self.context, self.site, self.request = context, site, request
        self.choices, seed = Choices(site), request.run.seed
        self.goal = goal_of(site, team_size(site, self.choices))
        self.effort = Effort(site, self.choices, self.goal.reliability, request.search.max_evaluations, 1)
        self.budget = Budget(context, request.search, self.effort.default_evaluations)
        self.sample = sample_of(site, self.effort.picks(self.effort.polish.days), seed, "search")
        finishes_s = context.run_one(proofs.earliest_finishes(self.sample, proofs.opens_s(self.choices)))
        self.earliest_finish_s = proofs.binding(finishes_s, self.goal)
        self.obstacle = proofs.obstacle(site, self.choices, self.goal, finishes_s)
        if self.obstacle:
            self.effort = Effort(
                site, self.choices, self.goal.reliability, request.search.max_evaluations, _HOPELESS_EFFORT
            )
        self.examiner = Examiner(context, site, self.goal, with_defaults(request.run), self.budget)
        self.search = Search(context, site, self.choices, self.effort, self.budget, seed)
        self.sees_all = not site.random and len(self.sample.picks) == len(site.days)

    def answer(self) -> OptimizeResponse:
        listed = self._every_roster()
        candidates = self._scored(self._searched() if listed is None else listed)
        self.budget.spend(len(listed or []))
        plan, check = self._confirmed(candidates)
        self.budget.report("evaluating the plan")
        due, roster = time.monotonic() + self.budget.seconds_to_answer() / 2, self.choices.workers(plan.roster)
        response = plans.written_up(self.context, self.site, self.examiner, roster, check, self.request.run, due)
        response.shift.frontier.extend(frontier.frontier(self.choices, self.goal, plan, check.met, candidates))
        response.shift.lower_bound_cost = proofs.lower_bound_cost(self.site, self.choices, self.goal)
        self._judge(response, plan, check, tried_all=listed is not None)
        if self.request.search.max_evaluations and self.search.wanted_more:
            self.budget.cut_short()
        response.evaluations, response.stopped_by = self.budget.evaluations, self.budget.stopped_by
        return response

    def _judge(self, response: OptimizeResponse, plan: Scored, check: Check, tried_all: bool) -> None:
        if check.met:
            proven = tried_all or response.shift.evaluation.cost.mean <= response.shift.lower_bound_cost * (1 + 1e-12)
            response.outcome = common_pb2.OUTCOME_OPTIMAL if proven else common_pb2.OUTCOME_FEASIBLE
        else:
            proven = tried_all or bool(self.obstacle and self.obstacle.proven)
            response.outcome = common_pb2.OUTCOME_INFEASIBLE if proven else common_pb2.OUTCOME_NONE_FOUND
            binds = what_binds(self.choices, self.goal, plan.roster, check, response.shift.evaluation)
            response.reason = " ".join([self.obstacle.reason, *binds] if self.obstacle else binds)

    def _every_roster(self) -> list[Ints] | None:
        """Only where trying them all proves something, and is quick."""
        if not self.sees_all or self.request.search.method == common_pb2.METHOD_OPTUNA:
            return None
        tasks = min(_LISTED_TASKS, 1e6 * self.budget.seconds_to_search())
        rosters = min(
            _LISTED_ROSTERS, self.budget.remaining, tasks / (self.site.size.sum() + 100 * len(self.site.days))
        )
        return self.choices.everything(int(max(1, rosters)))

    def _searched(self) -> list[Ints]:
        """The finalists, with the rosters for other deadlines."""
        search, effort, margin = self.search, self.effort, self.examiner.with_margin
        found = search.explore(self.goal, optuna_anyway=self.request.search.method == common_pb2.METHOD_OPTUNA)
        rosters = [each.roster for each in found[:8]]
        todays = self.choices.nearest_roster(self.site.shift.roster)
        kept = [] if todays is None else [todays]
        for stage, warm, starts in ((effort.refine, True, 7), (effort.polish, self.sees_all, 3)):
            found = search.improve(stage, margin(stage.days, 0), rosters[:starts] + kept, warm)
            rosters = [each.roster for each in found[:4]] or rosters
        (best,) = self._scored(rosters[:1])
        reached_s = proofs.binding(best.results[:, FINISH_S], self.goal)
        goals = frontier.other_goals(margin(effort.frontier.days, 1), self.earliest_finish_s, reached_s)
        traced = search.trace([(best.roster, goal) for goal in goals])
        safe = map(Sketcher(self.site, self.choices, self.goal).roster, SAFE_SKETCHES)
        extras = [*kept, *safe][: self.budget.remaining]
        self.budget.spend(len(extras))
        return [*rosters[:4], *(each.roster for each in traced), *extras]

    def _confirmed(self, candidates: list[Scored]) -> tuple[Scored, Check]:
        """The cheapest candidate that passes on fresh draws, or else the nearest. It may add to the candidates."""
        self.budget.report("confirming on fresh draws")
        tried: list[tuple[Scored, Check]] = []
        for finalist in self._finalists(candidates):
            if all(finalist is not earlier for earlier, _ in tried):
                tried.append((finalist, self.examiner.check(self.choices.team, finalist.roster)))
                if tried[-1][1].met:
                    return tried[-1]
                if self.sees_all or self.obstacle or not self.budget.has_time_for(self.examiner.first_run_s):
                    break
        return max(tried, key=lambda attempt: attempt[1].share.mean)

    def _finalists(self, candidates: list[Scored]) -> Iterator[Scored]:
        """The best; then the best for ever stricter goals; then dearer candidates that do better on the sample."""
        days, stage = len(self.sample.picks), self.effort.margin
        goal = self.examiner.with_margin(days, 0)
        yield (best := min(candidates, key=lambda each: each.rank(goal)))
        stage = stage._replace(
            share=stage.share / _MARGIN_ATTEMPTS,
            evaluations=stage.evaluations // _MARGIN_ATTEMPTS,
            chains=math.ceil(stage.chains / _MARGIN_ATTEMPTS),
        )
        for attempt in range(1, _MARGIN_ATTEMPTS + 1):
            goal = self.examiner.with_margin(days, attempt, float(best.results[:, FINISH_S].std()))
            found = self.search.improve(stage, goal, [best.roster], warm=False)
            candidates += self._scored([each.roster for each in found[:1]])
            yield (best := min(candidates, key=lambda each: each.rank(goal)))
        dearer = sorted((each for each in candidates if each.cost > best.cost), key=lambda each: each.cost)
        yield from [each for each in dearer if each.meets(self.goal)][:_FALLBACKS]

    def _scored(self, rosters: list[Ints]) -> list[Scored]:
        return frontier.scored(self.context, self.choices, self.sample, rosters)
