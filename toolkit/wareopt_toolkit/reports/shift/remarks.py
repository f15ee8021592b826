"""The lines under a roster's answer. Each function gives none where it has nothing to say."""

from functools import partial

from wareopt.v1.common_pb2 import OUTCOME_OPTIMAL, Estimate, Run
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt.v1.shift_pb2 import DayFigures, Shift, ShiftEvaluation, ShiftPlan
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.shift import assumptions, days, staff
from wareopt_toolkit.reports.shift.times import DAY_S, clock, hours, period, wait
from wareopt_toolkit.reports.wording import (
    count,
    money,
    number,
    percent,
    rounded_down,
    some,
    stated_percent,
    with_spread,
)

MOST_DAYS_NAMED = 7
_MOST_GAPS_NAMED = 3
_SHARE_DECIMALS = 9
_HALF_A_CENT = 0.005
_LIMITS = {
    "unfinished_jobs": "unfinished jobs",
    "finish_by": "the finishing time",
    "on_time_share": "jobs on time",
    "max_overtime_s": "overtime",
    "max_paid_s": "paid time",
}


def how_sure(shift: Shift | None, result: ShiftEvaluation, run: Run) -> list[str]:
    if not result.days:
        return []
    period = f"these {count(len(result.days), 'day')} in a row" if len(result.days) > 1 else "this one simulated day"
    if not days.varies(result) and run.replications <= 1:
        return [f"The figures are exact for {period}; other days will differ."]
    if result.consecutive_days:
        means = f"The figures are totals for {period}, as means over {count(max(run.replications, 1), 'simulation')}."
    elif run.replications <= 1:
        means = f"The figures are means a day over these {len(result.days):,} days; other days will differ."
    else:
        means = f"The figures are means a day over {count(len(result.days) * run.replications, 'simulated day')}."
    if days.has_deadlines(shift, result):
        show = partial(percent, target=days.on_time_target(shift))
        return [means, *certainty.how_sure("the mean share on time", result.on_time_share, run, show)]
    return [means, *certainty.how_sure("the mean finish", result.last_finish_s, run, partial(days.moment, result))]


def reliability(shift: Shift | None, result: ShiftEvaluation, share: Estimate | None) -> list[str]:
    if share is None or not days.varies(result):
        return []
    needed = None if shift is None else assumptions.reliability(shift)
    met = with_spread(share, partial(percent, target=needed))
    where = f"in {met} of the simulations" if result.consecutive_days else f"on {met} of the days"
    asked = f"; {stated_percent(needed)} was asked" if needed else ""
    limits = dict.fromkeys(_LIMITS.get(limit, limit) for day in result.days for limit in day.misses)
    why = f" The others fail on {' or '.join(limits)}." if limits and not result.consecutive_days else ""
    return [f"It succeeds {where}{asked}.{why}"]


def what_is_given_up(shift: Shift | None, result: ShiftEvaluation) -> list[str]:
    """A goal that is met can still hide long waits, and bad days among the good."""
    return [*_waits(result), *_unstaffed(result), *_missed_days(shift, result)]


def _waits(result: ShiftEvaluation) -> list[str]:
    if not (result.HasField("waiting_s") and result.flow_s.mean):
        return []
    waits = f"waits {wait(result.waiting_s.mean)}" if result.waiting_s.mean else "never waits"
    whose = "" if result.consecutive_days or not days.varies(result) else " of a day"
    return [
        f"On average a job {waits} and is done {wait(result.flow_s.mean)} after it arrives; "
        f"the slowest{whose} takes {wait(result.longest_flow_s)}."
    ]


def _unstaffed(result: ShiftEvaluation) -> list[str]:
    gaps = staff.gaps_in_cover(result)
    if result.consecutive_days:
        spans = [
            f"{period(start % DAY_S, end)} on {days.short_name(result, int(start // DAY_S))}" for start, end in gaps
        ]
    else:
        spans = [period(start, end) for start, end in gaps]
    return [f"Nobody is on shift in hours when jobs arrive: {some(spans, _MOST_GAPS_NAMED)}."] if gaps else []


