"""What makes a tote log sound."""

import numpy as np

from wareopt.v1.station_pb2 import StationLog
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS

MAX_ROWS = 5_000_000
MAX_STATIONS = 200
_LATEST_S = 1e11


def check_log(faults: Faults, log: StationLog) -> None:
    faults.choice(log, "release_rule")
    faults.choice(log, "ept_form")
    if faults.at("pickers").number(log.pickers, at_most=MAX_PICKERS) and log.pickers:
        faults.at("pickers").require(not any(log.picker_id), "is settled by picker_id; leave out one of the two")
    if log.HasField("max_gap_s") and log.max_gap_s != np.inf:
        faults.at("max_gap_s").number(log.max_gap_s, above=0, at_most=1e15, hint="Infinity keeps every gap")
    count = len(log.order_id)
    if not faults.at("order_id").require(0 < count <= MAX_ROWS, f"must list 1 to {MAX_ROWS:,} totes, not {count:,}"):
        return
    aligned = True
    for column in ("arrival_s", "departure_s", "station_id", "tote_id", "order_size", "picker_id"):
        length = len(getattr(log, column))
        left_out = length == 0 and not column.endswith("_s")
        aligned &= faults.at(column).require(
            length == count or left_out, f"has {length:,} entries, but order_id has {count:,}"
        )
    if aligned:
        _check_values(faults, log)


def _check_values(faults: Faults, log: StationLog) -> None:
    arrival_s, departure_s = np.array(log.arrival_s), np.array(log.departure_s)
    for column, times_s in (("arrival_s", arrival_s), ("departure_s", departure_s)):
        known_s = np.where(np.isfinite(times_s), times_s, 0)
        faults.column(column, known_s, at_least=-_LATEST_S, at_most=_LATEST_S, hint="seconds, not milliseconds")
    sizes = np.array(log.order_size)
    faults.column("order_size", np.where(np.isnan(sizes), 0, sizes), at_most=1e9)
    stations = len(set(log.station_id))
    faults.at("station_id").require(
        stations <= MAX_STATIONS, f"names {stations:,} stations; at most {MAX_STATIONS} fit"
    )
    timed = np.flatnonzero(np.isfinite(arrival_s) & np.isfinite(departure_s) & (departure_s >= arrival_s))
    if faults.at("departure_s").require(
        len(timed), "has no usable row: each lacks a time or departs before it arrives; are the columns swapped?"
    ):
        faults.at("order_id").require(any(log.order_id[row] for row in timed), "is empty in every row with sound times")
