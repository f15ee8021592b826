"""What Optimize requires of a week, or of named people, besides what Evaluate does."""

from wareopt.v1.shift_pb2 import RULE_MIN_PAID, Shift
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.shift import staffing
from wareopt_optimizers.shift.checking.roster import MAX_PERIOD_SHIFTS, MAX_WORKERS
from wareopt_optimizers.shift.checking.staffing import check_deadline, check_shifts
from wareopt_optimizers.shift.checks import check_roles_held
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.rostering import rules
from wareopt_optimizers.shift.rostering.options import kept_workers

MAX_PERIOD_CHOICES = 100_000
"""Days times starts times lengths."""
_MOST_QUOTED = 300


def check_choices(faults: Faults, site: Site) -> None:
    """Require that the sound fields of the Shift at `faults`, together, leave something to choose from."""
    shift, asked, place = site.shift, site.shift.staffing, faults.at("staffing")
    days, fixed = rules.period_days(shift), kept_workers(shift)
    crews = [crew for crew in asked.crews if crew.max_workers or not crew.HasField("max_workers")]
    check_roles_held(
        place.at("people" if asked.people else "crews"), site.missing_roles([*asked.people, *crews, *fixed])
    )
    hint = "days count from 0" if site.consecutive else "it needs consecutive_days"
    place.at("first_planned_day").number(asked.first_planned_day, at_most=days - 1, hint=hint)
    most = MAX_PERIOD_SHIFTS if site.consecutive else MAX_WORKERS
    bound_to_work = sum(crew.min_workers for crew in asked.crews) + sum(bool(each.min_paid_s) for each in asked.people)
    place.require(days * bound_to_work + len(site.worked(fixed)) <= most, f"may call for over {most:,} shifts")
    if check_shifts(place, site):
        choices = days * len(staffing.starts_s(site)) * len(staffing.lengths_s(asked))
        place.at("start_step_s").require(
            choices <= MAX_PERIOD_CHOICES,
            f"makes {choices:,} different shifts over the days; the most is {MAX_PERIOD_CHOICES:,}: take longer steps",
        )
        check_deadline(faults.at("goal").at("finish_by"), site)
    for broken in rules.broken_rules(shift, fixed):
        if broken.rule != RULE_MIN_PAID:
            own = (index for index, each in enumerate(shift.roster) if each.name == broken.name)
            entry = max(own, key=lambda index: (_starts_on(shift, index, broken.days[0]), shift.roster[index].fixed))
            faults.at("roster", entry).add(
                "cannot be kept, since Optimize breaks no rule. With only the shifts that are fixed or come before "
                f"first_planned_day: {broken.description[:_MOST_QUOTED]!r}"
            )


def _starts_on(shift: Shift, entry: int, day: int) -> bool:
    return any(each.day == day for each in rules.planned_shifts(shift, shift.roster[entry]))
