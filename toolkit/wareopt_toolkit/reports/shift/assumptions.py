"""What a roster's figures rest on."""

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import (
    OVERTIME_ALL_STAY,
    OVERTIME_NONE,
    BreakRule,
    Crew,
    Person,
    Shift,
    Staffing,
    Step,
    Worker,
)
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.shift.times import hours
from wareopt_toolkit.reports.wording import count, distribution, duration, listing, number, some, stated_percent

_WHO_STAYS = {OVERTIME_ALL_STAY: "Everyone takes", OVERTIME_NONE: "Nobody takes"}
_LAST_SHIFT_STAYS = "In each role, those whose shift ends last take"
_DEFAULT_RELIABILITY, _DEFAULT_PREMIUM = 0.9, 1.5
_DEFAULT_SHIFT_S, _DEFAULT_STEP_S = 8 * 3600, 900


def reliability(shift: Shift) -> float:
    return shift.goal.reliability or _DEFAULT_RELIABILITY


def wage(worker: Worker | Crew | Person) -> float:
    return worker.wage_per_hour if worker.HasField("wage_per_hour") else 1.0


def of_goal(shift: Shift | None) -> list[tuple[str, str]]:
    return [] if shift is None or not shift.HasField("goal") else [("Goal", _goal(shift))]


def of_search(shift: Shift | None) -> list[tuple[str, str]]:
    if shift is None:
        return []
    staffing = shift.staffing
    lengths = listing(map(hours, sorted(staffing.shift_lengths_s) or [_DEFAULT_SHIFT_S]))
    return [
        *((f"Crew: {', '.join(crew.roles)}", _crew(crew)) for crew in staffing.crews),
        ("Shifts allowed", f"{lengths} long, starting {_starts(shift)}"),
        ("Breaks", "; ".join(map(_break_rule, staffing.break_rules)) or "none"),
    ]


def _starts(shift: Shift) -> str:
    staffing = shift.staffing
    if staffing.starts:
        return f"at {listing(staffing.starts)}"
    first, last = ("00:00", "the day's end") if shift.consecutive_days else ("the first job's hour", "the last work")
    step = hours(staffing.start_step_s or _DEFAULT_STEP_S)
    return f"from {staffing.earliest_start or first} to {staffing.latest_start or last}, in steps of {step}"


def _rules(staffing: Staffing) -> list[tuple[str, str]]:
    if not staffing.people:
        return []
    rules = ["one shift a day", "each person's weekly hours and time off"]
    if staffing.min_rest_s:
        rules.append(f"{hours(staffing.min_rest_s)} of rest between shifts")
    if staffing.max_days_in_a_row:
        rules.append(f"at most {count(staffing.max_days_in_a_row, 'day')} in a row")
    paces = [
        f"{person.name} at {stated_percent(person.speed)}" for person in staffing.people if person.speed not in (0, 1)
    ]
    own = "They are checked on planned times. They are the request's own, and no statement of any law."
    return [("Rules for people", f"{listing(rules)}. {own}"), *([("Pace", some(paces))] if paces else [])]


def of_shift(shift: Shift | None, run: Run) -> list[tuple[str, str]]:
    if shift is None:
        return []
    premium = shift.overtime_premium if shift.HasField("overtime_premium") else _DEFAULT_PREMIUM
    paid: list[Worker | Crew | Person] = [*shift.roster, *shift.staffing.crews, *shift.staffing.people]
    in_hours = all(wage(worker) == 1 for worker in paid)
    who_stays = _WHO_STAYS.get(OVERTIME_NONE if shift.consecutive_days else shift.overtime, _LAST_SHIFT_STAYS)
    unit = "Every wage is 1, so cost counts hours." if in_hours else "Cost is in the currency of the wages."
    return [
        ("Days", _days(shift, run)),
        *((f"Step: {step.name}", _step(shift, step)) for step in shift.process.steps),
        *(
            (f"Place: {place.name}", f"{place.count:,}, each held from {place.from_step} to {place.to_step}")
            for place in shift.process.places
        ),
        *_rules(shift.staffing),
        ("Overtime", f"{who_stays} new work after the shift's end. Work in hand is finished."),
        ("Cost", f"Whole shifts are paid, with their breaks, and overtime at {premium:g} times the wage. {unit}"),
    ]


def _goal(shift: Shift) -> str:
    goal = shift.goal
    limits = [f"every job finished by {goal.finish_by}" if goal.finish_by else "every job finished"]
    if goal.HasField("within_s") or goal.HasField("on_time_share"):
        share = stated_percent(goal.on_time_share if goal.HasField("on_time_share") else 1)
        within = f", or else within {hours(goal.within_s)} of arriving" if goal.HasField("within_s") else ""
        limits.append(f"{share} of the jobs on time (by their due time{within})")
    if goal.HasField("max_overtime_s"):
        limits.append(f"at most {hours(goal.max_overtime_s)} of overtime" if goal.max_overtime_s else "no overtime")
    if goal.HasField("max_paid_s"):
        limits.append(f"at most {hours(goal.max_paid_s)} of paid time")
    share = stated_percent(reliability(shift))
    often = (
        f"in at least {share} of the period's simulations"
        if shift.consecutive_days
        else f"on at least {share} of the days"
    )
    return f"{listing(limits)}, {often}"


def _crew(crew: Crew) -> str:
    most = f"to {crew.max_workers:,}" if crew.HasField("max_workers") else "or more"
    pace = f", working at {stated_percent(crew.speed)} of the usual pace" if crew.speed not in (0, 1) else ""
    return f"{crew.min_workers:,} {most} workers a day, at a wage of {wage(crew):,.10g} an hour{pace}"


def _break_rule(rule: BreakRule) -> str:
    shifts = f"shifts over {hours(rule.shifts_longer_than_s)}" if rule.shifts_longer_than_s else "every shift"
    otherwise = f"{hours(rule.after_s)} after the start" if rule.HasField("after_s") else "in the middle"
    return f"{hours(rule.duration_s)} in {shifts}, " + (f"at {rule.at} or else {otherwise}" if rule.at else otherwise)


def _days(shift: Shift, run: Run) -> str:
    drawn = sum(day.HasField("drawn") for day in shift.days)
    kinds = [(len(shift.days) - drawn, "recorded day"), (drawn, "drawn day")]
    days = listing(count(*kind) for kind in kinds if kind[0])
    if shift.consecutive_days:
        days += " in a row, with work and night shifts carried over"
    if run.replications > 1:
        return (
            f"{days}, simulated {run.replications:,} times from an empty line; seed {run.seed}. "
            f"Ranges are {certainty.confidence(run)} intervals."
        )
    ranges = f" Ranges are {certainty.confidence(run)} intervals, from the spread between the days."
    return f"{days}, simulated once from an empty line." + (
        ranges if len(shift.days) > 1 and not shift.consecutive_days else ""
    )


def _step(shift: Shift, step: Step) -> str:
    parts = [f"role {step.role}"]
    if step.HasField("duration_s"):
        parts.append(f"time a job: {distribution(step.duration_s, duration)}")
    piece_s = [kind.per_piece_s.get(step.name, 0.0) for kind in shift.process.job_types if step.name not in kind.skips]
    if any(piece_s):
        parts.append(f"{' to '.join(map(number, sorted({min(piece_s), max(piece_s)})))} s a piece")
    if step.HasField("batch"):
        parts.append(f"in batches of up to {step.batch.max_size:,}")
    if step.batch.HasField("duration_s"):
        parts.append(f"time a batch: {distribution(step.batch.duration_s, duration)}")
    return "; ".join([*parts, "then the job splits"] if step.splits else parts)
