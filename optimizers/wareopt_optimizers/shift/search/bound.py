"""A cost that no allowed roster can beat: that of the cheapest whole shifts with time enough in every window.

It ignores the order of the work, places, and all waiting, so each real roster is among its solutions.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from wareopt.v1.shift_pb2 import OVERTIME_NONE
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.search.linear import Program
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site, Team
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.moves import Bounds
from wareopt_optimizers.shift.search.survey import Survey
from wareopt_optimizers.shift.times import HOUR_S

_NODES = 30
_MOST_TERMS = 150_000
_MOST_CLASSES = 100
_TIME_SHARE, _LEAST_S = 0.1, 0.1
_SLACK_S = 0.001
"""Taken off each need, for the rounding of the engines and of the solver."""
_DIGITS = 6


class Bound(NamedTuple):
    cost: float
    """Infinite if no roster can meet the goal."""
    statistical: bool


class Needs(NamedTuple):
    """A row for each window."""

    skills: Ints
    from_s: Floats
    to_s: Floats
    work_s: Floats
    """What shifts and overtime must be able to do in it, at speed 1."""
    met_overtime: Floats
    """How often the mean overtime of the days that meet the goal counts towards that,"""
    other_overtime: Floats
    """and how often that of the other days, as a mean over all days."""


def lower_bound(
    context: Context, site: Site, choices: Choices, goal: Goal, survey: Survey | None, confidence: float, budget: Budget
) -> Bound:
    """On drawn days it is certain if the expected work alone gives as much as the draws do."""
    days = len(site.days)
    met_share = goal.reliability if site.random else 1 - goal.spare_periods(days) / days
    certain = [_expected_work(site, choices, met_share)]
    sampled = [] if survey is None else _on_met_days(site, choices, goal, survey, met_share, confidence)
    cases = [certain, certain + sampled] if sampled else [certain]
    seconds = max(_LEAST_S, _TIME_SHARE * budget.seconds_to_search())
    calls = (
        cheapest_cover(choices.team, choices.bounds, choices.lacks_late_starts, goal, met_share, needs, seconds)
        for needs in (Needs._make(map(np.concatenate, zip(*case, strict=True))) for case in cases)
    )
    costs, hurried = zip(*context.run(calls), strict=True)
    if any(hurried):
        budget.cut_short_by_clock()
    return Bound(max(costs), site.random and costs[-1] > costs[0])


def _needs(
    skills: Ints, from_s: Floats | float, to_s: Floats | float, work_s: Floats, met: float, other: float
) -> Needs:
    columns = np.broadcast_arrays(skills, from_s, to_s, work_s, float(met), float(other))
    return Needs._make(column[work_s > _SLACK_S] for column in columns)


def _expected_work(site: Site, choices: Choices, met_share: float) -> Needs:
    """Where someone stays, all the work of every day gets done, in time or not."""
    masks = [*(site.skills([step.role]) for step in site.shift.process.steps), *choices.team.skills.tolist()]
    skills = np.unique([*masks, site.needed_steps])
    done = 0 if site.overtime == OVERTIME_NONE else site.needed_steps
    work_s = np.array([site.work_at_s(int(each) & done).mean() for each in skills])
    return _needs(skills, 0.0, math.inf, work_s, met_share, 1)


def _on_met_days(
    site: Site, choices: Choices, goal: Goal, survey: Survey, met_share: float, confidence: float
) -> list[Needs]:
    """Whichever days meet the goal, their work in a window is at least that of as many of its lightest days."""
    windows, work_s = survey.windows, np.sort(survey.demand.work_s, axis=0)
    days = len(work_s)
    counted = round(met_share * days)
    if site.random:  # By the inequality of Dvoretzky, Kiefer and Wolfowitz, for all the windows at once.
        error = math.sqrt(math.log(2 * work_s[0].size / (1 - confidence)) / (2 * days))
        counted = math.floor((met_share - error) * days)
    if counted < 1:
        return []
    where = windows.skills[:, None, None], windows.from_s[:, None], windows.to_s
    mean_s = _undominated(work_s[:counted].sum(axis=0) / (met_share * days))
    heaviest_s = _undominated(work_s[counted - 1]) - goal.max_overtime_s * choices.team.speed.max()
    if not goal.max_overtime_s:
        return [_needs(*where, heaviest_s, 0, 0)]
    return [_needs(*where, mean_s, 1, 0), *([_needs(*where, heaviest_s, 0, 0)] if days > 1 else [])]


def _undominated(work_s: Floats) -> Floats:
    """Nothing for a window that holds no more than a shorter one inside it."""
    return work_s * (np.diff(work_s, axis=1, append=0) < 0) * (np.diff(work_s, axis=2, prepend=0) > 0)


@task
def cheapest_cover(
    tick: Tick, team: Team, bounds: Bounds, open_ended: bool, goal: Goal, met_share: float, needs: Needs, seconds: float
) -> tuple[float, bool]:
    """The bound, and whether the clock cut it short. All is in hours, which suits the solver's tolerances."""
    crews, there = len(bounds.most), np.concatenate([bounds.most > 0, np.ones(bounds.fixed, bool)])
    pace = (team.skills & needs.skills[:, None] > 0) * team.speed * there
    grid = len(team.start_s) - bounds.fixed
    fixed_h = (team.end_s - team.start_s)[grid:] / HOUR_S
    fixed_cover_h = (pace[:, crews:] * _hours_within(team, needs, np.arange(grid, len(team.start_s)))).sum(axis=1)
    cover_h = _classes_of_shifts(team, bounds, needs, open_ended, int(np.count_nonzero(pace[:, :crews])))
    lengths_h, wages = bounds.lengths_s / HOUR_S, team.wage_per_hour

    program = Program()
    hired = program.variables((crews, *cover_h.shape[1:]), cost=wages[:crews, None, None] * lengths_h, whole=True)
    met_overtime = program.variables(len(wages), cost=team.premium * wages * met_share)
    other_overtime = program.variables(len(wages), cost=team.premium * wages)
    enough = program.rows(len(pace), low=(needs.work_s - _SLACK_S) / HOUR_S - fixed_cover_h)
    for crew in range(crews):
        able = pace[:, crew] > 0
        program.add(enough[able, None, None], hired[crew], team.speed[crew] * cover_h[able])
    program.add(enough[:, None], met_overtime, pace * needs.met_overtime[:, None])
    program.add(enough[:, None], other_overtime, pace * needs.other_overtime[:, None])
    program.add(program.rows(1, high=goal.max_overtime_s / HOUR_S), met_overtime)
    program.add(program.rows(1, high=(goal.max_paid_s + _SLACK_S) / HOUR_S - fixed_h.sum()), hired, lengths_h)
    program.add(program.rows((crews, 1, 1), low=bounds.fewest[:, None, None], high=bounds.most[:, None, None]), hired)
    unheld = bounds.needed_steps & ~int(np.bitwise_or.reduce(team.skills[crews:]))
    for step in range(unheld.bit_length()):
        program.add(program.rows(1, low=unheld >> step & 1), hired[team.skills[:crews] >> step & 1 > 0])
    began = time.monotonic()
    least = program.solve(nodes=_NODES, seconds=seconds).bound
    return round(max(0.0, least) + float(fixed_h @ wages[crews:]), _DIGITS), time.monotonic() - began >= seconds


