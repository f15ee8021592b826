"""Why no roster can meet the goal. A proof rests only on limits that the request sets, and names them."""

import math
from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.shift import staffing, times
from wareopt_optimizers.shift.checking.roster import MAX_WORKERS
from wareopt_optimizers.shift.figures.verdict import percent
from wareopt_optimizers.shift.goal import Goal, beyond
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.shift.rostering.contracts import Contracts
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.proving.survey import Survey
from wareopt_optimizers.shift.rostering.rules import in_week
from wareopt_optimizers.shift.rostering.wording import listed, moment
from wareopt_optimizers.shift.search.proofs import Limit, Obstacle, resting_on


class Obstacles:
    def __init__(self, site: Site, options: Options, goal: Goal, sees_all: bool) -> None:
        """Unless the survey `sees_all` that can happen, what follows from the work is evidence and no proof."""
        self._site, self._options, self._goal, self._sees_all = site, options, goal, sees_all
        self._asked = site.shift.staffing

    def in_contracts(self, contracts: Contracts) -> Iterator[Obstacle]:
        short = np.argwhere(contracts.reachable_s < self._options.least_paid_s - times.SAME_TIME_S).tolist()
        if not short:
            return
        people, shift = self._asked.people, self._site.shift
        cases = [
            f"{quoted(people[kind].name)} gets {times.length(contracts.reachable_s[kind, week])} of "
            f"{times.length(people[kind].min_paid_s)}{in_week(shift, week)}"
            for kind, week in short
        ]
        words = (
            f"Within their other rules, not everyone can be given their min_paid_s: {listed(cases, '; ')}. "
            "Time off does not count as paid time, so lower min_paid_s for a week with leave or illness."
        )
        limits = [self._lengths(), *self._starts(), *self._people(), *self._fixed()]
        yield resting_on(words, limits, certain=bool(contracts.proven[[kind for kind, _ in short]].any()))

    def in_jobs(self, survey: Survey) -> Iterator[Obstacle]:
        """Were there any number of workers."""
        goal, shift = self._goal, self._site.shift
        hours = [*self._starts(), self._lengths(), *self._fixed()] if survey.waits_for_a_shift else []
        hours += [Limit("the workers' speed", True)] if np.any(self._options.team.speed != 1) else []
        if (stranded := goal.binding(survey.stranded_jobs)) > 0:
            words = (
                f"Even if no job ever waited, the last shift that can be planned would end before {stranded:,.0f} of "
                f"them could begin their last step. The first arrives at {moment(shift, survey.first_stranded_s)}."
            )
            advice = " Allow later starts, or add a day without jobs."
            yield resting_on(words + advice * self._site.consecutive, hours, certain=self._sees_all)
        elif beyond(finish_s := goal.binding(survey.finish_s), goal.finish_by_s):
            words = (
                f"Even if no job ever waited, it would take a goal.finish_by of {times.written(math.ceil(finish_s))}."
            )
            yield resting_on(words, hours, certain=self._sees_all)
        if goal.binding(survey.late_jobs - goal.late_allowed(survey.jobs)) > 0:
            words = (
                f"Even if no job waited for anything but the next shift that can be planned, only "
                f"{percent(self.reachable_share(survey))} would be on time, below goal.on_time_share. The first late "
                f"one arrives at {moment(shift, survey.first_late_s)}."
            )
            yield resting_on(words, hours, certain=self._sees_all)

    def reachable_share(self, survey: Survey) -> float:
        return 1 - self._goal.binding(survey.late_jobs / np.maximum(survey.jobs, 1))

    def in_hours(self) -> Obstacle:
        words = "No amount of paid time that the staffing and the goal allow is enough for the work and the contracts."
        return resting_on(words, self._supply(), certain=not self._site.random)

    def in_intervals(self) -> Obstacle:
        words = "No choice of shifts has time enough for the work in the hours in which it must be done."
        return resting_on(words, [*self._supply(), *self._starts()], certain=True)

    def _supply(self) -> list[Limit]:
        asked, goal = self._asked, self._site.shift.goal
        limits = [self._lengths(), *self._people(), *self._fixed()]
        limits += [Limit("the crews' min_workers", True)] if any(crew.min_workers for crew in asked.crews) else []
        limits += (
            [Limit("the crews' max_workers", True)] if any(each.HasField("max_workers") for each in asked.crews) else []
        )
        limits += (
            [Limit(f"at most {MAX_WORKERS:,} a day in a crew (max_workers)", False)] if self._fills_a_crew() else []
        )
        limits += [Limit("staffing.break_rules", True)] if asked.break_rules else []
        limits += [Limit(f"goal.{field}", True) for field in ("max_paid_s", "max_overtime_s") if goal.HasField(field)]
        return limits

    def _fills_a_crew(self) -> bool:
        """Whether a crew with no limit of its own could be held back by a roster's."""
        unlimited = any(not crew.HasField("max_workers") for crew in self._asked.crews)
        return unlimited and self._site.tasks.max() + self._site.work_s.sum() / self._options.lengths_s[0] > MAX_WORKERS

    def _people(self) -> list[Limit]:
        asked = self._asked
        if not asked.people:
            return []
        rules = ["the roles, speeds, hours and time off in staffing.people"]
        rules += [f"staffing.{field}" for field in ("min_rest_s", "max_days_in_a_row") if getattr(asked, field)]
        return [Limit(words, True) for words in rules]

    def _lengths(self) -> Limit:
        if self._asked.shift_lengths_s:
            return Limit("staffing.shift_lengths_s", True)
        return Limit(f"shifts of {times.length(self._options.lengths_s[0])} (staffing.shift_lengths_s)", False)

    def _starts(self) -> Iterator[Limit]:
        """By default a day of a week is open throughout, and a day that stands alone from its first job on."""
        asked = self._asked
        fields = ["starts"] if asked.starts else ["earliest_start", "latest_start", "start_step_s"]
        yield from (Limit(f"staffing.{field}", True) for field in fields if getattr(asked, field))
        if asked.starts:
            return
        if not asked.start_step_s and self._options.start_count > 1:
            yield Limit(f"starts {times.length(staffing.step_s(asked))} apart (staffing.start_step_s)", False)
        if not self._site.consecutive:
            usual = (field for field in ("earliest_start", "latest_start") if not getattr(asked, field))
            yield from (Limit(f"the default staffing.{field}", False) for field in usual)

    def _fixed(self) -> list[Limit]:
        past = [Limit("staffing.first_planned_day", True)] if self._asked.first_planned_day else []
        return [Limit("the fixed shifts", True), *past] if len(self._options.fixed) else past
