"""Turns a raw tote log into each station's clean totes. Nothing here depends on the order of the rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wareopt.v1.station_pb2 import StationLog
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.tasks import Tick, task

MAX_ROWS = 5_000_000
MAX_STATIONS = 200
REASONS = ("missing_time", "missing_order", "departure_before_arrival", "duplicate")
_LATEST_S = 1e11
_IDS_A_TICK = 200_000


class StationRows(NamedTuple):
    """One station's usable rows."""

    station_id: str
    dropped: list[int]
    """For each of REASONS."""
    rows: Ints
    orders: Ints
    arrival_s: Floats
    departure_s: Floats
    in_part: Flags
    """Whether the log lacks some totes of the row's order."""


def check_log(faults: Faults, log: StationLog) -> None:
    faults.choice(log, "release_rule")
    faults.choice(log, "ept_form")
    if log.HasField("max_gap_s") and log.max_gap_s != np.inf:
        faults.at("max_gap_s").number(log.max_gap_s, above=0, at_most=1e15, hint="Infinity keeps every gap")
    count = len(log.order_id)
    if not faults.at("order_id").require(0 < count <= MAX_ROWS, f"must list 1 to {MAX_ROWS:,} totes, not {count:,}"):
        return
    aligned = True
    for column in ("arrival_s", "departure_s", "station_id", "tote_id", "order_size"):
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


@task
def read_log(tick: Tick, log: StationLog) -> list[StationRows]:
    count = len(log.order_id)
    arrival_s, departure_s = np.array(log.arrival_s), np.array(log.departure_s)
    order_ids, orders = _coded(log.order_id, count, tick)
    station_ids, stations = _coded(log.station_id, count, tick)
    faulty = [
        ~np.isfinite(arrival_s) | ~np.isfinite(departure_s),
        (orders == 0) & (order_ids[0] == ""),
        departure_s < arrival_s,
    ]
    reasons = np.select(faulty, range(len(faulty)), default=len(REASONS))
    reasons[
        _repeats(log, np.flatnonzero(reasons == len(REASONS)), [departure_s, arrival_s, orders, stations], tick)
    ] = REASONS.index("duplicate")
    kept = reasons == len(REASONS)
    stated = np.zeros(len(order_ids))
    if log.order_size:
        np.fmax.at(stated, orders[kept], np.array(log.order_size)[kept])
    in_part = stated > np.bincount(orders[kept], minlength=len(order_ids))
    found = []
    for station, station_id in enumerate(station_ids):
        tick(0)
        here = stations == station
        rows, dropped = np.flatnonzero(here & kept), np.bincount(reasons[here], minlength=len(REASONS))[: len(REASONS)]
        columns = (orders[rows], arrival_s[rows], departure_s[rows], in_part[orders[rows]])
        found.append(StationRows(station_id, dropped.tolist(), rows, *columns))
    return found


def _coded(ids: Sequence[str], count: int, tick: Tick) -> tuple[list[str], Ints]:
    """The distinct ids, sorted, and each row's place among them. A column that was left out has one empty id."""
    numbers: dict[str, int] = {}
    codes = np.zeros(count, np.int64)
    for start in range(0, len(ids), _IDS_A_TICK):
        part = ids[start : start + _IDS_A_TICK]
        codes[start : start + len(part)] = [numbers.setdefault(name, len(numbers)) for name in part]
        tick(0)
    names = sorted(numbers)
    return (names, np.argsort([numbers[name] for name in names])[codes]) if names else ([""], codes)


def _repeats(log: StationLog, rows: Ints, keys: list[Floats | Ints], tick: Tick) -> Ints:
    """Those of the rows that match an earlier one. Each key in turn narrows down the rows that might."""
    for key in keys:
        _, groups, sizes = np.unique(key[rows], return_inverse=True, return_counts=True)
        rows = rows[sizes[groups] > 1]
        tick(0)
    tote_ids = [log.tote_id[row] for row in rows.tolist()] if log.tote_id else []
    columns = [key[rows] for key in keys] + [_coded(tote_ids, len(rows), tick)[1]]
    in_order = np.lexsort(columns)
    repeats: Ints = rows[in_order[1:][np.all([np.diff(column[in_order]) == 0 for column in columns], axis=0)]]
    return repeats
