"""The team of a model: how many pickers it has, and when some or all of them are off duty."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wareopt.v1.station_pb2 import OffDuty
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration.samples import totals
from wareopt_optimizers.station.calibration.shape import Shape
from wareopt_optimizers.station.calibration.stops import NIGHT_S, Stops
from wareopt_optimizers.station.calibration.team import Team
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.checking.pickers import MAX_OFF_DUTY
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_SLOTS_AN_HOUR = 12
_SLOT_S = HOUR_S / _SLOTS_AN_HOUR
_SMOOTHED_SLOTS = 5
"""A change that lasts for under half as many, such as a handover, is left out."""


class Duty(NamedTuple):
    pickers: int
    off_duty: list[OffDuty]
    by_hour: Floats
    """The mean on duty in each hour of the cycle, in the log."""
    mean_on_duty: float
    fewest: int
    """On duty at any time of the cycle, pauses apart."""
    irregular_share: float
    """Of the time in which the log has another number on duty than the model."""


def duty_of(timeline: Timeline, team: Team, stops: Stops, shape: Shape) -> Duty:
    usual = round(float(timeline.on_duty.mean()))
    mean, irregular = float(timeline.on_duty.mean()), float(np.mean(timeline.on_duty != usual))
    steady = Duty(usual, [], np.full(shape.hours, mean), mean, usual, irregular)
    if not shape.has_hours or shape.hours % DAY_HOURS:
        return steady
    edges_s = np.arange(shape.hour_edges_s[0], shape.hour_edges_s[-1] + 1, _SLOT_S)
    ran = np.flatnonzero(np.diff(shape.running_s(edges_s)) > _SLOT_S / 2)
    middles_s, slots = edges_s[ran] + _SLOT_S / 2, ran % (shape.hours * _SLOTS_AN_HOUR)
    present, paused = team.on_duty(middles_s), stops.pauses.hold(middles_s)
    is_open = np.repeat(shape.factors > 0 if len(shape.factors) else np.ones(shape.hours, np.bool_), _SLOTS_AN_HOUR)
    days = np.bincount(slots, minlength=len(is_open))
    if not (seen := is_open & (days > 0)).any():
        return steady
    there, pausing = (_usual(totals(slots, each, len(days)), days, seen) for each in (present, paused))
    on_duty = there * (1 - pausing) * ~_standing_still(is_open, shape)
    periods = _periods(on_duty) if on_duty[is_open].any() else []
    if not periods or len(periods) > MAX_OFF_DUTY:
        there, periods = np.full(len(there), round(float(present.mean()))), []
    hours = slots // _SLOTS_AN_HOUR
    by_hour = totals(hours, present * ~paused, shape.hours) / np.maximum(totals(hours, 1, shape.hours), 1)
    most, irregular = int(on_duty.max() if periods else there[0]), float(np.mean(present != there[slots]))
    return Duty(most, periods, by_hour, float(np.mean(present * ~paused)) or usual, int(there[seen].min()), irregular)


def _usual(sums: Floats, days: Ints, seen: Flags) -> Ints:
    """Each slot's rounded mean over the days. One that was not seen is as the last one that was."""
    known = np.rint(sums[seen] / days[seen])
    smooth = np.median(sliding_window_view(np.pad(known, _SMOOTHED_SLOTS // 2, "reflect"), _SMOOTHED_SLOTS), axis=1)
    return np.asarray(smooth[np.cumsum(seen) - 1], np.int64)


def _standing_still(is_open: Flags, shape: Shape) -> Flags:
    """The closed slots in which the log's pickers stop too, and leave the queue as it is."""
    places, opened = np.arange(len(is_open)), np.flatnonzero(np.tile(is_open, 3)) - len(is_open)
    following = np.searchsorted(opened, places)
    is_night = (opened[following] - opened[following - 1] - 1) * _SLOT_S > NIGHT_S
    still: Flags = ~is_open & np.where(is_night, shape.nights_frozen, shape.breaks_frozen)
    return still


def _periods(on_duty: Ints) -> list[OffDuty]:
    most, changes = int(on_duty.max()), [0, *(np.flatnonzero(np.diff(on_duty)) + 1).tolist(), len(on_duty)]
    return [
        OffDuty(from_s=start * _SLOT_S, to_s=end * _SLOT_S, pickers=most - int(on_duty[start]) if on_duty[start] else 0)
        for start, end in pairwise(changes)
        if on_duty[start] < most
    ]
