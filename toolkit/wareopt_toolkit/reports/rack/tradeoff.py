"""What more or less of the goal would cost, in money or in bays."""

from wareopt.v1.rack_pb2 import RackGoal, RackPlan
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.charts import Axis, Chart, Ink, Line, Mark, Rule, share_axis
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.rack import measures
from wareopt_toolkit.reports.rack.measures import ARRIVALS, STOCK
from wareopt_toolkit.reports.wording import money

_ONE_POINT = 0.01


def chart(design: RackPlan, goal: RackGoal) -> list[Chart]:
    if not design.frontier:
        return []
    measure, is_priced = measures.hardest(design), design.HasField("cost")
    sizes = [point.cost if is_priced else point.bay_count for point in design.frontier]
    marks: list[Mark] = [Line("Best found", [measure.of(point) for point in design.frontier], sizes, style="dotted")]
    if (target := measure.target(goal)) is not None:
        marks.insert(0, Rule(f"Goal, {measure.limit(goal)}", "x", target))
    for label, result, cost, ink in (
        ("Installed", design.baseline, 0.0, Ink.GREY),
        ("This design", design.evaluation, design.cost, Ink.ORANGE),
    ):
        if result.bay_count:
            marks.append(Line(label, [measure.of(result)], [cost if is_priced else result.bay_count], ink, "spot"))
    x = share_axis(measure.label) if measure.is_share else Axis(measure.label, whole=True)
    noun = "Cost" if is_priced else "Bays"
    caption = "What each further step towards a clear floor takes."
    return [Chart(f"{noun} against the goal", caption, marks, x, Axis(noun, whole=not is_priced))]


def table(design: RackPlan, goal: RackGoal) -> Table:
    stock = [STOCK] if design.evaluation.HasField("stock_share") else []
    shown = list(dict.fromkeys([ARRIVALS, *stock, *measures.in_goal(goal), measures.hardest(design)]))
    columns = ["Bays", *(measure.label for measure in shown)]
    rows = [
        [f"{point.bay_count:,}", *(measure.show(measure.of(point), goal) for measure in shown)]
        for point in design.frontier
    ]
    caption = "The best design found for each size, as the search scored it."
    if not design.HasField("cost"):
        return Table("What more or fewer bays would do", columns, rows, "", caption)
    rows = [
        [money(point.cost), f"{point.cost - design.cost:+,.2f}" if point.cost != design.cost else "", *row]
        for point, row in zip(design.frontier, rows, strict=True)
    ]
    return Table("What more or less money would do", ["Cost", "Against this design", *columns], rows, "", caption)


def last_point(response: OptimizeResponse, goal: RackGoal) -> list[str]:
    """The price of the goal's last percentage point, from the cheapest design found within it, or else the next."""
    design = response.rack
    measure = measures.hardest(design)
    target = measure.target(goal)
    if certainty.verdict(response) != "met" or target is None or not measure.is_share:
        return []
    short = [point for point in design.frontier if point.cost < design.cost and measure.of(point) < target]
    if not short:
        return []
    near = [point for point in short if measure.of(point) >= target - _ONE_POINT]
    point = min(near, key=lambda point: point.cost) if near else max(short, key=measure.of)
    reached = measure.phrase.format(measure.show(measure.of(point), goal))
    return [f"The last step costs {money(design.cost - point.cost)}: a rack for {money(point.cost)} has {reached}."]
