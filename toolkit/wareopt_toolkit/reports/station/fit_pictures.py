"""The charts of a calibration: all of them for one station, the chief ones for each of several."""

import math
from collections.abc import Sequence
from dataclasses import replace

from wareopt.v1.station_pb2 import EPT_FORM_GAMMA, CalibratedStation, EptFit, TimeHistogram
from wareopt_toolkit.reports.charts import SERIES_INKS, Axis, Chart, Ink, Line, Mark, row_axis, share_axis
from wareopt_toolkit.reports.station import hours as by_hour
from wareopt_toolkit.reports.station import pictures
from wareopt_toolkit.reports.station.assumptions import EPT_KINDS
from wareopt_toolkit.reports.station.fit_tables import error, moment
from wareopt_toolkit.reports.wording import count, duration, percent, time_unit

MOST_STATIONS = 24
_TICKED_SHARE = 0.92  # A label any further right would run off the picture.
_DATED_AFTER_DAYS = 10


def charts(stations: Sequence[CalibratedStation]) -> list[Chart]:
    if len(stations) == 1:
        return _in_full(stations[0])
    worst = sorted(range(len(stations)), key=lambda index: -abs(error(stations[index], "order_flow_s")))
    drawn = [stations[index] for index in sorted(worst[:MOST_STATIONS])]
    return [*_overview(drawn), *(chart for station in drawn for chart in _in_brief(station))]


def _in_full(station: CalibratedStation) -> list[Chart]:
    return [
        *by_hour.fit_charts(station),
        *_flow_times(station, "order"),
        *_flow_times(station, "tote"),
        *(chart for fit in station.ept_fits for chart in _ept_fit(fit)),
        *pictures.load(station.predicted.sweep, station.measured, "Orders in the log"),
        *_hours(station, wide=len(station.ept_fits) % 2 == 1),
    ]


def _in_brief(station: CalibratedStation) -> list[Chart]:
    chief = [
        *(by_hour.fit_charts(station) if station.predicted.by_hour else []),
        *_flow_times(station, "order"),
        *_ept_fits(station),
        *pictures.load(station.predicted.sweep, station.measured, "Orders in the log"),
        *_hours(station, wide=False),
    ]
    return [replace(chart, caption="", height_in=1.7, group=f"Station {station.station_id}") for chart in chief]


def _overview(stations: Sequence[CalibratedStation]) -> list[Chart]:
    if not stations:
        return []
    rows = range(len(stations))
    unit, size = time_unit(max(station.measured.order_flow_s.mean for station in stations) / 2)
    marks = [
        Line(
            "Predicted", [station.predicted.order_flow_s.mean / size for station in stations], rows, Ink.ORANGE, "spot"
        ),
        Line("Measured", [station.measured.order_flow_s.mean / size for station in stations], rows, Ink.BLUE, "dots"),
    ]
    x, y = Axis(f"Mean order flow time ({unit})", 0), row_axis([station.station_id for station in stations], rows)
    return [Chart("Measured against predicted", "", marks, x, replace(y, grid=True), 0.7 + 0.2 * len(rows), wide=True)]


def _flow_times(station: CalibratedStation, item: str) -> list[Chart]:
    measured, predicted = (
        getattr(result, f"{item}_flow_histogram") for result in (station.measured, station.predicted)
    )
    return pictures.histograms(f"{item.capitalize()} flow time", {"Measured": measured, "Predicted": predicted})


def _ept_fit(fit: EptFit) -> list[Chart]:
    gamma = TimeHistogram(edges_s=fit.histogram.edges_s, shares=fit.gamma_shares)
    used = "the gamma" if fit.form == EPT_FORM_GAMMA else "the measured values, not the gamma"
    caption = f"{count(fit.tote_count, 'tote')}. The model uses {used}, whose misfit is {percent(fit.gamma_distance)}."
    return pictures.histograms(
        f"EPT of {EPT_KINDS[fit.field]}", {"Measured": fit.histogram, "Fitted gamma": gamma}, caption
    )


def _ept_fits(station: CalibratedStation) -> list[Chart]:
    """All of a station's fits in one chart, as shares a second since their bins differ."""
    marks: list[Mark] = []
    for fit, ink in zip(station.ept_fits, SERIES_INKS, strict=False):
        edges = fit.histogram.edges_s
        if len(edges) < 2 or not (width := edges[1] - edges[0]):
            continue
        middles = [edge + width / 2 for edge in edges[:-1]]
        marks.append(Line(EPT_KINDS[fit.field], middles, [share / width for share in fit.histogram.shares], ink))
        if fit.gamma_shares:
            marks.append(Line("", middles, [share / width for share in fit.gamma_shares], ink, "dashed"))
    x, y = Axis("Time (s)", 0), share_axis("Share in each 1 s", 0)
    return [Chart("EPT, with gamma fits dashed", "", marks, x, y)] if marks else []


def _hours(station: CalibratedStation, *, wide: bool) -> list[Chart]:
    hours = station.ept_by_hour
    if not hours:
        return []
    places = range(len(hours))
    slow = [place for place in places if hours[place].slow]
    extreme = [place for place in places if hours[place].extreme_count and not hours[place].slow]
    marks = [
        Line("Measured", places, [hour.mean_s for hour in hours], Ink.SKY, "dotted" if len(hours) < 60 else "solid"),
        Line("Expected", places, [hour.expected_s for hour in hours], Ink.DARK, "thin"),
        Line(
            f"Has an EPT over {duration(station.extreme_above_s)}",
            extreme,
            [hours[p].mean_s for p in extreme],
            Ink.ORANGE,
            "dots",
        ),
        Line("Slow", slow, [hours[place].mean_s for place in slow], Ink.RED, "dots"),
    ]
    ticks = places[: max(1, int(_TICKED_SHARE * len(hours))) : math.ceil(len(hours) / (5 if wide else 3))]
    long_log = hours[ticks[-1]].start_s - hours[0].start_s > _DATED_AFTER_DAYS * by_hour.DAY_HOURS * by_hour.HOUR_S
    x = Axis(named_ticks=[(place, moment(hours[place].start_s, date_only=long_log)) for place in ticks])
    caption = "Hours without totes are left out. A slow hour is slower than chance explains."
    return [Chart("EPT by hour", caption, marks, x, Axis("Mean EPT (s)"), wide=wide)]