def _classes_of_shifts(team: Team, bounds: Bounds, needs: Needs, open_ended: bool, crew_rows: int) -> Floats:
    """By window, start and length, the hours at work. Where starts are many, neighbours count as the best of them."""
    starts, lengths = len(bounds.starts_s), len(bounds.lengths_s)
    most = min(_MOST_CLASSES, _MOST_TERMS // max(1, crew_rows * lengths)) if needs.from_s.any() else 1
    size = math.ceil(starts / max(1, most))
    classes = [
        _hours_within(team, needs, np.arange(first * lengths, min(first + size, starts) * lengths))
        .reshape(len(needs.work_s), min(size, starts - first), lengths)
        .max(axis=1)
        for first in range(0, starts, size)
    ]
    if open_ended:  # For all the later starts.
        left_s = needs.to_s - np.maximum(needs.from_s, bounds.starts_s[-1])
        classes.append(np.clip(left_s[:, None], 0, bounds.lengths_s) / HOUR_S)
    return np.stack(classes, axis=1)


def _hours_within(team: Team, needs: Needs, shifts: Ints) -> Floats:
    """By window and shift, without the breaks."""

    def overlap_s(from_s: Floats, to_s: Floats) -> Floats:
        shared_s: Floats = np.minimum(to_s, needs.to_s[:, None]) - np.maximum(from_s, needs.from_s[:, None])
        return np.maximum(shared_s, 0)

    within_s = overlap_s(team.start_s[shifts], team.end_s[shifts])
    breaks = np.diff(team.first_break)[shifts]
    for turn in range(breaks.max(initial=0)):
        pauses_s = team.breaks_s[team.first_break[shifts[breaks > turn]] + turn]
        within_s[:, breaks > turn] -= overlap_s(pauses_s[:, 0], pauses_s[:, 1])
    return within_s / HOUR_S
