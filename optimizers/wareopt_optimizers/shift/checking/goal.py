"""What makes the goal sound. Optimize refuses a faulty one, and Evaluate warns of it."""

from wareopt.v1.shift_pb2 import Shift
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.shift import times

_LONGEST_S = 1e12


def check_goal(faults: Faults, shift: Shift) -> None:
    goal, place = shift.goal, faults.at("finish_by")
    if goal.finish_by and place.require(
        not shift.consecutive_days, "has no meaning with consecutive_days; use goal.within_s, or give jobs a due"
    ):
        times.check_time(place, goal.finish_by)
    for field in ("max_overtime_s", "max_paid_s", "within_s"):
        faults.at(field).number(getattr(goal, field), at_most=_LONGEST_S)
    faults.at("on_time_share").number(goal.on_time_share, at_most=1, hint="0.95 means 95% of the jobs")
    if goal.HasField("reliability"):
        faults.at("reliability").number(goal.reliability, above=0, at_most=1, hint="0.9 means 90% of the days")
