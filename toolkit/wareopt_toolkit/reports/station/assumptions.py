"""What a station's figures rest on."""

from wareopt.v1.common_pb2 import Run
from wareopt.v1.station_pb2 import Arrivals, OffDuty, Station, StationEvaluation
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.wording import count, distribution, duration, number, some, stated_percent

EPT_KINDS = {
    "first_s": "first totes",
    "rest_s": "other totes",
    "first_incomplete_s": "first totes of incomplete orders",
    "rest_incomplete_s": "other totes of incomplete orders",
}
TERMS = [
    (
        "Flow time",
        "A tote's runs from its arrival to its departure; an order's, from its first tote in to its last out.",
    ),
    ("EPT", "Effective process time: how long a tote claims its picker, with setups, outages and other delays."),
]
_DETAILS = {"pick_s": "Pick", "setup_s": "Setup", "time_to_outage_s": "Picking between outages", "outage_s": "Outage"}


def goal_figure(station: Station | None) -> str:
    if station is None:
        return "the goal's figure for order flow time"
    if station.goal.HasField("percentile"):
        return f"the time within which {stated_percent(station.goal.percentile)} of orders are done"
    return "the mean order flow time"


def speed(station: Station | None, seconds: float, digits: int = 4) -> str:
    """The goal's figure at some value, as a clause."""
    time = duration(seconds, digits)
    if station is None:
        return f"{goal_figure(station)} is {time}"
    if station.goal.HasField("percentile"):
        return f"{stated_percent(station.goal.percentile)} of orders are done within {time}"
    return f"an order takes {time} on average"


def of_goal(station: Station | None) -> list[tuple[str, str]]:
    if station is None:
        return []
    sought = "fewest pickers with whom" if station.goal.choose_pickers else "highest rate at which"
    return [("Goal", f"The {sought} {speed(station, station.goal.order_flow_s)}, or sooner.")]


def of_station(station: Station | None, result: StationEvaluation, run: Run) -> list[tuple[str, str]]:
    model = [] if station is None else [*_of_arrivals(station.arrivals), *_of_picker(station), *_of_hours(station)]
    if result.HasField("analytic_ept"):
        formula = result.analytic_ept
        model.append(("EPT by formula", f"mean {number(formula.mean_s, digits=4)} s, SCV {number(formula.scv)}"))
    return [*TERMS, *model, *certainty.steady_run(run, "tote")]


def _of_arrivals(arrivals: Arrivals) -> list[tuple[str, str]]:
    recorded = "as recorded" if arrivals.sequence.gaps_s else "exponential"
    gaps = distribution(arrivals.interarrival_s, duration) if arrivals.HasField("interarrival_s") else recorded
    streams = count(arrivals.open_orders or 1, "order")
    mixes = {
        "sequence": f"random blocks of a recorded sequence of {count(len(arrivals.sequence.orders), 'tote')}",
        "buckets": f"release buckets, with up to {streams} under way",
        None: f"totes come from {streams} at a time",
    }
    return [
        ("Time between totes", gaps + (", scaled to the rate" if arrivals.WhichOneof("rate") else "")),
        ("Totes in an order", distribution(arrivals.order_size) if arrivals.HasField("order_size") else "as recorded"),
        ("Mixing of orders", mixes[arrivals.WhichOneof("release")]),
        ("Buffer", count(arrivals.buffer_totes, "waiting tote") if arrivals.buffer_totes else "unlimited"),
    ]


def _of_hours(station: Station) -> list[tuple[str, str]]:
    factors, found = station.arrivals.hourly_factors, []
    if open_factors := [factor for factor in factors if factor > 0]:
        peak = number(max(open_factors) * len(open_factors) / (sum(open_factors) or 1))
        cycle = f"a cycle of {count(len(factors), 'hour')}, {len(open_factors):,} of them open"
        found.append(("Hours", f"{cycle}; the busiest has {peak} times the rate of an average open hour"))
    if len(open_factors) < len(factors):
        found.append(("Closed hours", "left out of flow times" if station.skip_closed_hours else "count in flow times"))
    if station.off_duty:
        found.append(("Off duty", some([_period(period, len(factors)) for period in station.off_duty])))
    return found


def _period(period: OffDuty, cycle_hours: int) -> str:
    def time_of(seconds: float) -> str:
        hours, minutes = divmod(round(seconds / 60), 60)
        return (
            f"{hours:02}:{minutes:02}" if cycle_hours <= 24 else f"day {hours // 24 + 1}, {hours % 24:02}:{minutes:02}"
        )

    return f"{period.pickers or 'everyone'} from {time_of(period.from_s)} to {time_of(period.to_s)}"


def _of_picker(station: Station) -> list[tuple[str, str]]:
    several = f"keeps the {station.active_orders:,} oldest orders open"
    rule = several if station.active_orders > 1 else "finishes one order before starting the next, oldest first"
    if station.pickers > 1 or station.goal.choose_pickers:
        rule = "whoever has been free longest takes the oldest order and finishes it; all have the same pace"
    parts = [(_DETAILS[field.name], drawn) for field, drawn in station.detailed.ListFields()]
    epts = station.ept.ListFields()
    parts += [(f"EPT of {EPT_KINDS[field.name] if len(epts) > 1 else 'a tote'}", drawn) for field, drawn in epts]
    return [("Picker", rule), *((name, distribution(drawn, duration)) for name, drawn in parts)]
