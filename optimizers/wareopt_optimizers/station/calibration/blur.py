"""Allows for a coarse clock. Cutting times to its steps leaves mean EPTs right, but adds to their variance."""

from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import EptFit, EptPicker
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.simulation.listing import rounded
from wareopt_optimizers.station.calibration.log import common_step_s
from wareopt_optimizers.station.calibration.stops import MINUTE_S
from wareopt_optimizers.station.calibration.timeline import Timeline

_TELLING_RATIO = 0.35
"""A step of this share of the mean EPT adds 0.02 to its SCV."""
_ZERO_SHARE = 0.005
_LEAST_SCV = 1e-3
_QUANTILES, _HALVINGS = 2_000, 12


class ClockStep(NamedTuple):
    seconds: float
    """0 if times are not seen to be cut."""
    is_coarse: bool


def clock_step(timeline: Timeline) -> ClockStep:
    step_s, ept_s = common_step_s(timeline.clock_arrival_s, timeline.clock_departure_s), timeline.ept_s
    # Times that are merely round, as in a planned log, show no pick that took no time.
    is_cut = np.mean(ept_s == 0) > _ZERO_SHARE or (step_s >= MINUTE_S and np.ptp(ept_s) > 0)
    is_coarse = bool(is_cut and step_s > _TELLING_RATIO * ept_s.mean() > 0)
    return ClockStep(step_s if is_coarse or step_s == 1 else 0, is_coarse)


class Blur(NamedTuple):
    """For each kind of tote, the mean EPT and what its true variance may be."""

    fields: list[str]
    means_s: Floats
    least: Floats
    likeliest: Floats
    """That of the gamma which, cut to the clock's steps, would vary as much as the log's EPTs."""
    measured: Floats

    def picker(self, shift: float = 0.0) -> EptPicker:
        """Gammas whose variances are moved from the likeliest by this share of their range."""
        variances = np.clip(self.likeliest + shift * (self.measured - self.least), self.least, self.measured)
        return EptPicker(**dict(zip(self.fields, map(_gamma, self.means_s, variances), strict=True)))


def blur_of(fits: list[EptFit], step_s: float) -> Blur:
    means_s = np.array([fit.measured_s.mean for fit in fits])
    measured = np.array([fit.measured_s.scv for fit in fits]) * means_s**2
    into_step = np.minimum(means_s / step_s, 0.5)
    least = np.maximum(measured - step_s**2 * into_step * (1 - into_step), 0)
    likeliest = [_uncut_variance(*each, step_s) for each in zip(means_s, least, measured, strict=True)]
    return Blur([fit.field for fit in fits], means_s, least, np.array(likeliest), measured)


def _uncut_variance(mean_s: float, least: float, measured: float, step_s: float) -> float:
    """A time that is a share f into a step is cut short or long, which adds f (1 - f) squared steps to the variance."""
    low, high = least, measured
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        into_step = variate(_gamma(mean_s, middle)).evenly(_QUANTILES) / step_s % 1
        too_low = middle + step_s**2 * np.mean(into_step * (1 - into_step)) < measured
        low, high = (middle, high) if too_low else (low, middle)
    return low


def _gamma(mean_s: float, variance: float) -> Distribution:
    if variance <= _LEAST_SCV * mean_s**2:
        return Distribution(constant=rounded(mean_s))
    return Distribution(gamma=Distribution.Gamma(mean=rounded(mean_s), scv=rounded(min(variance / mean_s**2, 1_000))))
