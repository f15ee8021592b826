"""What makes the named people and their rules sound, for Evaluate and Optimize alike."""

from wareopt.v1.shift_pb2 import Person, Shift, TimeOff
from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.checking.process import check_count, check_label
from wareopt_optimizers.shift.checking.roster import check_person
from wareopt_optimizers.shift.model import roles_of

MAX_PEOPLE = 1_000
MAX_TIMES_OFF = 200
_MOST_DAYS_IN_A_ROW = 1_000
_SHORTEST_CONTRACT_S = 169
"""A week has 168 hours, so anything less was surely meant as hours."""


def check_people(faults: Faults, shift: Shift) -> None:
    """Of the staffing at `faults`."""
    staffing = shift.staffing
    faults.at("min_rest_s").number(staffing.min_rest_s, at_most=times.WEEK_S, hint="11 hours are 39,600 s")
    faults.at("max_days_in_a_row").number(staffing.max_days_in_a_row, at_most=_MOST_DAYS_IN_A_ROW)
    if not check_count(faults.at("people"), staffing.people, 0, MAX_PEOPLE):
        return
    names: set[str] = set()
    for index, person in enumerate(staffing.people):
        place = faults.at("people", index)
        if place.at("name").require(person.name, "is missing") and check_label(place.at("name"), person.name):
            place.at("name").require(
                person.name not in names, f"{quoted(person.name)} is used twice; names must differ"
            )
        names.add(person.name)
        check_person(place, person, roles_of(shift.process))
        _check_contract(place, person)
        if check_count(place.at("unavailable"), person.unavailable, 0, MAX_TIMES_OFF):
            for entry, time_off in enumerate(person.unavailable):
                _check_time_off(place.at("unavailable", entry), time_off, len(shift.days))


def _check_contract(faults: Faults, person: Person) -> None:
    hint, sound = "seconds in seven days: 40 hours are 144,000 s", True
    for field in ("min_paid_s", "max_paid_s"):
        paid_s = getattr(person, field)
        sound &= faults.at(field).number(paid_s, at_most=times.WEEK_S, hint=hint) and faults.at(field).require(
            not 0 < paid_s < _SHORTEST_CONTRACT_S, f"is only {paid_s:g} ({hint})"
        )
    if sound and person.HasField("max_paid_s"):
        faults.at("max_paid_s").require(person.min_paid_s <= person.max_paid_s, "is below min_paid_s")


def _check_time_off(faults: Faults, time_off: TimeOff, days: int) -> None:
    faults.at("day").number(time_off.day, at_most=days, hint="days count from 0, up to the day after the last")
    for field in ("start", "end"):
        if text := getattr(time_off, field):
            times.check_time(faults.at(field), text)
