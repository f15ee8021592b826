"""Models fitted to a tote log, and how well they predict it."""

from collections.abc import Sequence

from wareopt.v1.service_pb2 import CalibrateResponse
from wareopt.v1.station_pb2 import CalibratedStation, ModelCheck, StationLog
from wareopt_toolkit.errors import quoted
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.station import fit_pictures, fit_tables
from wareopt_toolkit.reports.station.assumptions import TERMS
from wareopt_toolkit.reports.wording import Lengths, count, duration, number, percent, some

_NAMED_STATIONS = 3


def calibration(log: StationLog | None, response: CalibrateResponse, lengths: Lengths) -> Document:
    stations = response.station.stations
    modelled = [station for station in stations if station.HasField("predicted")]
    return Document(
        title="Tote log",
        answer=_answer(modelled),
        verdict="none" if modelled and not any(station.model.basis.warning for station in modelled) else "missed",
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
    failed = [station for station in modelled if station.model.basis.warning]
    if len(modelled) > 1:
        if failed:
            names = some([quoted(station.station_id) for station in failed], most=_NAMED_STATIONS)
            return f"The model does not match its log at {len(failed)} of {len(modelled):,} stations: {names}."
        worst = percent(max(abs(_leading_check(station).order_flow_error) for station in modelled))
        checked = all(station.HasField("held_out") for station in modelled)
        where = "on the last third of each log, to which they were not fitted" if checked else "of the log"
        return f"The models of {len(modelled):,} stations predict mean order flow time to within {worst} {where}."
    station = modelled[0]
    if failed:
        return f"{station.model.basis.warning.partition('. ')[0]}."
    found = _comparison(_leading_check(station))
    if station.HasField("held_out"):
        return f"On the last third of the log, to which it was not fitted, the model predicts {found}."
    return f"The model predicts {found}. The log is too short to check it on other totes than it was fitted to."


def _leading_check(station: CalibratedStation) -> ModelCheck:
    return station.held_out if station.HasField("held_out") else station.whole_log


def _comparison(check: ModelCheck) -> str:
    predicted, measured = duration(check.predicted_order_flow_s), duration(check.measured_order_flow_s)
    miss = f"{percent(abs(check.order_flow_error))} too {'long' if check.order_flow_error > 0 else 'short'}"
    return f"a mean order flow time of {predicted} against {measured} measured: {miss}"


def _about_one(station: CalibratedStation) -> list[str]:
    model, remarks = station.model, []
    if station.HasField("held_out") and not model.basis.warning:
        check = station.held_out
        remarks.append(
            f"In those {count(check.tote_count, 'tote')}, chance alone can cause up to {check.chance_error:.0%}."
        )
        remarks.append(f"Fitted to the whole log, it predicts {_comparison(station.whole_log)}.")
    cycle = {0: "a steady rate", 24: "the shape of a day", 168: "the shape of a week"}
    hours = len(model.arrivals.hourly_factors)
    rate = (
        f"{number(model.arrivals.totes_per_hour, digits=4)} totes {'in an average open hour' if hours else 'an hour'}"
    )
    shape = cycle.get(hours, f"a cycle of {hours} hours")
    return [*remarks, f"The model has {count(model.pickers or 1, 'picker')} and {shape}, at {rate}."]


def _remarks(stations: Sequence[CalibratedStation], modelled: Sequence[CalibratedStation]) -> list[str]:
    if not modelled:
        return []
    remarks = _about_one(modelled[0]) if len(modelled) == 1 else []
    if unmodelled := len(stations) - len(modelled):
        remarks.append(f"There is no model for {count(unmodelled, 'station')}; the warnings say why.")
    if len(modelled) > fit_pictures.MOST_STATIONS:
        remarks.append(f"A report draws only the {fit_pictures.MOST_STATIONS} stations that are predicted worst.")
    return remarks


def _figures(stations: Sequence[CalibratedStation]) -> list[Figure]:
    hours = [hour for station in stations for hour in station.ept_by_hour]
    jam_s = sum(station.jam_s for station in stations)
    orders, break_s = sum(station.order_count for station in stations), sum(station.break_s for station in stations)
    return [
        Figure("Totes used", f"{sum(station.tote_count for station in stations):,}", f"in {count(orders, 'order')}"),
        Figure(
            "Breaks taken out",
            f"{sum(station.break_count for station in stations):,}",
            f"{duration(break_s)} in all" if break_s else "",
        ),
        Figure(
            "Jams kept",
            f"{sum(station.jam_count for station in stations):,}",
            f"{duration(jam_s)} in all" if jam_s else "",
        ),
        Figure("Slow hours", f"{sum(hour.slow for hour in hours):,}", f"of {len(hours):,}"),
    ]


def _breaks(log: StationLog | None) -> list[tuple[str, str]]:
    if log is None:
        return []
    if log.max_gap_s == float("inf"):
        return [("Breaks and nights", "None are taken out.")]
    if log.HasField("max_gap_s"):
        return [("Breaks and nights", f"More than {duration(log.max_gap_s)} with no event at a station is taken out.")]
    rule = "unless totes are waiting: then only if it comes at the same time on most days, or lasts over 4 h"
    return [("Breaks and nights", f"More than 15 min with no event at a station is taken out, {rule}.")]
