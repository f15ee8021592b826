"""A station problem with the model that was fitted to a tote log."""

import math
from pathlib import Path
from typing import Any

from wareopt.v1.service_pb2 import CalibrateResponse
from wareopt.v1.station_pb2 import CalibratedStation
from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.solvers import Solver
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.templates.draft import Draft, as_data, as_yaml, comment, setting
from wareopt_toolkit.templates.options import StationOptions

_SLACK = 1.25


class StationDraft(Draft):
    def __init__(self, options: StationOptions, table: object, reading: TableOptions) -> None:
        super().__init__("station", table, reading)
        self._options = options
        if options.percentile and not options.order_flow:
            raise InputError("--percentile needs --order-flow: the time within which that share of orders is done")
        self.take("order_flow", options.order_flow or "1", self.problem, "goal.order_flow_s")
        self.take("percentile", options.percentile, self.problem, "goal.percentile")
        self.take("demand", options.demand, self.problem, "goal.demand_totes_per_hour")
        self.take("max_gap", options.max_gap, self.request, "max_gap_s")
        self.take("pickers", options.pickers, self.request, "pickers")
        self.take("release_rule", options.release_rule, self.request, "release_rule")
        self.take("ept_form", options.ept_form, self.request, "ept_form")
        self.problem.station.arrivals.order_size.constant = self.problem.station.ept.rest_s.constant = 1

    def calibrate(self, solver: Solver) -> CalibrateResponse:
        wanted = self._options.station
        if wanted is not None and wanted not in (known := set(self.request.station.station_id)):
            hint = suggestion(wanted, sorted(known)[:30]) if known else "it names no stations"
            raise InputError(f"--station: {self.table} has no station {quoted(wanted)}; {hint}")
        return super().calibrate(solver)

    def text(self, response: CalibrateResponse, folder: Path | None) -> str:
        station = self._chosen(response)
        which = f"Station {quoted(station.station_id)}" if station.station_id else "A station"
        measured, predicted = station.measured.order_flow_s.mean, station.predicted.order_flow_s.mean
        model, overnight = station.model, station.overnight_order_flow_s
        nights = f"With the nights that orders stay open, as `evaluate` counts them, it says {overnight:,.0f} s."
        lines = [
            *([comment(f"WARNING: {model.basis.warning}")] if model.basis.warning else []),
            comment(f"{which}, fitted to {station.tote_count:,} totes in {self.table.name}."),
            comment(f"Its orders took {measured:,.0f} s on average; the model says {predicted:,.0f} s."),
            *([comment(f"{nights} `skip_closed_hours: true` leaves them out.")] if overnight else []),
            "station:",
            "  goal:",
            *self._goal(max(measured, predicted, overnight)),
            comment(
                'To ask "what if", change `pickers` or `totes_per_hour`. `basis` widens the intervals to suit the log.',
                2,
            ),
            as_yaml(_shortest_first(as_data(model)), 2),
        ]
        return "\n".join(lines) + "\n"

    def defaults(self) -> list[str]:
        return [] if self._options.order_flow else ["--order-flow of a quarter more than today's mean"]

    def _chosen(self, response: CalibrateResponse) -> CalibratedStation:
        fitted = [station for station in response.station.stations if station.HasField("model")]
        wanted = [station for station in fitted if self._options.station in (None, station.station_id)]
        if not wanted:
            raise InputError(f"{self.table}: has too few usable totes for a model, so no problem file was written")
        station = max(wanted, key=lambda station: station.tote_count)
        if len(wanted) > 1:
            note = f"The problem is for station {quoted(station.station_id)}, the busiest; --station picks another."
            if note not in self.origins.notes:
                self.origins.notes.append(note)
        return station

    def _goal(self, flow_s: float) -> list[str]:
        goal = {field.name: value for field, value in self.problem.station.goal.ListFields()}
        remark = "from an order's first arrival to its last departure"
        if not self._options.order_flow:
            goal["order_flow_s"], remark = math.ceil(_SLACK * flow_s) or 1, "DEFAULT: a quarter more than today's mean"
        return [
            setting("order_flow_s", goal["order_flow_s"], remark),
            setting("percentile", goal.get("percentile"), "of the orders must be that fast; leave out for the mean"),
            setting("demand_totes_per_hour", goal.get("demand_totes_per_hour"), "for all stations, to count them"),
            setting(
                "choose_pickers",
                "true" if self._options.choose_pickers else None,
                "true: the fewest pickers, not the highest rate",
            ),
        ]


def _shortest_first(fields: dict[str, Any]) -> dict[str, Any]:
    """What a reader may change comes before the long lists of the fit."""
    plain = {name: _shortest_first(value) if name == "arrivals" else value for name, value in fields.items()}
    return dict(
        sorted(
            plain.items(),
            key=lambda field: (isinstance(field[1], dict), field[0] in ("ept", "sequence"), field[0] != "basis"),
        )
    )
