"""The four figures that a rack's goal can be set on, and how each is put into words."""

from dataclasses import dataclass

from wareopt.v1 import rack_pb2
from wareopt.v1.rack_pb2 import Rack, RackEvaluation, RackFrontierPoint, RackGoal, RackPlan
from wareopt_toolkit.reports.wording import listing, percent, stated_percent


@dataclass(frozen=True)
class Measure:
    label: str
    field: str
    goal_field: str
    phrase: str  # With a place for the value.
    is_share: bool = True

    def of(self, result: RackEvaluation | RackFrontierPoint) -> float:
        value = getattr(result, self.field)
        return float(getattr(value, "mean", value))

    def target(self, goal: RackGoal) -> float | None:
        value: float = getattr(goal, self.goal_field)
        return value if value or (not self.is_share and goal.HasField("max_floor_pallets")) else None

    def show(self, value: float, goal: RackGoal) -> str:
        return percent(value, self.target(goal)) if self.is_share else f"{value:,.0f}"

    def limit(self, goal: RackGoal) -> str:
        """What the goal asks, such as "at least 95%"; or nothing."""
        target = self.target(goal)
        if target is None:
            return ""
        if not self.is_share:
            return f"at most {target:,}"
        return stated_percent(target) if target == 1 else f"at least {stated_percent(target)}"


ARRIVALS = Measure("Arrivals racked", "racked_share", "target_share", "{} of arriving pallets racked")
STOCK = Measure("Stock racked", "stock_share", "target_stock_share", "{} of the stock racked")
CLEAR_FLOOR = Measure(
    "Time with a clear floor", "clear_floor_share", "target_clear_floor_share", "a clear floor {} of the time"
)
PEAK_FLOOR = Measure("Most on the floor", "peak_floor_pallets", "max_floor_pallets", "{} on the floor at once", False)
ALL = {
    rack_pb2.RACK_MEASURE_RACKED_SHARE: ARRIVALS,
    rack_pb2.RACK_MEASURE_STOCK_SHARE: STOCK,
    rack_pb2.RACK_MEASURE_CLEAR_FLOOR_SHARE: CLEAR_FLOOR,
    rack_pb2.RACK_MEASURE_PEAK_FLOOR_PALLETS: PEAK_FLOOR,
}


def goal_of(rack: Rack | None) -> RackGoal:
    """A stored operation has no request, and so shows no targets."""
    return RackGoal() if rack is None else rack.goal


def in_goal(goal: RackGoal) -> list[Measure]:
    return [measure for measure in ALL.values() if measure.target(goal) is not None]


def hardest(design: RackPlan) -> Measure:
    return ALL.get(design.main_measure, ARRIVALS)


def asked(goal: RackGoal) -> str:
    return listing(measure.phrase.format(measure.limit(goal)) for measure in in_goal(goal))
