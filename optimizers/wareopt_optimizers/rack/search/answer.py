"""Puts a chosen design, its verdict and what surrounds it into the response."""

from collections.abc import Iterator

from wareopt.v1 import common_pb2
from wareopt.v1.rack_pb2 import RackMeasure, RackPlan
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt_optimizers.rack.designs import bay_count
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.figures import cautions
from wareopt_optimizers.rack.figures.plan import Plans, thinned
from wareopt_optimizers.rack.figures.profiles import list_slots
from wareopt_optimizers.rack.search import holdout
from wareopt_optimizers.rack.search.aims import Scored, aims_for
from wareopt_optimizers.rack.search.bounds import Bounds
from wareopt_optimizers.rack.search.frontier import frontier, main_measure
from wareopt_optimizers.rack.search.judge import Judged
from wareopt_optimizers.rack.search.outcome import claim_for, proof_of
from wareopt_optimizers.rack.search.problem import HOLDOUT_SHARE, Problem
from wareopt_optimizers.rack.search.strategy import Strategy


class Answer:
    def __init__(self, problem: Problem, chosen: Judged, baseline: Judged | None) -> None:
        """This makes the last run, which alone is reported. The baseline gets one on the same streams."""
        self._problem, self._chosen, self._verdict = problem, chosen, problem.judge.confirmer.verdict(chosen)
        self._plans = Plans(problem.racking, problem.site.installed, problem.site.fixed)
        evidence = self._verdict.evidence
        self._response = OptimizeResponse(
            rack=self._plans.plan(chosen.design, problem.request.rack.bays),
            run=evidence.run,
            warnings=evidence.warnings,
        )
        self._plan: RackPlan = self._response.rack
        self._plan.evaluation.CopyFrom(evidence.rack)
        if baseline is not None:
            self._add_baseline(baseline)

    def _add_baseline(self, baseline: Judged) -> None:
        is_chosen = baseline.design == self._chosen.design
        rerun = (
            self._verdict if is_chosen else self._problem.judge.confirmer.verdict(baseline._replace(verdict_multiple=1))
        )
        self._plan.baseline.CopyFrom(rerun.evidence.rack)
        if rerun.met and not is_chosen:
            self._response.warnings.append(
                "The installed rack is too close to call: it reaches the goal on this run, but by too little to be "
                "sure of. A longer run may show that it will do as it is."
            )

    def rule_out(self, reason: str) -> None:
        self._response.outcome, self._response.reason = common_pb2.OUTCOME_INFEASIBLE, reason

    def weigh_against(self, bounds: Bounds) -> None:
        problem, plan = self._problem, self._plan
        plan.lower_bound_bays = bounds.bays
        if problem.racking.has_prices:
            plan.lower_bound_cost = bounds.cost
        self._response.outcome, self._response.reason = claim_for(problem, plan, self._chosen, self._verdict)
        plan.proof = proof_of(problem, plan)
        if self._verdict.met:
            self._response.warnings.extend(cautions.of_left_out(plan.evaluation))

    def add_alternatives(self, strategy: Strategy, around: Judged) -> None:
        """The plain rack, the frontier around a design of this search, and the search's way."""
        problem, plan, pool = self._problem, self._plan, strategy.pool
        aims = aims_for(problem.targets, problem.traffics.mean_stock)
        if aims.met_by(strategy.plain):
            self._plans.add_plain(plan, strategy.plain.design)
        centres: list[Scored] = (
            [pool.scored[around.design]] if around.design in pool.scored else strategy.dispatcher.score([around.design])
        )
        measure = main_measure(aims, centres[0] if centres else pool.best)
        plan.main_measure = RackMeasure.ValueType(measure + 1)
        plan.path.extend(thinned(pool.path))
        for centre in centres:
            plan.frontier.extend(self._plans.point(*point) for point in frontier(strategy, centre, measure))

    def add_holdout(self, strategy: Strategy) -> None:
        problem = self._problem
        if isinstance(problem.source, Recording):
            evaluations = int(HOLDOUT_SHARE * problem.evaluations)
            if made := holdout.held_out(
                strategy, problem.request.search.method, problem.source, problem.targets, evaluations
            ):
                self._plan.holdout.CopyFrom(made)
                self._response.warnings.extend(holdout.cautions(made, problem.targets))

    def tell_of_smaller(self, fewest: Judged) -> None:
        bays = bay_count(fewest.design) + bay_count(self._problem.site.fixed)
        if self._verdict.met and fewest.met and bays < self._plan.evaluation.bay_count:
            self._response.warnings.append(
                f"The installed rack meets the target as it is. Re-beamed, {bays:,} bays would do; for that design, "
                "leave the installed bays out of the request."
            )

    def response(self, warnings: list[str]) -> OptimizeResponse:
        problem, response = self._problem, self._response
        response.warnings.extend([*warnings, *self._cautions()])
        response.stopped_by, response.evaluations = problem.budget.stopped_by, problem.budget.evaluations
        return response

    def _cautions(self) -> Iterator[str]:
        problem, rack = self._problem, self._problem.request.rack
        yield from cautions.of_evaluation(self._plan.evaluation, rack.frame, problem.source.has_weights)
        if problem.racking.has_prices and not rack.frame.bay_price:
            yield "frame.bay_price is 0, so bays cost nothing and the cheapest rack has many of them and few beams."
        if rack.frame.beam_move_price and not problem.racking.has_prices:
            yield (
                "frame.beam_move_price counts only beside bay_price or the beams' prices, so this is the plan with "
                "the fewest bays."
            )
        if self._plan.plain_bays and len(self._plan.plain_bays[-1].openings_m) == 0 < self._plan.evaluation.beam_count:
            yield (
                "No bay with a beam takes both the tallest and the heaviest pallet on every level, so the plain "
                "rack has no beams and the saving against it says little."
            )
        if rack.list_slots:
            yield from list_slots(self._plan.evaluation, problem.racking.per_level)
