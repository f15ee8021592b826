"""The end of any search for a roster: confirms one, and writes it up beside the baseline."""

import math
import time
from collections.abc import Iterator

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import Run, Search
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import ShiftEvaluation, ShiftPlan, Worker
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import TOO_CLOSE_TO_CALL
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.engine.running import TASK_S, block_periods, replication_s
from wareopt_optimizers.shift.evaluate import Evaluated, can_be_worked, evaluate, usual_replications
from wareopt_optimizers.shift.figures.verdict import days_that_miss, percent
from wareopt_optimizers.shift.figures.warnings import double_bookings
from wareopt_optimizers.shift.goal import goal_of, left_to_chance
from wareopt_optimizers.shift.model import Site, roles_of
from wareopt_optimizers.shift.search.confirming import Confirming, Judged, Rosters
from wareopt_optimizers.simulation.runs import MAX_REPLICATIONS, resized, with_defaults

_GRACE_S = 0.5
"""The baseline and the bottleneck are worth running this much over a time limit."""
_BOTTLENECK_TASK_S = TASK_S / 4
"""Its trials draw nothing anew."""
_EVALUATION_RUNS = 3
"""An evaluation takes as long as this many bare runs."""
_SHIFT_S = 3e-4
"""What it takes to write a shift as a message, read it back and give its figures."""
_NO_TIME_S = 1e-3
_LONG_WAIT_S = 2 * times.HOUR_S


def with_less_time(search: Search, spent_s: float) -> Search:
    """The time limit runs from before the checks, which take seconds for a million jobs."""
    left_s = max(_NO_TIME_S, search.time_limit_s - spent_s) if search.time_limit_s else 0
    return Search(method=search.method, max_evaluations=search.max_evaluations, time_limit_s=left_s)


