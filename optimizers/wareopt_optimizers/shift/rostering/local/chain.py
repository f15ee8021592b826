"""An annealing chain. It visits stretch after stretch of the period, and simulates the whole after each."""

import math
import time
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints, Records
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.shift.engine.running import Simulator
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.local.annealing import CURRENT, Stretch, Walk, anneal
from wareopt_optimizers.shift.rostering.local.draft import Draft, draft_of
from wareopt_optimizers.shift.rostering.local.order import Order
from wareopt_optimizers.shift.rostering.local.scores import Score, Weights, energy, score_of
from wareopt_optimizers.shift.rostering.local.stretches import Cutter, Outcome, tasks_in
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.timesheet import Timesheet, records, timesheet_of
from wareopt_optimizers.shift.times import HOUR_S, WEEK_S
from wareopt_optimizers.simulation.streams import stream

ROW_TASKS, PROPOSAL_TASKS, _VISIT_OVERHEAD_TASKS = 8, 10, 25_000
"""What a row of a trial, a proposal and the making of a stretch take, in simulated tasks."""
_VISIT_TASKS, _VISIT_PERIODS = 500_000, 8
"""A visit lasts this many tasks, or as long as simulating the whole this many times."""
_SLICE_TASKS = 1_000_000
_PROPOSALS_PER_EVALUATION = 12
_EDITED_ROWS, _LEAST_LIKELY_SAVING = 3, 0.004
_TOLERATED_ERROR = 0.1
"""In hours' wages, on top of the heat."""
_WIDER, _NARROWER, _LEAST_MARGIN_S, _MOST_MARGIN_S = 1.3, 0.85, HOUR_S, 6 * WEEK_S


class Position(NamedTuple):
    """Where a chain stands, with what it has learnt."""

    roster: Ints
    fixed_first: bool = True
    penalty: float = 1.0
    margin_s: float = 2 * HOUR_S
    """How far from a stretch its changes are felt. It widens whenever a visit was misled by what it left out."""


class Scored(NamedTuple):
    score: Score
    roster: Ints


