"""What a station does, and how hard to drive it."""

from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt.v1.station_pb2 import Station, StationEvaluation, StationPlan
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.station import assumptions, hours, pictures, tables
from wareopt_toolkit.reports.wording import Lengths, count, duration, number, percent, spread


def evaluation(station: Station | None, response: EvaluateResponse, lengths: Lengths) -> Document:
    result = response.station
    flow = result.order_flow_s
    speed = f"an order takes {duration(flow.mean)} on average, and 95% of orders are done within {duration(flow.p95)}"
    unfinished = "no order was finished in the simulated time"
    return Document(
        title="Station evaluation",
        answer=f"{_setting(station, result)}, {speed if result.HasField('order_flow_s') else unfinished}."
        + _mismatch(station),
        remarks=[
            *certainty.how_sure("the mean order flow time", flow, response.run, _closely),
            *_basis(station),
            *hours.worst(result),
        ],
        figures=_figures(result),
        charts=[
            *hours.charts(station, result),
            *pictures.load(result.sweep, result, wide=True),
            *pictures.spreads(result),
        ],
        tables=[
            tables.times(result),
            hours.table(result, station),
            tables.load(result.sweep, main=True),
            tables.order_sizes(result),
        ],
        assumptions=assumptions.of_station(station, result, response.run),
    )


def plan(station: Station | None, response: OptimizeResponse, lengths: Lengths) -> Document:
    design, result = response.station, response.station.evaluation
    goal = "the goal" if station is None else f"the goal of {_closely(station.goal.order_flow_s)}"
    reached = assumptions.speed(station, design.goal_flow_s)
    chooses_pickers = tables.chooses_pickers(station, design)
    noun, rate, team = (
        "team" if chooses_pickers else "rate",
        _rate(design.totes_per_hour),
        count(design.pickers, "picker"),
    )
    advice = _staffing(design) if chooses_pickers else f"{_stations(station, design)} up to {rate}"
    met = f"The goal is met. {advice}: {reached}, within {goal}."
    nearest = f"is {team if chooses_pickers else rate}, where {reached}" if design.totes_per_hour else ""
    return Document(
        title="Station plan",
        answer=certainty.answer(response, noun, goal, met=met, nearest=nearest) + _mismatch(station),
        verdict=certainty.verdict(response),
        remarks=[
            *certainty.caveats(response, noun),
            *certainty.how_sure("the plan's mean order flow time", result.order_flow_s, response.run, _closely),
            *_basis(station),
            *(_one_fewer(station, response) if chooses_pickers else []),
            *hours.worst(result),
            *_held_back(design),
            *_lower_rates(station, design),
        ],
        figures=_figures(result) if design.HasField("evaluation") else [],
        charts=[
            *(pictures.teams if chooses_pickers else pictures.frontier)(station, design),
            *hours.charts(station, result),
            *pictures.spreads(result),
        ],
        tables=[
            tables.times(result),
            tables.before_and_after(station, design),
            tables.teams(design.frontier) if chooses_pickers else tables.load(design.frontier, main=False),
            hours.table(result, station),
            tables.order_sizes(result),
        ],
        assumptions=[
            *assumptions.of_goal(station),
            *assumptions.of_station(station, result, response.run),
            *certainty.search(response, noun),
        ],
    )


def _closely(seconds: float) -> str:
    return duration(seconds, digits=4)


def _rate(totes_per_hour: float) -> str:
    return f"{number(totes_per_hour, digits=4)} totes an hour"


def _mismatch(station: Station | None) -> str:
    return " But the model does not match its log, so do not plan with it." if station and station.basis.warning else ""


def _basis(station: Station | None) -> list[str]:
    if not station or not station.basis.totes:
        return []
    return [f"That includes what a log of {count(station.basis.totes, 'tote')} leaves open."]


def _setting(station: Station | None, result: StationEvaluation) -> str:
    team = f" with {station.pickers} pickers" if station and station.pickers > 1 else ""
    if not station or not station.arrivals.hourly_factors:
        return f"At {_rate(result.totes_per_hour.mean)}{team}"
    return f"At {number(result.totes_per_hour.mean, digits=4)} totes in an average open hour{team}"


def _staffing(design: StationPlan) -> str:
    where = f" at each of {design.station_count:,} stations" if design.station_count > 1 else ""
    return f"Plan {count(design.pickers, 'picker')}{where} for {_rate(design.totes_per_hour)}"


def _one_fewer(station: Station | None, response: OptimizeResponse) -> list[str]:
    design = response.station
    if certainty.verdict(response) != "met" or design.pickers == 1:
        return []
    fewer = [point for point in design.frontier if point.pickers == design.pickers - 1]
    if fewer:
        flow_s = fewer[0].goal_flow_s
        close = (
            ", which is too close to the goal to be sure of" if station and flow_s <= station.goal.order_flow_s else ""
        )
        return [f"With one fewer, {assumptions.speed(station, flow_s, digits=2)}{close}."]
    is_least = all(point.pickers >= design.pickers for point in design.frontier)
    return ["Fewer cannot keep up with that rate."] if is_least else []


def _stations(station: Station | None, design: StationPlan) -> str:
    if not design.HasField("even_split"):
        return f"Send a station{f' of {design.pickers} pickers' if design.pickers > 1 else ''}"
    demand = "" if station is None else f" for {_rate(station.goal.demand_totes_per_hour)}"
    team = f" of {design.pickers} pickers" if design.pickers > 1 else ""
    each = "it" if design.station_count == 1 else "each"
    return f"Plan {count(design.station_count, 'station')}{team}{demand}, and send {each}"


def _held_back(design: StationPlan) -> list[str]:
    done = design.evaluation.totes_per_hour
    if not 0 < done.high < 0.99 * design.totes_per_hour:
        return []
    return [f"A full buffer holds totes back, so at that rate a station gets {_rate(done.mean)} done."]


def _lower_rates(station: Station | None, design: StationPlan) -> list[str]:
    remarks = []
    if design.lowest_totes_per_hour:
        lowest = _rate(design.lowest_totes_per_hour)
        remarks.append(
            f"The lowest rate found to meet the goal is {lowest}. At low rates, orders wait for their totes."
        )
    if design.HasField("even_split"):
        split, verdict = design.even_split, "meets" if design.even_split_meets_goal else "misses"
        remarks.append(
            f"An even split gives each station {_rate(split.done_per_hour.mean)}, where "
            f"{assumptions.speed(station, split.goal_flow_s)}: that {verdict} the goal."
        )
    return remarks


def _figures(result: StationEvaluation) -> list[Figure]:
    capacity = f"capacity {number(result.capacity_totes_per_hour, digits=4)}"
    flows = (("Order flow time", result.order_flow_s), ("Tote flow time", result.tote_flow_s))
    return [
        Figure("Totes done an hour", number(result.totes_per_hour.mean, digits=4), capacity),
        *(Figure(name, duration(flow.mean), spread(flow, duration)) for name, flow in flows if flow.ListFields()),
        Figure("Utilization", percent(result.utilization.mean), spread(result.utilization, percent)),
        Figure("Waiting for a tote", percent(result.waiting_share.mean), "of the pickers' time"),
    ]
