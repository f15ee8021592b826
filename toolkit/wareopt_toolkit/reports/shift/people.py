"""Each person's hours against their contract, the rules that a roster breaks, and who is missing."""

from wareopt.v1.shift_pb2 import RULE_MAX_PAID, RULE_MIN_PAID, PersonFigures, Rule, ShiftEvaluation, ShiftPlan
from wareopt_toolkit.reports.charts import Axis, Box, Boxes, Chart, Ink, Note, row_axis, row_pages
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.shift import days, staff
from wareopt_toolkit.reports.shift.times import DAY_S, HOUR_S, WEEK_DAYS, decimal_hours, hours_minutes, period
from wareopt_toolkit.reports.wording import money, percent, sentence

_PAID_COLUMN = 2
_CONTRACT_HALF_HEIGHT, _BAR_HALF_HEIGHT = 0.45, 0.27  # Of a row.
_RULES = {
    "RULE_ONE_SHIFT_A_DAY": "one shift a day",
    "RULE_MIN_REST": "rest between shifts",
    "RULE_MAX_DAYS_IN_A_ROW": "days in a row",
    "RULE_MAX_PAID": "most hours",
    "RULE_MIN_PAID": "least hours",
    "RULE_UNAVAILABLE": "time off",
}


def broken_rules(result: ShiftEvaluation) -> Table:
    rows = [[one.name, _RULES.get(Rule.Name(one.rule), ""), sentence(one.description)] for one in result.broken_rules]
    return Table("Rules that this roster breaks", ["Person", "Rule", "How"], rows, "<<<", main=True, leading=True)


def shortages(design: ShiftPlan) -> Table:
    result = design.evaluation
    rows = [
        [
            short.role,
            days.short_name(result, int(short.start_s // DAY_S)) if result.consecutive_days else "every day",
            period(short.start_s % DAY_S if result.consecutive_days else short.start_s, short.end_s),
            f"{short.workers:,}",
        ]
        for short in design.shortages
    ]
    caption = "With these extra shifts, the roster below would meet the goal."
    return Table("Who is missing", ["Role", "Day", "Hours", "More needed"], rows, "<<<", caption, True, leading=True)


def hours_table(result: ShiftEvaluation) -> Table:
    members = staff.members(result) if result.consecutive_days or result.people else []
    weeks, outside = staff.weeks(result), _weeks_at_fault(result)
    rows = []
    for member in members:
        paid_s = sum(map(member.paid_s, weeks))
        busy_s, overtime_s, cost = (
            sum(getattr(entry, figure) for entry in member.entries) for figure in ("busy_s", "overtime_s", "cost")
        )
        rows.append(
            [
                member.name,
                f"{len(member.shifts):,}",
                " / ".join(decimal_hours(member.paid_s(week)) for week in weeks),
                "" if member.contract is None else _contract(member.contract),
                hours_minutes(overtime_s),
                percent(busy_s / (paid_s + overtime_s)) if paid_s else "",
                money(cost),
            ]
        )
    paid = "Paid by week (h)" if len(weeks) > 1 else "Paid (h)"
    columns = ["Person", "Shifts", paid, "Contract (h a week)", "Overtime (h:mm)", "Busy", "Cost"]
    marked = {(row, _PAID_COLUMN) for row, member in enumerate(members) if any(n == member.name for n, _ in outside)}
    caption = "The least hours hold only for a whole week of the period."
    caption = caption if result.people and len(weeks[-1]) < WEEK_DAYS else ""
    return Table("Each person's hours", columns, rows, "<", caption, main=bool(result.people), marked=marked)


def hours_charts(result: ShiftEvaluation) -> list[Chart]:
    people = result.people
    if not (result.consecutive_days and any(p.min_paid_s or p.HasField("max_paid_s") for p in people)):
        return []
    most_h = max(max(p.min_paid_s, *p.paid_by_week_s, min(p.max_paid_s, WEEK_DAYS * DAY_S)) for p in people) / HOUR_S
    weeks = len(staff.weeks(result))
    return [
        Chart(
            "Hours against contracts" + (", continued" if rows.start else ""),
            "A bar for each week, from the top down." if weeks > 1 else "Paid hours, breaks included.",
            _hours_marks(result, rows, most_h or 1),
            Axis("Hours a week", 0, 1.1 * most_h or 1),
            row_axis([person.name for person in people], rows),
            height_in=max(2.6, 0.5 + (0.16 + 0.01 * weeks) * len(rows)),
        )
        for rows in row_pages(len(people))
    ]


def _hours_marks(result: ShiftEvaluation, rows: range, most_h: float) -> list[Boxes | Note]:
    outside, contracts, notes = _weeks_at_fault(result), [], []
    paid: dict[bool, list[Box]] = {False: [], True: []}
    for row in rows:
        person = result.people[row]
        least_h = person.min_paid_s / HOUR_S
        limit_h = person.max_paid_s / HOUR_S if person.HasField("max_paid_s") else 2 * most_h
        margin_h = most_h / 200  # So that a contract of one figure shows.
        contracts.append(
            Box(least_h - margin_h, limit_h + margin_h, row - _CONTRACT_HALF_HEIGHT, row + _CONTRACT_HALF_HEIGHT)
        )
        height = 2 * _BAR_HALF_HEIGHT / max(len(person.paid_by_week_s), 1)
        for week, paid_s in enumerate(person.paid_by_week_s):
            top = row - _BAR_HALF_HEIGHT + week * height
            paid[(person.name, week) in outside].append(Box(0, paid_s / HOUR_S, top, top + 0.85 * height))
        if not person.paid_s:
            notes.append(Note("no shifts", most_h / 100, row, "left"))
    return [
        Boxes("Contract", contracts, Ink.PALE),
        Boxes("Paid", paid[False], Ink.BLUE),
        Boxes("Outside the contract", paid[True], Ink.RED),
        *notes,
    ]


def _weeks_at_fault(result: ShiftEvaluation) -> set[tuple[str, int]]:
    on_hours = [broken for broken in result.broken_rules if broken.rule in (RULE_MAX_PAID, RULE_MIN_PAID)]
    return {(broken.name, day // WEEK_DAYS) for broken in on_hours for day in broken.days}


def _contract(person: PersonFigures) -> str:
    least, most = decimal_hours(person.min_paid_s), decimal_hours(person.max_paid_s)
    if not person.HasField("max_paid_s"):
        return f"at least {least}" if person.min_paid_s else "any"
    return most if least == most else f"{least} to {most}" if person.min_paid_s else f"up to {most}"
