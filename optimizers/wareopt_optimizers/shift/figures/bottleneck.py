"""Finds the bottleneck by trying one more of each role and place.

The busiest resource can mislead: places fill up behind a slow role, and a role can be busy and yet delay nothing.
"""

from functools import reduce

import numpy as np

from wareopt.v1.shift_pb2 import Bottleneck, Process
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.shift.engine.running import Simulator
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.figures.parts import parts_of
from wareopt_optimizers.shift.figures.tally import Lineup
from wareopt_optimizers.shift.model import Team, everyone, roles_of

_JOBS, _FLOW_S, _JOBS_IF_STAFFED, _FLOW_IF_STAFFED_S = _COLUMNS = range(4)
"""What is saved, in the order that decides."""


def savings(tick: Tick, work: Workload, lineup: Lineup, role_skills: Ints) -> Floats:
    """A row for each role and then each place.

    Where nothing helps alone, as with one worker at one bench, each place is tried with one more of every role.
    """
    team, as_it_is = lineup.team, _left_and_flow(tick, work, lineup.team)

    def saved(work: Workload, team: Team) -> Floats:
        return (as_it_is - _left_and_flow(tick, work, team)).round(6) + 0.0  # Neither rounding noise nor a minus zero.

    def with_one_more(team: Team, skills: int) -> Team:
        return _with_one_more(team, skills, _peers_spans_s(lineup, skills))

    one_more = np.eye(len(work.place_count), dtype=np.int64)
    roomier = [work._replace(place_count=work.place_count + added) for added in one_more]
    table = np.zeros((len(role_skills) + len(roomier), len(_COLUMNS)))
    table[:, :_JOBS_IF_STAFFED] = [
        *(saved(work, with_one_more(team, skills)) for skills in role_skills),
        *(saved(each, team) for each in roomier),
    ]
    if roomier and table.max() <= 0:
        staffed = reduce(with_one_more, role_skills, team)
        table[len(role_skills) :, _JOBS_IF_STAFFED:] = [saved(each, staffed) for each in roomier]
    return table


def no_savings(process: Process) -> Floats:
    return np.zeros((len(roles_of(process)) + len(process.places), len(_COLUMNS)))


def flow_s(table: Floats) -> Floats:
    return table[:, _FLOW_S]


def named(process: Process, table: Floats) -> Bottleneck | None:
    rows, roles = table.tolist(), roles_of(process)
    most = rows.index(max(rows))
    if rows[most] <= [0] * len(_COLUMNS):
        return None
    return (
        Bottleneck(role=roles[most]) if most < len(roles) else Bottleneck(place=process.places[most - len(roles)].name)
    )


def _left_and_flow(tick: Tick, work: Workload, team: Team) -> Floats:
    """The parts left, and the mean flow time of the others. Only a run that leaves some needs a log to count them."""
    simulator = Simulator(work, team, len(team.skills), tick)
    results = simulator.results(everyone(team))
    left = len(parts_of(work, simulator.log(everyone(team))).left_job) if results["tasks_left"].any() else 0
    return np.array([left, results["flow_s"].sum() / max(1, results["finished"].sum())])


def _peers_spans_s(lineup: Lineup, skills: int) -> Floats:
    """For each day on which someone with these skills starts, from their first start to their last end."""
    team, peers = lineup.team, lineup.team.skills & skills > 0
    days = (peers & (lineup.day == day) for day in np.unique(lineup.day[peers]))
    spans_s = np.array([(team.start_s[own].min(), team.end_s[own].max()) for own in days]).reshape(-1, 2)
    spans_s[1:, 0] = np.maximum(spans_s[1:, 0], np.maximum.accumulate(spans_s[:-1, 1]))  # One more, never two.
    return spans_s[spans_s[:, 0] < spans_s[:, 1]]


def _with_one_more(team: Team, skills: int, spans_s: Floats) -> Team:
    shifts = len(spans_s)
    return team._replace(
        skills=np.append(team.skills, np.full(shifts, skills)),
        wage_per_hour=np.append(team.wage_per_hour, np.zeros(shifts)),
        speed=np.append(team.speed, np.ones(shifts)),
        start_s=np.append(team.start_s, spans_s[:, 0]),
        end_s=np.append(team.end_s, spans_s[:, 1]),
        first_break=np.append(team.first_break, np.full(shifts, team.first_break[-1])),
    )
