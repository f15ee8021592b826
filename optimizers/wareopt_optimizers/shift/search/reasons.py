"""Says what binds when a roster misses the goal."""

from collections.abc import Iterator

import numpy as np

from wareopt.v1.shift_pb2 import ShiftEvaluation
from wareopt_optimizers.runtime.arrays import Flags, Ints
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.goal import Goal
from wareopt_optimizers.shift.kernel import FINISH_S, OVERTIME_S, TASKS_LEFT
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.search.proofs import hours
from wareopt_optimizers.shift.search.reliability import Check


def what_binds(choices: Choices, goal: Goal, roster: Ints, check: Check, evaluation: ShiftEvaluation) -> Iterator[str]:
    yield f"The nearest roster {'; it '.join(_misses(goal, check, evaluation))}."
    full = np.flatnonzero(choices.head_count(roster) == choices.bounds.most).tolist()
    if full:
        crews = ", ".join(quoted(" and ".join(choices.crews[crew].roles)) for crew in full)
        yield f"These crews are at max_workers: {crews}."
    if kind := evaluation.bottleneck.WhichOneof("kind"):
        yield f"The bottleneck is the {kind} {quoted(getattr(evaluation.bottleneck, kind))}."


def _misses(goal: Goal, check: Check, evaluation: ShiftEvaluation) -> Iterator[str]:
    finishes_s, overtimes_s = check.results[:, FINISH_S], check.results[:, OVERTIME_S]
    if evaluation.paid_s > goal.max_paid_s:
        yield f"is paid {hours(evaluation.paid_s)}, against goal.max_paid_s of {hours(goal.max_paid_s)}"
    if (left := check.results[:, TASKS_LEFT] > 0).any():
        yield f"leaves jobs unfinished{_how_often(left)}"
    typically = "on average " if len(finishes_s) > 1 else ""
    if (late := finishes_s > goal.finish_by_s).any():
        finish, deadline = times.written(float(finishes_s[late].mean())), times.written(goal.finish_by_s)
        yield f"misses goal.finish_by of {deadline}{_how_often(late)}, ending {typically}at {finish}"
    if (over := overtimes_s > goal.max_overtime_s).any():
        overtime, limit = hours(float(overtimes_s[over].mean())), hours(goal.max_overtime_s)
        yield f"exceeds goal.max_overtime_s of {limit}{_how_often(over)}, with {typically}{overtime}"
    if len(finishes_s) > 1 and check.share.mean:
        share = check.share
        sure = f" (at least {share.low:.1%})" if share.low < share.mean else ""
        yield f"succeeds on {share.mean:.1%} of the days{sure}, against goal.reliability of {goal.reliability:.1%}"


def _how_often(days: Flags) -> str:
    if len(days) == 1:
        return ""
    return " every day" if days.all() else f" on {100 * days.mean():.3g}% of the days"
