"""One annealing chain as a task. It visits stretch after stretch, and simulates the whole period after each."""

import math
import time
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Ints, Records
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.running import Simulator
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import SHIFT
from wareopt_optimizers.shift.rostering.local.annealing import CURRENT, MOST_PENALTY, Stretch, Walk, anneal
from wareopt_optimizers.shift.rostering.local.draft import MOST_EDITS, Draft
from wareopt_optimizers.shift.rostering.local.order import Order
from wareopt_optimizers.shift.rostering.local.scores import Score, energy, score_of
from wareopt_optimizers.shift.rostering.local.stretches import Cutter, Outcome, tasks_in
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.timesheet import Timesheet, records, timesheet_of
from wareopt_optimizers.shift.times import DAY_S, HOUR_S
from wareopt_optimizers.simulation.streams import stream

_STRETCH_HOURS, _STRETCH_CHANCES = (8, 14, 24, 72, 168), (0.25, 0.4, 0.2, 0.1, 0.05)
_LEAST_MARGIN_S = HOUR_S
_VISIT_TASKS, _VISIT_PERIODS = 500_000, 12
_SLICE_TASKS = 1_000_000
_ROW_TASKS, _PROPOSAL_TASKS, _VISIT_OVERHEAD_TASKS = 8, 10, 25_000
"""What a row of a trial, a proposal and a visit take, in simulated tasks."""
_PROPOSALS_PER_EVALUATION = 12
_VISITS_TO_A_RENAMING = 8
_DRIFT = 0.004
_OWED_PRICE = 3
_RENAMING_HEAT, _FLOW_WEIGHT, _STEADY_WEIGHT = 0.3, 0.02, 0.3
_TOLERATED_ERROR, _WIDER, _NARROWER = 0.1, 1.3, 0.85
_LAST_FLOW_WEIGHT, _LAST_STEADY_WEIGHT = 1e-4, 1e-9
_STEADYING_HEAT = 0.004


class Position(NamedTuple):
    """Where a chain stands, with what it has learnt."""

    roster: Ints
    fixed_first: bool = True
    penalty: float = 3.0
    margin_s: float = 2 * HOUR_S
    """How far from a stretch its changes are felt."""


class Schedule(NamedTuple):
    """Heat is the loss, in hours' wages, that is accepted about one time in three."""

    evaluations: int
    tasks: float
    """The chain ends with its evaluations, or after the work of simulating so many tasks."""
    first_heat: float
    last_heat: float
    seed: int
    seconds: float
    until: float
    """It hurries to be done within `seconds`, and by this `time.time()`, which other machines share."""


class Scored(NamedTuple):
    score: Score
    roster: Ints


class Found(NamedTuple):
    best: Scored
    last: Position
    last_score: Score
    evaluations: int
    hurried: bool


