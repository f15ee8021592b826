"""One day, with a row for each worker: shift, tasks, breaks and overtime."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt.v1.shift_pb2 import ShiftEvaluation, ShiftFigures, TimelineTask
from wareopt_toolkit.reports.charts import SERIES_INKS, Axis, Box, Boxes, Chart, Ink, Mark, row_axis, row_pages
from wareopt_toolkit.reports.shift.staff import shifts_of
from wareopt_toolkit.reports.shift.times import DAY_S, clock_axis

_FINEST_GAP = 1 / 2000  # Of the picture's width: about half a pixel.
_SHIFT_HALF_HEIGHT, _TASK_HALF_HEIGHT = 0.42, 0.25  # Of a row.


@dataclass
class _Row:
    name: str
    shifts: list[ShiftFigures] = field(default_factory=list)
    tasks: list[TimelineTask] = field(default_factory=list)


def ask_for_extras(request: EvaluateRequest | OptimizeRequest) -> None:
    """The timeline of the day with the most jobs, unless the request names a day."""
    shift = request.shift
    jobs = [len(day.jobs) + sum(day.drawn.jobs_per_hour) for day in shift.days]
    if jobs and not shift.HasField("timeline_day"):
        shift.timeline_day = max(range(len(jobs)), key=jobs.__getitem__)


def midnight_s(result: ShiftEvaluation) -> float:
    """When the timeline's day begins. Its name may be that of several days, as Monday is."""
    if not result.consecutive_days:
        return 0
    named = [day * DAY_S for day, figures in enumerate(result.days) if figures.name == result.timeline.day]
    first_s = min((task.start_s for task in result.timeline.tasks), default=0)
    return max((start_s for start_s in named if start_s <= first_s), default=min(named, default=0))


def charts(rosters: dict[str, ShiftEvaluation]) -> list[Chart]:
    """A chart for each titled roster, all on one time axis."""
    rows = {title: _rows(result) for title, result in rosters.items()}
    every = [row for of_roster in rows.values() for row in of_roster]
    if not every:
        return []
    origin_s = max(map(midnight_s, rosters.values()))
    start_s = max(origin_s, min(shift.start_s for row in every for shift in row.shifts))
    end_s = max(
        *(shift.end_s for row in every for shift in row.shifts), *(t.end_s for row in every for t in row.tasks), 0
    )
    hours = clock_axis("", start_s, end_s, most_ticks=13, midnight_s=origin_s)
    gap_s = (end_s - start_s) * _FINEST_GAP
    drawn = [chart for title in rosters for chart in _of_roster(title, rosters[title], rows[title], hours, gap_s)]
    return [replace(chart, y=replace(chart.y, room_for=[row.name for row in every])) for chart in drawn]


def _rows(result: ShiftEvaluation) -> list[_Row]:
    """Of a period, the people who are there on the timeline's day."""
    if result.consecutive_days and not result.HasField("timeline"):
        return []
    keys = [entry.name if result.consecutive_days else place for place, entry in enumerate(result.workers)]
    rows: dict[str | int, _Row] = {}
    start_s = midnight_s(result)
    for key, entry in zip(keys, result.workers, strict=True):
        rows.setdefault(key, _Row(entry.name)).shifts += [
            shift
            for shift in shifts_of(entry)
            if not result.consecutive_days or (shift.end_s > start_s and shift.day * DAY_S <= start_s)
        ]
    for task in result.timeline.tasks:
        rows[keys[task.worker]].tasks.append(task)
    there = [row for row in rows.values() if row.shifts]
    return sorted(there, key=lambda row: max(s.start_s for s in row.shifts)) if result.consecutive_days else there


def _of_roster(title: str, result: ShiftEvaluation, rows: list[_Row], hours: Axis, gap_s: float) -> list[Chart]:
    caption = f'The tasks are those of one simulation of "{result.timeline.day}".'
    if result.consecutive_days:
        title = f"{title}, on {result.timeline.day}"
    return [
        Chart(
            title + (", continued" if page.start else ""),
            caption if result.HasField("timeline") else "The result has no timeline, so tasks are not shown.",
            _marks([step.name for step in result.steps], {place: rows[place] for place in page}, gap_s),
            hours,
            row_axis([row.name for row in rows], page),
            height_in=0.45 + 0.2 * len(page),
            wide=True,
        )
        for page in row_pages(len(rows))
    ]


def _marks(steps: list[str], rows: dict[int, _Row], gap_s: float) -> list[Mark]:
    shifts, breaks, overtime = [], [], []
    work: list[list[Box]] = [[] for _ in steps]
    for place, row in rows.items():
        for shift in row.shifts:
            shifts.append(_bar(place, shift.start_s, shift.end_s))
            breaks += [_bar(place, pause.start_s, pause.end_s) for pause in shift.breaks]
            if (last_s := _last_finish_s(row, shift)) > shift.end_s:
                overtime.append(_bar(place, shift.end_s, last_s))
        for step, runs in _stretches(row.tasks, gap_s).items():
            work[step] += [_bar(place, start_s, end_s, _TASK_HALF_HEIGHT) for start_s, end_s in runs]
    tasks = [Boxes(*parts) for parts in zip(steps, work, SERIES_INKS, strict=False)]
    if len(steps) > len(SERIES_INKS):
        tasks = [Boxes("Working", [box for boxes in work for box in boxes])]
    return [
        Boxes("Shift", shifts, Ink.PALE),
        Boxes("Overtime", overtime, Ink.ROSE),
        *tasks,
        Boxes("Break", breaks, Ink.GREY),
    ]


def _last_finish_s(row: _Row, shift: ShiftFigures) -> float:
    next_s = min((other.start_s for other in row.shifts if other.start_s > shift.start_s), default=float("inf"))
    return max((task.end_s for task in row.tasks if shift.start_s <= task.start_s < next_s), default=0)


def _stretches(tasks: list[TimelineTask], finest_gap_s: float) -> dict[int, list[list[float]]]:
    """The start and end of each run of tasks, by step."""
    stretches: dict[int, list[list[float]]] = defaultdict(list)
    for task in tasks:
        runs = stretches[task.step]
        if runs and task.start_s - runs[-1][1] <= finest_gap_s:
            runs[-1][1] = max(runs[-1][1], task.end_s)
        else:
            runs.append([task.start_s, task.end_s])
    return stretches


def _bar(row: int, start_s: float, end_s: float, half_height: float = _SHIFT_HALF_HEIGHT) -> Box:
    return Box(start_s, end_s, row - half_height, row + half_height)
