"""Turns a raw tote log into each station's clean totes. Nothing here depends on the order of the rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wareopt.v1.station_pb2 import StationLog
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.station.calibration.samples import FEWEST_TO_COMPARE

REASONS = ("missing_time", "missing_order", "departure_before_arrival", "duplicate")
_IDS_A_TICK = 200_000
_STEPS_S = (900, 600, 300, 60, 36, 30, 15, 10, 6, 5, 1)
CONFUSING_STEP_S, _WHOLE_WITHIN_S = 30, 1e-3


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
    pickers: Ints
    """Places in `picker_ids`."""
    picker_ids: list[str]
    """Sorted, so the first is empty if some row names nobody."""


@task
def read_log(tick: Tick, log: StationLog) -> list[StationRows]:
    count = len(log.order_id)
    arrival_s, departure_s = np.array(log.arrival_s), np.array(log.departure_s)
    order_ids, orders = _coded(log.order_id, count, tick)
    station_ids, stations = _coded(log.station_id, count, tick)
    picker_ids, pickers = _coded(log.picker_id, count, tick)
    faulty = [
        ~np.isfinite(arrival_s) | ~np.isfinite(departure_s),
        (orders == 0) & (order_ids[0] == ""),
        departure_s < arrival_s,
    ]
    reasons = np.select(faulty, range(len(faulty)), default=len(REASONS))
    sound = np.flatnonzero(reasons == len(REASONS))
    repeats = _repeats(log, sound, [departure_s, arrival_s, orders, stations], tick)
    if len(repeats) and not _may_be_other_totes(log, orders[sound], arrival_s[sound], departure_s[sound], len(repeats)):
        reasons[repeats] = REASONS.index("duplicate")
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
        named, places = np.unique(pickers[rows], return_inverse=True)
        names = [picker_ids[picker] for picker in named.tolist()]
        found.append(StationRows(station_id, dropped.tolist(), rows, *columns, places, names))
    return found


def _may_be_other_totes(log: StationLog, orders: Ints, arrival_s: Floats, departure_s: Floats, repeats: int) -> bool:
    """On a coarse clock two totes of an order often have the same times, and only their ids could tell them apart."""
    if any(log.tote_id) or len(orders) - repeats == len(np.unique(orders)):
        return False
    return common_step_s(arrival_s, departure_s) >= CONFUSING_STEP_S


def common_step_s(arrival_s: Floats, departure_s: Floats) -> int:
    """The longest usual step of a clock that all the times keep to; 0 if there is none, or too few to tell."""
    times_s = np.append(arrival_s, departure_s) - arrival_s[0]
    if len(arrival_s) < FEWEST_TO_COMPARE or np.abs(times_s - np.rint(times_s)).max() > _WHOLE_WITHIN_S:
        return 0
    common_s = np.gcd.reduce(np.rint(times_s).astype(np.int64))
    return next(step_s for step_s in _STEPS_S if common_s % step_s == 0)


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
