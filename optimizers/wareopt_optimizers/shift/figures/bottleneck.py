"""Finds the bottleneck by trying one more of each role and place.

The busiest resource can mislead: places fill up behind a slow role, and a role can be busy and yet delay nothing.
"""

from functools import reduce

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.running import logged
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.figures.tally import unfinished_and_flow
from wareopt_optimizers.shift.model import Team, everyone

JOBS_SAVED, FLOW_SAVED_S, JOBS_SAVED_IF_STAFFED, FLOW_SAVED_IF_STAFFED_S = range(4)


def savings(tick: Tick, work: Workload, team: Team, role_skills: Ints, log: Log) -> Floats:
    """A row for each role and then each place.

    Where nothing helps alone, as with one worker at one bench, each place is tried with one more of every role.
    """
    as_it_is = np.array(unfinished_and_flow(work, log))

    def saved(work: Workload, team: Team) -> Floats:
        gain: Floats = as_it_is - unfinished_and_flow(work, logged(tick, work, team, everyone(team)))
        return gain.round(6) + 0.0  # Neither rounding noise nor a minus zero.

    one_more = np.eye(len(work.place_count), dtype=np.int64)
    roomier = [work._replace(place_count=work.place_count + added) for added in one_more]
    table = np.zeros((len(role_skills) + len(roomier), 4))
    table[:, :JOBS_SAVED_IF_STAFFED] = [
        *(saved(work, _with_one_more(team, skills)) for skills in role_skills),
        *(saved(each, team) for each in roomier),
    ]
    if roomier and table.max() <= 0:
        staffed = reduce(_with_one_more, role_skills, team)
        table[len(role_skills) :, JOBS_SAVED_IF_STAFFED:] = [saved(each, staffed) for each in roomier]
    return table


def _with_one_more(team: Team, skills: int) -> Team:
    peers = team.skills & skills > 0
    if not peers.any():
        return team
    return team._replace(
        skills=np.append(team.skills, skills),
        wage_per_hour=np.append(team.wage_per_hour, 0),
        start_s=np.append(team.start_s, team.start_s[peers].min()),
        end_s=np.append(team.end_s, team.end_s[peers].max()),
        first_break=np.append(team.first_break, team.first_break[-1]),
    )
