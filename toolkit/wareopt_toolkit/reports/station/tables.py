"""A station's tables."""

from collections.abc import Callable, Sequence

from wareopt.v1.station_pb2 import LoadPoint, Station, StationEvaluation, StationPlan
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.wording import duration, number, percent, with_spread

TIMES = {
    "order_flow_s": "Order flow time",
    "tote_flow_s": "Tote flow time",
    "ept_all_s": "EPT, all totes",
    "ept_first_s": "EPT, first totes",
    "ept_rest_s": "EPT, other totes",
}
_COMPARED: dict[str, Callable[[StationEvaluation], str]] = {
    "Totes an hour": lambda result: number(result.totes_per_hour.mean, digits=4),
    "Utilization": lambda result: percent(result.utilization.mean),
    "Mean order flow time": lambda result: duration(result.order_flow_s.mean),
    "95% of orders within": lambda result: duration(result.order_flow_s.p95),
    "Mean tote flow time": lambda result: duration(result.tote_flow_s.mean),
}


def times(result: StationEvaluation) -> Table:
    summaries = [(name, getattr(result, field)) for field, name in TIMES.items() if result.HasField(field)]  # type: ignore[arg-type]
    rows = [[name, with_spread(s), *map(number, (s.p50, s.p90, s.p95, s.p99, s.scv))] for name, s in summaries]
    caption = "90% of the values are at most the figure under 90%. SCV is the variance over the squared mean."
    return Table("Times in seconds", ["", "Mean", "50%", "90%", "95%", "99%", "SCV"], rows, caption=caption, main=True)


def load(points: Sequence[LoadPoint], *, main: bool) -> Table:
    rows = [
        [
            *(number(rate, digits=4) for rate in (point.totes_per_hour, point.done_per_hour.mean)),
            percent(point.utilization.mean),
            number(point.tote_flow_s.mean),
            with_spread(point.order_flow_s),
            number(point.order_flow_s.p95),
        ]
        for point in points
    ]
    columns = ["Sent an hour", "Done an hour", "Utilization", "Tote, mean", "Order, mean", "Order, 95%"]
    return Table("Flow time in seconds at other rates", columns, rows, main=main)


def order_sizes(result: StationEvaluation) -> Table:
    rows = [
        [f"{size.order_size:,}", percent(size.order_share), number(size.order_flow_s)]
        for size in result.by_order_size
        if size.order_share >= 0.005
    ]
    caption = "Sizes with under 0.5% of the orders are left out." if len(rows) < len(result.by_order_size) else ""
    return Table("Orders by size", ["Totes", "Share of orders", "Mean flow time (s)"], rows, caption=caption)


def before_and_after(station: Station | None, design: StationPlan) -> Table:
    rows = [[name, show(design.baseline), show(design.evaluation)] for name, show in _COMPARED.items()]
    shown = rows if design.HasField("baseline") and design.HasField("evaluation") else []
    columns = ["At today's rate", "At the planned rate"]
    if chooses_pickers(station, design):
        columns = ["Today's team", f"With {design.pickers}"]
        shown = [] if station and design.pickers == (station.pickers or 1) else shown
    return Table("Before and after", ["", *columns], shown, main=True)


def chooses_pickers(station: Station | None, design: StationPlan) -> bool:
    """A stored result comes without its request, but a frontier of teams shows it too."""
    return station.goal.choose_pickers if station else len({point.pickers for point in design.frontier}) > 1


def teams(points: Sequence[LoadPoint]) -> Table:
    rows = [
        [
            f"{point.pickers}",
            percent(point.utilization.mean),
            with_spread(point.order_flow_s),
            number(point.order_flow_s.p95),
        ]
        for point in points
    ]
    columns = ["Pickers", "Utilization", "Order, mean", "Order, 95%"]
    return Table(
        "Flow time in seconds with other teams", columns, rows, "", "From the search's shorter runs.", main=True
    )
