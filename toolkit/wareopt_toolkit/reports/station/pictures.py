"""A station's charts. Each function gives none where the result has nothing to draw."""

from collections.abc import Sequence
from itertools import pairwise

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt.v1.station_pb2 import LoadPoint, Station, StationEvaluation, StationPlan, TimeHistogram
from wareopt_toolkit.reports.charts import Axis, Band, Box, Boxes, Chart, Ink, Line, Mark, Rule, share_axis
from wareopt_toolkit.reports.station.assumptions import goal_figure
from wareopt_toolkit.reports.wording import duration, time_unit

_RATE = "Totes an hour"


def ask_for_extras(request: EvaluateRequest | OptimizeRequest) -> None:
    """The curve of flow time against load, which a plan has anyway."""
    if isinstance(request, EvaluateRequest) and not request.station.sweep_totes_per_hour:
        request.station.auto_sweep = True


def spreads(result: StationEvaluation) -> list[Chart]:
    epts = {"Other totes": result.ept_rest_histogram, "First totes": result.ept_first_histogram}
    return [
        *histograms("Order flow time", {"": result.order_flow_histogram}),
        *histograms("Tote flow time", {"": result.tote_flow_histogram}),
        *histograms("Effective process time", epts),
        *_order_sizes(result),
    ]


def histograms(title: str, named: dict[str, TimeHistogram], caption: str = "") -> list[Chart]:
    """The first as bars and the second as an outline, scaled to the first's bins so that their areas compare."""
    drawn = [(label, histogram) for label, histogram in named.items() if histogram.shares]
    if not drawn:
        return []
    end_s = max(histogram.edges_s[-1] for _, histogram in drawn)
    (unit, size), (label, first) = time_unit(end_s / 4), drawn[0]
    edges = [edge / size for edge in first.edges_s]
    marks: list[Mark] = [
        Boxes(label, [Box(*span, 0, share) for span, share in zip(pairwise(edges), first.shares, strict=True)], Ink.SKY)
    ]
    for label, other in drawn[1:]:
        scale = _bin_s(first) / (_bin_s(other) or 1)
        shares = [0, *(share * scale for share in other.shares), 0]
        marks.append(Line(label, [edge / size for edge in (0, *other.edges_s)], shares, Ink.ORANGE, "steps"))
    x, y = Axis(f"Time ({unit})", 0, end_s / size or None), share_axis(f"Share in each {duration(_bin_s(first))}", 0)
    return [Chart(title, caption, marks, x, y)]


def load(
    points: Sequence[LoadPoint], here: StationEvaluation, spot: str = "This station", *, wide: bool = False
) -> list[Chart]:
    if not points:
        return []
    points = sorted(points, key=lambda point: point.totes_per_hour)
    unit, size = time_unit(max(point.order_flow_s.mean for point in points) / 2)
    rates = [point.done_per_hour.mean for point in points]
    orders = [point.order_flow_s for point in points]
    marks: list[Mark] = [
        Band("Confidence interval", rates, [flow.low / size for flow in orders], [flow.high / size for flow in orders]),
        Line("Orders", rates, [flow.mean / size for flow in orders], style="dotted"),
        Line("Totes", rates, [point.tote_flow_s.mean / size for point in points], Ink.GREEN, "dotted"),
        Line(spot, [here.totes_per_hour.mean], [here.order_flow_s.mean / size], Ink.ORANGE, "spot"),
    ]
    caption = "At low rates orders wait for their own totes; at high rates they wait for a picker."
    return [
        Chart("Flow time against load", caption, marks, Axis(_RATE), Axis(f"Mean flow time ({unit})", 0), wide=wide)
    ]


def frontier(station: Station | None, design: StationPlan) -> list[Chart]:
    if not design.frontier:
        return []
    goal_s = 0.0 if station is None else station.goal.order_flow_s
    # The curve shoots up at both ends, or runs flat far past capacity, which would squeeze the part that matters.
    farthest = 1.6 * max(design.totes_per_hour, design.evaluation.capacity_totes_per_hour)
    points = [point for point in design.frontier if point.totes_per_hour <= farthest]
    rates, flows_s = [point.totes_per_hour for point in points], [point.goal_flow_s for point in points]
    top_s = min(1.1 * max(*flows_s, goal_s, design.goal_flow_s), 2 * max(goal_s, design.goal_flow_s))
    unit, size = time_unit(top_s / 2)
    marks: list[Mark] = [Rule(f"Goal, {duration(goal_s)}", "y", goal_s / size)] if goal_s else []
    marks.append(Line("Simulated", rates, [flow_s / size for flow_s in flows_s], style="dotted"))
    if design.HasField("even_split"):
        split = design.even_split
        marks.append(Line("Even split", [split.totes_per_hour], [split.goal_flow_s / size], Ink.GREEN, "spot"))
    marks.append(Line("This rate", [design.totes_per_hour], [design.goal_flow_s / size], Ink.ORANGE, "spot"))
    x, y = Axis(f"{_RATE} sent to one station"), Axis(f"Order flow time ({unit})", 0, top_s / size or None)
    return [Chart("Flow time against load", f"The curve shows {goal_figure(station)}.", marks, x, y, wide=True)]


def teams(station: Station | None, design: StationPlan) -> list[Chart]:
    if not design.frontier:
        return []
    goal_s = 0.0 if station is None else station.goal.order_flow_s
    flows_s = [point.goal_flow_s for point in design.frontier]
    top_s = min(1.1 * max(*flows_s, goal_s), 3 * max(goal_s, design.goal_flow_s))
    unit, size = time_unit(top_s / 2)
    marks: list[Mark] = [Rule(f"Goal, {duration(goal_s)}", "y", goal_s / size)] if goal_s else []
    marks.append(Line("Simulated", [p.pickers for p in design.frontier], [s / size for s in flows_s], style="dotted"))
    marks.append(Line("This team", [design.pickers], [design.goal_flow_s / size], Ink.ORANGE, "spot"))
    x, y = Axis("Pickers", whole=True), Axis(f"Order flow time ({unit})", 0, top_s / size or None)
    return [Chart("Flow time against pickers", f"The curve shows {goal_figure(station)}.", marks, x, y, wide=True)]


def _order_sizes(result: StationEvaluation) -> list[Chart]:
    sizes = [entry for entry in result.by_order_size if entry.order_share >= 0.0005]
    if len(sizes) < 2:
        return []
    unit, size = time_unit(max(entry.order_flow_s for entry in sizes) / 2)
    line = Line(
        "", [entry.order_size for entry in sizes], [entry.order_flow_s / size for entry in sizes], style="dotted"
    )
    x, y = Axis("Totes in the order", whole=True), Axis(f"Mean flow time ({unit})", 0)
    return [Chart("Flow time by order size", "", [line], x, y)]


def _bin_s(histogram: TimeHistogram) -> float:
    return histogram.edges_s[1] - histogram.edges_s[0]
