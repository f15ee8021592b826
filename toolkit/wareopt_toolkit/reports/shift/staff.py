"""A result by person: a roster may list one person several times."""

from dataclasses import dataclass, field

from wareopt.v1.shift_pb2 import PersonFigures, ShiftEvaluation, ShiftFigures, WorkerFigures
from wareopt_toolkit.reports.shift.times import WEEK_DAYS


@dataclass
class Member:
    """One of the named people, who has a `contract`, or of an agency's staff."""

    name: str
    contract: PersonFigures | None = None
    entries: list[WorkerFigures] = field(default_factory=list)

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys(role for entry in self.entries for role in entry.roles))

    @property
    def shifts(self) -> list[ShiftFigures]:
        return sorted((shift for entry in self.entries for shift in shifts_of(entry)), key=lambda shift: shift.start_s)

    def paid_s(self, days: range) -> float:
        return sum(shift.end_s - shift.start_s for shift in self.shifts if shift.day in days)


def members(result: ShiftEvaluation) -> list[Member]:
    """The named people in their order, scheduled or not, and then the others."""
    staff = {person.name: Member(person.name, person) for person in result.people}
    for entry in result.workers:
        staff.setdefault(entry.name, Member(entry.name)).entries.append(entry)
    return list(staff.values())


def shifts_of(entry: WorkerFigures) -> list[ShiftFigures]:
    """A result that was stored by 1.0.0 has no `shifts`."""
    return list(entry.shifts) or [
        ShiftFigures(start_s=entry.shift_start_s, end_s=entry.shift_end_s, breaks=entry.breaks)
    ]


def weeks(result: ShiftEvaluation) -> list[range]:
    days = len(result.days) if result.consecutive_days else 1
    return [range(first, min(first + WEEK_DAYS, days)) for first in range(0, days, WEEK_DAYS)]
