"""What can be proved of every roster without simulating one."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.engine.workload import NEXT, PARTS, STEP, Sample, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.model import Site, roles_of
from wareopt_optimizers.shift.search.choices import Choices

_ROUNDING = 1 - 1e-12


class Obstacle(NamedTuple):
    reason: str
    proven: bool


@task
def earliest_finishes(tick: Tick, sample: Sample, opens_s: float) -> Floats:
    """When each day would end if no job ever waited."""
    work = draw(sample)
    ahead_s = work.work_s + np.where(work.batch_size[work.links[:, STEP]] > 1, 0, work.batch_s)
    for first, end in reversed(work.first_task[:, [0, -1]].tolist()):
        links, longest_s = work.links[first:end], np.zeros(end - first)
        for part in range(links[:, PARTS].max(initial=0)):
            has_part = links[:, PARTS] > part
            longest_s[has_part] = np.maximum(longest_s[has_part], ahead_s[links[has_part, NEXT] + part])
        ahead_s[first:end] += longest_s
        tick(0)
    finishes_s, job_ends_s, working = np.zeros(work.day_count), work.arrival_s.copy(), work.entry >= 0
    job_ends_s[working] = np.maximum(job_ends_s[working], opens_s) + ahead_s[work.entry[working]]
    np.maximum.at(finishes_s, work.day_of_jobs(), job_ends_s)
    return finishes_s


def binding(values: Floats, goal: Goal) -> float:
    """The highest value among the easiest days on which the goal could be met."""
    return float(np.sort(values)[len(values) - goal.spare_days(len(values)) - 1])


def opens_s(choices: Choices) -> float:
    return float(choices.team.start_s.min())


def obstacle(site: Site, choices: Choices, goal: Goal, finishes_s: Floats) -> Obstacle | None:
    """Why no roster can meet the goal, if that is plain. Drawn days are evidence, not proof."""
    fewest_s = _fixed_lengths_s(choices).sum() + choices.bounds.fewest.sum() * choices.lengths_s[0]
    if fewest_s > goal.max_paid_s:
        return Obstacle(f"The smallest team allowed is paid {hours(fewest_s)}, over goal.max_paid_s.", True)
    certain = not site.random and len(finishes_s) == len(site.days)
    if (finish_s := binding(finishes_s, goal)) * _ROUNDING > goal.finish_by_s:
        when = times.written(finish_s)
        outlook = (
            f"it would take a goal.finish_by of {when} to be in time on {100 * goal.reliability:g}% of the days"
            if len(finishes_s) > 1
            else f"the last would end at {when}"
        )
        return Obstacle(f"Even if no job ever waited, {outlook}.", certain)
    if (work_s := binding(site.work_s.sum(axis=1), goal)) * _ROUNDING > goal.max_paid_s + goal.max_overtime_s:
        return Obstacle(f"The work takes {hours(work_s)}, over goal.max_paid_s plus goal.max_overtime_s.", certain)
    heads = np.concatenate([choices.bounds.most, np.ones(len(choices.fixed))])
    longest_s = np.concatenate([np.full(len(choices.crews), choices.lengths_s[-1]), _fixed_lengths_s(choices)])
    for role in roles_of(site.shift.process):
        able = heads * (choices.team.skills & site.skills([role]) > 0)
        work_s = binding(_work_s(site, site.skills([role])), goal)
        by_clock_s = max(1, able.sum()) * (goal.finish_by_s - opens_s(choices))
        if work_s * _ROUNDING > (room_s := min(by_clock_s, able @ longest_s + goal.max_overtime_s)):
            reason = (
                f"Role {quoted(role)} has {hours(work_s)} of work, but max_workers and the goal allow {hours(room_s)}."
            )
            return Obstacle(reason, certain)
    return None


def lower_bound_cost(site: Site, choices: Choices, goal: Goal) -> float:
    """For each group of roles that shares workers: the wages of its smallest team, and of the work that is left.

    Work counts only on the lightest days that the reliability asks for, and on drawn days not at all.
    """
    team, crews, total = choices.team, len(choices.crews), 0.0
    paid_s = np.concatenate([choices.bounds.fewest * choices.lengths_s[0], _fixed_lengths_s(choices)])
    hirable = np.concatenate([choices.bounds.most > 0, np.ones(len(choices.fixed), bool)])
    for skills in _groups(team.skills.tolist()):
        members = hirable & (team.skills & skills > 0)
        total += float(paid_s[members] @ team.wage_per_hour[members])
        if site.random or not members.any():
            continue
        left_s = np.sort(np.maximum(_work_s(site, skills) - paid_s[members].sum(), 0))
        left_s = left_s[: len(left_s) - goal.spare_days(len(left_s))]
        # Cost is piecewise linear in the extra paid time, so its least is at one of these corners.
        fewest_s = max(0.0, left_s[-1] - goal.max_overtime_s) if members[:crews].any() else 0.0
        extras_s = np.maximum(np.append(left_s, 0), fewest_s)
        overtimes_s = np.maximum(left_s - extras_s[:, None], 0).sum(axis=1) / len(site.days)
        total += float(team.wage_per_hour[members].min() * np.min(extras_s + team.premium * overtimes_s))
    return total / times.HOUR_S


def hours(seconds: float) -> str:
    return f"{seconds / times.HOUR_S:,.4g} h" if seconds >= times.HOUR_S else f"{math.ceil(seconds / 60)} min"


def _work_s(site: Site, skills: int) -> Floats:
    """By day, at these steps."""
    work_s: Floats = site.work_s[:, [bool(skills >> step & 1) for step in range(site.work_s.shape[1])]].sum(axis=1)
    return work_s


def _fixed_lengths_s(choices: Choices) -> Floats:
    return choices.team.lengths_s(choices.roster([]))


def _groups(skills: list[int]) -> list[int]:
    """Merges the masks that overlap."""
    groups: list[int] = []
    for own in skills:
        groups = [*(group for group in groups if not group & own), own | sum(group for group in groups if group & own)]
    return groups
