"""What a roster does, and which roster to set."""

from functools import partial

from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt.v1.shift_pb2 import Shift, ShiftEvaluation
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.charts import Chart
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.shift import (
    assumptions,
    cover,
    days,
    gantt,
    people,
    pictures,
    remarks,
    tables,
    tradeoff,
    week,
)
from wareopt_toolkit.reports.shift.times import clock, hours, wait
from wareopt_toolkit.reports.wording import Lengths, count, money, number, percent, spread, stated_percent


def evaluation(shift: Shift | None, response: EvaluateResponse, lengths: Lengths) -> Document:
    result = response.shift
    broken = f" It breaks {count(len(result.broken_rules), 'rule')} for its people." if result.broken_rules else ""
    return Document(
        title="Roster evaluation",
        answer=f"This roster {_performance(shift, result)}.{broken}",
        verdict="missed" if broken else "none",
        remarks=[
            *remarks.reliability(shift, result, result.reliability if response.HasField("meets_goal") else None),
            *remarks.how_sure(shift, result, response.run),
            *remarks.what_is_given_up(shift, result),
            *remarks.bottleneck(result),
        ],
        figures=_figures(shift, result),
        charts=_charts(shift, result, {"The day, worker by worker": result}, []),
        tables=[
            people.broken_rules(result),
            *(week.tables(shift, result) if result.consecutive_days else [tables.roster(result, main=False)]),
            people.hours_table(result),
            *tables.performance(shift, result, main=True),
        ],
        assumptions=[*assumptions.of_goal(shift), *assumptions.of_shift(shift, response.run)],
    )


def plan(shift: Shift | None, response: OptimizeResponse, lengths: Lengths) -> Document:
    design, result = response.shift, response.shift.evaluation
    workers = count(result.worker_count or len({worker.name for worker in design.roster}), "worker")
    nearest = (
        _performance(shift, result) if result.workers else f"has {workers} for {hours(result.paid_s)} of paid time"
    )
    met = f"The goal is met. Schedule {workers} for {_hours_worked(result)}: {_service(shift, result)}."
    planned = "After: the planned roster" if design.HasField("baseline") else "The planned roster"
    rosters = {"Before: the current roster": design.baseline, planned: result}
    is_week = result.consecutive_days and result.workers
    return Document(
        title="Roster plan",
        answer=certainty.answer(response, "roster", "it with the staffing allowed", met=met, nearest=nearest),
        verdict=certainty.verdict(response),
        remarks=[
            *certainty.caveats(response, "roster"),
            *remarks.reliability(shift, result, design.reliability if design.HasField("reliability") else None),
            *remarks.how_sure(shift, result, response.run),
            *remarks.what_is_given_up(shift, result),
            *remarks.against_baseline(design),
            *remarks.how_good(response),
        ],
        figures=_figures(shift, result) if result.workers else [],
        charts=_charts(shift, result, rosters, tradeoff.chart(shift, design)),
        tables=[
            people.shortages(design),
            people.broken_rules(result),
            *(week.tables(shift, result) if is_week else [tables.planned_roster(design)]),
            people.hours_table(result),
            tables.before_and_after(shift, design),
            tradeoff.table(shift, design),
            *tables.performance(shift, result, main=False),
        ],
        assumptions=[
            *assumptions.of_goal(shift),
            *assumptions.of_search(shift),
            *assumptions.of_shift(shift, response.run),
            *certainty.search(response, "roster"),
        ],
    )


def _charts(
    shift: Shift | None, result: ShiftEvaluation, rosters: dict[str, ShiftEvaluation], costs: list[Chart]
) -> list[Chart]:
    """A period is seen whole before its busiest day is; a single day starts with its workers."""
    whole = [*cover.charts(result), *pictures.on_time_by_day(shift, result), *people.hours_charts(result)]
    one_day = [*gantt.charts(rosters), *pictures.queues(result)]
    if result.consecutive_days:
        return [*whole, *costs, *one_day]
    return [*one_day, *whole, *pictures.workloads(result), *costs]


def _performance(shift: Shift | None, result: ShiftEvaluation) -> str:
    return f"has {count(result.worker_count, 'worker')} for {_hours_worked(result)}, and {_service(shift, result)}"


def _hours_worked(result: ShiftEvaluation) -> str:
    overtime = f"{hours(result.overtime_s.mean)} of overtime" if result.overtime_s.mean else "no overtime"
    period = f" over {count(len(result.days), 'day')}" if result.consecutive_days and result.days else ""
    return f"{hours(result.paid_s)} of paid time and {overtime}{period}"


def _service(shift: Shift | None, result: ShiftEvaluation) -> str:
    """What the jobs get for it."""
    on_average = " on average" if days.varies(result) else ""
    if left := result.unfinished_jobs.mean:
        unfinished = f"{number(left)} {'job is' if left == 1 else 'jobs are'} left unfinished{on_average}"
    elif not result.jobs.mean:
        return "there are no jobs to do"
    if days.has_deadlines(shift, result):
        on_time = f"{percent(result.on_time_share.mean, days.on_time_target(shift))} of the jobs are on time"
        return f"{on_time}, but {unfinished}" if left else on_time
    return (
        unfinished if left else f"the last job is done at {days.moment(result, result.last_finish_s.mean)}{on_average}"
    )


def _figures(shift: Shift | None, result: ShiftEvaluation) -> list[Figure]:
    left = result.unfinished_jobs
    figures = [
        Figure(days.cost_label(result), money(result.cost.mean), spread(result.cost, money)),
        Figure("Paid time", hours(result.paid_s), count(result.worker_count, "worker")),
        Figure("Overtime", hours(result.overtime_s.mean), spread(result.overtime_s, hours)),
    ]
    if days.has_deadlines(shift, result):
        target = days.on_time_target(shift)
        show = partial(percent, target=target)
        notes = spread(result.on_time_share, show), f"goal: {stated_percent(target)}" if target else ""
        figures.append(Figure("Jobs on time", show(result.on_time_share.mean), "; ".join(filter(None, notes))))
    if result.HasField("waiting_s"):
        figures.append(Figure("Mean wait", wait(result.waiting_s.mean), spread(result.waiting_s, wait)))
    if left.mean:
        figures.append(Figure("Unfinished jobs", number(left.mean), spread(left)))
    elif not result.consecutive_days:
        figures.append(Figure("Last job done", clock(result.last_finish_s.mean), spread(result.last_finish_s, clock)))
    return [
        *figures,
        Figure("Mean workload", percent(result.mean_workload.mean), spread(result.mean_workload, percent)),
    ]
