"""Finds the rack with the fewest bays: bounds it, searches, confirms the winner, and spares the installed bays."""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import Estimate
from wareopt.v1.rack_pb2 import Bays, RackEvaluation, RackPlan
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeRequest, OptimizeResponse
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.checks import MAX_BAYS, check_goal, check_rack
from wareopt_optimizers.rack.designs import Design, Scored, bay_count, design_of, listed, merged, scaled
from wareopt_optimizers.rack.evaluate import Evaluator
from wareopt_optimizers.rack.search import bounds, plan
from wareopt_optimizers.rack.search.holdout import held_out
from wareopt_optimizers.rack.search.installed import least_rebeaming
from wareopt_optimizers.rack.search.judge import Judge
from wareopt_optimizers.rack.search.strategy import Strategy, traffic_of, usual_evaluations
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.search.budget import Budget, check_search
from wareopt_optimizers.simulation.statistics import exact

_MOST_FINALISTS = 8
_NEAR_MISS = 0.015
"""Times the root of the share lost, about four standard errors of the search's stream."""


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    faults = Faults()
    check_rack(faults, request.rack, request.run)
    check_goal(faults.at("rack").at("goal"), request.rack.goal)
    check_search(faults, request.search, removes_beams=True)
    faults.refuse_if_any()
    return lambda context: _Planner(context, request).respond()


class _Finalist(NamedTuple):
    design: Design
    met: bool
    evidence: EvaluateResponse


