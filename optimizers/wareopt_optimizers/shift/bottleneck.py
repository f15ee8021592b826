"""Finds the bottleneck by trying one more of each role and place.

The busiest resource can mislead: places fill up behind a slow role, and a role can be busy and yet delay nothing.
"""

from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.shift.engines import logged
from wareopt_optimizers.shift.log import Log
from wareopt_optimizers.shift.model import Team, everyone
from wareopt_optimizers.shift.tally import unfinished_and_flow
from wareopt_optimizers.shift.workload import Workload
from wareopt_optimizers.simulation.arrays import Floats, Ints
from wareopt_optimizers.simulation.tasks import Tick

JOBS_SAVED, FLOW_SAVED_S = range(2)


def savings(tick: Tick, work: Workload, team: Team, role_skills: Ints, log: Log) -> Floats:
    """A row for each role and then each place."""
    as_it_is = np.array(unfinished_and_flow(work, log))
    with_one_more = [
        unfinished_and_flow(roomier, logged(tick, roomier, larger, everyone(larger)))
        for roomier, larger in _additions(work, team, role_skills)
    ]
    saved: Floats = np.round(as_it_is - with_one_more, 6) + 0.0
    return saved


def _additions(work: Workload, team: Team, role_skills: Ints) -> Iterator[tuple[Workload, Team]]:
    for skills in role_skills:
        peers = team.skills & skills > 0
        larger = team._replace(
            skills=np.append(team.skills, skills),
            wage_per_hour=np.append(team.wage_per_hour, 0),
            start_s=np.append(team.start_s, team.start_s[peers].min(initial=team.start_s.max())),
            end_s=np.append(team.end_s, team.end_s[peers].max(initial=0)),
            first_break=np.append(team.first_break, team.first_break[-1]),
        )
        yield work, larger if peers.any() else team
    for one_more in np.eye(len(work.place_count), dtype=np.int64):
        yield work._replace(place_count=work.place_count + one_more), team
