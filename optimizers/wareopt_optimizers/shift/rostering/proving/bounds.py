"""Costs that no roster can go below. Each is the optimum of a program that every roster meeting the goal satisfies."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt.v1.shift_pb2 import OVERTIME_NONE
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.search.linear import Program
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.cover.need import Need, edges_of, need_of, overlaps, overtime_reach_s
from wareopt_optimizers.shift.rostering.cover.placing import placed, rounded
from wareopt_optimizers.shift.rostering.cover.supply import Supply, backlog, pools_of, serve
from wareopt_optimizers.shift.rostering.cover.windows import Windows, windows_of
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.rules import WEEK_DAYS
from wareopt_optimizers.shift.rostering.timesheet import timesheet_of
from wareopt_optimizers.shift.times import HOUR_S

_USUAL_COLUMNS, _MOST_COLUMNS = 4_000, 16_000
"""Pools times shifts."""
_MOST_TERMS, _MOST_TERMS_IF_WHOLE = 300_000, 20_000
_MOST_ROWS = 12_000
_NODES, _MOST_FRACTIONS, _WHOLE_WITHIN = 10, 60, 1e-3
_SLACK_S = 1e-3
"""For the microsecond by which each time may be off."""


class Bound(NamedTuple):
    cost: float
    """Infinite if no roster meets the goal."""
    roster: Ints | None = None
    """Shifts that reach the bound if work is a fluid."""


def least_work_s(work_s: Floats, goal: Goal, confidence: float | None) -> Floats:
    """From the work by period and step: for each step, its mean in the lightest periods that may meet the goal alone.

    With a `confidence`, the periods are drawn, and all these means hold together with that confidence.
    """
    periods, steps = work_s.shape
    kept = periods - goal.spare_periods(periods) if confidence is None else math.floor(goal.reliability * periods)
    if kept < 1 or (confidence and periods < 2):
        return np.zeros(steps)
    mean_s: Floats = np.sort(work_s, axis=0)[:kept].mean(axis=0)
    if confidence is None:
        return mean_s
    errors = special.stdtrit(periods - 1, 1 - (1 - confidence) / steps)
    error_s: Floats = errors * work_s.std(axis=0, ddof=1) * math.sqrt(periods) / kept
    return (mean_s - error_s).clip(0)


@task
def by_hours(
    tick: Tick, options: Options, goal: Goal, work_s: Floats, longest_task_s: float, met_share: float
) -> float:
    """Whoever can do a step must be paid for its work, whenever that comes, and contracts must be paid anyway.

    Overtime is known only for the `met_share` of the periods in which the goal is met.
    """
    team, kinds, program = options.team, np.r_[: options.first_extra, options.choosable : len(options.most)], Program()
    sheet, lengths_s = timesheet_of(options, options.fixed), options.lengths_s
    fixed_s, fixed_heads = sheet.weeks["paid_s"][kinds], sheet.days["heads"][kinds]
    room = (options.most[kinds] - fixed_heads).clip(0) * np.isin(np.arange(fixed_heads.shape[1]), options.day)
    shifts = np.add.reduceat(room, np.arange(0, room.shape[1], WEEK_DAYS), axis=1)
    most_s = np.minimum(fixed_s + shifts * lengths_s[-1], options.most_paid_s[kinds, None]).sum(axis=1)
    least_s = np.maximum(fixed_s, options.least_paid_s[kinds]).sum(axis=1) + lengths_s[0] * options.fewest[kinds].sum(
        axis=1
    )
    wages = team.wage_per_hour[kinds] / options.hour_cost
    paid = program.variables(len(kinds), cost=wages, low=least_s / HOUR_S, high=(most_s + _SLACK_S) / HOUR_S)
    overtime = program.variables(
        len(kinds), cost=wages * team.premium * met_share, high=np.where(most_s > 0, np.inf, 0)
    )
    served, kind, step = serve(program, team.skills[kinds], len(work_s), 1)
    program.add(program.rows(len(work_s), low=(work_s - _SLACK_S) / HOUR_S)[step], served[:, 0])
    on_duty = _most_on_duty(options)
    capacity = program.rows(len(kinds), high=(1 - on_duty) * fixed_s.sum(axis=1) / HOUR_S)
    program.add(capacity[kind], served[:, 0], 1 / team.speed[kinds][kind])
    program.add(capacity, paid, -on_duty)
    program.add(capacity, overtime, -1)
    if team.overtime == OVERTIME_NONE and math.isfinite(longest_task_s):
        each_shift_s = longest_task_s / team.speed[kinds]
        in_hand = program.rows(len(kinds), high=each_shift_s * fixed_heads.sum(axis=1) / HOUR_S)
        program.add(in_hand, overtime)
        program.add(in_hand, paid, -each_shift_s / lengths_s[0])
    program.add(program.rows(1, high=(goal.max_paid_s + _SLACK_S) / HOUR_S), paid)
    program.add(program.rows(1, high=(goal.max_overtime_s + _SLACK_S) / HOUR_S), overtime)
    return max(0.0, program.solve(nodes=0).bound) * options.hour_cost


@task
def by_intervals(tick: Tick, sample: Sample, options: Options, goal: Goal, until: float) -> Bound:
    """For one recorded period: shifts that keep the rules must be on between each job's arrival and due time."""
    pool = pools_of(options, options.first_extra, _USUAL_COLUMNS / options.shift_count)
    if not len(pool) or (pool.max() + 1) * options.shift_count > _MOST_COLUMNS:
        return Bound(0.0)
    work, program = draw(sample), Program()
    windows = windows_of(work, options, goal.finish_by_s)
    need, late_allowed = (
        need_of(work, windows, edges_of(work, windows, options)),
        float(goal.late_allowed(len(work.jobs))),
    )
    supply = Supply(program, options, pool, np.arange(options.shift_count))
    served, group, step = serve(program, supply.groups, len(work.batch_size), len(need.edges_s) - 1)
    reach_s = overtime_reach_s(work, windows, options, supply.all_shifts(), all_on_time=not late_allowed)
    _limit_work(program, supply, options, goal, need, served, group, reach_s)
    _require_work(program, work, windows, need, late_allowed, served, step)
    if program.term_count > _MOST_TERMS or program.row_count > _MOST_ROWS:
        return Bound(0.0)
    tick(0)
    values, bound = program.solve(nodes=0, seconds=until - time.time(), interior=True)
    tick(0)
    # Whole shifts take HiGHS long, and it cannot be stopped, unless the program is small and all but whole already.
    fractions = (
        np.count_nonzero(np.abs(values - values.round())[supply.counts] > _WHOLE_WITHIN) if len(values) else np.inf
    )
    whole = program.term_count <= _MOST_TERMS_IF_WHOLE and fractions <= _MOST_FRACTIONS and not late_allowed
    if whole:
        values, whole_bound = program.solve(nodes=_NODES, seconds=until - time.time())
        bound = max(bound, whole_bound)
    cost = max(0.0, bound + supply.fixed_wages) * options.hour_cost
    if not whole or not len(values):
        return Bound(cost)
    every_pool = np.append(pool, np.full(options.choosable - len(pool), -1))
    wanted = rounded(options, every_pool, supply.shifts, values[supply.counts])
    return Bound(cost, placed(tick, options, wanted))


