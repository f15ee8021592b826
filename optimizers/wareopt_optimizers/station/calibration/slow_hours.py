"""EPT hour by hour, so that a slow shift can be seen."""

import numpy as np
from scipy import special

from wareopt.v1.station_pb2 import CalibratedStation
from wareopt_optimizers.runtime.arrays import Flags, Floats
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.cycle import HOUR_S

MAX_HOURS = 20_000
_LISTED_EXTREMES = 100
_FALSE_ALARM_SHARE = 0.0002
_SLOW_RATIO = 1.1
_FEWEST_TOTES = 5


def usual_for_its_kind(ept_s: Floats, first: Flags) -> Floats:
    """For each tote, the mean EPT of the first totes or of the others."""
    kinds = first.astype(np.intp)
    usual_s: Floats = (np.bincount(kinds, ept_s) / np.maximum(np.bincount(kinds), 1))[kinds]
    return usual_s


def add_hours(station: CalibratedStation, timeline: Timeline) -> None:
    """An hour is slow if its mean is 10% above what is expected, and chance would do that to one hour in 5,000."""
    ept_s, first = timeline.ept_s, timeline.orders.first
    low_s, high_s = np.quantile(ept_s, [0.25, 0.75])
    # Tukey's far fence would flag one gamma value in a hundred, so this one stands twice as far out.
    station.extreme_above_s = max(high_s + 6 * (high_s - low_s), 3 * high_s)
    extreme = ept_s > station.extreme_above_s
    for tote in np.flatnonzero(extreme)[np.argsort(-ept_s[extreme], kind="stable")[:_LISTED_EXTREMES]]:
        station.extremes.add(row=timeline.rows[tote], departure_s=timeline.clock_departure_s[tote], ept_s=ept_s[tote])

    hours, hour_of = np.unique(np.floor(timeline.clock_departure_s / HOUR_S), return_inverse=True)
    usual_s = usual_for_its_kind(ept_s, first)
    totes, total_s, expected_s = (np.bincount(hour_of, values) for values in (None, ept_s, usual_s))
    # One long outage should not make an hour slow, nor hide one that is: the test caps the longest EPTs.
    capped_s = np.minimum(ept_s, max(np.quantile(ept_s, 0.95), 2 * high_s))
    capped_usual_s = usual_for_its_kind(capped_s, first)
    mean_s, variance = np.bincount(hour_of, capped_usual_s), totes * np.var(capped_s - capped_usual_s)
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = special.gammaincc(mean_s**2 / variance, np.bincount(hour_of, capped_s) * mean_s / variance)
    slow = (totes >= _FEWEST_TOTES) & (chance < _FALSE_ALARM_SHARE) & (total_s > _SLOW_RATIO * expected_s)
    extremes, on_duty = np.bincount(hour_of, extreme), np.bincount(hour_of, timeline.on_duty)
    for hour in range(len(hours))[-MAX_HOURS:]:
        station.ept_by_hour.add(
            start_s=hours[hour] * HOUR_S,
            tote_count=totes[hour],
            mean_s=total_s[hour] / totes[hour],
            expected_s=expected_s[hour] / totes[hour],
            extreme_count=int(extremes[hour]),
            slow=bool(slow[hour]),
            pickers=on_duty[hour] / totes[hour],
        )
