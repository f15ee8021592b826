"""What makes a Shift sound, for Evaluate and Optimize alike."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import Crew, Shift, Worker
from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_optimizers.shift import model, times
from wareopt_optimizers.shift.checking.days import read_days
from wareopt_optimizers.shift.checking.process import MAX_STEPS, check_count, check_known, check_label, check_process
from wareopt_optimizers.simulation.runs import check_run, max_items

MAX_WORKERS = 1_000
MAX_BREAKS = 20
MAX_WAGE = 1e9
MAX_JOB_TASKS = 1_000
MAX_DAY_TASKS = 1_000_000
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
    if check_count(place.at("roster"), shift.roster, 0, MAX_WORKERS):
        roles = model.roles_of(shift.process)
        for index, worker in enumerate(shift.roster):
            _check_worker(place.at("roster", index), worker, roles)
    faults.refuse_if_any()
    line = model.line_of(shift.process)
    for index in np.flatnonzero(line.passes().sum(axis=1) > MAX_JOB_TASKS).tolist():
        place.at("process").at("job_types", index).add(f"splits a job into over {MAX_JOB_TASKS:,} tasks")
    faults.refuse_if_any()
    site = model.Site(shift, line, days)
    _check_size(faults, site, run)
    faults.refuse_if_any()
    return site


def most_replications(site: model.Site, run: Run) -> int:
    return int(min(MAX_SIMULATED_DAYS / len(site.days), max_items(run) / site.size.sum()))


def check_person(faults: Faults, person: Worker | Crew, roles: Collection[str]) -> None:
    if check_count(faults.at("roles"), person.roles, 1, MAX_STEPS):
        for index, role in enumerate(person.roles):
            check_known(faults.at("roles", index), role, roles, "role")
    faults.at("wage_per_hour").number(person.wage_per_hour, at_most=MAX_WAGE)


def check_roles_held(faults: Faults, missing_roles: list[str]) -> None:
    for role in missing_roles:
        faults.add(f"nobody has the role {quoted(role)}, which the jobs need")


def _check_worker(faults: Faults, worker: Worker, roles: Collection[str]) -> None:
    check_label(faults.at("name"), worker.name)
    check_person(faults, worker, roles)
    sound = times.check_time(faults.at("start"), worker.start) & times.check_time(faults.at("end"), worker.end)
    if not check_count(faults.at("breaks"), worker.breaks, 0, MAX_BREAKS):
        return
    for index, pause in enumerate(worker.breaks):
        place = faults.at("breaks", index)
        sound &= times.check_time(place.at("start"), pause.start) & times.check_time(place.at("end"), pause.end)
    if sound:
        _check_breaks(faults, worker)


def _check_breaks(faults: Faults, worker: Worker) -> None:
    (_, shift_end_s), breaks = model.hours_of(worker)
    inside = [
        faults.at("breaks", index).require(
            end_s <= shift_end_s,
            f"the break from {pause.start.strip()} to {pause.end.strip()} must end after it starts, and lie inside "
            f"the shift from {worker.start.strip()} to {worker.end.strip()}",
        )
        for index, (pause, (_, end_s)) in enumerate(zip(worker.breaks, breaks, strict=True))
    ]
    for (_, end_s), (next_start_s, _) in pairwise(sorted(breaks) if all(inside) else []):
        faults.at("breaks").require(end_s <= next_start_s, f"overlap at {times.written(next_start_s)}")


def _check_size(faults: Faults, site: model.Site, run: Run) -> None:
    place = faults.at("shift")
    place.at("days").require(site.needed_steps, "hold no job that passes a step, so there is no work")
    for index in np.flatnonzero(site.tasks > MAX_DAY_TASKS).tolist():
        place.at("days", index).add(f"its jobs make {site.tasks[index]:,.0f} tasks; the most is {MAX_DAY_TASKS:,}")
    most = most_replications(site, run)
    if place.at("days").require(most, f"make {site.tasks.sum():,.0f} tasks, too many for this run.engine"):
        faults.at("run").at("replications").require(
            not site.random or run.replications <= most, f"must be at most {most:,} for these days"
        )