def _limit_work(
    program: Program,
    supply: Supply,
    options: Options,
    goal: Goal,
    need: Need,
    served: Ints,
    group: Ints,
    reach_s: Floats,
) -> None:
    """Each group does no more than its shifts, and the overtime that can follow them, have time for."""
    team, strength, edges_s = options.team, supply.strength(fastest=True), need.edges_s
    members = team.skills == supply.groups[:, None]
    price = np.where(members, team.wage_per_hour / team.speed, np.inf).min(axis=1) * team.premium / options.hour_cost
    overtime = program.variables((len(price), len(edges_s) - 1), cost=price[:, None])
    capacity, (span, interval, duty_s) = program.rows(overtime.shape, high=0), supply.duty(edges_s)
    program.add(capacity[group], served)
    program.add(capacity, overtime, -1)
    program.add(capacity[:, interval], strength[:, span], -duty_s / HOUR_S)
    ends_s = team.end_s[supply.all_shifts()]
    after_hours, (span, interval, after_s) = (
        program.rows(overtime.shape, high=0),
        overlaps(ends_s, ends_s + reach_s, edges_s),
    )
    program.add(after_hours, overtime)
    program.add(after_hours[:, interval], strength[:, span], -after_s / HOUR_S)
    fastest = (members * team.speed).max(axis=1)
    program.add(program.rows(1, high=(goal.max_overtime_s + _SLACK_S) / HOUR_S), overtime, 1 / fastest[:, None])
    program.add(program.rows(1, high=(goal.max_paid_s + _SLACK_S) / HOUR_S - supply.fixed_hours), supply.paid)


def _require_work(
    program: Program, work: Workload, windows: Windows, need: Need, late_allowed: float, served: Ints, step: Ints
) -> None:
    """All of it in the end, and that of the jobs that are on time by when it is due."""
    not_due = ((need.possible_s - need.required_s)[:, 1:] + _SLACK_S) / HOUR_S
    by_the_end = np.append(np.full(not_due.shape[1] - 1, np.inf), _SLACK_S / HOUR_S)
    _, balance = backlog(program, need.possible_s, by_the_end if late_allowed else not_due)
    program.add(balance[step], served)
    if late_allowed:
        _, balance = backlog(program, need.possible_s, not_due, at_least=True)
        given_up = program.variables(not_due.shape, high=np.diff(need.possible_s) / HOUR_S)
        program.add(balance[step], served)
        program.add(balance, given_up)
        by_job_s = [np.bincount(work.tasks["job"][tasks], windows.work_s[tasks]) for tasks in work.by_step()]
        largest_s = np.array([np.sort(each)[::-1][: int(late_allowed)].sum() for each in by_job_s])
        program.add(program.rows((len(largest_s), 1), high=largest_s[:, None] / HOUR_S), given_up)


def _most_on_duty(options: Options) -> float:
    """The largest share of a planned shift that is not a break."""
    team, shifts = options.team, options.start_count * options.length_count
    paused_s = np.append(0, np.cumsum(team.breaks_s[:, 1] - team.breaks_s[:, 0]))[team.first_break[: shifts + 1]]
    return float((1 - np.diff(paused_s) / (team.end_s - team.start_s)[:shifts]).max())
