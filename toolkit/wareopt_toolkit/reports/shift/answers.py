"""What a roster does, and which roster to set."""

from wareopt.v1.common_pb2 import OUTCOME_OPTIMAL, Run
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt.v1.shift_pb2 import Shift, ShiftEvaluation, ShiftPlan
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.shift import assumptions, gantt, pictures, tables
from wareopt_toolkit.reports.shift.times import clock, hours
from wareopt_toolkit.reports.wording import (
    Lengths,
    count,
    duration,
    money,
    number,
    percent,
    spread,
    stated_percent,
    with_spread,
)


def evaluation(shift: Shift | None, response: EvaluateResponse, lengths: Lengths) -> Document:
    result = response.shift
    return Document(
        title="Roster evaluation",
        answer=f"This roster {_performance(result)}.",
        remarks=[*_how_sure(result, response.run), *_bottleneck(result)],
        figures=_figures(result),
        charts=[
            *gantt.charts({"The day, worker by worker": result}),
            *pictures.queues(result),
            *pictures.workloads(result),
        ],
        tables=[tables.roster(result, main=False), *tables.performance(result, main=True)],
        assumptions=assumptions.of_shift(shift, response.run),
    )


def plan(shift: Shift | None, response: OptimizeResponse, lengths: Lengths) -> Document:
    design, result = response.shift, response.shift.evaluation
    so_far = f"has {count(len(design.roster), 'worker')} for {hours(result.paid_s)} of paid time"
    nearest = _performance(result) if result.workers else so_far
    met = f"Schedule {count(len(design.roster), 'worker')} for {_hours_worked(result)}: {_finish(result)}"
    return Document(
        title="Roster plan",
        answer=certainty.answer(
            response, "roster", "it with the staffing allowed", met=f"{met}, which meets the goal.", nearest=nearest
        ),
        verdict=certainty.verdict(response),
        remarks=[
            *certainty.caveats(response, "roster"),
            *_reliability(shift, design),
            *_how_sure(result, response.run),
            *_against_baseline(design),
            *_how_good(response),
        ],
        figures=_figures(result) if result.workers else [],
        charts=[
            *gantt.charts({"Before: the current roster": design.baseline, _planned_title(design): result}),
            *pictures.queues(result),
            *pictures.workloads(result),
            *pictures.frontier(design),
        ],
        tables=[
            tables.roster(result, main=True) if result.workers else tables.unscored_roster(design),
            tables.before_and_after(design),
            tables.frontier(design),
            *tables.performance(result, main=False),
        ],
        assumptions=[
            *assumptions.of_search(shift),
            *assumptions.of_shift(shift, response.run),
            *certainty.search(response, "roster"),
        ],
    )


def _planned_title(design: ShiftPlan) -> str:
    return "After: the planned roster" if design.HasField("baseline") else "The planned roster"


def _performance(result: ShiftEvaluation) -> str:
    return f"has {count(result.worker_count, 'worker')} for {_hours_worked(result)}, and {_finish(result)}"


def _hours_worked(result: ShiftEvaluation) -> str:
    overtime = f"{hours(result.overtime_s.mean)} of overtime" if result.overtime_s.mean else "no overtime"
    return f"{hours(result.paid_s)} of paid time and {overtime}"


def _finish(result: ShiftEvaluation) -> str:
    on_average = " on average" if _varies(result) else ""
    if left := result.unfinished_jobs.mean:
        return f"{number(left)} {'job is' if left == 1 else 'jobs are'} left unfinished{on_average}"
    if not result.jobs.mean:
        return "there are no jobs to do"
    return f"the last job is done at {clock(result.last_finish_s.mean)}{on_average}"


def _varies(result: ShiftEvaluation) -> bool:
    return len(result.days) > 1 or any(figure.low != figure.high for figure in (result.last_finish_s, result.flow_s))


def _how_sure(result: ShiftEvaluation, run: Run) -> list[str]:
    if not result.days:
        return []
    if not _varies(result) and run.replications <= 1:
        return ["The figures are exact for this one simulated day; other days will differ."]
    days = count(len(result.days) * max(run.replications, 1), "simulated day")
    return [
        f"The figures are means a day over {days}.",
        *certainty.how_sure("the mean finish", result.last_finish_s, run, clock),
    ]


def _reliability(shift: Shift | None, design: ShiftPlan) -> list[str]:
    if not design.HasField("reliability") or not _varies(design.evaluation):
        return []
    needed = None if shift is None else assumptions.reliability(shift)
    share = with_spread(design.reliability, lambda share: percent(share, needed))
    return [f"The goal is met on {share} of the days" + (f"; {stated_percent(needed)} was asked." if needed else ".")]


def _against_baseline(design: ShiftPlan) -> list[str]:
    if not (design.HasField("baseline") and design.HasField("evaluation")):
        return []
    before = design.baseline.cost.mean
    change = design.evaluation.cost.mean - before
    missed = ", which does not meet the goal" if design.reliability.mean > design.baseline_reliability.mean == 0 else ""
    if abs(change) < 0.005:
        return [f"It costs the same as the current roster{missed}."]
    share = f" ({percent(abs(change) / before)})" if before else ""
    way = "more" if change > 0 else "less"
    return [f"It costs {money(abs(change))}{share} {way} a day than the current roster{missed}."]


def _how_good(response: OptimizeResponse) -> list[str]:
    if response.outcome == OUTCOME_OPTIMAL:
        return ["It is proven that no cheaper roster meets the goal with the staffing allowed."]
    if certainty.verdict(response) != "met":
        return []
    bound = response.shift.lower_bound_cost
    floor = f", but none below {money(bound)} a day" if bound else ""
    return [f"A cheaper roster may exist{floor}."]


def _bottleneck(result: ShiftEvaluation) -> list[str]:
    kind = result.bottleneck.WhichOneof("kind")
    if kind is None:
        return []
    name = getattr(result.bottleneck, kind)
    savings = {one.name: one.flow_saving_s for one in getattr(result, f"{kind}s")}
    extra = "worker in it" if kind == "role" else "of them"
    helps = savings.get(name, 0) > 0 and not result.unfinished_jobs.mean
    gain = f": one more {extra} would save each job {duration(savings[name])}" if helps else ""
    return [f'The bottleneck is the {kind} "{name}"{gain}.']


def _figures(result: ShiftEvaluation) -> list[Figure]:
    left = result.unfinished_jobs
    return [
        Figure("Cost a day", money(result.cost.mean), spread(result.cost, money)),
        Figure("Paid time", hours(result.paid_s), count(result.worker_count, "worker")),
        Figure("Overtime", hours(result.overtime_s.mean), spread(result.overtime_s, hours)),
        Figure("Unfinished jobs", number(left.mean), spread(left))
        if left.mean
        else Figure("Last job done", clock(result.last_finish_s.mean), spread(result.last_finish_s, clock)),
        Figure("Mean workload", percent(result.mean_workload.mean), spread(result.mean_workload, percent)),
    ]