def missed(shift: Shift | None, result: ShiftEvaluation) -> list[DayFigures]:
    """Any drawn day goes wrong now and then. These do so more often than the goal allows."""
    needed = assumptions.reliability(shift or Shift())
    return [day for day in result.days if round(1 - day.missed_share, _SHARE_DECIMALS) < needed]


def _missed_days(shift: Shift | None, result: ShiftEvaluation) -> list[str]:
    """The worst first, as only so many are named."""
    worst = sorted(missed(shift, result), key=lambda day: (-day.missed_share, day.on_time_share))
    if len(result.days) < 2 or not worst:
        return []
    named = some([f"{day.name} ({_fault(shift, day)})" for day in worst], MOST_DAYS_NAMED)
    if result.consecutive_days:
        return [f"The goal counts the whole period. Days that fall short of it by themselves: {named}."]
    return [f"The goal is missed on {len(worst):,} of the {len(result.days):,} days: {named}."]


def _fault(shift: Shift | None, day: DayFigures) -> str:
    if day.missed_share < 1:  # Its means may well be within the limits.
        return f"in {percent(day.missed_share)} of the simulations"
    faults = {
        "unfinished_jobs": f"{number(day.unfinished_jobs)} unfinished",
        "finish_by": f"done at {clock(day.last_finish_s)}",
        "on_time_share": f"{percent(day.on_time_share, days.on_time_target(shift))} on time",
        "max_overtime_s": f"{hours(day.overtime_s)} of overtime",
        "max_paid_s": f"{hours(day.paid_s)} paid",
    }
    return ", ".join(faults.get(limit, limit) for limit in day.misses)


def against_baseline(design: ShiftPlan) -> list[str]:
    if not (design.HasField("baseline") and design.HasField("evaluation")):
        return []
    before = design.baseline.cost.mean
    change = design.evaluation.cost.mean - before
    faults = ["does not meet the goal"] if design.reliability.mean > design.baseline_reliability.mean == 0 else []
    if broken := len(design.baseline.broken_rules):
        faults.append(f"breaks {count(broken, 'rule')}")
    current = "the current roster" + (f", which {' and '.join(faults)}" if faults else "")
    if abs(change) < _HALF_A_CENT:
        return [f"It costs the same as {current}."]
    share = f" ({percent(abs(change) / before)})" if before else ""
    way = "more" if change > 0 else "less"
    return [f"It costs {money(abs(change))}{share} {way}{_a_day(design)} than {current}."]


def how_good(response: OptimizeResponse) -> list[str]:
    if certainty.verdict(response) != "met":
        return []
    if response.outcome == OUTCOME_OPTIMAL:
        return ["It is proven that no cheaper roster meets the goal, among the staff, shifts and start times allowed."]
    design = response.shift
    bound, cost = rounded_down(design.lower_bound_cost, 2), design.evaluation.cost.mean
    if not certainty.is_telling(bound, cost):
        return ["A cheaper roster may exist."]
    floor = f"none below {money(bound)}{_a_day(design)}: at most {percent(max(1 - bound / cost, 0))} could be saved"
    if design.lower_bound_is_statistical:
        sure = certainty.confidence(response.run)
        return [f"A cheaper roster may exist, but {floor}. This bound is statistical, and holds with {sure}."]
    return [f"A cheaper roster may exist, but {floor}."]


def _a_day(design: ShiftPlan) -> str:
    return "" if design.evaluation.consecutive_days else " a day"


def bottleneck(result: ShiftEvaluation) -> list[str]:
    kind = result.bottleneck.WhichOneof("kind")
    if kind is None:
        return []
    name = getattr(result.bottleneck, kind)
    savings = {one.name: one.flow_saving_s for one in getattr(result, f"{kind}s")}
    extra = "worker in it" if kind == "role" else "of them"
    helps = savings.get(name, 0) > 0 and not result.unfinished_jobs.mean
    gain = f": one more {extra} would save each job {wait(savings[name])}" if helps else ""
    return [f'The bottleneck is the {kind} "{name}"{gain}.']