@task
def run_chain(tick: Tick, sample: Sample, options: Options, goal: Goal, start: Position, schedule: Schedule) -> Found:
    began, chain = time.time(), Chain(tick, draw(sample), options, goal, start, schedule.seed)
    until, done, elapsed = min(schedule.until, began + schedule.seconds), 0.0, 0.0
    visits = 0
    while max(done, elapsed) < 1:
        heat = schedule.first_heat ** (1 - max(done, elapsed)) * schedule.last_heat ** max(done, elapsed)
        if visits % _VISITS_TO_A_RENAMING == 1:
            chain.rename(heat * _RENAMING_HEAT, _VISIT_TASKS // _PROPOSAL_TASKS, until=until)
        chain.visit(heat, schedule.evaluations - chain.evaluations, schedule.tasks - chain.tasks, until)
        visits += 1
        done = max(chain.evaluations / schedule.evaluations, chain.tasks / schedule.tasks)
        elapsed = (time.time() - began) / max(until - began, 1e-9)
    last = Position(chain.outcome.roster, start.fixed_first, chain.penalty, chain.margin_s)
    return Found(chain.best, last, chain.score, chain.evaluations, done < 1)


@task
def steadied(
    tick: Tick, sample: Sample, options: Options, goal: Goal, start: Position, proposals: int, until: float
) -> Scored:
    """The same shifts, shared out so that people start at the same time from day to day, if that costs no more.

    Overtime follows the shift and not the person, so its cost may move by the difference between two wages.
    """
    chain = Chain(tick, draw(sample), options, goal, start, 0)
    before = chain.best
    chain.rename(_STEADYING_HEAT, proposals, last_heat=_STEADYING_HEAT, until=until)
    same = chain.score._replace(overtime_cost=before.score.overtime_cost, flow_s=before.score.flow_s)
    return Scored(chain.score, chain.outcome.roster) if same.rank() < before.score.rank() else before


def weights_of(options: Options, heat: float, penalty: float) -> Records:
    """Waits and unsteady starts weigh little beside the heat, so that in the end they only break ties."""
    return records(
        heat=float(heat),
        penalty=float(penalty) if heat else MOST_PENALTY,
        drift=1 + _DRIFT if heat else 1.0,
        hour_cost=options.hour_cost,
        owed_hour=_OWED_PRICE * max(1.0, options.team.wage_per_hour.max() / options.hour_cost),
        flow_hour=heat * _FLOW_WEIGHT or _LAST_FLOW_WEIGHT,
        unsteadiness=heat * _STEADY_WEIGHT or _LAST_STEADY_WEIGHT,
        likely_saving=0.0,
    )


class Chain:
    def __init__(self, tick: Tick, work: Workload, options: Options, goal: Goal, start: Position, seed: int) -> None:
        self._tick, self._work, self._options, self._goal = tick, work, options, goal
        self._order, self._cutter = Order(options, start.fixed_first), Cutter(work, options.team, goal)
        self._kinds, self._rng = self._order.kinds(by_roles_alone=False), stream(seed, "chain")
        self.penalty, self.margin_s, self.evaluations, self.tasks = start.penalty, start.margin_s, 0, 0.0
        self.outcome, self.score = self._simulated(start.roster)
        self.best = Scored(self.score, self.outcome.roster)

    def visit(self, heat: float, evaluations: int, tasks: float, until: float) -> None:
        """Anneal the shifts that start in one stretch, doing at most so much."""
        from_s, until_s = self._some_stretch()
        felt_s = from_s - self.margin_s, until_s + self._options.lengths_s[-1] + self.margin_s
        felt_s = felt_s if self._options.consecutive else (-math.inf, math.inf)
        jobs = self._cutter.jobs_near(self.outcome, *felt_s)
        near = self._cutter.rows_near(self.outcome, jobs, *felt_s)
        draft, walk, sheet = self._begin(near, from_s, until_s, heat, self._kinds)
        stretch = self._cutter.stretch(self.outcome, jobs, self.outcome.roster[near], len(draft.rows))
        overtime_cost = stretch.results["overtime_cost"][::2].mean() / self._options.hour_cost
        share = min(1.0, 3 / max(1, near.sum())) if self._options.consecutive else 1.0
        walk.weights["likely_saving"] = overtime_cost * share + max(heat, _STEADYING_HEAT)
        tasks = min(tasks, max(_VISIT_TASKS, _VISIT_PERIODS * len(self._work.tasks)))
        self._walk(walk, draft, sheet, stretch, evaluations, tasks, until)
        self.penalty, far = float(walk.weights["penalty"][0]), self.outcome.roster[~near]
        if best_rows := walk.counts["best_rows"][0]:
            self._consider(*self._simulated(np.concatenate([far, walk.best_rows[:best_rows]])))
        outcome, score = self._simulated(np.concatenate([far, draft.rows[: draft.state["rows"][0]]]))
        weights = walk.weights.view(np.recarray)[0]
        error = energy(score, weights) - energy(Score(*walk.scores[CURRENT].tolist()), weights)
        misled = error > heat + _TOLERATED_ERROR
        self.margin_s = (
            min(self.margin_s * _WIDER, 42 * DAY_S) if misled else max(self.margin_s * _NARROWER, _LEAST_MARGIN_S)
        )
        if not misled or energy(score, weights) < energy(self.score, weights):
            self.outcome, self.score = outcome, score
        self._consider(outcome, score)

    def rename(
        self,
        heat: float,
        proposals: int,
        *,
        last_heat: float = 0,
        by_roles_alone: bool = False,
        until: float = math.inf,
    ) -> None:
        """Anneal who has which shift, among workers who are alike. That takes no simulation."""
        kinds = self._order.kinds(by_roles_alone=True) if by_roles_alone else self._kinds
        if len(np.unique(kinds["alike"][: self._options.choosable])) == self._options.choosable:
            return
        everything = np.ones(len(self.outcome.roster), bool)
        draft, walk, sheet = self._begin(everything, *self._whole_period(), last_heat or heat, kinds)
        draft.state["names_only"] = True
        no_jobs = np.zeros((self._work.period_count, 2), np.int64)
        unused = self._cutter.stretch(self.outcome, no_jobs, self.outcome.roster[:0], 0)
        slices = math.ceil(proposals * _PROPOSAL_TASKS / _SLICE_TASKS)
        heats = np.geomspace(heat, last_heat / 20, max(slices, 20)) if last_heat else np.full(slices, heat)
        for each in takewhile(lambda _: time.time() < until, heats):
            walk.weights["heat"], walk.counts[0] = each, (proposals // len(heats), 1, 1, 0)
            anneal(walk, draft, sheet, unused)
            self._tick(0)
        self.tasks += proposals * _PROPOSAL_TASKS
        self.outcome, self.score = self._simulated(draft.rows[: len(everything)])
        self._consider(self.outcome, self.score)

    def _walk(
        self, walk: Walk, draft: Draft, sheet: Timesheet, stretch: Stretch, evaluations: int, tasks: float, until: float
    ) -> None:
        """In slices, between which the task can be stopped."""
        run_tasks, end = tasks_in(stretch) + _ROW_TASKS * (draft.state["rows"][0] + 1), self.tasks + tasks
        self.tasks += _VISIT_OVERHEAD_TASKS + run_tasks * len(stretch.order)
        while True:
            runs = math.ceil(min(max(end - self.tasks, 1), _SLICE_TASKS) / run_tasks)
            allowed = np.array([min(runs, evaluations) * _PROPOSALS_PER_EVALUATION, evaluations, runs])
            walk.counts[0] = (*allowed, walk.counts["best_rows"][0])
            anneal(walk, draft, sheet, stretch)
            proposed, evaluated, ran = (allowed - walk.counts[0].tolist()[:3]).tolist()
            self.tasks += proposed * _PROPOSAL_TASKS + ran * run_tasks
            self.evaluations, evaluations = self.evaluations + evaluated, evaluations - evaluated
            self._tick(int(ran * np.diff(stretch.work.first_job)[::2].mean()))
            if ran < runs or self.tasks >= end or evaluations <= 0 or time.time() > until:
                return

    def _begin(
        self, near: Flags, from_s: float, until_s: float, heat: float, kinds: Records
    ) -> tuple[Draft, Walk, Timesheet]:
        options, count = self._options, int(near.sum())
        room = count + min(count // 2 + MOST_EDITS, options.most_rows - len(near))
        rows, trial_rows, best_rows = np.zeros((3, room, 2), np.int64)
        rows[:count] = self.outcome.roster[near]
        draft = Draft(
            rows=rows,
            edits=records(row=np.zeros(MOST_EDITS, np.int64), kind=0, shift=0, has_to_go=False),
            state=records(rows=count, edits=0, from_s=float(from_s), until_s=float(until_s), names_only=False),
            kinds=kinds,
            shift_order=self._order.of_shifts,
            rng_state=self._rng.integers(2**62, size=1),
            people=options.people,
            choosable=options.choosable,
            start_count=options.days * options.start_count,
            length_count=options.length_count,
        )
        scores = records(**dict(zip(Score._fields, np.array([self.score, self.score, self.best.score]).T, strict=True)))
        counts = records(proposals=0, evaluations=0, runs=0, best_rows=0)
        walk = Walk(self._goal, scores, weights_of(options, heat, self.penalty), counts, trial_rows, best_rows)
        return draft, walk, timesheet_of(options, self.outcome.roster)

    def _whole_period(self) -> tuple[float, float]:
        starts_s = self._options.team.start_s
        return float(starts_s[0]), float(starts_s[self._options.shift_count - 1] + 1)

    def _some_stretch(self) -> tuple[float, float]:
        """Around a late job or a shift. A day that stands alone is taken whole."""
        options, rng, (first_s, last_s) = self._options, self._rng, self._whole_period()
        if not options.consecutive:
            return first_s, last_s
        moments_s = options.team.start_s[options.planned(self.outcome.roster)[:, SHIFT]]
        late = self.outcome.job_end_s > np.minimum(self._work.jobs["due_s"], np.finfo(float).max)
        if self.score.missed_s and late.any() and rng.random() < 0.5:
            moments_s = self._work.jobs["arrival_s"][late] - options.lengths_s[-1] / 2
        length_s = HOUR_S * rng.choice(_STRETCH_HOURS, p=_STRETCH_CHANCES)
        middle_s = rng.choice(moments_s) if len(moments_s) else rng.uniform(first_s, last_s)
        from_s = np.clip(middle_s - length_s * rng.uniform(0.2, 0.8), first_s, max(first_s, last_s - length_s))
        return from_s, from_s + length_s

    def _simulated(self, roster: Ints) -> tuple[Outcome, Score]:
        roster = self._order.applied(roster)
        simulator = Simulator(self._work, self._options.team, len(roster), self._tick)
        results = simulator.results(roster)
        self.tasks += len(self._work.tasks)
        totals = timesheet_of(self._options, roster).totals[0]
        return Outcome(roster, results, simulator.job_end_s), score_of(totals, results, self._goal)

    def _consider(self, outcome: Outcome, score: Score) -> None:
        if score.rank() < self.best.score.rank():
            self.best = Scored(score, outcome.roster)
