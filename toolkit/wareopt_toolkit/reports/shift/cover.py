"""Staff against arrivals and backlog, hour by hour: two pictures on one time axis, for a day or for each week."""

from collections.abc import Sequence
from dataclasses import replace

from wareopt.v1.shift_pb2 import HourFigures, ShiftEvaluation
from wareopt_toolkit.reports.charts import SERIES_INKS, Axis, Box, Boxes, Chart, Ink, Line, Mark
from wareopt_toolkit.reports.shift import days, staff
from wareopt_toolkit.reports.shift.times import DAY_S, HOUR_S, clock_axis

_HEADROOM = 1.08
_TICK_ROOM = ("10,000",)  # The same margin on both pictures keeps their hours in line.


def charts(result: ShiftEvaluation) -> list[Chart]:
    if not result.hours:
        return []
    if not result.consecutive_days:
        axis = clock_axis("", result.hours[0].start_s, result.hours[-1].start_s + HOUR_S, most_ticks=13)
        return _pair(result, result.hours, axis, "through the day", [])
    weeks, drawn = staff.weeks(result), []
    for week in weeks:
        start_s, end_s = week.start * DAY_S, float(week.stop * DAY_S)
        if week is weeks[-1]:
            end_s = max(end_s, result.hours[-1].start_s + HOUR_S)
        names = [((day + 0.5) * DAY_S, days.short_name(result, day)) for day in week]
        if hours := [hour for hour in result.hours if start_s <= hour.start_s < end_s]:
            when = f"in week {weeks.index(week) + 1}" if len(weeks) > 1 else "through the week"
            drawn += _pair(result, hours, Axis("", start_s, end_s, named_ticks=names, grid=False), when, week[1::2])
    return drawn


def _pair(
    result: ShiftEvaluation, hours: Sequence[HourFigures], x: Axis, when: str, shaded: Sequence[int]
) -> list[Chart]:
    means = " These are means over the simulations." if days.varies(result) else ""
    edges_s = [*(hour.start_s for hour in hours), hours[-1].start_s + HOUR_S]
    most_jobs = max(max(hour.arrivals, hour.backlog) for hour in result.hours)
    most_staff = max(max([hour.on_duty, *hour.on_duty_by_role]) for hour in result.hours)

    def chart(title: str, caption: str, marks: list[Mark], y: Axis, most: float, height_in: float) -> Chart:
        top = _HEADROOM * most or 1
        stripes = Boxes("", [Box(day * DAY_S, (day + 1) * DAY_S, 0, top) for day in shaded], Ink.MIST)
        y = replace(y, low=0, high=top, room_for=_TICK_ROOM)
        return Chart(f"{title} {when}", caption, [stripes, *marks], x, y, height_in, wide=True)

    work: list[Mark] = [
        Boxes("Arrivals in the hour", [_bar(hour, hour.arrivals) for hour in hours if hour.arrivals], Ink.SKY),
        Boxes("Those that are late", [_bar(hour, hour.late_arrivals) for hour in hours if hour.late_arrivals], Ink.RED),
        Line("Backlog", edges_s[1:], [hour.backlog for hour in hours], Ink.DARK, "thin"),
    ]
    backlog = f"The backlog is the jobs that have come and are not finished.{means}"
    on_duty = "On shift and not on a break. Someone with several roles counts in each."
    return [
        chart("Arrivals and backlog", backlog, work, Axis("Jobs"), most_jobs, 1.9),
        chart("Staff on duty", on_duty, _staff(result, hours, edges_s), Axis("Workers", whole=True), most_staff, 1.6),
    ]


def _staff(result: ShiftEvaluation, hours: Sequence[HourFigures], edges_s: list[float]) -> list[Mark]:
    everyone = Boxes("Everyone", [_bar(hour, hour.on_duty) for hour in hours if hour.on_duty], Ink.PALE)
    if not 1 < len(result.roles) <= len(SERIES_INKS):
        return [replace(everyone, ink=Ink.SKY)]
    by_role = zip(*(hour.on_duty_by_role for hour in hours), strict=True)
    return [
        everyone,
        *(
            Line(role.name, edges_s, [*counts, counts[-1]], ink, "steps")
            for role, counts, ink in zip(result.roles, by_role, SERIES_INKS, strict=False)
        ),
    ]


def _bar(hour: HourFigures, height: float) -> Box:
    return Box(hour.start_s, hour.start_s + HOUR_S, 0, height)
