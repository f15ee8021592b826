"""A roster's tables, and the roster for export."""

from collections.abc import Callable

from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt.v1.shift_pb2 import Shift, ShiftEvaluation, ShiftPlan
from wareopt_toolkit.reports.document import Sheet, Table
from wareopt_toolkit.reports.shift.assumptions import wage
from wareopt_toolkit.reports.shift.times import clock, hours, hours_minutes, period
from wareopt_toolkit.reports.wording import Lengths, duration, money, number, percent, with_spread

_COMPARED: dict[str, Callable[[ShiftEvaluation], str]] = {
    "Workers": lambda result: f"{result.worker_count:,}",
    "Paid time": lambda result: hours(result.paid_s),
    "Overtime": lambda result: hours(result.overtime_s.mean),
    "Cost a day": lambda result: money(result.cost.mean),
    "Last job done": lambda result: clock(result.last_finish_s.mean),
    "Unfinished jobs": lambda result: number(result.unfinished_jobs.mean),
    "A job's time in the line": lambda result: duration(result.flow_s.mean),
    "Mean workload": lambda result: percent(result.mean_workload.mean),
}


def roster(result: ShiftEvaluation, *, main: bool) -> Table:
    rows = [
        [
            worker.name,
            ", ".join(worker.roles),
            period(worker.shift_start_s, worker.shift_end_s),
            ", ".join(period(pause.start_s % 86400, pause.end_s) for pause in worker.breaks) or "none",
            percent(worker.workload),
            money(worker.cost),
        ]
        for worker in result.workers
    ]
    caption = "Work goes to the first listed who is free."
    return Table("Roster", ["Worker", "Roles", "Shift", "Breaks", "Workload", "Cost"], rows, "<<<<", caption, main)


def unscored_roster(design: ShiftPlan) -> Table:
    """A search under way may give a roster with no figures for its workers."""
    rows = [[worker.name, ", ".join(worker.roles), f"{worker.start}-{worker.end}"] for worker in design.roster]
    return Table("Roster", ["Worker", "Roles", "Shift"], rows, "<<<", main=True)


def before_and_after(design: ShiftPlan) -> Table:
    rows = [[name, show(design.baseline), show(design.evaluation)] for name, show in _COMPARED.items()]
    rows.append(["Days meeting the goal", percent(design.baseline_reliability.mean), percent(design.reliability.mean)])
    shown = rows if design.HasField("baseline") and design.HasField("evaluation") else []
    return Table("Before and after", ["", "Current", "Planned"], shown, main=True)


def frontier(design: ShiftPlan) -> Table:
    rows = [
        [
            money(point.cost),
            clock(point.last_finish_s),
            f"{len(point.roster):,}",
            hours_minutes(point.paid_s),
            hours_minutes(point.overtime_s),
            "yes" if point.meets_goal else "no",
        ]
        for point in design.frontier
    ]
    columns = ["Cost", "Last job done", "Workers", "Paid (h:mm)", "Overtime (h:mm)", "Meets the goal"]
    return Table("What an earlier finish would cost", columns, rows, caption="As the search scored these rosters.")


def performance(result: ShiftEvaluation, *, main: bool) -> list[Table]:
    return [_workers(result, main), _steps(result, main), _resources(result), _days(result)]


def sheet(shift: Shift | None, response: EvaluateResponse | OptimizeResponse, lengths: Lengths) -> Sheet:
    """A roster table, to edit and name in a problem file. `priority` keeps its order."""
    given = [] if shift is None else list(shift.roster)
    workers = list(response.shift.roster) if isinstance(response, OptimizeResponse) else given
    rows: Sheet = [["name", "roles", "start", "end", "breaks", "wage_per_hour", "fixed", "priority"]]
    for place, worker in enumerate(workers, start=1):
        name, roles = worker.name or f"worker {place}", list(worker.roles)
        breaks = [f"{pause.start}-{pause.end}" for pause in worker.breaks]
        rows.append([name, roles, worker.start, worker.end, breaks, wage(worker), str(worker.fixed).lower(), place])
    return rows


def _workers(result: ShiftEvaluation, main: bool) -> Table:
    rows = [
        [
            worker.name,
            clock(worker.first_start_s) if worker.HasField("first_start_s") else "no work",
            clock(worker.last_finish_s) if worker.HasField("last_finish_s") else "",
            *map(hours_minutes, (worker.busy_s, worker.waiting_s, worker.overtime_s)),
            percent(worker.workload),
        ]
        for worker in result.workers
    ]
    columns = ["Worker", "First task", "Last done", "Busy", "Waiting", "Overtime", "Workload"]
    caption = "Waiting includes breaks. It and workload count from the shift's start to the worker's last finish."
    return Table("Each worker's day, in hours and minutes", columns, rows, caption=caption, main=main)


def _steps(result: ShiftEvaluation, main: bool) -> Table:
    rows = [
        [
            step.name,
            number(step.jobs),
            hours_minutes(step.busy_s),
            with_spread(step.waiting_s, lambda seconds: f"{seconds / 60:,.1f}"),
            number(step.queue_length.mean),
            number(step.peak_queue_length),
        ]
        for step in result.steps
    ]
    columns = ["Step", "Jobs", "Work (h:mm)", "Mean wait (min)", "Mean queue", "Peak queue"]
    return Table("Waiting before each step", columns, rows, main=main)


def _resources(result: ShiftEvaluation) -> Table:
    uses = [(f"{role.name} (role)", role.worker_count, role.workload, role.flow_saving_s) for role in result.roles]
    uses += [(f"{place.name} (place)", place.count, place.utilization, place.flow_saving_s) for place in result.places]
    rows = [[name, f"{size:,}", percent(use), duration(saving_s)] for name, size, use, saving_s in uses]
    return Table("Roles and places", ["", "Number", "In use", "One more saves each job"], rows)


def _days(result: ShiftEvaluation) -> Table:
    rows = [
        [
            day.name,
            number(day.jobs),
            clock(day.last_finish_s),
            hours_minutes(day.overtime_s),
            number(day.unfinished_jobs),
            money(day.cost),
        ]
        for day in result.days
    ]
    columns = ["Day", "Jobs", "Last job done", "Overtime (h:mm)", "Unfinished", "Cost"]
    return Table("Day by day", columns, rows if len(rows) > 1 else [])
