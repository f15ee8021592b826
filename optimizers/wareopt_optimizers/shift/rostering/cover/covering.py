"""Chooses shifts that cover the need, with HiGHS. It is only a fluid's need: simulation has the last word."""

import math
import time
from itertools import pairwise

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.search.linear import Program
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.cover.need import Need, overlaps
from wareopt_optimizers.shift.rostering.cover.placing import Wanted, placed, rounded
from wareopt_optimizers.shift.rostering.cover.supply import Supply, backlog, pools_of, serve
from wareopt_optimizers.shift.rostering.cover.windows import Windows
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.times import HOUR_S

_USUAL_COLUMNS, _MOST_COLUMNS = 5_000, 20_000
"""Pools times shifts, in one week."""
_MOST_CELLS = 20_000
"""Sets of roles times their steps times intervals, in one week."""
_MOST_LENGTHS, _FEWEST_STARTS = 4, 8
_LATE_SHARE = 0.3
"""Of the late jobs that the goal allows, how many a cover may plan on."""
_WAITING_COST = 2e-3
_LAST_RESORT = 3
"""The price of leaving work or a contract unmet, in the dearest wages."""
_ROUGH_PACE, _ROUGH_BACKLOG = 0.9, 0.6
"""A rough cover counts on less of each worker, and lets only this share of the work that is not yet due wait."""


class Coverer:
    def __init__(self, tick: Tick, work: Workload, windows: Windows, need: Need, options: Options, goal: Goal) -> None:
        self._tick, self._need, self._options = tick, need, options
        jobs = len(work.jobs) / work.period_count
        self._late_share = _LATE_SHARE * float(goal.late_allowed(jobs)) / max(jobs, 1) if goal.on_time_share else 0.0
        self._passed_on, takes_s = _passed_on(work, windows)
        self._lags = np.round(takes_s / need.interval_s).astype(np.int64)

    def cover(self, pace: Floats, until: float) -> tuple[Ints, bool]:
        """`pace` is the share of their time that workers are taken to be at work, by step and interval.

        It goes a week at a time, which keeps each program quick. A week for which time is out, or which is too large,
        is covered roughly, and then the second result is false.
        """
        options, need, thorough = self._options, self._need, True
        shifts = np.arange(options.shift_count)
        first_shifts = shifts[:: WEEK_DAYS * options.start_count * options.length_count]
        first_edges = np.searchsorted(need.edges_s, options.team.start_s[first_shifts[1:]]).tolist()
        waiting_s = np.zeros(len(pace))
        weeks = zip(np.split(shifts, first_shifts[1:]), pairwise([0, *first_edges, pace.shape[1]]), strict=True)
        for own_shifts, (first, last) in weeks:
            week, own_pace = Need(*(table[..., first : last + 1].copy() for table in need)), pace[:, first:last]
            week.possible_s[:, 0] -= waiting_s
            solved = self._solved(options, week, own_shifts, own_pace, until) if time.time() < until else None
            wanted, waiting_s = solved or (_rough(options, week, own_shifts, own_pace), np.zeros(len(pace)))
            options, thorough = options._replace(fixed=placed(self._tick, options, wanted)), thorough and bool(solved)
        return options.fixed, thorough

    def _solved(
        self, options: Options, need: Need, shifts: Ints, pace: Floats, until: float
    ) -> tuple[Wanted, Floats] | None:
        """With the work that it leaves waiting at each step."""
        fewest_pools, role_sets = pools_of(options, options.choosable, 0).max() + 1, np.unique(options.team.skills)
        shifts, program = _offered(options, shifts, need, fewest_pools), Program()
        if (
            fewest_pools * len(shifts) > _MOST_COLUMNS
            or np.bitwise_count(role_sets).sum() * pace.shape[1] > _MOST_CELLS
        ):
            return None
        pool = pools_of(options, options.choosable, _USUAL_COLUMNS / len(shifts))
        last_resort = _LAST_RESORT * max(1.0, options.team.wage_per_hour.max() / options.hour_cost)
        supply = Supply(program, options, pool, shifts, last_resort)
        strength, (span, interval, duty_s) = supply.strength(fastest=False), supply.duty(need.edges_s)
        served, group, step = serve(program, supply.groups, *pace.shape)
        capacity = program.rows((len(supply.groups), pace.shape[1]), high=0)
        program.add(capacity[group], served, 1 / pace[step])
        program.add(capacity[:, interval], strength[:, span], -duty_s / HOUR_S)
        waiting, balance = backlog(program, need.possible_s, np.inf, _WAITING_COST * need.interval_s / HOUR_S)
        program.add(balance[step], served)
        program.add(balance, program.variables(pace.shape, cost=last_resort))
        self._keep_deadlines(program, waiting, need)
        self._keep_order_of_steps(program, waiting)
        values = program.solve(nodes=0, seconds=until - time.time(), interior=True).values
        if not len(values):
            return None
        return rounded(options, pool, shifts, values[supply.counts]), HOUR_S * values[waiting[:, -1]]

    def _keep_deadlines(self, program: Program, waiting: Ints, need: Need) -> None:
        """A backlog beyond what is not yet due makes jobs late, and the goal allows only so many of those."""
        late = program.variables(waiting.shape, high=np.append(np.full(waiting.shape[1] - 1, np.inf), 0))
        limits = program.rows(waiting.shape, high=(need.possible_s - need.required_s)[:, 1:] / HOUR_S)
        program.add(limits, waiting)
        program.add(limits, late, -1)
        work = (need.possible_s[:, -1:] - need.possible_s[:, :1]) / HOUR_S
        program.add(program.rows(work.shape, high=self._late_share * work), late)

    def _keep_order_of_steps(self, program: Program, waiting: Ints) -> None:
        """What waits at a step is missing from the next one too, a little later and in the usual proportion."""
        held_up, intervals = program.rows(waiting.shape, low=0), waiting.shape[1]
        program.add(held_up, waiting)
        for step, lag in enumerate(np.minimum(self._lags, intervals).tolist()):
            program.add(held_up[:, lag:], waiting[step, : intervals - lag], -self._passed_on[step, :, None])


