"""A result by person: a roster may list one person several times."""

import math
from dataclasses import dataclass, field

from wareopt.v1.shift_pb2 import PersonFigures, ShiftEvaluation, ShiftFigures, WorkerFigures
from wareopt_toolkit.reports.shift.times import HOUR_S, WEEK_DAYS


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


def gaps_in_cover(result: ShiftEvaluation) -> list[tuple[float, float]]:
    """Stretches with nobody on shift that lie in hours with arrivals, from the earliest."""
    shifts = sorted((shift.start_s, shift.end_s) for entry in result.workers for shift in shifts_of(entry))
    busy_s = [hour.start_s for hour in result.hours if hour.arrivals]
    gaps, covered_s = [], -math.inf
    for start_s, end_s in [*shifts, (math.inf, math.inf)]:
        # Of an hour that a long gap only touches, the jobs may all have come in the other part.
        is_short = 0 < start_s - covered_s <= HOUR_S
        if is_short and covered_s // HOUR_S * HOUR_S in busy_s:
            gaps.append((covered_s, start_s))
        elif inside := [hour_s for hour_s in busy_s if covered_s <= hour_s <= start_s - HOUR_S]:
            gaps += _runs(inside)
        covered_s = max(covered_s, end_s)
    return gaps


def _runs(hours_s: list[float]) -> list[tuple[float, float]]:
    starts = [hour_s for hour_s in hours_s if hour_s - HOUR_S not in hours_s]
    ends = [hour_s + HOUR_S for hour_s in hours_s if hour_s + HOUR_S not in hours_s]
    return list(zip(starts, ends, strict=True))


def weeks(result: ShiftEvaluation) -> list[range]:
    days = len(result.days) if result.consecutive_days else 1
    return [range(first, min(first + WEEK_DAYS, days)) for first in range(0, days, WEEK_DAYS)]
