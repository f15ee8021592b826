"""A roster's tables."""

from collections.abc import Callable

from wareopt.v1.shift_pb2 import DayFigures, Shift, ShiftEvaluation, ShiftPlan
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.shift import days, remarks
from wareopt_toolkit.reports.shift.times import DAY_S, clock, hours, hours_minutes, period, wait
from wareopt_toolkit.reports.wording import money, number, percent, with_spread


def roster(result: ShiftEvaluation, *, main: bool) -> Table:
    rows = [
        [
            worker.name,
            ", ".join(worker.roles),
            period(worker.shift_start_s, worker.shift_end_s),
            ", ".join(period(pause.start_s % DAY_S, pause.end_s) for pause in worker.breaks) or "none",
            percent(worker.workload),
            money(worker.cost),
        ]
        for worker in result.workers
    ]
    caption = "Work goes to the first listed who is free."
    return Table("Roster", ["Worker", "Roles", "Shift", "Breaks", "Workload", "Cost"], rows, "<<<<", caption, main)


def planned_roster(design: ShiftPlan) -> Table:
    """A search under way may give a roster with no figures for its workers."""
    if design.evaluation.workers:
        return roster(design.evaluation, main=True)
    has_days = any(worker.days for worker in design.roster)
    rows = [
        [worker.name, ", ".join(worker.roles), f"{worker.start}-{worker.end}"]
        + [", ".join(str(day + 1) for day in worker.days) or "all"] * has_days
        for worker in design.roster
    ]
    return Table("Roster", ["Worker", "Roles", "Shift"] + ["Days, from 1"] * has_days, rows, "<<<<", main=True)


def before_and_after(shift: Shift | None, design: ShiftPlan) -> Table:
    planned = design.evaluation
    compared: dict[str, Callable[[ShiftEvaluation], str]] = {
        "Workers": lambda result: f"{result.worker_count:,}",
        "Paid time": lambda result: hours(result.paid_s),
        "Overtime": lambda result: hours(result.overtime_s.mean),
        days.cost_label(planned): lambda result: money(result.cost.mean),
        "Last job done": lambda result: days.moment(result, result.last_finish_s.mean),
        "Unfinished jobs": lambda result: number(result.unfinished_jobs.mean),
        "A job's time in the line": lambda result: wait(result.flow_s.mean),
        "Mean workload": lambda result: percent(result.mean_workload.mean),
    }
    if planned.HasField("waiting_s"):
        compared["Mean wait"] = lambda result: wait(result.waiting_s.mean)
    if days.has_deadlines(shift, planned):
        compared["Jobs on time"] = lambda result: percent(result.on_time_share.mean, days.on_time_target(shift))
    if planned.people:
        compared["Broken rules"] = lambda result: f"{len(result.broken_rules):,}"
    rows = [[name, show(design.baseline), show(planned)] for name, show in compared.items()]
    meeting = f"{'Simulations' if planned.consecutive_days else 'Days'} meeting the goal"
    rows.append([meeting, percent(design.baseline_reliability.mean), percent(design.reliability.mean)])
    shown = rows if design.HasField("baseline") and planned.workers else []
    return Table("Before and after", ["", "Current", "Planned"], shown, main=True)


def performance(shift: Shift | None, result: ShiftEvaluation, *, main: bool) -> list[Table]:
    workers = [] if result.consecutive_days else [_workers(result, main)]
    return [*workers, _days(shift, result), _steps(result, main), _resources(result)]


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
    rows = [[name, f"{size:,}", percent(use), wait(saving_s)] for name, size, use, saving_s in uses]
    return Table("Roles and places", ["", "Number", "In use", "One more saves each job"], rows)


def _days(shift: Shift | None, result: ShiftEvaluation) -> Table:
    columns: dict[str, Callable[[DayFigures], str]] = {
        "Day": lambda day: day.name,
        "Jobs": lambda day: number(day.jobs),
    }
    if days.has_deadlines(shift, result):
        columns["On time"] = lambda day: percent(day.on_time_share, days.on_time_target(shift)) if day.jobs else ""
    if result.HasField("waiting_s"):
        columns["Mean wait"] = lambda day: wait(day.waiting_s) if day.jobs else ""
        columns["Slowest job"] = lambda day: wait(day.longest_flow_s) if day.jobs else ""
    if result.consecutive_days:
        columns["Paid (h:mm)"] = lambda day: hours_minutes(day.paid_s)
    else:
        columns["Last job done"] = lambda day: clock(day.last_finish_s) if day.jobs else ""
    columns["Overtime (h:mm)"] = lambda day: hours_minutes(day.overtime_s)
    if result.unfinished_jobs.mean:
        columns["Unfinished"] = lambda day: number(day.unfinished_jobs)
    columns["Cost"] = lambda day: money(day.cost)
    missed = remarks.missed(shift, result)
    if any(day.missed_share for day in result.days):
        columns["Misses the goal"] = lambda day: {0.0: "", 1.0: "yes"}.get(day.missed_share, percent(day.missed_share))
    rows = [[show(day) for show in columns.values()] for day in result.days]
    marked = {(row, len(columns) - 1) for row, day in enumerate(result.days) if day in missed}
    main = result.consecutive_days or len(missed) > remarks.MOST_DAYS_NAMED
    return Table("Day by day", list(columns), rows if len(rows) > 1 else [], main=main, marked=marked)