def _passed_on(work: Workload, windows: Windows) -> tuple[Floats, Floats]:
    """By step: the work that follows directly at each step, for each second of its own, and how long its tasks take."""
    tasks, steps, done_s = work.tasks, len(work.batch_size), np.append(0, np.cumsum(windows.work_s))
    passed_on, takes_s = np.zeros((steps, steps)), np.zeros(steps)
    for step, own in enumerate(work.by_step()):
        parents = own.start + np.flatnonzero(tasks["parts"][own])
        if len(parents) and windows.work_s[own].any():
            first = tasks["next"][parents].astype(np.int64)
            following_s = done_s[first + tasks["parts"][parents]] - done_s[first]
            passed_on[step] = np.bincount(tasks["step"][first], following_s, steps) / windows.work_s[own].sum()
            takes_s[step] = (windows.work_s[own] / windows.speed[own]).mean()
    return passed_on, takes_s


def _offered(options: Options, shifts: Ints, need: Need, pools: int) -> Ints:
    """Some of the shifts: no finer than the intervals, and few enough. The local search tries the rest."""
    lengths = np.unique(np.linspace(0, options.length_count - 1, _MOST_LENGTHS).round().astype(np.int64))
    by_day = shifts.reshape(-1, options.start_count, options.length_count)
    starts_s = options.team.start_s[by_day[0, :, 0]]
    apart_s = need.interval_s if options.days == 1 else max(need.interval_s, HOUR_S)
    while True:
        starts = np.union1d(np.unique(starts_s // apart_s, return_index=True)[1], [len(starts_s) - 1])
        if pools * len(by_day) * len(starts) * len(lengths) <= _USUAL_COLUMNS or len(starts) <= _FEWEST_STARTS:
            return by_day[:, starts][..., lengths].ravel()
        apart_s += HOUR_S


def _rough(options: Options, need: Need, shifts: Ints, pace: Floats) -> Wanted:
    """At once, and wastefully: step by step, long shifts are added wherever the backlog would grow too large."""
    team, pool_of_kind, pace = options.team, pools_of(options, options.choosable, 0), _ROUGH_PACE * pace
    longest = shifts[options.length_count - 1 :: options.length_count]
    longest = longest[options.is_open(longest)][::-1]
    starts_s, ends_s, price = team.start_s[longest], team.end_s[longest], team.wage_per_hour / team.speed
    chosen = list[tuple[int, int]]()
    for step, (possible_s, required_s) in enumerate(zip(need.possible_s, need.required_s, strict=True)):
        able = np.flatnonzero(team.skills[: options.choosable] >> step & 1)
        able = able[np.lexsort((price[able], np.bitwise_count(team.skills[able])))]
        capacity_s, waiting_s = np.zeros(pace.shape[1]), 0.0
        for interval, (from_s, until_s) in enumerate(pairwise(need.edges_s.tolist() if len(able) else [])):
            waiting_s = max(0.0, waiting_s + possible_s[interval + 1] - possible_s[interval] - capacity_s[interval])
            excess_s = waiting_s - _ROUGH_BACKLOG * min(waiting_s, possible_s[interval + 1] - required_s[interval + 1])
            if excess_s < 1 or (on_s := np.minimum(ends_s, until_s) - np.maximum(starts_s, from_s)).max(initial=0) <= 0:
                continue
            latest, each_s = on_s.argmax(), on_s.max() * pace[step, interval]
            count = min(math.ceil(excess_s / each_s), options.most_rows - len(chosen))
            _, intervals, seconds = overlaps(starts_s[[latest]], ends_s[[latest]], need.edges_s)
            capacity_s[intervals] += count * seconds * pace[step, intervals]
            waiting_s = max(0.0, waiting_s - count * each_s)
            chosen += [(longest[latest], pool_of_kind[able[0]])] * count
    shift, pool = np.array(sorted(chosen), np.int64).reshape(-1, 2).T
    return Wanted(pool_of_kind, pool, shift)
