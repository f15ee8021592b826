"""One day, with a row for each worker: shift, tasks, breaks and overtime."""

from collections import defaultdict
from dataclasses import replace

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt.v1.shift_pb2 import ShiftEvaluation
from wareopt_toolkit.reports.charts import SERIES_INKS, Axis, Box, Boxes, Chart, Ink, Mark, row_axis, row_pages
from wareopt_toolkit.reports.shift.times import clock_axis

_FINEST_GAP = 1 / 2000  # Of the picture's width: about half a pixel.


def ask_for_extras(request: EvaluateRequest | OptimizeRequest) -> None:
    """The timeline of the day with the most jobs, unless the request names a day."""
    shift = request.shift
    jobs = [len(day.jobs) + sum(day.drawn.jobs_per_hour) for day in shift.days]
    if jobs and not shift.HasField("timeline_day"):
        shift.timeline_day = max(range(len(jobs)), key=jobs.__getitem__)


def charts(rosters: dict[str, ShiftEvaluation]) -> list[Chart]:
    """A chart for each titled roster, all on one time axis."""
    workers = [worker for result in rosters.values() for worker in result.workers]
    if not workers:
        return []
    start_s = min(worker.shift_start_s for worker in workers)
    end_s = max(worker.shift_end_s for worker in workers)
    end_s = max([end_s, *(task.end_s for result in rosters.values() for task in result.timeline.tasks)])
    hours = clock_axis("", start_s, end_s, most_ticks=13)
    drawn = [chart for title, result in rosters.items() for chart in _of_roster(title, result, hours, end_s - start_s)]
    return [replace(chart, y=replace(chart.y, room_for=[worker.name for worker in workers])) for chart in drawn]


def _of_roster(title: str, result: ShiftEvaluation, hours: Axis, span_s: float) -> list[Chart]:
    stretches = _stretches(result, span_s * _FINEST_GAP)
    caption = f'The tasks are those of one simulation of "{result.timeline.day}".'
    names = [worker.name for worker in result.workers]
    return [
        Chart(
            title + (", continued" if rows.start else ""),
            caption if result.HasField("timeline") else "The result has no timeline, so tasks are not shown.",
            _marks(result, rows, stretches),
            hours,
            row_axis(names, rows),
            height_in=0.45 + 0.2 * len(rows),
            wide=True,
        )
        for rows in row_pages(len(names))
    ]


def _stretches(result: ShiftEvaluation, finest_gap_s: float) -> dict[tuple[int, int], list[list[float]]]:
    """The start and end of each run of tasks, by worker and step."""
    stretches: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    for task in result.timeline.tasks:
        runs = stretches[task.worker, task.step]
        if runs and task.start_s - runs[-1][1] <= finest_gap_s:
            runs[-1][1] = max(runs[-1][1], task.end_s)
        else:
            runs.append([task.start_s, task.end_s])
    return stretches


def _marks(result: ShiftEvaluation, rows: range, stretches: dict[tuple[int, int], list[list[float]]]) -> list[Mark]:
    shifts, breaks, overtime = [], [], []
    work: dict[int, list[Box]] = {step: [] for step in range(len(result.steps))}
    for row in rows:
        worker, last_s = result.workers[row], 0.0
        shifts.append(_bar(row, worker.shift_start_s, worker.shift_end_s, 0.42))
        breaks += [_bar(row, pause.start_s, pause.end_s, 0.42) for pause in worker.breaks]
        for step, boxes in work.items():
            for start_s, end_s in stretches.get((row, step), []):
                boxes.append(_bar(row, start_s, end_s, 0.25))
                last_s = max(last_s, end_s)
        if last_s > worker.shift_end_s:
            overtime.append(_bar(row, worker.shift_end_s, last_s, 0.42))
    tasks = [
        Boxes(result.steps[step].name, boxes, ink)
        for (step, boxes), ink in zip(work.items(), SERIES_INKS, strict=False)
    ]
    if len(work) > len(SERIES_INKS):
        tasks = [Boxes("Working", [box for boxes in work.values() for box in boxes])]
    return [
        Boxes("Shift", shifts, Ink.PALE),
        Boxes("Overtime", overtime, Ink.ROSE),
        *tasks,
        Boxes("Break", breaks, Ink.GREY),
    ]


def _bar(row: int, start_s: float, end_s: float, half_height: float) -> Box:
    return Box(start_s, end_s, row - half_height, row + half_height)
