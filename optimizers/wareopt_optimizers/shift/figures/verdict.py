"""Whether a roster meets its goal, and what it misses."""

from collections.abc import Iterator
from typing import NamedTuple

from wareopt.v1.common_pb2 import Estimate
from wareopt.v1.shift_pb2 import ShiftEvaluation
from wareopt_optimizers.runtime.arrays import Flags, Records
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.search.confirmer import Requirement
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.figures.intervals import share_of_periods
from wareopt_optimizers.shift.goal import USUAL_RELIABILITY, Goal, left_to_chance
from wareopt_optimizers.shift.model import Site
from wareopt_optimizers.simulation.statistics import exact

_NAMED_DAYS = 7
_ROUNDING = 1e-12


class Verdict(NamedTuple):
    site: Site
    goal: Goal
    results: Records
    paid_s: float
    reliability: Estimate

    @property
    def requirement(self) -> Requirement:
        return Requirement(self.reliability, at_least=self.goal.reliability - _ROUNDING)

    def misses(self) -> str:
        """Goes on from the roster as a sentence's subject."""
        return "; it ".join(self._misses())

    def warnings(self, evaluation: ShiftEvaluation) -> Iterator[str]:
        if self.requirement.clearly_fails:
            yield " ".join([f"The roster misses the goal. It {self.misses()}.", *days_that_miss(self.site, evaluation)])
        elif self.requirement.holds:
            yield from days_that_miss(self.site, evaluation)
        elif self.goal.reliability == 1:
            yield "No draw missed the goal, but draws cannot show a goal.reliability of 1, so it is too close to call."
        else:
            yield f"The goal is too close to call: the roster {self._how_reliable()}. Raise run.replications to decide."

    def _misses(self) -> Iterator[str]:
        goal, results, missed = self.goal, self.results, self.goal.missed(self.results, self.paid_s)
        typically = "on average " if len(results) > 1 else ""
        if missed["max_paid_s"].any():
            yield f"is paid {times.length(self.paid_s)}, against goal.max_paid_s of {times.length(goal.max_paid_s)}"
        if (left := missed["unfinished_jobs"]).any():
            yield f"leaves jobs unfinished{self._how_often(left)}"
        if (late := missed["finish_by"]).any():
            finish, deadline = times.written(results["finish_s"][late].mean()), times.written(goal.finish_by_s)
            yield f"misses goal.finish_by of {deadline}{self._how_often(late)}, ending {typically}at {finish}"
        if (over := missed["max_overtime_s"]).any():
            overtime, limit = times.length(results["overtime_s"][over].mean()), times.length(goal.max_overtime_s)
            yield f"exceeds goal.max_overtime_s of {limit}{self._how_often(over)}, with {typically}{overtime}"
        if (slow := missed["on_time_share"]).any():
            share = percent(1 - results["late_jobs"][slow].sum() / results["jobs"][slow].sum())
            limit = percent(goal.on_time_share)
            yield f"misses goal.on_time_share of {limit}{self._how_often(slow)}, with {typically}{share} on time"
        if len(results) > 1 and self.reliability.mean:
            yield self._how_reliable()

    def _how_reliable(self) -> str:
        share = self.reliability
        interval = f" ({percent(share.low)} to {percent(share.high)})" if share.low < share.high else ""
        against = f"against goal.reliability of {percent(self.goal.reliability)}"
        return f"succeeds {self._on_share(share.mean)}{interval}, {against}"

    def _how_often(self, periods: Flags) -> str:
        if len(periods) == 1:
            return ""
        if periods.all():
            return " in every replication" if self.site.consecutive else " every day"
        return f" {self._on_share(float(periods.mean()))}"

    def _on_share(self, share: float) -> str:
        return (
            f"in {percent(share)} of the replications" if self.site.consecutive else f"on {percent(share)} of the days"
        )


def verdict_on(site: Site, goal: Goal, results: Records, paid_s: float, confidence: float) -> Verdict:
    met = int(goal.met(results, paid_s).sum())
    if left_to_chance(site, goal) and not goal.overpaid_s(paid_s):
        return Verdict(site, goal, results, paid_s, share_of_periods(met, len(results), confidence))
    return Verdict(site, goal, results, paid_s, exact(met / len(results)))


def days_that_miss(site: Site, evaluation: ShiftEvaluation) -> Iterator[str]:
    """A drawn day is named if it misses more often than the goal's reliability allows."""
    allowed = 1 - (site.shift.goal.reliability or USUAL_RELIABILITY) if site.random else 0
    names = list(dict.fromkeys(quoted(day.name) for day in evaluation.days if day.missed_share > allowed))
    if names and len(evaluation.days) > 1:
        more = f" and {len(names) - _NAMED_DAYS} more" if len(names) > _NAMED_DAYS else ""
        what = "that, taken alone, fall short of the goal" if site.consecutive else "that miss the goal"
        yield f"Days {what}: {', '.join(names[:_NAMED_DAYS])}{more}."


def percent(share: float) -> str:
    """Never rounded up to 100%."""
    return f"{100 * share:.4g}%" if share < 0.9999 else f"{100 * share:.7g}%"
