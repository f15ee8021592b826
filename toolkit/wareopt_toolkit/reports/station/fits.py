"""Models fitted to a tote log, and how well they predict it."""

from collections.abc import Sequence

from wareopt.v1.service_pb2 import CalibrateResponse
from wareopt.v1.station_pb2 import CalibratedStation, StationLog
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.station import fit_pictures, fit_tables
from wareopt_toolkit.reports.station.assumptions import TERMS
from wareopt_toolkit.reports.station.fit_tables import error
from wareopt_toolkit.reports.wording import Lengths, count, duration, percent


def calibration(log: StationLog | None, response: CalibrateResponse, lengths: Lengths) -> Document:
    stations = response.station.stations
    modelled = [station for station in stations if station.HasField("predicted")]
    return Document(
        title="Tote log",
        answer=_answer(modelled),
        verdict="none" if modelled else "missed",
        remarks=_remarks(stations, modelled),
        figures=_figures(stations),
        charts=fit_pictures.charts(modelled),
        tables=fit_tables.tables(stations),
        assumptions=[
            *TERMS,
            ("Incomplete order", "Some of its totes had yet to arrive when the pick began."),
            *_breaks(log),
            (
                "The log's clock",
                "Days of 24 hours count from its zero: for a dated table, the first midnight. Any date is in UTC.",
            ),
        ],
    )


def _answer(modelled: Sequence[CalibratedStation]) -> str:
    if not modelled:
        return "No model could be made: the log holds too little to go on."
    if len(modelled) > 1:
        worst = max(abs(error(station, "order_flow_s")) for station in modelled)
        models = f"The models of {len(modelled):,} stations"
        return f"{models} predict mean order flow time to within {percent(worst)} of the log."
    station = modelled[0]
    predicted, measured = (duration(result.order_flow_s.mean) for result in (station.predicted, station.measured))
    gap = percent(abs(error(station, "order_flow_s")))
    return f"The model predicts a mean order flow time of {predicted}, within {gap} of the {measured} in the log."


def _remarks(stations: Sequence[CalibratedStation], modelled: Sequence[CalibratedStation]) -> list[str]:
    if not modelled:
        return []
    worst = max(abs(error(station, "tote_flow_s")) for station in modelled)
    remarks = [f"Mean tote flow time is within {percent(worst)}. Both are checked on the fitted log, at its own load."]
    if unmodelled := len(stations) - len(modelled):
        remarks.append(f"There is no model for {count(unmodelled, 'station')}; the warnings say why.")
    if len(modelled) > fit_pictures.MOST_STATIONS:
        remarks.append(f"A report draws only the {fit_pictures.MOST_STATIONS} stations that are predicted worst.")
    return remarks


def _figures(stations: Sequence[CalibratedStation]) -> list[Figure]:
    hours = [hour for station in stations for hour in station.ept_by_hour]
    orders, break_s = sum(station.order_count for station in stations), sum(station.break_s for station in stations)
    return [
        Figure("Totes used", f"{sum(station.tote_count for station in stations):,}", f"in {count(orders, 'order')}"),
        Figure(
            "Breaks taken out",
            f"{sum(station.break_count for station in stations):,}",
            f"{duration(break_s)} in all" if break_s else "",
        ),
        Figure("Slow hours", f"{sum(hour.slow for hour in hours):,}", f"of {len(hours):,}"),
    ]


def _breaks(log: StationLog | None) -> list[tuple[str, str]]:
    if log is None:
        return []
    if log.max_gap_s == float("inf"):
        return [("Breaks and nights", "None are taken out.")]
    gap_s = log.max_gap_s if log.HasField("max_gap_s") else 900
    return [("Breaks and nights", f"More than {duration(gap_s)} with no event at a station is taken out.")]
