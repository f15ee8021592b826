"""Chooses shifts that cover the need, with HiGHS. It is only a fluid's need: simulation has the last word."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.search.linear import Program
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.cover.need import Need, overlaps
from wareopt_optimizers.shift.rostering.cover.supply import Supply, backlog, pools_of, serve
from wareopt_optimizers.shift.rostering.cover.windows import Windows
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.times import HOUR_S

_USUAL_COLUMNS, _MOST_COLUMNS = 5_000, 16_000
"""Pools times shifts."""
_MOST_LENGTHS = 4
_LATE_SHARE = 0.5
"""Of the late jobs that the goal allows, how many a cover may plan on."""
_ROUGH_BACKLOG = 0.4
"""The share of the work that is not yet due which a rough cover lets wait."""
_WAITING_COST = 1e-3
_LAST_RESORT = 3
"""The price of leaving work or a contract unmet, in the dearest wages."""


class Wanted(NamedTuple):
    """Shifts in order of start, each for someone in a pool."""

    pool_of_kind: Ints
    pool: Ints
    shift: Ints


def cover(
    work: Workload, windows: Windows, need: Need, options: Options, goal: Goal, pace: Floats, seconds: float
) -> Wanted | None:
    """`pace` is the share of their time that workers are taken to be at work, by step and interval. None if time is
    out, or there are too many different sets of roles."""
    shifts = _offered(options, need, len(np.unique(pools_of(options, options.choosable, 0))))
    if len(shifts) * len(np.unique(options.team.skills)) > 4 * _MOST_COLUMNS:
        return None
    pool, program = pools_of(options, options.choosable, _USUAL_COLUMNS / len(shifts)), Program()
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
    _keep_deadlines(program, waiting, work, need, goal)
    _keep_order_of_steps(program, waiting, work, windows, need)
    values = program.solve(nodes=0, seconds=seconds).values
    return wanted_of(options, pool, shifts, values[supply.counts], supply.pool_group) if len(values) else None


def rough_cover(need: Need, options: Options, pace: Floats) -> Wanted:
    """At once, and wastefully: step by step, long shifts are added wherever the backlog would grow too large."""
    team, pool_of_kind = options.team, pools_of(options, options.choosable, 0)
    longest = np.arange(options.length_count - 1, options.shift_count, options.length_count)
    longest = longest[options.most.any(axis=0)[options.day[longest]]]
    price, chosen = team.wage_per_hour / team.speed, list[tuple[int, int]]()
    for step, (possible_s, required_s) in enumerate(zip(need.possible_s, need.required_s, strict=True)):
        able = np.flatnonzero(team.skills[: options.choosable] >> step & 1)
        capacity_s, backlog_s = np.zeros(pace.shape[1]), 0.0
        for interval, (from_s, until_s) in enumerate(pairwise(need.edges_s[:-1].tolist() if len(able) else [])):
            backlog_s = max(0.0, backlog_s + possible_s[interval + 1] - possible_s[interval] - capacity_s[interval])
            excess_s = backlog_s - min(possible_s[interval + 1] - required_s[interval + 1], backlog_s) * _ROUGH_BACKLOG
            on_s = np.minimum(team.end_s[longest], until_s) - np.maximum(team.start_s[longest], from_s)
            if excess_s > 1 and on_s.max(initial=0) > 0:
                shift = longest[len(on_s) - 1 - on_s[::-1].argmax()]
                _, intervals, seconds = overlaps(team.start_s[[shift]], team.end_s[[shift]], need.edges_s)
                count = math.ceil(min(excess_s / on_s.max() / pace[step, interval], options.most_rows / len(pace)))
                capacity_s[intervals] += count * seconds * pace[step, intervals]
                backlog_s = max(0.0, backlog_s - count * on_s.max() * pace[step, interval])
                chosen += [(pool_of_kind[able[price[able].argmin()]], shift)] * count
    pool, shifts = np.array(sorted(chosen, key=lambda each: each[::-1]), np.int64).reshape(-1, 2).T
    return Wanted(pool_of_kind, pool, shifts)


def wanted_of(options: Options, pool_of_kind: Ints, shifts: Ints, counts: Floats, pool_group: Ints) -> Wanted:
    """Rounds the counts. What rounding takes from a shift, it gives to the next one for the same roles."""
    team, (pool, column) = options.team, np.nonzero(counts > 1e-6)
    middles_s, lengths_s = (team.start_s + team.end_s)[shifts[column]] / 2, (team.end_s - team.start_s)[shifts[column]]
    carried_s, whole = np.zeros(pool_group.max() + 1), np.zeros(len(pool), np.int64)
    for index in np.argsort(middles_s, kind="stable").tolist():
        count, group = counts[pool[index], column[index]], pool_group[pool[index]]
        nearest = round(count + carried_s[group] / lengths_s[index])
        whole[index] = np.clip(nearest, math.floor(count + 1e-6), math.ceil(count - 1e-6))
        carried_s[group] += (count - whole[index]) * lengths_s[index]
    order = np.argsort(team.start_s[shifts[column]], kind="stable")
    return Wanted(pool_of_kind, np.repeat(pool[order], whole[order]), np.repeat(shifts[column][order], whole[order]))


def _offered(options: Options, need: Need, pools: int) -> Ints:
    """Some of the shifts: no finer than the intervals, and few enough. The local search tries the rest."""
    lengths = np.unique(np.linspace(0, options.length_count - 1, _MOST_LENGTHS).round().astype(np.int64))
    starts_s = options.team.start_s[: options.start_count * options.length_count : options.length_count]
    apart_s = need.interval_s if options.days == 1 else max(need.interval_s, HOUR_S)
    while True:
        starts = np.union1d(np.unique(starts_s // apart_s, return_index=True)[1], [len(starts_s) - 1])
        if pools * options.days * len(starts) * len(lengths) <= _MOST_COLUMNS or len(starts) <= 3:
            break
        apart_s += HOUR_S
    every_day = np.arange(options.days)[:, None] * options.start_count + starts
    shifts: Ints = (every_day[..., None] * options.length_count + lengths).ravel()
    return shifts


def _keep_deadlines(program: Program, waiting: Ints, work: Workload, need: Need, goal: Goal) -> None:
    """A backlog beyond what is not yet due makes jobs late, and the goal allows only so many of those."""
    jobs = len(work.jobs) / work.period_count
    late = program.variables(waiting.shape, high=np.append(np.full(waiting.shape[1] - 1, np.inf), 0))
    limits = program.rows(waiting.shape, high=(need.possible_s - need.required_s)[:, 1:] / HOUR_S)
    program.add(limits, waiting)
    program.add(limits, late, -1)
    share = _LATE_SHARE * float(goal.late_allowed(jobs)) / max(jobs, 1) if goal.on_time_share else 0.0
    program.add(program.rows((len(late), 1), high=share * need.possible_s[:, -1:] / HOUR_S), late)


def _keep_order_of_steps(program: Program, waiting: Ints, work: Workload, windows: Windows, need: Need) -> None:
    """What waits at a step is missing from the next one too, a little later and in the usual proportion."""
    tasks, intervals = work.tasks, waiting.shape[1]
    held_up = program.rows(waiting.shape, low=0)
    program.add(held_up, waiting)
    for step, own in enumerate(work.by_step()):
        parents = own.start + np.flatnonzero(tasks["parts"][own])
        if not len(parents) or not (own_s := windows.work_s[own].sum()):
            continue
        lag = min(intervals - 1, round((windows.work_s / windows.speed)[parents].mean() / need.interval_s))
        first, done_s = tasks["next"][parents].astype(np.int64), np.append(0, np.cumsum(windows.work_s))
        passed_on_s = np.bincount(
            tasks["step"][first], done_s[first + tasks["parts"][parents]] - done_s[first], len(waiting)
        )
        program.add(held_up[:, lag:], waiting[step, : intervals - lag], -passed_on_s[:, None] / own_s)
