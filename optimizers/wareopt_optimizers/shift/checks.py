"""What makes a Shift sound, for Evaluate and Optimize alike."""

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import Shift
from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_optimizers.shift import model
from wareopt_optimizers.shift.checking.days import read_days
from wareopt_optimizers.shift.checking.process import check_process
from wareopt_optimizers.shift.checking.roster import check_roster
from wareopt_optimizers.shift.engine.line import line_of
from wareopt_optimizers.shift.rostering.people_checks import check_people
from wareopt_optimizers.simulation.runs import check_run, max_items

MAX_JOB_TASKS = 1_000
MAX_DAY_TASKS = 1_000_000
MAX_PERIOD_TASKS = 2_000_000
MAX_SIMULATED_DAYS = 100_000


def read_site(faults: Faults, shift: Shift, run: Run) -> model.Site:
    """Check the `shift` and `run` of the request at `faults`, raising BadRequest with every fault so far."""
    place = faults.at("shift")
    check_run(faults, run)
    check_process(place.at("process"), shift.process)
    days = read_days(place, shift)
    place.choice(shift, "overtime")
    place.at("overtime_premium").number(shift.overtime_premium, at_most=100, hint="1.5 means time and a half")
    if shift.days:
        place.at("timeline_day").number(shift.timeline_day, at_most=len(shift.days) - 1, hint="days count from 0")
    check_roster(place, shift)
    check_people(place.at("staffing"), shift)
    faults.refuse_if_any()
    line = line_of(shift.process)
    for index in np.flatnonzero(line.passes().sum(axis=1) > MAX_JOB_TASKS).tolist():
        place.at("process").at("job_types", index).add(f"splits a job into over {MAX_JOB_TASKS:,} tasks")
    faults.refuse_if_any()
    site = model.Site(shift, line, days)
    _check_size(faults, site, run)
    faults.refuse_if_any()
    return site


def most_replications(site: model.Site, run: Run) -> int:
    return int(min(MAX_SIMULATED_DAYS / len(site.days), max_items(run) / site.size.sum()))


def check_roles_held(faults: Faults, missing_roles: list[str]) -> None:
    for role in missing_roles:
        faults.add(f"nobody has the role {quoted(role)}, which the jobs need")


def _check_size(faults: Faults, site: model.Site, run: Run) -> None:
    place = faults.at("shift")
    place.at("days").require(site.needed_steps, "hold no job that passes a step, so there is no work")
    limit = MAX_PERIOD_TASKS if site.consecutive else MAX_DAY_TASKS
    for index in np.flatnonzero(site.tasks > limit).tolist():
        days = place.at("days", None if site.consecutive else index)
        days.add(f"its jobs make {site.tasks[index]:,.0f} tasks; the most is {limit:,}")
    most = most_replications(site, run)
    if place.at("days").require(most, f"make {site.tasks.sum():,.0f} tasks, too many for this run.engine"):
        faults.at("run").at("replications").require(
            not site.random or run.replications <= most, f"must be at most {most:,} for these days"
        )
