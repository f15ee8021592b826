"""The roster of consecutive days, as it is posted: a grid of people by day for each week."""

from collections import Counter, defaultdict

from wareopt.v1.shift_pb2 import RULE_MAX_PAID, RULE_MIN_PAID, Person, Shift, ShiftEvaluation, ShiftFigures
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.shift import days, staff
from wareopt_toolkit.reports.shift.staff import Member
from wareopt_toolkit.reports.shift.times import DAY_S, decimal_hours, period

_NAME_COLUMNS = ("Person", "Roles")
_AT_FAULT = " !"


def tables(shift: Shift | None, result: ShiftEvaluation) -> list[Table]:
    people = {person.name: person for person in (() if shift is None else shift.staffing.people)}
    members = staff.members(result)
    return [*(_grid(result, week, members, people) for week in staff.weeks(result)), _breaks(members)]


def _grid(result: ShiftEvaluation, week: range, members: list[Member], people: dict[str, Person]) -> Table:
    faults = _faults(result, week)
    rows: list[list[str]] = []
    marked = set()
    for member in members:
        paid_s, person = member.paid_s(week), people.get(member.name, Person())
        if not (paid_s or member.contract):
            continue
        cells = [*(_cell(member, person, day) for day in week), decimal_hours(paid_s)]
        for place in faults[member.name]:
            cells[place] += _AT_FAULT
            marked.add((len(rows), len(_NAME_COLUMNS) + place))
        rows.append([member.name, ", ".join(member.roles or person.roles), *cells])
    paid = [decimal_hours(sum(member.paid_s(range(day, day + 1)) for member in members)) for day in week]
    rows.append(["Paid hours", "", *paid, decimal_hours(sum(member.paid_s(week) for member in members))])
    first = days.date_of(result, week.start)
    title = f"Roster from {first}" if first else f"Roster, days {week.start + 1} to {week.stop}"
    caption = "A shift stands under the day on which it starts." + (' "!" marks a broken rule.' if marked else "")
    columns = [*_NAME_COLUMNS, *(days.short_name(result, day) for day in week), "Hours"]
    leading = len(week) == len(result.days)  # Several weeks' grids would bury the pictures.
    return Table(title, columns, rows, "<<", caption, True, leading, marked=marked, has_total=True, is_grid=True)


def _faults(result: ShiftEvaluation, week: range) -> dict[str, set[int]]:
    """For each person, the places of the week's days at fault; the place after the last is that of the hours."""
    faults: dict[str, set[int]] = defaultdict(set)
    for broken in result.broken_rules:
        is_hours = broken.rule in (RULE_MAX_PAID, RULE_MIN_PAID)
        faults[broken.name] |= {len(week) if is_hours else day - week.start for day in broken.days if day in week}
    return faults


def _cell(member: Member, person: Person, day: int) -> str:
    worked = ", ".join(_span(shift) for shift in member.shifts if shift.day == day)
    away = [off for off in person.unavailable if off.day == day]
    if worked or not away:
        return worked
    return "away" if any(not (off.start or off.end) for off in away) else "part away"


def _span(shift: ShiftFigures) -> str:
    """06-14, so that a week fits a terminal; minutes only where there are any."""
    span = period(shift.start_s % DAY_S, shift.end_s)
    short = span.replace(":00", "")
    return (span if ":" in short else short) + (" next day" if shift.start_s >= (shift.day + 1) * DAY_S else "")


def _breaks(members: list[Member]) -> Table:
    kinds = Counter(
        (
            period(shift.start_s % DAY_S, shift.end_s),
            ", ".join(period(b.start_s % DAY_S, b.end_s) for b in shift.breaks),
        )
        for member in members
        for shift in member.shifts
        if shift.breaks
    )
    rows = [[*kind, f"{times:,}"] for kind, times in sorted(kinds.items())]
    return Table("Breaks", ["Shift", "Breaks", "Times worked"], rows, "<<", "Other shifts have none.")
