"""Covers the need, simulates, and asks for more where jobs were late, until they are not."""

import time

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.running import Simulator
from wareopt_optimizers.shift.engine.workload import Sample, Workload, draw
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.rostering.cover.covering import cover, rough_cover
from wareopt_optimizers.shift.rostering.cover.need import Need, need_of, overlaps
from wareopt_optimizers.shift.rostering.cover.placing import placed
from wareopt_optimizers.shift.rostering.cover.windows import windows_of
from wareopt_optimizers.shift.rostering.local.chains import Chain, Position, Scored
from wareopt_optimizers.shift.rostering.options import Options

_TIGHTER = 0.12
"""How much slower workers are taken to be, where every job was late."""
_ROUGH_PACE = 0.85
_RENAMINGS_PER_SHIFT, _MOST_RENAMINGS = 1_500, 3_000_000


@task
def covers(
    tick: Tick, sample: Sample, options: Options, goal: Goal, first_pace: float, rounds: int, until: float
) -> list[Scored]:
    """A roster for each round. The rounds end with one that meets the goal, or at this `time.time()`."""
    work = draw(sample)
    windows = windows_of(work, options, goal.finish_by_s)
    need, found = need_of(work, windows, options), list[Scored]()
    pace = np.full((len(work.batch_size), len(need.edges_s) - 1), first_pace)
    for _ in range(rounds):
        wanted = cover(work, windows, need, options, goal, pace, until - time.time()) if time.time() < until else None
        if wanted or not found:
            roster = placed(tick, options, wanted or rough_cover(need, options, pace * _ROUGH_PACE))
            found.append(_named(tick, work, options, goal, roster, until))
        if not wanted or found[-1].score.meets_goal:
            break
        pace *= 1 - _TIGHTER * np.sqrt(_blame(work, options, goal, need, found[-1].roster))
    return found


def _named(tick: Tick, work: Workload, options: Options, goal: Goal, roster: Ints, until: float) -> Scored:
    """Better than placing one shift after another can: with fewer hours owed, and fewer left to crews and extras."""
    chain = Chain(tick, work, options, goal, Position(roster), 0)
    proposals = min(_MOST_RENAMINGS, _RENAMINGS_PER_SHIFT * len(roster))
    chain.rename(1.0, proposals, last_heat=0.1, by_roles_alone=True, until=until)
    return Scored(chain.score, chain.outcome.roster)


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
