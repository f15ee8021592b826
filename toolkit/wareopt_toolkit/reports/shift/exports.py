"""A roster to take away: as a table that reads back, and as a calendar."""

from collections import Counter
from datetime import UTC, datetime, time, timedelta
from importlib.metadata import version
from uuid import NAMESPACE_OID, uuid5

from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt.v1.shift_pb2 import Shift, ShiftEvaluation, Worker
from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.document import Cell, Sheet
from wareopt_toolkit.reports.shift import days, staff
from wareopt_toolkit.reports.shift.assumptions import wage
from wareopt_toolkit.reports.shift.times import DAY_S, period
from wareopt_toolkit.reports.wording import Lengths

Response = EvaluateResponse | OptimizeResponse


def sheet(shift: Shift | None, response: Response, lengths: Lengths) -> Sheet:
    """A row a shift, to edit and name in a problem file. `priority` keeps the roster's order."""
    result = _scored(response)
    roster = response.shift.roster if isinstance(response, OptimizeResponse) else shift.roster if shift else ()
    people = {person.name for person in (shift.staffing.people if shift else result.people)}
    header: list[Cell] = ["name", "roles", "start", "end", "breaks", "wage_per_hour", "fixed", "priority"]
    has_speeds = any(worker.HasField("speed") for worker in roster)
    rows: Sheet = []
    for place, worker in enumerate(roster, start=1):
        row = _row(worker, place, is_person=worker.name in people)
        if has_speeds:
            row.append(worker.speed if worker.HasField("speed") else "")
        if result.consecutive_days:
            rows += [[*row, _day(result, day)] for day in worker.days or range(len(result.days))]
        else:
            rows.append(row)
    header += ["speed"] * has_speeds + ["date" if result.first_date else "day"] * result.consecutive_days
    return [header, *rows]


def _row(worker: Worker, place: int, *, is_person: bool) -> list[Cell]:
    breaks = [f"{pause.start}-{pause.end}" for pause in worker.breaks]
    pay = "" if is_person and not worker.HasField("wage_per_hour") else wage(worker)
    name = worker.name or f"worker {place}"
    return [name, list(worker.roles), worker.start, worker.end, breaks, pay, str(worker.fixed).lower(), place]


def _day(result: ShiftEvaluation, day: int) -> str:
    """Its date; or its name, if that tells it from the others."""
    if dated := days.date_of(result, day):
        return dated.isoformat()
    names = [figures.name for figures in result.days]
    is_named = day < len(names) and len({name.casefold() for name in names}) == len(names)
    return names[day] if is_named else f"day {day + 1}"


def calendar(shift: Shift | None, response: Response) -> bytes:
    """An event a shift, on the site's own clock. Raises ValueError if the result has no dates or no shifts."""
    from icalendar import Calendar, Event

    result = _scored(response)
    first = days.date_of(result, 0)
    if not result.workers:
        raise ValueError("this result has no shifts to put in a calendar")
    if first is None:
        raise ValueError('a calendar needs dates; give `shift.first_date`, such as "2026-03-02"')
    midnight, now = datetime.combine(first, time()), datetime.now(UTC)
    document = Calendar()
    document.add("prodid", f"-//wareopt//wareopt {version('wareopt')}//EN")
    document.add("version", "2.0")
    for member in staff.members(result):
        so_far: Counter[int] = Counter()
        for worked in member.shifts:
            so_far[worked.day] += 1
            breaks = ", ".join(period(pause.start_s % DAY_S, pause.end_s) for pause in worked.breaks)
            event = Event()
            # The same person and day keep their id, so that a new plan replaces the shift that it moves.
            event.add(
                "uid",
                str(uuid5(NAMESPACE_OID, f"{member.name}/{days.date_of(result, worked.day)}/{so_far[worked.day]}")),
            )
            event.add("dtstamp", now)
            event.add("dtstart", midnight + timedelta(seconds=round(worked.start_s)))
            event.add("dtend", midnight + timedelta(seconds=round(worked.end_s)))
            event.add("summary", printable(f"{member.name} ({', '.join(member.roles)})"))
            event.add("description", f"Breaks: {breaks or 'none'}")
            event.add("status", "CONFIRMED" if _can_be_posted(response) else "TENTATIVE")
            document.add_component(event)
    content: bytes = document.to_ical()
    return content


def _can_be_posted(response: Response) -> bool:
    if isinstance(response, OptimizeResponse):
        return certainty.verdict(response) == "met"
    return not response.shift.broken_rules and (response.meets_goal or not response.HasField("meets_goal"))


def _scored(response: Response) -> ShiftEvaluation:
    return response.shift.evaluation if isinstance(response, OptimizeResponse) else response.shift
