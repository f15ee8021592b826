"""Why no roster can meet the goal. A proof rests only on limits that the request sets, and names them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.shift import staffing, times
from wareopt_optimizers.shift.checking.roster import MAX_WORKERS
from wareopt_optimizers.shift.figures.verdict import percent
from wareopt_optimizers.shift.goal import Goal, beyond
from wareopt_optimizers.shift.model import Site, roles_of
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.survey import Survey

SAME_COST = 1e-6
"""The share of a bound that its solver's tolerances may have taken off."""

_NAMED_STARTS = 6
_SLACK_S = 0.01


class Obstacle(NamedTuple):
    reason: str
    proven: bool


class Limit(NamedTuple):
    words: str
    set_by_request: bool


def resting_on(words: str, limits: list[Limit], *, certain: bool) -> Obstacle:
    given, usual = (
        [each.words for each in limits if each.words and each.set_by_request == side] for side in (True, False)
    )
    words += f" This rests on {'; '.join(given)}." if given else ""
    if usual:
        words += f" It assumes what the request leaves open, so it is no proof: {'; '.join(usual)}."
    return Obstacle(words, certain and not usual)


class Proofs:
    def __init__(self, site: Site, choices: Choices, goal: Goal) -> None:
        self._site, self._choices, self._goal, self._asked = site, choices, goal, site.shift.staffing

    def obstacle(self, survey: Survey | None, no_cover: bool) -> Obstacle | None:
        """The first proof, or else the first sign. `no_cover` says that the lower bound is infinite."""
        found = [*self._smallest_team(), *(self._no_waiting(survey) if survey else []), *self._too_much_work()]
        if no_cover:
            words = "No choice of whole shifts has time enough for the work in the hours in which it must be done."
            found.append(self._resting_on(words, self._all_limits()))
        return max(found, key=lambda each: each.proven, default=None)

    def all_tried(self, count: int) -> Obstacle:
        tried = "The only roster was tried." if count == 1 else f"All {count:,} rosters were tried."
        return self._resting_on(tried, self._all_limits())

    def _resting_on(self, words: str, limits: list[Limit], drawn: bool = True) -> Obstacle:
        """Drawn days are evidence, and no proof."""
        return resting_on(words, limits, certain=not (drawn and self._site.random))

    def _smallest_team(self) -> Iterator[Obstacle]:
        choices, planned = self._choices, int(self._choices.bounds.fewest.sum())
        paid_s = choices.team.paid_s(choices.roster([])) + planned * choices.lengths_s[0]
        if self._goal.overpaid_s(paid_s):
            limits = [Limit("the crews' min_workers", True), self._lengths()] if planned else []
            words = f"The smallest team allowed is paid {times.length(paid_s)}, over goal.max_paid_s."
            yield self._resting_on(words, limits + self._fixed(), drawn=False)

    def _no_waiting(self, survey: Survey) -> Iterator[Obstacle]:
        goal, demand = self._goal, survey.demand
        held_up = self._choices.team.start_s.min() > self._site.arrival_span()[0]
        limits = [self._earliest_start(), *self._fixed()] if held_up else []
        limits += [Limit("the workers' speed", True)] if np.any(self._choices.team.speed != 1) else []
        several, days = len(demand.jobs) > 1, f"on {percent(goal.reliability)} of the days"
        if beyond(finish_s := goal.binding(demand.finish_s), goal.finish_by_s):
            when = times.written(math.ceil(finish_s))
            outlook = f"the last would end at {when}, after goal.finish_by"
            outlook = f"it would take a goal.finish_by of {when} to be in time {days}" if several else outlook
            yield self._resting_on(f"Even if no job ever waited, {outlook}.", limits)
        if goal.binding(demand.late_jobs - goal.late_allowed(demand.jobs)) > 0:
            share = percent(1 - goal.binding(demand.late_jobs / np.maximum(demand.jobs, 1)))
            outlook = f"only {share} of them would be on time{f' {days}' if several else ''}"
            yield self._resting_on(f"Even if no job ever waited, {outlook}, below goal.on_time_share.", limits)

    def _too_much_work(self) -> Iterator[Obstacle]:
        site, goal, choices, team = self._site, self._goal, self._choices, self._choices.team
        work_s = goal.binding(site.work_s.sum(axis=1)) / team.speed.max()
        if work_s > goal.max_paid_s + goal.max_overtime_s + _SLACK_S:
            words = f"The work takes {times.length(work_s)}, over goal.max_paid_s plus goal.max_overtime_s."
            yield self._resting_on(words, [])
        heads = np.concatenate([choices.bounds.most, np.ones(len(choices.fixed))]) * team.speed
        longest_s = np.append([choices.lengths_s[-1]] * len(choices.crews), team.lengths_s(choices.roster([])))
        for role in roles_of(site.shift.process):
            able, limits = team.skills & site.skills([role]) > 0, [*self._head_counts(role), *self._fixed()]
            if not (work_s := goal.binding(site.work_at_s(site.skills([role])))):
                continue
            by_clock_s = heads[able].sum() * (goal.finish_by_s - team.start_s.min())
            by_shifts_s = heads[able] @ longest_s[able] + goal.max_overtime_s * team.speed[able].max()
            for room_s, field, limit in (
                (by_clock_s, "finish_by", self._earliest_start()),
                (by_shifts_s, "max_overtime_s", self._lengths()),
            ):
                if work_s > room_s + _SLACK_S:
                    words = f"Role {quoted(role)} has {times.length(work_s)} of work, but goal.{field} leaves room for"
                    yield self._resting_on(f"{words} {times.length(room_s)}.", [*limits, limit])

    def _all_limits(self) -> list[Limit]:
        asked, starts_s = self._asked, self._choices.starts_s
        limits = [*self._head_counts(None), self._lengths(), self._earliest_start()]
        if not asked.starts:
            last = times.written(starts_s[-1])
            if asked.latest_start:
                limits.append(Limit(f"staffing.latest_start of {asked.latest_start.strip()}", True))
            elif self._choices.lacks_late_starts or starts_s[-1] + staffing.step_s(asked) <= self._goal.finish_by_s:
                limits.append(Limit(f"no start after {last} (staffing.latest_start)", False))
            if asked.start_step_s:
                limits.append(Limit(f"staffing.start_step_s of {times.length(asked.start_step_s)}", True))
            elif not asked.latest_start or times.seconds(asked.latest_start) > starts_s[0]:
                limits.append(
                    Limit(f"starts {times.length(staffing.step_s(asked))} apart (staffing.start_step_s)", False)
                )
            if not asked.earliest_start:
                limits.append(Limit(f"no start before {times.written(starts_s[0])} (staffing.earliest_start)", False))
        limits += [Limit("staffing.break_rules", True)] if asked.break_rules else []
        limits += [Limit("the overtime rule", True)]
        return limits + self._fixed()

    def _earliest_start(self) -> Limit:
        """By default no job waits for it, unless `latest_start` is earlier still, and then none does either."""
        asked, starts_s = self._asked, self._choices.starts_s
        if asked.starts:
            more = " and later" if len(starts_s) > _NAMED_STARTS else ""
            return Limit(f"staffing.starts of {', '.join(map(times.written, starts_s[:_NAMED_STARTS]))}{more}", True)
        return Limit(asked.earliest_start and f"staffing.earliest_start of {asked.earliest_start.strip()}", True)

    def _lengths(self) -> Limit:
        lengths = self._choices.lengths_s
        words = " to ".join(dict.fromkeys(map(times.length, (lengths[0], lengths[-1]))))
        if self._asked.shift_lengths_s:
            return Limit(f"staffing.shift_lengths_s of {words}", True)
        return Limit(f"shifts of {words} (staffing.shift_lengths_s)", False)

    def _head_counts(self, role: str | None) -> Iterator[Limit]:
        """For the crews with this role, or for all. A crew with no `max_workers` is held to a roster's limit."""
        for crew in self._asked.crews:
            title = quoted(" and ".join(crew.roles))
            if role is None and crew.min_workers:
                yield Limit(f"min_workers of {crew.min_workers} for {title}", True)
            if (role is None or role in crew.roles) and crew.HasField("max_workers"):
                yield Limit(f"max_workers of {crew.max_workers} for {title}", True)
            elif role is None or role in crew.roles:
                yield Limit(f"at most {MAX_WORKERS:,} workers for {title} (max_workers)", False)

    def _fixed(self) -> list[Limit]:
        return [Limit("the fixed workers", True)] if self._choices.fixed else []
