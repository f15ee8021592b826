"""The last word on a design: fresh streams for drawn demand, the whole replay for a history."""

import math
from collections.abc import Sequence
from dataclasses import replace

from wareopt.v1.common_pb2 import ENGINE_SIMPY, Estimate, Run
from wareopt.v1.rack_pb2 import Bays
from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.designs import design_of
from wareopt_optimizers.rack.evaluate import Evaluator
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirm import Verdict, confirm
from wareopt_optimizers.simulation.runs import MAX_REPLICATIONS, max_items, resized

_CLOSE_CALL_SHARE = 0.008
"""Of a call's limit on work: the most that one close call is worth."""
_PALLETS_PER_SECOND, _SIMPY_PALLETS_PER_SECOND = 1_500_000, 10_000
"""A fraction of what a slow machine does, since several designs may have to be judged before a deadline."""


class Judge:
    def __init__(self, context: Context, budget: Budget, evaluator: Evaluator, asked: Run, target_share: float) -> None:
        self._context = replace(context, deadline=budget.answer_by)
        self._budget, self._evaluator = budget, evaluator
        self._asked, self._target_share = asked, target_share
        self._planned: tuple[Run, list[str]] | None = None

    def verdict(self, design: Sequence[Bays]) -> Verdict[EvaluateResponse]:
        if self._evaluator.history:
            replayed = self._evaluator.evaluate(self._context, design, self._asked)
            return Verdict(replayed.rack.racked_share.mean >= self._target_share, replayed)
        run, warnings = self._plan(design)

        def measure(purpose: str, effort: int) -> tuple[Estimate, EvaluateResponse]:
            response = self._evaluator.evaluate(self._context, design, self._in_time(_multiplied(run, effort)), purpose)
            response.warnings.extend(warning for warning in warnings if warning not in response.warnings)
            return response.rack.racked_share, response

        most_effort = _CLOSE_CALL_SHARE * max_items(run) / (run.replications * (run.length + run.warmup))
        return confirm(measure, self._budget, at_least=self._target_share, most_effort=most_effort)

    def _plan(self, design: Sequence[Bays]) -> tuple[Run, list[str]]:
        """Once for all finalists, which then meet the same pallets."""
        if self._planned is None:
            frame, asked = self._evaluator.rack.frame, self._asked
            steady_state = self._evaluator.steady_state(model.slots_of(frame, design_of(frame, design)))
            pilot_s = 16 * steady_state.settling_items / _PALLETS_PER_SECOND
            if not asked.HasField("warmup") and not self._budget.has_time_for(pilot_s):
                asked = resized(asked, warmup=min(steady_state.settling_items, max_items(asked) // 100))
            self._planned = steady_state.planned(self._context, asked)
        return self._planned

    def _in_time(self, run: Run) -> Run:
        """Shorten the run if the answer would be late; its interval then says how much less sure it is."""
        speed = _SIMPY_PALLETS_PER_SECOND if run.engine == ENGINE_SIMPY else _PALLETS_PER_SECOND
        if not self._budget.has_time_for(run.replications * (run.length + run.warmup) / speed / 2):
            pallets = max(self._budget.seconds_to_answer(), 0.01) * speed
            run.replications = min(run.replications, max(4, math.floor(pallets / (4 * run.warmup + 5000))))
            run.length = min(run.length, max(math.floor(pallets / run.replications) - run.warmup, run.warmup // 4, 500))
            run.ClearField("precision")
        return run


def _multiplied(run: Run, effort: int) -> Run:
    if 1 < run.replications <= MAX_REPLICATIONS // effort:
        return resized(run, replications=run.replications * effort)
    return resized(run, length=run.length * effort)
