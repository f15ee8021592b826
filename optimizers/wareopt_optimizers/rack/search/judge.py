"""The last word on a design: fresh streams for drawn demand, the whole replay for a history."""

import math
from dataclasses import replace

from wareopt.v1.common_pb2 import ENGINE_SIMPY, Run
from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_optimizers.rack import goal
from wareopt_optimizers.rack.designs import Design, listed
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.simulator import Simulator
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.confirmer import Confirmer, Judgement, Requirement
from wareopt_optimizers.simulation.runs import MAX_REPLICATIONS, max_items, resized, with_defaults

_CLOSE_CALL_SHARE = 0.012
"""Of a call's limit on work: the most that one close call is worth."""
_KERNEL_PALLETS_PER_S, _SIMPY_PALLETS_PER_S = 4_000_000, 20_000
"""A fraction of what a slow machine does."""
_RUNS_TO_COME = 4
_NO_TIME_S = 0.01
_WARMUPS_A_REPLICATION, _SHORTEST_A_REPLICATION = 4, 10
_PILOT_WARMUPS = 16
_FEWEST_REPLICATIONS, _FEWEST_PALLETS, _HURRIED_WARMUP_STAYS, _HURRIED_STAYS = 4, 500, 2.5, 0.25
_LONGEST_SCREENING, _HALF_WIDTHS_TO_PASS = 16, 3.5
_HURRIED = "The time limit left the last run too short a warm-up, so its figures may be biased."

Judged = Judgement[Design, EvaluateResponse]


class Judge:
    def __init__(
        self, context: Context, budget: Budget, simulator: Simulator, fixed: Design, asked: Run, targets: goal.Targets
    ) -> None:
        self._context, self._budget = replace(context, deadline=budget.answer_by), budget
        self._simulator, self._fixed, self._asked, self.targets = simulator, fixed, asked, targets
        self._demand = simulator.source if isinstance(simulator.source, RandomDemand) else None
        self._planned: tuple[Run, list[str]] | None = None
        self._speed = _SIMPY_PALLETS_PER_S if asked.engine == ENGINE_SIMPY else _KERNEL_PALLETS_PER_S
        self.is_random = self._demand is not None and self._demand.is_random
        confidence = with_defaults(asked).confidence
        self.confirmer = Confirmer(
            self._measure, budget, confidence=confidence, random=self.is_random, longest=self._longest
        )

    def can_screen(self) -> bool:
        """Whether there is time for more than the last run."""
        demand = self._demand
        if demand is None or not self.is_random:
            return True
        pallets = demand.mean_stock + (_HURRIED_WARMUP_STAYS + _HURRIED_STAYS) * demand.stay_pallets
        return pallets < _NO_TIME_S * self._speed or self._budget.has_time_for(
            _FEWEST_REPLICATIONS * pallets / self._speed
        )

    def unscreened(self, design: Design) -> Judged:
        """For a design that goes straight to the last run."""
        return Judgement(design, True, [], EvaluateResponse()) if self.is_random else self.confirmer.screen(design)

    def safety(self, screened: Judged, requirement: Requirement) -> float:
        """About how far a design's true figure must be inside its target to pass screening."""
        if not self.is_random:
            return 0.0
        usual, run, half_width = (
            self._plan(screened.design)[0],
            screened.evidence.run,
            requirement.figure.mean - requirement.figure.low,
        )
        multiple = run.replications * run.length / (usual.replications * usual.length)
        longest = min(max(1, self._longest(screened.design)), _LONGEST_SCREENING)
        return half_width * max(1.0, _HALF_WIDTHS_TO_PASS * math.sqrt(multiple / max(longest, multiple)))

    def _measure(self, design: Design, purpose: str, multiple: int) -> tuple[list[Requirement], EvaluateResponse]:
        run, warnings = self._plan(design) if self._demand else (self._asked, [])
        run = self._in_time(_multiplied(run, multiple), self._demand) if self._demand else run
        response = self._simulator.evaluate(
            self._context, listed(self._simulator.racking, design, self._fixed), run, purpose
        )
        if not self._asked.HasField("warmup"):  # Any short warm-up is then the clock's doing.
            response.warnings[:] = [_HURRIED if each.startswith("run.warmup") else each for each in response.warnings]
        response.warnings.extend(warning for warning in warnings if warning not in response.warnings)
        return goal.requirements(self.targets, response.rack), response

    def _longest(self, design: Design) -> float:
        if not self.is_random:
            return 1
        run, _ = self._plan(design)
        return _CLOSE_CALL_SHARE * max_items(run) / (run.replications * (run.length + run.warmup))

    def _plan(self, design: Design) -> tuple[Run, list[str]]:
        """Once for all finalists, which then meet the same pallets."""
        if self._planned is None:
            asked = self._asked
            steady_state = self._simulator.steady_state(
                self._simulator.racking.slots_of([*design, *self._fixed]), asked
            )
            pilot_s = _RUNS_TO_COME * _PILOT_WARMUPS * steady_state.settling_items / _KERNEL_PALLETS_PER_S
            if not asked.HasField("warmup") and not self._budget.has_time_for(pilot_s):
                asked = resized(asked, warmup=min(steady_state.settling_items, max_items(asked) // 100))
            self._planned = steady_state.planned(self._context, asked)
        return self._planned

    def _in_time(self, run: Run, demand: RandomDemand) -> Run:
        """Shorten the run if the answer would be late; its interval then says how much less sure it is."""
        if self._budget.has_time_for(
            run.replications * (demand.mean_stock + run.warmup + run.length) / self._speed / 2
        ):
            return run
        pallets = max(0.0, self._budget.seconds_to_answer()) * self._speed / 2
        shortest = max(_FEWEST_PALLETS, math.ceil(_HURRIED_STAYS * demand.stay_pallets))
        if _FEWEST_REPLICATIONS * (demand.mean_stock + run.warmup + shortest) > pallets:
            run.warmup = min(run.warmup, max(_FEWEST_PALLETS, math.ceil(_HURRIED_WARMUP_STAYS * demand.stay_pallets)))
        overhead = demand.mean_stock + run.warmup
        run.replications = min(
            run.replications,
            max(
                _FEWEST_REPLICATIONS,
                math.floor(pallets / (_WARMUPS_A_REPLICATION * overhead + _SHORTEST_A_REPLICATION * shortest)),
            ),
        )
        run.length = min(run.length, max(math.floor(pallets / run.replications - overhead), shortest))
        run.ClearField("precision")
        return run


def _multiplied(run: Run, multiple: int) -> Run:
    if 1 < run.replications <= MAX_REPLICATIONS // multiple:
        return resized(run, replications=run.replications * multiple)
    return resized(run, length=run.length * multiple)
