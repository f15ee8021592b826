"""What a roster's figures rest on."""

from wareopt.v1.common_pb2 import Run
from wareopt.v1.shift_pb2 import OVERTIME_ALL_STAY, OVERTIME_NONE, BreakRule, Crew, Shift, Step, Worker
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.shift.times import hours
from wareopt_toolkit.reports.wording import count, distribution, duration, listing, number, stated_percent

_WHO_STAYS = {OVERTIME_ALL_STAY: "Everyone takes", OVERTIME_NONE: "Nobody takes"}
_LAST_SHIFT_STAYS = "In each role, those whose shift ends last take"


def reliability(shift: Shift) -> float:
    return shift.goal.reliability or 0.9


def wage(worker: Worker | Crew) -> float:
    return worker.wage_per_hour if worker.HasField("wage_per_hour") else 1.0


def of_search(shift: Shift | None) -> list[tuple[str, str]]:
    if shift is None:
        return []
    staffing = shift.staffing
    starts = f"starting from {staffing.earliest_start or 'the hour of the first job'}"
    starts += f" to {staffing.latest_start or 'the last job'}, in steps of {hours(staffing.start_step_s or 900)}"
    return [
        ("Goal", _goal(shift)),
        *((f"Crew: {', '.join(crew.roles)}", _crew(crew)) for crew in staffing.crews),
        ("Shifts allowed", f"{listing(map(hours, sorted(staffing.shift_lengths_s) or [8 * 3600]))} long, {starts}"),
        ("Breaks", "; ".join(map(_break_rule, staffing.break_rules)) or "none"),
    ]


def of_shift(shift: Shift | None, run: Run) -> list[tuple[str, str]]:
    if shift is None:
        return []
    premium = shift.overtime_premium if shift.HasField("overtime_premium") else 1.5
    in_hours = all(wage(worker) == 1 for worker in (*shift.roster, *shift.staffing.crews))  # type: ignore[arg-type]
    unit = "Every wage is 1, so cost counts hours." if in_hours else "Cost is in the currency of the wages."
    return [
        ("Days", _days(shift, run)),
        *((f"Step: {step.name}", _step(shift, step)) for step in shift.process.steps),
        *(
            (f"Place: {place.name}", f"{place.count:,}, each held from {place.from_step} to {place.to_step}")
            for place in shift.process.places
        ),
        ("Overtime", f"{_WHO_STAYS.get(shift.overtime, _LAST_SHIFT_STAYS)} new work after the shift's end."),
        ("Cost", f"Whole shifts are paid, with their breaks, and overtime at {premium:g} times the wage. {unit}"),
    ]


def _goal(shift: Shift) -> str:
    goal = shift.goal
    limits = [f"every job finished by {goal.finish_by}" if goal.finish_by else "every job finished"]
    if goal.HasField("max_overtime_s"):
        limits.append(f"at most {hours(goal.max_overtime_s)} of overtime" if goal.max_overtime_s else "no overtime")
    if goal.HasField("max_paid_s"):
        limits.append(f"at most {hours(goal.max_paid_s)} of paid time")
    return f"The least cost with {listing(limits)}, on at least {stated_percent(reliability(shift))} of the days."


def _crew(crew: Crew) -> str:
    most = f"to {crew.max_workers:,}" if crew.HasField("max_workers") else "or more"
    return f"{crew.min_workers:,} {most} workers, at a wage of {wage(crew):,.10g} an hour"


def _break_rule(rule: BreakRule) -> str:
    shifts = f"shifts over {hours(rule.shifts_longer_than_s)}" if rule.shifts_longer_than_s else "every shift"
    otherwise = f"{hours(rule.after_s)} after the start" if rule.HasField("after_s") else "in the middle"
    return f"{hours(rule.duration_s)} in {shifts}, " + (f"at {rule.at} or else {otherwise}" if rule.at else otherwise)


def _days(shift: Shift, run: Run) -> str:
    drawn = sum(day.HasField("drawn") for day in shift.days)
    kinds = [(len(shift.days) - drawn, "recorded day"), (drawn, "drawn day")]
    days = listing(count(*kind) for kind in kinds if kind[0])
    if run.replications > 1:
        return (
            f"{days}, each simulated {run.replications:,} times from an empty line; seed {run.seed}. "
            f"Ranges are {certainty.confidence(run)} intervals."
        )
    ranges = f" Ranges are {certainty.confidence(run)} intervals, from the spread between the days."
    return f"{days}, simulated once from an empty line." + (ranges if len(shift.days) > 1 else "")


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
