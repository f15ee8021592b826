"""Turns a tally into a ShiftEvaluation."""

from collections.abc import Sequence

import numpy as np

from wareopt.v1.common_pb2 import Estimate, Run
from wareopt.v1.shift_pb2 import OVERTIME_NONE, PlaceFigures, ShiftEvaluation, StepFigures, Worker
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.shift.figures import bottleneck
from wareopt_optimizers.shift.figures.days import day_figures
from wareopt_optimizers.shift.figures.hours import hour_figures
from wareopt_optimizers.shift.figures.intervals import amount, share_of_jobs
from wareopt_optimizers.shift.figures.staff import Staff
from wareopt_optimizers.shift.figures.tally import Daily, Lineup, Tally, Totals
from wareopt_optimizers.shift.figures.verdict import Verdict, verdict_on
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site, everyone, roles_of
from wareopt_optimizers.shift.rostering import rules
from wareopt_optimizers.simulation.statistics import clipped, estimate, exact


class Figures:
    """The tally holds whole replications, one after the other."""

    def __init__(self, site: Site, lineup: Lineup, tally: Tally, run: Run) -> None:
        self._site, self._lineup, self._tally, self._run = site, lineup, tally, run
        self._periods = Daily._make(column.ravel() for column in tally.daily.by_period())
        self._means = Totals._make(total / len(self._periods.jobs) for total in tally.totals)
        self._any_finished = (self._periods.finished > 0).astype(float)
        self._paid_s = lineup.team.paid_s(everyone(lineup.team))

    def cost(self) -> Estimate:
        return self._estimate(self._lineup.team.wages(everyone(self._lineup.team)) + self._periods.overtime_cost)

    def makespan_s(self) -> Estimate:
        opens_s = self._lineup.team.start_s.min()
        return self._estimate(np.maximum(self._periods.last_finish_s - opens_s, 0), self._any_finished)

    def verdict(self, goal: Goal) -> Verdict:
        return verdict_on(self._site, goal, self._periods.results(), self._paid_s, self._run.confidence)

    def evaluation(self, roster: Sequence[Worker], savings: Floats, verdict: Verdict | None) -> ShiftEvaluation:
        site, periods, means, process = self._site, self._periods, self._means, self._site.shift.process
        staff, roles, saved_s = Staff(site, roster, self._lineup, means), roles_of(process), bottleneck.flow_s(savings)
        by_hour = means.hour_arrivals, means.hour_late_arrivals, means.hour_ends
        workers = [staff.worker(entry) for entry in range(len(roster))]
        return ShiftEvaluation(
            last_finish_s=self._estimate(periods.last_finish_s, self._any_finished),
            overtime_s=self._estimate(periods.overtime_s),
            cost=self.cost(),
            mean_workload=clipped(self._estimate(self._tally.periodic.workload), highest=1),
            unfinished_jobs=self._estimate(periods.unfinished),
            paid_s=self._paid_s,
            workers=workers,
            makespan_s=self.makespan_s(),
            overtime_per_worker_s=self._estimate(periods.overtime_s / staff.head_count()),
            worker_count=staff.head_count(),
            jobs=self._estimate(periods.jobs),
            flow_s=self._estimate(periods.flow_s, periods.finished),
            steps=[self._step(index) for index in range(len(process.steps))],
            roles=[staff.role(role, saved_s[index]) for index, role in enumerate(roles)],
            places=[self._place(index, saving_s) for index, saving_s in enumerate(saved_s[len(roles) :])],
            bottleneck=bottleneck.named(process, savings),
            days=day_figures(site, self._lineup, self._tally.daily, verdict.goal if verdict else None),
            on_time_share=self._on_time_share(),
            waiting_s=self._estimate(periods.waiting_s, periods.finished),
            longest_flow_s=periods.longest_flow_s.mean(),
            reliability=verdict.reliability if verdict else None,
            hours=hour_figures(self._lineup.team, [site.skills([role]) for role in roles], *by_hour),
            broken_rules=rules.broken_rules(site.shift, roster),
            people=rules.person_figures(site.shift, roster, workers),
            consecutive_days=site.consecutive,
            first_date=site.shift.first_date,
        )

    def _cells(self, by_period: Floats) -> Floats:
        """Summed over each replication, unless there is only one."""
        periods = len(self._site.periods)
        return by_period.reshape(-1, periods).sum(axis=1) if len(by_period) > periods else by_period

    def _estimate(self, sums: Floats, weights: Floats | None = None) -> Estimate:
        weights = np.ones(len(sums)) if weights is None else weights
        run, interval = self._run, amount if self._site.random else estimate
        return clipped(interval(self._cells(sums), self._cells(weights), run.confidence, run.keep_replicates))

    def _on_time_share(self) -> Estimate:
        site, jobs = self._site, self._cells(self._periods.jobs)
        on_time = jobs - self._cells(self._periods.late_jobs)
        if site.random and (site.has_due_times or site.overtime == OVERTIME_NONE):
            return share_of_jobs(on_time, jobs, self._run.confidence, self._run.keep_replicates)
        return exact(on_time.sum() / jobs.sum() if jobs.any() else 1)

    def _step(self, index: int) -> StepFigures:
        periodic = self._tally.periodic
        return StepFigures(
            name=self._site.shift.process.steps[index].name,
            jobs=periodic.passed[:, index].mean(),
            waiting_s=self._estimate(periodic.waiting_s[:, index], periodic.passed[:, index]),
            longest_waiting_s=self._means.longest_waiting_s[index],
            queue_length=self._estimate(periodic.queue_length[:, index]),
            peak_queue_length=self._means.peak_queue[index],
            busy_s=self._means.step_busy_s[index],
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
