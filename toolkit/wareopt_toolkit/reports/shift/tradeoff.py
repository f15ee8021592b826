"""What better service would cost: more jobs on time where they have deadlines, and otherwise an earlier finish."""

from wareopt.v1.shift_pb2 import Shift, ShiftPlan
from wareopt_toolkit.reports.charts import Axis, Chart, Ink, Line, Mark, Rule, share_axis
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.shift import days
from wareopt_toolkit.reports.shift.times import clock_axis, hours_minutes
from wareopt_toolkit.reports.wording import money, percent, stated_percent

_MARGIN_S = 300


def chart(shift: Shift | None, design: ShiftPlan) -> list[Chart]:
    if not design.frontier:
        return []
    on_time = days.has_deadlines(shift, design.evaluation)
    figure = "on_time_share" if on_time else "last_finish_s"
    points = design.frontier
    lines = [Line("Best found", [getattr(p, figure) for p in points], [p.cost for p in points], style="dotted")]
    for label, result, ink in (("Current", design.baseline, Ink.GREY), ("Planned", design.evaluation, Ink.ORANGE)):
        # A roster that leaves jobs undone has no finishing time to compare.
        if result.workers and (on_time or not result.unfinished_jobs.mean):
            lines.append(Line(label, [getattr(result, figure).mean], [result.cost.mean], ink, "spot"))
    cost = Axis(days.cost_label(design.evaluation))
    if on_time:
        target = days.on_time_target(shift)
        goal: list[Mark] = [Rule(f"Goal, {stated_percent(target)}", "x", target)] if target else []
        caption = "What more jobs on time cost."
        return [Chart("Cost against jobs on time", caption, [*goal, *lines], share_axis("Jobs on time"), cost)]
    times = [time_s for line in lines for time_s in line.x]
    hours = clock_axis("Last job done", min(times) - _MARGIN_S, max(times) + _MARGIN_S, most_ticks=7)
    return [Chart("Cost against finishing time", "What an earlier finish costs.", lines, hours, cost)]


def table(shift: Shift | None, design: ShiftPlan) -> Table:
    result = design.evaluation
    on_time, target = days.has_deadlines(shift, result), days.on_time_target(shift)
    rows = [
        [
            money(point.cost),
            percent(point.on_time_share, target) if on_time else days.moment(result, point.last_finish_s),
            f"{len({worker.name or place for place, worker in enumerate(point.roster)}):,}",
            hours_minutes(point.paid_s),
            hours_minutes(point.overtime_s),
            "yes" if point.meets_goal else "no",
        ]
        for point in design.frontier
    ]
    figure, what = ("Jobs on time", "more jobs on time") if on_time else ("Last job done", "an earlier finish")
    columns = ["Cost", figure, "Workers", "Paid (h:mm)", "Overtime (h:mm)", "Meets the goal"]
    return Table(f"What {what} would cost", columns, rows, caption="As the search scored these rosters.")
