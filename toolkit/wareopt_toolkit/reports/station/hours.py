"""A station hour by hour: its charts and its table."""

import math
from collections.abc import Sequence

from wareopt.v1.station_pb2 import CalibratedStation, Station, StationEvaluation, StationHour
from wareopt_toolkit.reports.charts import Axis, Band, Box, Boxes, Chart, Ink, Line, Mark, Rule
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.wording import duration, number, percent, time_unit, with_spread

DAY_HOURS, HOUR_S = 24, 3600
_TICK_HOURS, _MOST_DAY_TICKS = 3, 14


def name(hour: int, hours: int) -> str:
    """Of an hour in a cycle of so many."""
    day, of_day = divmod(hour, DAY_HOURS)
    if hours % DAY_HOURS:
        return f"hour {hour}"
    return f"{of_day:02}:00" if hours == DAY_HOURS else f"day {day + 1}, {of_day:02}:00"


def charts(station: Station | None, result: StationEvaluation) -> list[Chart]:
    if not (hours := _with_orders(result.by_hour)):
        return []
    goal_s = _mean_goal_s(station)
    unit, size = time_unit(max(hour.order_flow_s.mean for hour in hours) / 2)
    marks: list[Mark] = [*_band(result.by_hour, size), _flow("Orders", result.by_hour, size, Ink.BLUE)]
    marks += [Rule(f"Goal, {duration(goal_s)}", "y", goal_s / size)] if goal_s else []
    return [arrivals(result.by_hour), _flow_chart("Flow time by hour", marks, len(result.by_hour), unit)]


def fit_charts(station: CalibratedStation) -> list[Chart]:
    logged, predicted = station.measured.by_hour, station.predicted
    if not (hours := _with_orders(logged)):
        return []
    unit, size = time_unit(max(hour.order_flow_s.mean for hour in hours) / 2)
    marks: list[Mark] = [*_band(predicted.by_hour, size), _flow("Measured", logged, size, Ink.BLUE)]
    if predicted.by_hour:
        marks.append(_flow("Predicted", predicted.by_hour, size, Ink.ORANGE))
    else:
        marks.append(Rule("Predicted, the same all day", "y", predicted.order_flow_s.mean / size, Ink.ORANGE))
    return [arrivals(logged), _flow_chart("Measured and predicted flow time by hour", marks, len(logged), unit)]


def arrivals(hours: Sequence[StationHour]) -> Chart:
    def bars(label: str, over: bool, ink: Ink) -> list[Boxes]:
        chosen = [h for h in hours if h.totes_per_hour and (h.totes_per_hour > h.capacity_totes_per_hour) == over]
        return [Boxes(label, [Box(h.hour, h.hour + 1, 0, h.totes_per_hour) for h in chosen], ink)] if chosen else []

    capacity = [hour.capacity_totes_per_hour if hour.totes_per_hour else math.nan for hour in hours]
    steps = Line(
        "Capacity", [h.hour + end for h in hours for end in (0, 1)], [c for c in capacity for _ in (0, 1)], Ink.DARK
    )
    marks: list[Mark] = [*bars("Arrivals", False, Ink.SKY), *bars("Arrivals above capacity", True, Ink.ROSE), steps]
    caption = "In an hour above capacity the queue grows, and later hours have to clear it."
    x, y = _axis(len(hours)), Axis("Totes an hour", 0)
    return Chart("Arrivals against capacity by hour", caption, marks, x, y, wide=len(hours) > DAY_HOURS)


def table(result: StationEvaluation, station: Station | None = None) -> Table:
    """Hours whose mean order flow time is above the goal are marked."""
    goal_s, hours = _mean_goal_s(station), [hour for hour in result.by_hour if hour.totes_per_hour or hour.utilization]
    rows = [
        [
            name(hour.hour, len(result.by_hour)),
            *map(number, (hour.totes_per_hour, hour.pickers)),
            percent(hour.utilization),
            number(hour.queue_totes),
            with_spread(hour.order_flow_s) if hour.HasField("order_flow_s") else "",
        ]
        for hour in hours
    ]
    columns = ["From", "Totes", "Pickers", "Utilization", "Totes waiting", "Order flow time (s)"]
    late = [(row, len(columns) - 1) for row, hour in enumerate(hours) if 0 < goal_s < hour.order_flow_s.mean]
    caption = "An order counts in the hour in which its first tote arrives."
    return Table("Hour by hour", columns, rows, caption=caption, main=len(result.by_hour) <= DAY_HOURS, marked=late)


def worst(result: StationEvaluation) -> list[str]:
    if len(hours := _with_orders(result.by_hour)) < 2:
        return []
    slowest = max(hours, key=lambda hour: hour.order_flow_s.mean)
    when, flow = name(slowest.hour, len(result.by_hour)), duration(slowest.order_flow_s.mean)
    return [f"The slowest orders begin in the hour from {when}, and take {flow} on average."]


def _mean_goal_s(station: Station | None) -> float:
    return station.goal.order_flow_s if station and not station.goal.HasField("percentile") else 0


def _with_orders(hours: Sequence[StationHour]) -> list[StationHour]:
    return [hour for hour in hours if hour.HasField("order_flow_s")]


def _flow(label: str, hours: Sequence[StationHour], size: float, ink: Ink) -> Line:
    flows = [hour.order_flow_s.mean / size if hour.HasField("order_flow_s") else math.nan for hour in hours]
    return Line(
        label, [hour.hour + 0.5 for hour in hours], flows, ink, "dotted" if len(hours) <= DAY_HOURS else "solid"
    )


def _band(hours: Sequence[StationHour], size: float) -> list[Band]:
    low, high = (
        [getattr(hour.order_flow_s, end) / size if hour.HasField("order_flow_s") else math.nan for hour in hours]
        for end in ("low", "high")
    )
    return [Band("Confidence interval", [hour.hour + 0.5 for hour in hours], low, high)] if hours else []


def _flow_chart(title: str, marks: list[Mark], hours: int, unit: str) -> Chart:
    caption = "By the hour in which an order's first tote arrives."
    return Chart(title, caption, marks, _axis(hours), Axis(f"Mean order flow time ({unit})", 0), wide=hours > DAY_HOURS)


def _axis(hours: int) -> Axis:
    if hours % DAY_HOURS:
        return Axis("Hour of the cycle", 0, hours, whole=True)
    if hours == DAY_HOURS:
        return Axis(
            "Hour of the day", 0, hours, named_ticks=[(at, f"{at:02}") for at in range(0, hours + 1, _TICK_HOURS)]
        )
    days = range(0, hours // DAY_HOURS, math.ceil(hours / DAY_HOURS / _MOST_DAY_TICKS))
    return Axis("", 0, hours, named_ticks=[(day * DAY_HOURS, f"day {day + 1}") for day in days])
