"""A roster's charts. Each function gives none where the result has nothing to draw."""

import math
from itertools import cycle

from wareopt.v1.shift_pb2 import Shift, ShiftEvaluation
from wareopt_toolkit.reports.charts import (
    SERIES_INKS,
    Axis,
    Box,
    Boxes,
    Chart,
    Ink,
    Line,
    Mark,
    Note,
    Rule,
    row_axis,
    row_pages,
    share_axis,
)
from wareopt_toolkit.reports.shift import days, gantt
from wareopt_toolkit.reports.shift.times import WEEK_DAYS, clock_axis
from wareopt_toolkit.reports.wording import percent, shortened, stated_percent

_LONGEST_DAY_NAME = 14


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
    hours = clock_axis("", start_s, end_s, most_ticks=13, midnight_s=gantt.midnight_s(result))
    return [Chart("Queues over the day", caption, lines, hours, Axis("Jobs waiting", 0, whole=True), 2.2, wide=True)]


def on_time_by_day(shift: Shift | None, result: ShiftEvaluation) -> list[Chart]:
    if len(result.days) < 2 or not days.has_deadlines(shift, result):
        return []
    target = days.on_time_target(shift)
    bars = [
        (day.on_time_share, Box(at - 0.4, at + 0.4, 0, day.on_time_share))
        for at, day in enumerate(result.days)
        if day.jobs
    ]
    marks: list[Mark] = [
        Boxes("On time", [bar for share, bar in bars if share >= (target or 0)], Ink.SKY),
        Boxes("Below the goal", [bar for share, bar in bars if share < (target or 0)], Ink.ORANGE),
    ]
    if len(result.days) <= WEEK_DAYS:
        marks += [Note(percent(share, target), bar.left + 0.4, max(share - 0.2, 0) / 2 + 0.06) for share, bar in bars]
    if target:
        marks.append(Rule(f"Goal, {stated_percent(target)}", "y", target))
    named = range(0, len(result.days), math.ceil(len(result.days) / WEEK_DAYS) if len(result.days) > WEEK_DAYS else 1)
    ticks = [(at, shortened(days.short_name(result, at), _LONGEST_DAY_NAME)) for at in named]
    x = Axis("", -0.6, len(result.days) - 0.4, named_ticks=ticks, grid=False)
    caption = "A job counts under the day on which it arrives. A day with no jobs has no bar."
    return [Chart("Jobs on time, by day", caption, marks, x, share_axis("", 0, 1.02), 1.8, wide=True)]