class Planner:
    def __init__(self, context: Context, site: Site, run: Run, budget: Budget) -> None:
        self._context, self._site, self._asked, self._budget = context, site, run, budget
        self._goal = goal_of(site)
        self.confirming = Confirming(context, site, self._goal, with_defaults(run), budget)
        self.search_goal = self.confirming.search_goal

    def search_budget(self, shifts: float = 0) -> Budget:
        """All the evaluations, and the time that confirming and evaluating a roster of so many shifts leave."""
        budget, evaluation_s = self._budget, _EVALUATION_RUNS * replication_s(self._site)
        ending_s = 2 * self.confirming.usual_s() + evaluation_s + shifts * _SHIFT_S
        if math.isinf(budget.answer_by) or budget.seconds_to_search() <= 0:
            return budget
        time_share = (budget.seconds_to_answer() - ending_s) / budget.seconds_to_search()
        return budget.stage(budget.remaining, max(0.0, time_share))

    def answer(self, finalists: Rosters, baseline: list[Worker] | None = None) -> OptimizeResponse:
        """FEASIBLE or NONE_FOUND. `baseline` is today's roster as the staffing allows it, if it does."""
        self._budget.report("confirming on fresh draws")
        return self.written_up(self.confirming.choose(finalists, baseline))

    def written_up(self, chosen: Judged, *, name_bottleneck: bool = True) -> OptimizeResponse:
        judged = self.confirming.verdict(chosen)
        self._budget.report("evaluating the plan")
        began = time.monotonic()
        evaluated = self._evaluated(judged).response
        plan = ShiftPlan(roster=judged.design, evaluation=evaluated.shift, reliability=judged.evidence.reliability)
        response = OptimizeResponse(shift=plan, run=evaluated.run, warnings=evaluated.warnings)
        if evaluated.run.replications < self._asked.replications and self._site.random:
            response.warnings.append(
                f"The figures come from {evaluated.run.replications:,} replications, not the "
                f"{self._asked.replications:,} that were asked for: no more fit in the time."
            )
        response.warnings.extend(self._add_baseline(response, judged.met, time.monotonic() - began))
        if judged.met and (clash := next(double_bookings(self._site, judged.design), None)):
            response.outcome, response.reason = common_pb2.OUTCOME_NONE_FOUND, clash
            response.warnings.remove(clash)
        elif judged.met:
            response.outcome = common_pb2.OUTCOME_FEASIBLE
            response.warnings.extend(self._what_it_gives_up(evaluated.shift))
        else:
            response.outcome = common_pb2.OUTCOME_NONE_FOUND
            response.reason = " ".join(self._reasons(chosen, judged, evaluated.shift, name_bottleneck))
        response.evaluations, response.stopped_by = self._budget.evaluations, self._budget.stopped_by
        return response

    def _evaluated(self, judged: Judged) -> Evaluated:
        """Unless the request says otherwise, on all the draws of the verdict, so that Evaluate repeats that too."""
        site, asked, wanted = self._site, self._asked, usual_replications(self._site)
        if left_to_chance(site, self._goal) and asked.engine != common_pb2.ENGINE_SIMPY:
            wanted = max(wanted, min(len(judged.evidence.results) // len(site.periods), MAX_REPLICATIONS))
        wanted = asked.replications or wanted
        evaluated = evaluate(
            self._context,
            site,
            self._goal,
            judged.design,
            resized(asked, replications=0) if site.random else asked,
            due=self._budget.answer_by,
            wanted=wanted,
            find_bottleneck=self._has_time_for_bottleneck(),
        )
        if site.random and evaluated.response.run.replications < wanted and math.isfinite(self._budget.answer_by):
            self._budget.cut_short_by_clock()
        return evaluated

    def _has_time_for_bottleneck(self) -> bool:
        process = self._site.shift.process
        trials = len(roles_of(process)) + len(process.places)
        return self._budget.has_time_for(
            trials * block_periods(self._site) * self._site.size.max() * _BOTTLENECK_TASK_S - _GRACE_S / 2
        )

    def _add_baseline(self, response: OptimizeResponse, met: bool, evaluation_s: float) -> Iterator[str]:
        """On the same draws as the plan. Yields the warnings about it."""
        site, plan, todays = self._site, response.shift, list(self._site.shift.roster)
        if missing := site.missing_roles(todays):
            if not all(worker.fixed for worker in todays):
                yield f"There is no baseline: nobody in the roster has the role {quoted(missing[0])}."
            return
        if not self._budget.has_time_for((evaluation_s - _GRACE_S) / 2):
            yield "There is no baseline: no time was left to evaluate today's roster."
            return
        run, thorough = resized(response.run, precision=0), self._has_time_for_bottleneck()
        evaluated, verdict = evaluate(self._context, site, self._goal, todays, run, find_bottleneck=thorough)
        if run.replications < self.confirming.usual_replications and self._budget.has_time_for(evaluation_s):
            verdict = self.confirming.measure(todays)
        assert verdict is not None
        plan.baseline.CopyFrom(evaluated.shift)
        plan.baseline_reliability.CopyFrom(verdict.reliability)
        saving = plan.evaluation.cost.mean - plan.baseline.cost.mean
        cheaper = saving > 0 and not math.isclose(plan.evaluation.cost.mean, plan.baseline.cost.mean)
        if verdict.requirement.holds and can_be_worked(site, todays, plan.baseline) and (cheaper or not met):
            yield (
                "Today's roster meets the goal and does better than the plan. Check that staffing allows its shift "
                "lengths, starts, breaks, wages and head counts."
            ) + (" If it does, it met the goal too narrowly to pass screening." if site.random else "")

    def _what_it_gives_up(self, evaluation: ShiftEvaluation) -> Iterator[str]:
        yield from days_that_miss(self._site, evaluation)
        if evaluation.waiting_s.mean > _LONG_WAIT_S and not self._site.has_due_times:
            yield (
                f"Jobs wait {times.length(evaluation.waiting_s.mean)} on average, since the goal sets no limit on "
                "waiting. If that is too long, set goal.within_s."
            )

    def _reasons(
        self, chosen: Judged, judged: Judged, evaluation: ShiftEvaluation, name_bottleneck: bool
    ) -> Iterator[str]:
        verdict = judged.evidence
        if verdict.reliability.mean == 1:
            yield (
                f"The roster missed the goal in none of {len(verdict.results):,} draws, but they cannot show a "
                f"goal.reliability of {percent(self._goal.reliability)}, only of {percent(verdict.reliability.low)}."
            )
            return
        yield f"The nearest roster {verdict.misses()}."
        if chosen.met and not verdict.requirement.clearly_fails:
            yield TOO_CLOSE_TO_CALL
        yield from days_that_miss(self._site, evaluation)
        if name_bottleneck and (kind := evaluation.bottleneck.WhichOneof("kind")):
            yield f"The bottleneck is the {kind} {quoted(getattr(evaluation.bottleneck, kind))}."
