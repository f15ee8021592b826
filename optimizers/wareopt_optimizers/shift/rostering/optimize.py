"""Finds the cheapest roster for a week, or for named people, that breaks no rule and meets the goal."""

from functools import partial

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import Run, Search
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import ShiftPlan
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import until_one_passes
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.plans import Planner
from wareopt_optimizers.shift.rostering.checks import check_choices
from wareopt_optimizers.shift.rostering.contracts import meet_contracts
from wareopt_optimizers.shift.rostering.finalists import Finalist, Finalists
from wareopt_optimizers.shift.rostering.options import options_of
from wareopt_optimizers.shift.rostering.proving.claims import Claims
from wareopt_optimizers.shift.rostering.rosters import shortages_of, todays_roster, workers_of
from wareopt_optimizers.shift.rostering.rounds import Rounds
from wareopt_optimizers.shift.rostering.stages import Stages
from wareopt_optimizers.shift.rostering.wording import about_shortages
from wareopt_optimizers.shift.search.candidates import scored
from wareopt_optimizers.shift.search.confirming import Rosters
from wareopt_optimizers.shift.search.frontier import frontier
from wareopt_optimizers.simulation.runs import with_defaults

__all__ = ["check_choices", "optimize"]


def optimize(context: Context, site: Site, run: Run, search: Search) -> OptimizeResponse:
    return _Optimizer(context, site, run, search).answer()


class _Optimizer:
    def __init__(self, context: Context, site: Site, run: Run, search: Search) -> None:
        self.context, self.site = context, site
        self.budget = budget = Budget(context, search, 1)  # The clock runs from here.
        self.options = options = options_of(site)
        self.stages = stages = Stages(site, options, goal_of(site).reliability, search.max_evaluations)
        self.goal, budget.max_evaluations = goal_of(site, stages.shifts / options.days), stages.most_evaluations
        budget.report("covering the work")
        self.planner, run = Planner(context, site, run, budget), with_defaults(run)
        contracts = context.run_one(meet_contracts(options, budget.seconds_to_search()))
        if not contracts.proven.all():
            budget.out_of_time()  # Records it, if that was why.
        # Whoever cannot be given their least hours is planned with as many as they can be.
        reachable = options._replace(least_paid_s=contracts.reachable_s)
        self.rounds = Rounds(
            context, site, reachable, contracts.roster, stages, self.planner.search_budget(stages.shifts), run.seed
        )
        self.claims = Claims(context, site, options, contracts, self.goal, self.rounds, run.confidence)
        self.finalists = Finalists(context, site, self.rounds, self.claims, self.planner.confirming, self.goal)
        self.todays, self.workers = todays_roster(site, options), partial(workers_of, site, options)

    def answer(self) -> OptimizeResponse:
        baseline = list(self.site.shift.roster) if self.todays.allowed and self.site.shift.roster else None
        rosters: Rosters = until_one_passes(each.workers for each in self.finalists.in_turn(self.todays.roster))
        judged = self.planner.confirming.choose(rosters, baseline)
        chosen = self.finalists.find(judged.design) or Finalist(self.todays.roster, judged.design, None)
        extras = None if judged.met else self.finalists.extras_for(chosen)
        response = (
            self.planner.written_up(judged, name_bottleneck=extras is None) if judged.design else self._with_nobody()
        )
        met = response.outcome == common_pb2.OUTCOME_FEASIBLE and not response.shift.evaluation.broken_rules
        self._add_frontier(response.shift, chosen.roster, met)
        self.claims.add_to(response, met)
        if not met and extras is not None:
            response.shift.shortages.extend(shortages_of(self.site, self.options, extras))
            response.reason = f"{about_shortages(self.site.shift, response.shift.shortages)} {response.reason}"
        response.evaluations, response.stopped_by = self.budget.evaluations, self.budget.stopped_by
        return response

    def _with_nobody(self) -> OptimizeResponse:
        """There is nothing to evaluate."""
        reason = "The nearest roster has nobody in it."
        return OptimizeResponse(shift=ShiftPlan(), outcome=common_pb2.OUTCOME_NONE_FOUND, reason=reason)

    def _add_frontier(self, plan: ShiftPlan, roster: Ints, met: bool) -> None:
        if traced := self.finalists.traced:
            own, *others = scored(self.context, self.options.team, self.rounds.sample(), [roster, *traced])
            plan.frontier.extend(frontier(self.site, self.goal, own, met, others, self.workers))
