"""The tables of a calibration. Each covers all the stations."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from wareopt.v1 import station_pb2
from wareopt.v1.station_pb2 import CalibratedStation
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.station import hours
from wareopt_toolkit.reports.station.assumptions import EPT_KINDS
from wareopt_toolkit.reports.station.tables import TIMES
from wareopt_toolkit.reports.wording import duration, left_out, number, percent, with_spread

Rows = Iterable[list[str]]

_MOST_LISTED = 10
_DATED_S = range(315_532_800, 7_258_118_400)  # From 1980 to 2200: such a clock is taken to count from 1970.
_RULES = {
    station_pb2.RELEASE_RULE_STREAMS: "even streams",
    station_pb2.RELEASE_RULE_BUCKETS: "release buckets",
    station_pb2.RELEASE_RULE_SEQUENCE: "recorded sequence",
}


def error(station: CalibratedStation, field: str) -> float:
    """Predicted over measured mean, less 1."""
    measured: float = getattr(station.measured, field).mean
    return getattr(station.predicted, field).mean / measured - 1 if measured else 0.0


def moment(seconds: float, *, date_only: bool = False) -> str:
    """A time on the log's clock."""
    if int(seconds) in _DATED_S:
        return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d" if date_only else "%Y-%m-%d %H:%M")
    days, minutes = divmod(int(seconds // 60), hours.DAY_HOURS * 60)
    return f"day {days + 1:,}" + ("" if date_only else f", {minutes // 60:02}:{minutes % 60:02}")


def tables(stations: Sequence[CalibratedStation]) -> list[Table]:
    def table(
        title: str, columns: list[str], rows_of: Callable[[CalibratedStation], Rows], align: str, caption: str = ""
    ) -> Table:
        if len(stations) == 1:
            return Table(title, columns, list(rows_of(stations[0])), align, caption)
        rows = [[station.station_id, *row] for station in stations for row in rows_of(station)]
        return Table(title, ["Station", *columns], rows, f"<{align}", caption)

    dropped: Counter[str] = Counter()
    for station in stations:
        dropped.update(station.dropped)
    listed = max(1, _MOST_LISTED // max(len(stations), 1))
    return [
        _comparison(stations[0]) if len(stations) == 1 else _overview(stations),
        left_out(dropped),
        table(
            "Pickers",
            ["Picker", "Totes", "Hours on duty", "Mean EPT (s)", "Against the team"],
            _pickers,
            "<",
            "Against the team's mean for the same mix of first and other totes. The model gives everyone that mean.",
        ),
        *(
            [replace(hours.table(stations[0].measured), title="The log hour by hour", main=False)]
            if len(stations) == 1
            else []
        ),
        table(
            "EPT distributions",
            ["Totes", "Form used", "Number", "Mean (s)", "SCV", "Gamma's misfit"],
            _epts,
            "<<",
            "Misfit is the largest gap between the fitted and the measured share of values below any one value.",
        ),
        table(
            "How orders are mixed",
            ["Rule", "Tote flow time", "Order flow time"],
            _releases,
            "<",
            "How far each rule's prediction is from the log.",
        ),
        table(
            "Arrivals",
            ["Mean gap (s)", "SCV of gaps", "Totes an order", "Totes overtaking", "Orders overtaking"],
            _arrivals,
            "",
        ),
        table(
            "The slowest hours",
            ["Hour", "Totes", "Mean EPT (s)", "Expected (s)"],
            lambda s: _slow_hours(s)[:listed],
            "<",
            "Only hours that are slower than chance explains.",
        ),
        table("The longest EPTs", ["Left at", "Order", "EPT"], lambda s: _extremes(s)[:listed], "<<"),
    ]


def _comparison(station: CalibratedStation) -> Table:
    measured, predicted = station.measured, station.predicted
    rows = [
        [
            name,
            with_spread(getattr(measured, field)),
            with_spread(getattr(predicted, field)),
            f"{error(station, field):+.1%}",
        ]
        for field, name in TIMES.items()
        if getattr(measured, field).mean and getattr(predicted, field).mean
    ]
    if rows and measured.order_flow_s.p95:
        log_s, model_s = measured.order_flow_s.p95, predicted.order_flow_s.p95
        rows.insert(1, ["95% of orders within", number(log_s), number(model_s), f"{model_s / log_s - 1:+.1%}"])
    caption = f"At the log's own {number(measured.totes_per_hour.mean, digits=4)} totes an hour."
    return Table(
        "Measured and predicted times in seconds", ["", "Measured", "Predicted", "Error"], rows, "<", caption, True
    )


def _overview(stations: Sequence[CalibratedStation]) -> Table:
    rows = []
    for station in stations:
        row = [station.station_id, f"{station.tote_count:,}"]
        if not station.HasField("predicted"):
            rows.append([*row, "", number(station.measured.order_flow_s.mean), "no model", "", "", ""])
            continue
        means = [number(result.order_flow_s.mean) for result in (station.measured, station.predicted)]
        held_out = f"{station.held_out.order_flow_error:+.1%}" if station.HasField("held_out") else ""
        matches = "no" if station.model.basis.warning else "yes"
        rows.append(
            [*row, f"{station.model.pickers or 1}", *means, f"{error(station, 'order_flow_s'):+.1%}", held_out, matches]
        )
    columns = ["Station", "Totes", "Pickers", "Log", "Model", "Error", "Held out", "Matches"]
    caption = "Held out: the error on the last third of the log, of a model fitted to the rest."
    misses = [(row, len(columns) - 1) for row, station in enumerate(stations) if station.model.basis.warning]
    return Table(
        "Measured and predicted mean order flow times in seconds", columns, rows, "<", caption, True, marked=misses
    )


def _pickers(station: CalibratedStation) -> Rows:
    for picker in station.pickers:
        against = f"{picker.ept_s.mean / picker.expected_s - 1:+.0%}" if picker.expected_s else ""
        yield [
            picker.picker_id,
            f"{picker.tote_count:,}",
            number(picker.on_duty_s / hours.HOUR_S),
            with_spread(picker.ept_s),
            against,
        ]


def _epts(station: CalibratedStation) -> Rows:
    for fit in station.ept_fits:
        form = "gamma" if fit.form == station_pb2.EPT_FORM_GAMMA else "as measured"
        figures = number(fit.measured_s.mean), number(fit.measured_s.scv), percent(fit.gamma_distance)
        yield [EPT_KINDS[fit.field], form, f"{fit.tote_count:,}", *figures]


def _releases(station: CalibratedStation) -> Rows:
    for fit in station.release_fits:
        name = _RULES[fit.rule] + (" (used)" if fit.rule == station.release_rule else "")
        yield [name, f"{fit.tote_flow_error:+.1%}", f"{fit.order_flow_error:+.1%}"]


def _arrivals(station: CalibratedStation) -> Rows:
    if station.HasField("interarrival_s"):
        sizes = station.interarrival_s.mean, station.interarrival_s.scv, station.order_size.mean
        yield [*map(number, sizes), percent(station.tote_overtaking_share), percent(station.order_overtaking_share)]


def _slow_hours(station: CalibratedStation) -> list[list[str]]:
    slow = sorted((hour for hour in station.ept_by_hour if hour.slow), key=lambda hour: hour.expected_s - hour.mean_s)
    return [
        [moment(hour.start_s), f"{hour.tote_count:,}", number(hour.mean_s), number(hour.expected_s)] for hour in slow
    ]


def _extremes(station: CalibratedStation) -> list[list[str]]:
    return [[moment(tote.departure_s), tote.order_id, duration(tote.ept_s)] for tote in station.extremes]
