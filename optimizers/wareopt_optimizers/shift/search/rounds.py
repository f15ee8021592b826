"""Optuna sketches some rosters, and rounds of annealing chains improve the best."""

import math
import time
from collections.abc import Iterable, Sequence

import numpy as np

from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import ShiftEvaluation, ShiftPlan
from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.explore import explore
from wareopt_optimizers.shift.engine.running import TASK_S
from wareopt_optimizers.shift.engine.workload import Sample, sample_of
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.search.chain_state import Weights
from wareopt_optimizers.shift.search.chains import Annealed, AnnealingSchedule, run_chain
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.sketches import FIRST_SKETCHES, Sketch, Sketcher, suggest
from wareopt_optimizers.shift.search.stages import THOROUGH_CHAIN, Stage, Stages
from wareopt_optimizers.shift.times import HOUR_S
from wareopt_optimizers.simulation.statistics import exact
from wareopt_optimizers.simulation.streams import stream

Heats = tuple[float, float]
"""A chain's first and last."""
HOT, WARM, COLD, FROZEN = (0.5, 0.12), (0.35, 0.12), (0.12, 0.03), (0.03, 0.0005)

_ROUND = 4
"""Chains that run side by side. Fixed, so that the answer does not depend on the number of workers."""
_OPTUNA_NEEDS_S = 1.0
_USUAL_SHIFT_S = 4 * HOUR_S
"""Where all shifts are shorter, heat and penalty shrink with them."""
_LEAD = 0.01 / HOUR_S
"""While cost comes first, a hundred hours sooner are worth an hour's wage."""
_WAITS_WORTH_HOURS = 0.5
"""Once cost is settled, the whole flow time is worth this many hours' wages."""