class Chain:
    def __init__(self, tick: Tick, work: Workload, options: Options, goal: Goal, start: Position, seed: int) -> None:
        self._tick, self._work, self._options, self._goal = tick, work, options, goal
        self._order, self._cutter = Order(options, start.fixed_first), Cutter(work, options, goal)
        self._kinds, self._rng = self._order.kinds(by_roles_alone=False), stream(seed, "chain")
        self._fixed_first, self.penalty, self._margin_s = start.fixed_first, start.penalty, start.margin_s
        self.evaluations, self.tasks = 0, 0.0
        """The work done so far."""
        self._outcome, self.score = self._simulated(start.roster)
        self.best = Scored(self.score, self._outcome.roster)

    @property
    def position(self) -> Position:
        return Position(self._outcome.roster, self._fixed_first, self.penalty, self._margin_s)

    def visit(self, weights: Weights, evaluations: int, tasks: float, until: float) -> None:
        """Anneal the shifts that start in one stretch, doing at most so much."""
        roster, span = self._outcome.roster, self._cutter.some_span(self._outcome, self._rng, self.score.missed_s > 0)
        jobs, near = self._cutter.near(self._outcome, span, self._margin_s)
        draft = draft_of(self._options, self._order, self._kinds, roster, near, span, self._rng)
        stretch = self._cutter.stretch(self._outcome, jobs, roster[near], len(draft.rows))
        walk = self._walk(draft, weights._replace(likely_saving=self._likely_saving(stretch, near, weights.heat)))
        tasks = min(tasks, max(_VISIT_TASKS, _VISIT_PERIODS * len(self._work.tasks)))
        self._anneal(walk, draft, timesheet_of(self._options, roster), stretch, evaluations, tasks, until)
        self.penalty = float(walk.weights["penalty"][0]) if weights.heat else self.penalty
        if best_rows := walk.counts["best_rows"][0]:
            self._consider(*self._simulated(np.concatenate([roster[~near], walk.best_rows[:best_rows]])))
        outcome, score = self._simulated(np.concatenate([roster[~near], draft.rows[: draft.state["rows"][0]]]))
        self._consider(outcome, score)
        self._move_unless_misled(outcome, score, Score(*walk.scores[CURRENT].tolist()), weights)

    def rename(
        self, weights: Weights, heats: Floats, proposals: int, until: float, *, by_roles_alone: bool = False
    ) -> None:
        """Anneal who has which shift, among workers who are alike. That takes no simulation."""
        options, roster = self._options, self._outcome.roster
        kinds = self._order.kinds(by_roles_alone=True) if by_roles_alone else self._kinds
        if len(np.unique(kinds["alike"][: options.choosable])) == options.choosable:
            return
        everything, no_jobs = np.ones(len(roster), bool), np.zeros((self._work.period_count, 2), np.int64)
        draft = draft_of(options, self._order, kinds, roster, everything, self._cutter.whole_span, self._rng)
        draft.state["names_only"] = True
        walk, sheet = self._walk(draft, weights), timesheet_of(options, roster)
        unused = self._cutter.stretch(self._outcome, no_jobs, roster[:0], 0)
        for heat in takewhile(lambda _: time.time() < until, heats):
            walk.weights["heat"], walk.counts[0] = heat, (proposals // len(heats), 1, 1, 0)
            anneal(walk, draft, sheet, unused)
            self._tick(0)
        self.tasks += proposals * PROPOSAL_TASKS
        self._outcome, self.score = self._simulated(draft.rows[: len(roster)])
        self._consider(self._outcome, self.score)

    def _walk(self, draft: Draft, weights: Weights) -> Walk:
        scores = np.array([self.score, self.score, self.best.score], float)
        return Walk(
            goal=self._goal,
            scores=records(**dict(zip(Score._fields, scores.T, strict=True))),
            weights=_as_record(weights),
            counts=records(proposals=0, evaluations=0, runs=0, best_rows=0),
            trial_rows=np.zeros_like(draft.rows),
            best_rows=np.zeros_like(draft.rows),
        )

    def _likely_saving(self, stretch: Stretch, near: Flags, heat: float) -> float:
        """In a week, a shift's overtime is only its work in hand, so a few edits save no more than their own."""
        overtime = float(stretch.results["overtime_cost"][::2].mean()) / self._options.hour_cost
        share = min(1.0, _EDITED_ROWS / max(1, near.sum())) if self._options.consecutive else 1.0
        return overtime * share + max(heat, _LEAST_LIKELY_SAVING)

    def _anneal(
        self, walk: Walk, draft: Draft, sheet: Timesheet, stretch: Stretch, evaluations: int, tasks: float, until: float
    ) -> None:
        """In slices, between which the task can be stopped."""
        run_tasks, end = tasks_in(stretch) + ROW_TASKS * int(draft.state["rows"][0] + 1), self.tasks + tasks
        self.tasks += _VISIT_OVERHEAD_TASKS + run_tasks * len(stretch.order)
        while True:
            runs = math.ceil(min(max(end - self.tasks, 1), _SLICE_TASKS) / run_tasks)
            allowed = np.array([min(runs, evaluations) * _PROPOSALS_PER_EVALUATION, evaluations, runs])
            walk.counts[0] = (*allowed, walk.counts["best_rows"][0])
            anneal(walk, draft, sheet, stretch)
            proposed, evaluated, ran = (allowed - walk.counts[0].tolist()[:3]).tolist()
            self.tasks += proposed * PROPOSAL_TASKS + ran * run_tasks
            self.evaluations, evaluations = self.evaluations + evaluated, evaluations - evaluated
            self._tick(int(ran * np.diff(stretch.work.first_job)[::2].mean()))
            if ran < runs or self.tasks >= end or evaluations <= 0 or time.time() > until:
                return

    def _move_unless_misled(self, outcome: Outcome, score: Score, expected: Score, weights: Weights) -> None:
        misled, far_out = (
            energy(score, each) - energy(expected, each) > weights.heat + _TOLERATED_ERROR
            for each in (weights, weights._replace(penalty=self.penalty))
        )
        self._margin_s *= _WIDER if far_out else _NARROWER
        self._margin_s = min(max(self._margin_s, _LEAST_MARGIN_S), _MOST_MARGIN_S)
        if not misled or energy(score, weights) < energy(self.score, weights):
            self._outcome, self.score = outcome, score

    def _simulated(self, roster: Ints) -> tuple[Outcome, Score]:
        roster = self._order.applied(roster)
        simulator = Simulator(self._work, self._options.team, len(roster), self._tick)
        results, totals = simulator.results(roster), timesheet_of(self._options, roster).totals[0]
        self.tasks += len(self._work.tasks) + ROW_TASKS * len(roster) * len(results)
        return Outcome(roster, results, simulator.job_end_s), score_of(totals, results, self._goal)

    def _consider(self, outcome: Outcome, score: Score) -> None:
        if score.rank() < self.best.score.rank():
            self.best = Scored(score, outcome.roster)


def _as_record(weights: Weights) -> Records:
    return records(**{name: float(weight) for name, weight in weights._asdict().items()})
