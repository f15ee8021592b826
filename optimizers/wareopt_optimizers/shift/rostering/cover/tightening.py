"""Covers the need, simulates, and asks for more where jobs were late, until they are not."""

import time

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.running import Simulator
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.contracts import settled
from wareopt_optimizers.shift.rostering.cover.covering import Coverer
from wareopt_optimizers.shift.rostering.cover.need import Need, edges_of, need_of, overlaps
from wareopt_optimizers.shift.rostering.cover.windows import Windows, windows_of
from wareopt_optimizers.shift.rostering.local.chain import Chain, Position, Scored
from wareopt_optimizers.shift.rostering.local.tasks import shared_out
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.times import HOUR_S

_FIRST_PACE, _TIGHTER = 0.98, 0.06
"""The share of their time that workers are first taken to work, and how much less where every job was late."""
_PATIENCE, _LONGEST_CUT_S = 0.7, 3 * HOUR_S
"""A fluid has no bad luck, so each round leaves it only this share of the time that a job may wait, within reason."""


@task
def covers(
    tick: Tick, sample: Sample, options: Options, contracts: Ints, goal: Goal, rounds: int, until: float
) -> list[Scored]:
    """A roster for each round. The rounds end with one that meets the goal, or at this `time.time()`."""
    work, found = draw(sample), list[Scored]()
    windows = windows_of(work, options, goal.finish_by_s)
    edges_s = edges_of(work, windows, options)
    work_s = np.bincount(work.period_of_jobs()[work.tasks["job"]], windows.work_s, work.period_count).astype(float)
    heavy = max(1.0, goal.binding(work_s) / max(work_s.mean(), 1))
    pace = np.full((len(work.batch_size), len(edges_s) - 1), _FIRST_PACE / heavy)

    def staffed(roster: Ints) -> Scored:
        roster = settled(options, contracts, shared_out(tick, work, options, goal, roster, until))
        return Chain(tick, work, options, goal, Position(roster), 0).best

    for done in range(rounds):
        need = need_of(work, _hurried(windows, _PATIENCE ** (1 + done)), edges_s)
        coverer = Coverer(tick, work, windows, need, options, goal)
        roster, thorough = coverer.cover(pace, until)
        found.append(staffed(roster))
        if found[-1].score.meets_goal or not thorough:
            return found
        if time.time() > until:
            break
        pace *= 1 - _TIGHTER * np.sqrt(_blame(work, options, goal, need, found[-1].roster))
    # Where a role has little work, rounding can leave it nobody at all, which a rough cover never does.
    return [*found, staffed(coverer.cover(pace, until=0)[0])]


def _hurried(windows: Windows, patience: float) -> Windows:
    slack_s = np.minimum(windows.deadline_s, np.finfo(float).max) - windows.start_s - windows.work_s / windows.speed
    return windows._replace(deadline_s=windows.deadline_s - (1 - patience) * slack_s.clip(0, _LONGEST_CUT_S))


def _blame(work: Workload, options: Options, goal: Goal, need: Need, roster: Ints) -> Floats:
    """By step and interval, from 0 to 1: how much of the waiting there was done by jobs that ended late."""
    simulator = Simulator(work, options.team, len(roster))
    log, tasks, intervals = simulator.log(roster), work.tasks, len(need.edges_s) - 1
    late = simulator.job_end_s > np.minimum(work.jobs["due_s"], min(goal.finish_by_s, need.edges_s[-1]))
    queued = np.flatnonzero(np.isfinite(log.queued_s))
    until_s = np.minimum(log.end_s[queued], np.minimum(work.jobs["due_s"][tasks["job"][queued]], need.edges_s[-2]))
    waited_s = np.minimum(log.start_s[queued], need.edges_s[-2]) - log.queued_s[queued]
    share = waited_s / np.maximum(np.bincount(tasks["job"][queued], waited_s)[tasks["job"][queued]], 1)
    task, interval, seconds = overlaps(log.queued_s[queued].clip(need.edges_s[0]), until_s, need.edges_s)
    cell, cells = tasks["step"][queued][task].astype(np.int64) * intervals + interval, len(work.batch_size) * intervals
    blamed_s = np.bincount(cell, seconds.clip(0) * (late[tasks["job"][queued]] * share.clip(0, 1))[task], cells)
    return (blamed_s / np.maximum(np.bincount(cell, seconds.clip(0), cells), 1)).reshape(-1, intervals)
