"""A roster's charts. Each function gives none where the result has nothing to draw."""

from itertools import cycle

from wareopt.v1.shift_pb2 import ShiftEvaluation, ShiftPlan
from wareopt_toolkit.reports.charts import (
    SERIES_INKS,
    Axis,
    Box,
    Boxes,
    Chart,
    Ink,
    Line,
    Note,
    row_axis,
    row_pages,
    share_axis,
)
from wareopt_toolkit.reports.shift.times import clock_axis


def workloads(result: ShiftEvaluation) -> list[Chart]:
    names, loads = [worker.name for worker in result.workers], [worker.workload for worker in result.workers]
    return [
        Chart(
            "Workload by worker" + (", continued" if rows.start else ""),
            "The share of the time that each is busy, from the shift's start to their last finish.",
            [
                Boxes("", [Box(0, loads[row], row - 0.38, row + 0.38) for row in rows], Ink.SKY),
                *(Note(f"{loads[row]:.0%}", loads[row] + 0.015, row, "left") for row in rows),
            ],
            share_axis("", 0, 1.15),
            row_axis(names, rows),
            height_in=max(2.6 if len(rows) > 4 else 1.4, 0.45 + 0.16 * len(rows)),
        )
        for rows in row_pages(len(names))
    ]


def queues(result: ShiftEvaluation) -> list[Chart]:
    traces = list(zip(result.timeline.queues, cycle(SERIES_INKS)))
    peaks = sorted(range(len(traces)), key=lambda step: -max(traces[step][0].length, default=0))
    shown = [traces[step] for step in sorted(peaks[: len(SERIES_INKS)]) if any(traces[step][0].length)]
    if not shown:
        return []
    start_s = min(trace.time_s[0] for trace, _ in shown)
    end_s = max([*(trace.time_s[-1] for trace, _ in shown), *(task.end_s for task in result.timeline.tasks)])
    inks = SERIES_INKS if len(traces) > len(SERIES_INKS) else [ink for _, ink in shown]
    lines = [
        Line(trace.step, [start_s, *trace.time_s, end_s], [0, *trace.length, trace.length[-1]], ink, "steps")
        for (trace, _), ink in zip(shown, inks, strict=False)
    ]
    caption = f'Jobs waiting before each step, in one simulation of "{result.timeline.day}".'
    if len(shown) < len(traces):
        caption += " Steps with little or no queue are left out."
    hours = clock_axis("", start_s, end_s, most_ticks=13)
    return [Chart("Queues over the day", caption, lines, hours, Axis("Jobs waiting", 0, whole=True), 2.2, wide=True)]


def frontier(design: ShiftPlan) -> list[Chart]:
    if not design.frontier:
        return []
    finishes, costs = [p.last_finish_s for p in design.frontier], [p.cost for p in design.frontier]
    lines = [Line("Best found", finishes, costs, style="dotted")]
    for label, result, ink in (("Current", design.baseline, Ink.GREY), ("Planned", design.evaluation, Ink.ORANGE)):
        # A roster that leaves jobs undone has no finishing time to compare.
        if result.workers and not result.unfinished_jobs.mean:
            lines.append(Line(label, [result.last_finish_s.mean], [result.cost.mean], ink, "spot"))
    times = [time_s for line in lines for time_s in line.x]
    hours = clock_axis("Last job done", min(times) - 300, max(times) + 300, most_ticks=7)
    return [Chart("Cost against finishing time", "What an earlier finish costs.", lines, hours, Axis("Cost a day"))]
