"""What makes the crews and the shifts to choose from sound. Only Optimize reads them."""

from collections.abc import Sequence

from wareopt.v1.shift_pb2 import BreakRule, Crew, Shift, Staffing
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.shift import staffing, times
from wareopt_optimizers.shift.checking.goal import check_goal
from wareopt_optimizers.shift.checking.process import check_count
from wareopt_optimizers.shift.checking.roster import MAX_BREAKS, MAX_WORKERS, check_person
from wareopt_optimizers.shift.checks import check_roles_held
from wareopt_optimizers.shift.model import Site, roles_of
from wareopt_optimizers.shift.staffing import MAX_SHIFTS

MAX_CREWS = 50
MAX_LENGTHS = 100
MAX_STARTS = 200
_SHORTEST_SHIFT_S = 60


def check_fields(faults: Faults, shift: Shift) -> None:
    """What can be told of the Shift at `faults` before its days are read."""
    _check_staffing(faults.at("staffing"), shift.staffing, roles_of(shift.process))
    check_goal(faults.at("goal"), shift)


def check_choices(faults: Faults, site: Site) -> None:
    """Require that the sound fields, together, leave something to choose from."""
    shift, place = site.shift, faults.at("staffing")
    fixed, (fewest, most) = staffing.fixed_workers(shift), staffing.openings(shift)
    hirable = [crew for crew, room in zip(shift.staffing.crews, most, strict=True) if room]
    check_roles_held(place.at("crews"), site.missing_roles([*hirable, *fixed]))
    required = [crew for crew, heads in zip(shift.staffing.crews, fewest, strict=True) if heads]
    smallest_team = len(fixed) + fewest.sum() + len(site.missing_roles([*required, *fixed]))
    place.at("crews").require(smallest_team <= MAX_WORKERS, f"need over {MAX_WORKERS:,} workers")
    if check_shifts(place, site):
        check_deadline(faults.at("goal").at("finish_by"), site)


def check_shifts(place: Faults, site: Site) -> bool:
    """Of the staffing at `place`: that it has some starts, but not too many, and that its breaks fit."""
    shift = site.shift
    starts_s, lengths_s = staffing.starts_s(site), staffing.lengths_s(shift.staffing)
    if not place.at("latest_start").require(
        starts_s, "is before earliest_start; write a time on the next day with hours from 24, such as 26:00"
    ):
        return False
    place.at("starts" if shift.staffing.starts else "latest_start").require(
        starts_s[-1] + lengths_s[-1] < times.WEEK_S, "lets a shift end after 167:59:59"
    )
    shifts = len(starts_s) * len(lengths_s)
    if place.at("start_step_s").require(
        shifts <= MAX_SHIFTS, f"makes {shifts:,} different shifts; the most is {MAX_SHIFTS:,}, so take longer steps"
    ):
        for length_s in lengths_s:
            _check_break_fits(place, shift.staffing, starts_s, length_s)
    return True


def check_deadline(faults: Faults, site: Site) -> None:
    shift = site.shift
    opens_s = min(
        [staffing.starts_s(site)[0], *(times.seconds(worker.start) for worker in staffing.fixed_workers(shift))]
    )
    if shift.goal.finish_by and (finish_by_s := times.seconds(shift.goal.finish_by)) < opens_s:
        faults.add(
            f"is before the earliest start, {times.written(opens_s)}; for the next day write "
            f"{times.written(times.next_from(finish_by_s, opens_s))}, as 30:00 is six the next morning"
        )


def _check_staffing(faults: Faults, asked: Staffing, roles: list[str]) -> None:
    if check_count(faults.at("crews"), asked.crews, 0 if asked.people else 1, MAX_CREWS):
        for index, crew in enumerate(asked.crews):
            _check_crew(faults.at("crews", index), crew, roles)
    if check_count(faults.at("shift_lengths_s"), asked.shift_lengths_s, 0, MAX_LENGTHS):
        for index, length_s in enumerate(asked.shift_lengths_s):
            place = faults.at("shift_lengths_s", index)
            place.number(length_s, at_least=_SHORTEST_SHIFT_S, at_most=times.DAY_S, hint="8 hours are 28,800 s")
    for field in ("earliest_start", "latest_start"):
        times.check_time_if_given(faults.at(field), getattr(asked, field))
    if check_count(faults.at("starts"), asked.starts, 0, MAX_STARTS):
        for index, start in enumerate(asked.starts):
            times.check_time(faults.at("starts", index), start)
    if asked.start_step_s:
        faults.at("start_step_s").number(asked.start_step_s, at_least=1, at_most=times.WEEK_S)
    if check_count(faults.at("break_rules"), asked.break_rules, 0, MAX_BREAKS):
        thresholds_s = [rule.shifts_longer_than_s for rule in asked.break_rules]
        for index, rule in enumerate(asked.break_rules):
            _check_rule(faults.at("break_rules", index), rule, thresholds_s[:index])


def _check_crew(faults: Faults, crew: Crew, roles: list[str]) -> None:
    check_person(faults, crew, roles)
    if faults.at("min_workers").number(crew.min_workers, at_most=MAX_WORKERS) and crew.HasField("max_workers"):
        faults.at("max_workers").number(
            crew.max_workers, at_least=crew.min_workers, at_most=MAX_WORKERS, hint="not below min_workers"
        )


def _check_rule(faults: Faults, rule: BreakRule, earlier_thresholds_s: list[float]) -> None:
    for field in ("shifts_longer_than_s", "duration_s", "after_s"):
        faults.at(field).number(getattr(rule, field), at_most=times.DAY_S)
    times.check_time_if_given(faults.at("at"), rule.at)
    faults.at("shifts_longer_than_s").require(
        rule.shifts_longer_than_s not in earlier_thresholds_s, "is that of an earlier rule, but a shift gets one break"
    )


def _check_break_fits(faults: Faults, asked: Staffing, starts_s: Sequence[int], length_s: int) -> None:
    for start_s in starts_s:
        if not staffing.hours_from(asked, start_s, length_s).holds_its_breaks():
            end_s = start_s + length_s
            faults.at("break_rules", list(asked.break_rules).index(staffing.rules_for(asked, length_s)[-1])).add(
                f"puts the break outside the shift from {times.written(start_s)} to {times.written(end_s)}; "
                "lower after_s or duration_s, or raise shifts_longer_than_s"
            )
            return
