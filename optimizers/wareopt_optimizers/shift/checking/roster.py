"""What makes a roster sound."""

from collections.abc import Collection
from itertools import pairwise

from wareopt.v1.shift_pb2 import Shift, Worker
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.shift import model, times
from wareopt_optimizers.shift.checking.days import MAX_CONSECUTIVE_DAYS
from wareopt_optimizers.shift.checking.process import MAX_STEPS, check_count, check_known, check_label

MAX_WORKERS = 1_000
"""On one day."""
MAX_PERIOD_SHIFTS = MAX_WORKERS * MAX_CONSECUTIVE_DAYS
MAX_BREAKS = 20
MAX_WAGE = 1e9
SLOWEST, FASTEST = 0.01, 20


def check_roster(faults: Faults, shift: Shift) -> None:
    """Of the Shift at `faults`."""
    if not check_count(
        faults.at("roster"), shift.roster, 0, MAX_PERIOD_SHIFTS if shift.consecutive_days else MAX_WORKERS
    ):
        return
    roles, people = model.roles_of(shift.process), {person.name for person in shift.staffing.people}
    for index, worker in enumerate(shift.roster):
        place = faults.at("roster", index)
        check_label(place.at("name"), worker.name)
        check_person(place, worker, roles, needs_roles=not (worker.name and worker.name in people))
        _check_hours(place, worker)
        _check_days(place, worker, shift)
    shifts = sum(len(worker.days or shift.days) for worker in shift.roster) if shift.consecutive_days else 0
    faults.at("roster").require(
        shifts <= MAX_PERIOD_SHIFTS, f"has {shifts:,} shifts; the most is {MAX_PERIOD_SHIFTS:,}"
    )


def check_person(faults: Faults, person: model.Kind, roles: Collection[str], needs_roles: bool = True) -> None:
    if check_count(faults.at("roles"), person.roles, int(needs_roles), MAX_STEPS):
        for index, role in enumerate(person.roles):
            check_known(faults.at("roles", index), role, roles, "role")
    faults.at("wage_per_hour").number(person.wage_per_hour, at_most=MAX_WAGE)
    if person.HasField("speed"):
        faults.at("speed").number(
            person.speed, at_least=SLOWEST, at_most=FASTEST, hint="0.8 means 80% of the usual pace"
        )


def _check_days(faults: Faults, worker: Worker, shift: Shift) -> None:
    place, days = faults.at("days"), worker.days
    if not days or not place.require(
        shift.consecutive_days or len(shift.days) == 1,
        "needs consecutive_days: without it, the whole roster works each day on its own",
    ):
        return
    if check_count(place, days, 0, MAX_CONSECUTIVE_DAYS):
        for index, day in enumerate(days):
            faults.at("days", index).number(day, at_most=max(0, len(shift.days) - 1), hint="days count from 0")
        place.require(len(set(days)) == len(days), "lists a day twice")


def _check_hours(faults: Faults, worker: Worker) -> None:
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
