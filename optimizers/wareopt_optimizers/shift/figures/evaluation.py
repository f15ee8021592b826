"""Turns a tally into a ShiftEvaluation."""

from collections.abc import Sequence

import numpy as np

from wareopt.v1.common_pb2 import Estimate, Run
from wareopt.v1.shift_pb2 import (
    Bottleneck,
    DayFigures,
    Period,
    PlaceFigures,
    RoleFigures,
    ShiftEvaluation,
    StepFigures,
    Worker,
    WorkerFigures,
)
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.shift.figures.bottleneck import FLOW_SAVED_S
from wareopt_optimizers.shift.figures.tally import Tally, Totals
from wareopt_optimizers.shift.model import Site, Team, roles_of
from wareopt_optimizers.shift.times import HOUR_S
from wareopt_optimizers.simulation.statistics import clipped, estimate


class Figures:
    """The tally holds whole replications, one after the other."""

    def __init__(self, site: Site, team: Team, tally: Tally, run: Run) -> None:
        self._site, self._team, self._run = site, team, run
        self._daily = tally.daily
        self._means = Totals(*(total / len(tally.daily.jobs) for total in tally.totals))
        self._paid_s = team.end_s - team.start_s
        self._cost = float(self._paid_s @ team.wage_per_hour) / HOUR_S + tally.daily.overtime_cost
        self._any_finished = (tally.daily.finished > 0).astype(float)

    def cost(self) -> Estimate:
        return self._estimate(self._cost)

    def makespan_s(self) -> Estimate:
        return self._estimate(np.maximum(self._daily.last_finish_s - self._team.start_s.min(), 0), self._any_finished)

    def evaluation(self, roster: Sequence[Worker], savings: Floats) -> ShiftEvaluation:
        daily, roles = self._daily, roles_of(self._site.shift.process)
        return ShiftEvaluation(
            last_finish_s=self._estimate(daily.last_finish_s, self._any_finished),
            overtime_s=self._estimate(daily.overtime_s),
            cost=self.cost(),
            mean_workload=clipped(self._estimate(daily.workload), highest=1),
            unfinished_jobs=self._estimate(daily.unfinished),
            paid_s=self._paid_s.sum(),
            workers=[self._worker(index, worker) for index, worker in enumerate(roster)],
            makespan_s=self.makespan_s(),
            overtime_per_worker_s=self._estimate(daily.overtime_s / len(roster)),
            worker_count=len(roster),
            jobs=self._estimate(daily.jobs),
            flow_s=self._estimate(daily.flow_s, daily.finished),
            steps=[self._step(index) for index in range(len(self._site.shift.process.steps))],
            roles=[self._role(role, savings[index, FLOW_SAVED_S]) for index, role in enumerate(roles)],
            places=[self._place(index, saved[FLOW_SAVED_S]) for index, saved in enumerate(savings[len(roles) :])],
            bottleneck=self._bottleneck(roles, savings),
            days=[self._day(index) for index in range(len(self._site.days))],
        )

    def _estimate(self, sums: Floats, weights: Floats | None = None) -> Estimate:
        days = len(self._site.days)
        weights = np.ones(len(sums)) if weights is None else weights
        if len(sums) > days:
            sums, weights = sums.reshape(-1, days).sum(axis=1), weights.reshape(-1, days).sum(axis=1)
        return clipped(estimate(sums, weights, self._run.confidence, self._run.keep_replicates))

    def _worker(self, index: int, worker: Worker) -> WorkerFigures:
        means, team = self._means, self._team
        worked = means.days_worked[index]
        return WorkerFigures(
            name=worker.name or f"worker {index + 1}",
            busy_s=means.busy_s[index],
            waiting_s=means.waiting_s[index],
            workload=means.workload[index],
            overtime_s=means.overtime_s[index],
            roles=worker.roles,
            shift_start_s=team.start_s[index],
            shift_end_s=team.end_s[index],
            breaks=[Period(start_s=start_s, end_s=end_s) for start_s, end_s in team.breaks_of(index)],
            first_start_s=means.first_start_s[index] / worked if worked else None,
            last_finish_s=means.last_finish_s[index] / worked if worked else None,
            cost=team.wage_per_hour[index] * (self._paid_s[index] + team.premium * means.overtime_s[index]) / HOUR_S,
        )

    def _step(self, index: int) -> StepFigures:
        daily = self._daily
        return StepFigures(
            name=self._site.shift.process.steps[index].name,
            jobs=daily.passed[:, index].mean(),
            waiting_s=self._estimate(daily.waiting_s[:, index], daily.passed[:, index]),
            longest_waiting_s=self._means.longest_waiting_s[index],
            queue_length=self._estimate(daily.queue_length[:, index]),
            peak_queue_length=self._means.peak_queue[index],
            busy_s=self._means.step_busy_s[index],
        )

    def _role(self, role: str, saving_s: float) -> RoleFigures:
        holders = self._team.skills & self._site.skills([role]) > 0
        steps = [step.role == role for step in self._site.shift.process.steps]
        return RoleFigures(
            name=role,
            worker_count=int(holders.sum()),
            busy_s=self._means.step_busy_s[steps].sum(),
            workload=self._means.workload[holders].mean() if holders.any() else 0,
            flow_saving_s=saving_s,
        )

    def _place(self, index: int, saving_s: float) -> PlaceFigures:
        place = self._site.shift.process.places[index]
        return PlaceFigures(
            name=place.name,
            count=place.count,
            utilization=min(1, self._means.places_in_use[index] / place.count),
            peak_in_use=self._means.peak_places[index],
            flow_saving_s=saving_s,
        )

    def _bottleneck(self, roles: list[str], savings: Floats) -> Bottleneck | None:
        rows = savings.tolist()
        most = rows.index(max(rows))
        if rows[most] <= [0] * len(rows[most]):
            return None
        if most < len(roles):
            return Bottleneck(role=roles[most])
        return Bottleneck(place=self._site.shift.process.places[most - len(roles)].name)

    def _day(self, index: int) -> DayFigures:
        daily, turns = self._daily, slice(index, None, len(self._site.days))
        return DayFigures(
            name=self._site.shift.days[index].name or f"day {index + 1}",
            jobs=daily.jobs[turns].mean(),
            last_finish_s=daily.last_finish_s[turns].sum() / max(1, self._any_finished[turns].sum()),
            overtime_s=daily.overtime_s[turns].mean(),
            cost=self._cost[turns].mean(),
            unfinished_jobs=daily.unfinished[turns].mean(),
        )