class _Planner:
    """A design here leaves out the fixed bays."""

    def __init__(self, context: Context, request: OptimizeRequest) -> None:
        self._context, self._request, self._rack = context, request, request.rack
        rack, self._target = request.rack, request.rack.goal.target_share
        self._fixed = design_of(rack.frame, (bays for bays in rack.bays if bays.fixed))
        self._installed = design_of(rack.frame, (bays for bays in rack.bays if not bays.fixed))
        self._budget = Budget(context, request.search, default_evaluations=0)
        self._evaluator = Evaluator(rack, request.run.seed)
        self._judge = Judge(context, self._budget, self._evaluator, request.run, self._target)
        self._limit = bounds.limit(context, rack.frame, self._evaluator.source, request.run.warmup, self._target)
        self._lower_bound = 0 if self._limit.obstacle else max(self._limit.fewest_bays, bay_count(self._fixed))

        traffic = traffic_of(self._evaluator.source, request.run.warmup, self._target)
        # The check on a history's later part, and the sparing of installed bays, are searches of their own.
        searches = 1 + 0.3 * bool(self._evaluator.history) + 0.5 * bool(self._installed)
        self._budget.max_evaluations = request.search.max_evaluations or int(
            searches * usual_evaluations(traffic, self._lower_bound)
        )
        self._strategy = Strategy(
            context,
            self._budget,
            request,
            traffic,
            effort=int(self._budget.max_evaluations / searches),
            fewest_bays=self._lower_bound - bay_count(self._fixed),
            aim=0.99 * self._limit.storable_share if self._limit.obstacle else self._target,
            on_best=self._report,
        )
        self._search = self._strategy.search

    def respond(self) -> OptimizeResponse:
        baseline = self._finalist(self._installed) if self._rack.bays else None
        if self._limit.obstacle:
            nearest = self._finalist(self._with_all_installed(self._strategy.for_tallest.design))
            return self._response(nearest, baseline, common_pb2.OUTCOME_INFEASIBLE, self._limit.obstacle)
        self._strategy.run()
        fewest = self._confirmed()
        chosen = baseline if baseline and baseline.met else self._sparing_installed(fewest)
        response = self._response(chosen, baseline, *self._outcome(chosen))
        if chosen is baseline and fewest.met and bay_count(fewest.design) < bay_count(chosen.design):
            response.warnings.append(
                f"The installed rack meets the target as it is. Re-beamed, {fewest.evidence.rack.bay_count:,} bays "
                "would do; for that design, leave the installed bays out of the request."
            )
        self._add_context(response.rack, bay_count(fewest.design))
        response.warnings.extend(plan.cautions(response.rack, self._target))
        response.stopped_by, response.evaluations = self._budget.stopped_by, self._budget.evaluations
        return response

    def _confirmed(self) -> _Finalist:
        """The search's stream is a little lucky or unlucky. Each verdict says by how much, and the aim follows it."""
        search, passed = self._search, None
        failed: list[_Finalist] = []
        for attempt in range(_MOST_FINALISTS):
            best = search.best
            if best.share < search.aim and failed:  # Nothing is left to search with, so just add bays.
                more = bay_count(failed[-1].design) + max(1, best.bays // 100) * 2 ** (attempt - 1)
                best = Scored(
                    scaled(best.design or merged([((), 1)]), min(more, MAX_BAYS - bay_count(self._fixed))), search.aim
                )
            if (passed and best.bays >= bay_count(passed.design)) or any(best.design == each.design for each in failed):
                break
            self._budget.report("confirming")
            finalist = self._finalist(best.design)
            share = finalist.evidence.rack.racked_share
            if finalist.met:
                passed, aim = finalist, self._lowered_aim(best, share, failed)
                if (
                    aim >= search.aim
                    or self._evaluator.history
                    or finalist.evidence.rack.bay_count <= self._lower_bound
                ):
                    break
            else:
                failed.append(finalist)
                aim = max(self._target + best.share - share.low, float(np.nextafter(best.share, 2)))
            if self._budget.seconds_to_answer() < 0 or (passed and self._budget.out_of_time()):
                break
            self._strategy.resume(min(aim, 1.0))
        return passed or max(failed, key=lambda each: each.evidence.rack.racked_share.low)

    def _lowered_aim(self, passed: Scored, share: Estimate, failed: list[_Finalist]) -> float:
        """After a pass: low enough to bring in any smaller design that fresh streams might pass too."""
        aim = self._target + passed.share - (share.low + share.mean) / 2
        runner_up = self._search.by_bays.get(passed.bays - 1)
        if runner_up and not failed and aim - runner_up.share < _NEAR_MISS * math.sqrt(1 - self._target):
            return min(aim, runner_up.share)
        return aim

    def _sparing_installed(self, fewest: _Finalist) -> _Finalist:
        free = self._with_all_installed(fewest.design)
        for _ in range(3 if self._installed and fewest.met else 0):
            sparing = least_rebeaming(self._search, self._budget, self._installed, free)
            if sparing is None:
                break
            finalist = self._finalist(sparing.design)
            if finalist.met:
                return finalist
            self._search.aim = self._target + sparing.share - finalist.evidence.rack.racked_share.low + 1e-9
        return fewest if free == fewest.design else self._finalist(free)

    def _with_all_installed(self, design: Design) -> Design:
        """No installed bay is taken down, even if fewer would do."""
        return scaled(design or self._installed, max(bay_count(design), bay_count(self._installed)))

    def _finalist(self, design: Design) -> _Finalist:
        met, evidence = self._judge.verdict(self._listed(design))
        # A short run can pass by luck a design that theory rules out.
        ruled_out = not self._evaluator.history and evidence.rack.bay_count < self._lower_bound
        return _Finalist(design, met and not ruled_out, evidence)

    def _listed(self, design: Design) -> list[Bays]:
        return listed(design, self._fixed)

    def _outcome(self, chosen: _Finalist) -> tuple[common_pb2.Outcome.ValueType, str]:
        evaluation = chosen.evidence.rack
        if not chosen.met:
            share = evaluation.racked_share
            return common_pb2.OUTCOME_NONE_FOUND, (
                f"No design that was tried reaches {self._target:.2%}. The nearest racks {share.mean:.2%}, with a "
                f"lower bound of {share.low:.2%}. A larger search budget or a longer run may find one."
            )
        return (
            common_pb2.OUTCOME_OPTIMAL if evaluation.bay_count <= self._lower_bound else common_pb2.OUTCOME_FEASIBLE,
            "",
        )

    def _response(
        self, chosen: _Finalist, baseline: _Finalist | None, outcome: common_pb2.Outcome.ValueType, reason: str
    ) -> OptimizeResponse:
        rack_plan = RackPlan(
            bays=self._listed(chosen.design),
            evaluation=chosen.evidence.rack,
            lower_bound_bays=self._lower_bound,
            baseline=baseline.evidence.rack if baseline else None,
        )
        plan.add_shopping_list(rack_plan, self._rack)
        return OptimizeResponse(
            rack=rack_plan,
            run=chosen.evidence.run,
            warnings=chosen.evidence.warnings,
            outcome=outcome,
            reason=reason,
            stopped_by=self._budget.stopped_by,
            evaluations=self._budget.evaluations,
        )

    def _add_context(self, rack_plan: RackPlan, fewest_bays: int) -> None:
        for_tallest = self._strategy.for_tallest
        if for_tallest.share >= self._target:
            rack_plan.tallest_pallet_bays = for_tallest.bays + bay_count(self._fixed)
            rack_plan.bays_saved = rack_plan.tallest_pallet_bays - rack_plan.evaluation.bay_count
        rack_plan.path.extend(plan.thinned(self._search.path))
        rack_plan.frontier.extend(plan.frontier(self._search, self._budget, fewest_bays))
        history = self._evaluator.history
        if history and (holdout := held_out(self._context, self._budget, self._request, history, self._search.site)):
            rack_plan.holdout.CopyFrom(holdout)

    def _report(self, best: Scored) -> None:
        bays = self._listed(self._with_all_installed(best.design))
        evaluation = RackEvaluation(
            racked_share=exact(best.share),
            bay_count=sum(each.count for each in bays),
            profiles=[model.described(self._rack.frame, each) for each in bays],
        )
        rack_plan = RackPlan(bays=bays, evaluation=evaluation, lower_bound_bays=self._lower_bound)
        self._budget.report("searching", OptimizeResponse(rack=rack_plan, evaluations=self._budget.evaluations))