class Rounds:
    def __init__(
        self, context: Context, site: Site, choices: Choices, stages: Stages, budget: Budget, seed: int
    ) -> None:
        self._context, self._site, self._choices, self._stages = context, site, choices, stages
        self._budget, self._seed, self._seeds = budget, seed, stream(seed, "chains")
        wage = float(choices.team.wage_per_hour[: len(choices.crews)].mean()) or 1.0
        leads = (0.0, _LEAD) if site.has_due_times else (_LEAD, 0.0)
        self._weights = Weights(wage * min(1.0, choices.lengths_s[-1] / _USUAL_SHIFT_S), *leads)
        self._share_left = stages.total_share
        self.wanted_more = False

    def sample(self, days: int) -> Sample:
        return sample_of(self._site, self._stages.picks(days), self._seed, "search")

    def explore(self, goal: Goal, optuna_anyway: bool) -> list[Annealed]:
        """Each trial is a sketch and a chain from it. Returns the rosters found, best first."""
        stage, sketcher = self._stages.explore, Sketcher(self._site, self._choices, goal)
        budget, found = self._begin(stage), list[Annealed]()
        hurried = budget.seconds_to_search() < _OPTUNA_NEEDS_S and not optuna_anyway
        trials = min(len(FIRST_SKETCHES) if hurried else max(_ROUND, stage.chains), budget.remaining)
        trials = trials if self._fits(stage) else 1
        stage = stage._replace(chains=trials)

        def score(sketches: Sequence[Sketch]) -> list[Annealed]:
            chains = [(sketcher.roster(sketch), goal) for sketch in sketches]
            results = self._round(stage, budget, chains, math.ceil((trials - len(found)) / _ROUND), HOT)
            found.extend(results)
            self._report(stage, _ranked(found)[0])
            return results

        if hurried:
            budget.cut_short_by_clock()
            score(FIRST_SKETCHES[:trials])
        else:
            first = [sketch._asdict() for sketch in FIRST_SKETCHES]
            explore(suggest, score, budget, trials=trials, seed=self._seed, first=first, needing=0)
        return _ranked(found)

    def improve(
        self, stage: Stage, goal: Goal, starts: list[Ints], heats: Heats, weights: Weights | None = None
    ) -> list[Annealed]:
        """Each round goes on from the best rosters so far. Returns nothing if no budget is left."""
        budget, found, rounds = self._begin(stage), list[Annealed](), math.ceil(stage.chains / _ROUND)
        stage = stage._replace(chains=rounds * _ROUND)
        for done in range(rounds):
            if not (stage.evaluations and self._fits(stage)) or (done and budget.out_of_time()):
                break
            # Every start has its turn; then the search narrows, from several rosters to the best alone.
            breadth = math.ceil(_ROUND * (1 - (done + 1) / rounds) ** 2) if heats == WARM else 1
            parents = [*starts[done * _ROUND :], *(each.roster for each in found[: max(1, breadth)])]
            chains = [(parents[chain % len(parents)], goal) for chain in range(min(_ROUND, budget.remaining))]
            found = _ranked([*found, *self._round(stage, budget, chains, rounds - done, heats, weights)])
            self._report(stage, found[0])
        return found

    def shorten_waits(self, goal: Goal, best: list[Annealed]) -> list[Annealed]:
        """Among the rosters that cost the same as the best."""
        weights = self._weights._replace(finish=0.0, flow=_WAITS_WORTH_HOURS / max(1.0, best[0].flow_s))
        tied = [each.roster for each in best if each.rank()[:2] == best[0].rank()[:2]]
        return self.improve(self._stages.waits, goal, tied[:_ROUND], FROZEN, weights)

    def trace(self, starts: list[tuple[Ints, Goal]]) -> list[Annealed]:
        """The cheapest roster for each of some other goals."""
        stage = self._stages.frontier
        budget = self._begin(stage)
        if not (len(starts) <= stage.evaluations <= self._budget.remaining and self._fits(stage)):
            return []
        budget.report(stage.name)
        repeats, found = max(1, stage.chains // len(starts)), list[Annealed]()
        for done in range(repeats):
            if done and budget.out_of_time():
                break
            found = self._round(stage._replace(chains=repeats * len(starts)), budget, starts, repeats - done, WARM)
            starts = [(each.roster, goal) for each, (_, goal) in zip(found, starts, strict=True)]
        return found

    def _begin(self, stage: Stage) -> Budget:
        """Its chains are sized to its evaluations, but each gets at least one."""
        time_share = stage.share / self._share_left if stage.share < self._share_left else 1
        self._share_left -= stage.share
        return self._budget.stage(stage.evaluations + stage.chains + _ROUND, time_share)

    def _fits(self, stage: Stage) -> bool:
        """Whether there is time, and an evaluation, for the shortest round there can be. A no is recorded."""
        if self._budget.exhausted():
            return False
        if _ROUND * stage.days * self._stages.day_tasks * TASK_S < self._budget.seconds_to_search():
            return True
        self._budget.cut_short_by_clock()
        return False

    def _round(
        self,
        stage: Stage,
        budget: Budget,
        starts: list[tuple[Ints, Goal]],
        rounds_left: int,
        heats: Heats,
        weights: Weights | None = None,
    ) -> list[Annealed]:
        team, bounds, sample = self._choices.team, self._choices.bounds, self.sample(stage.days)
        evaluations = max(1, min(stage.evaluations // stage.chains, budget.remaining // max(1, len(starts))))
        seconds = budget.seconds_to_search() / max(1, rounds_left)
        calm = min(1.0, evaluations / self._stages.team_size / THOROUGH_CHAIN)
        schedule = AnnealingSchedule(evaluations, calm * heats[0], calm * heats[1], 0, seconds, time.time() + seconds)
        seeds = self._seeds.integers(2**62, size=len(starts)).tolist()
        found = list(
            self._context.run(
                run_chain(sample, team, bounds, goal, weights or self._weights, roster, schedule._replace(seed=seed))
                for (roster, goal), seed in zip(starts, seeds, strict=True)
            )
        )
        budget.spend(sum(each.evaluations for each in found))
        self.wanted_more |= any(each.wanted_more for each in found)
        if any(each.hurried for each in found):
            budget.cut_short_by_clock()
        return found

    def _report(self, stage: Stage, best: Annealed) -> None:
        """With only the figures that the search has at hand, and no outcome, since nothing is confirmed yet."""
        evaluation = ShiftEvaluation(
            cost=exact(best.objective),
            last_finish_s=exact(best.finish_s),
            flow_s=exact(best.flow_s),
            paid_s=self._choices.team.paid_s(best.roster),
            worker_count=len(best.roster),
        )
        plan = ShiftPlan(roster=self._choices.workers(best.roster), evaluation=evaluation)
        self._budget.report(stage.name, OptimizeResponse(shift=plan, evaluations=self._budget.evaluations))


def _ranked(found: Iterable[Annealed]) -> list[Annealed]:
    """Best first, and no two with the same shifts."""
    distinct: dict[bytes, Annealed] = {}
    for each in sorted(found, key=Annealed.rank):
        distinct.setdefault(each.roster[np.lexsort(each.roster.T)].tobytes(), each)
    return list(distinct.values())
