"""Distributions for measured values, and the picker's EPTs."""

from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt.v1 import station_pb2
from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import EptFit, EptPicker, TimeHistogram
from wareopt_optimizers.runtime.arrays import Flags, Floats
from wareopt_optimizers.simulation.listing import condensed, rounded
from wareopt_optimizers.station.calibration.samples import CHANCE_ERRORS, FEWEST_TO_COMPARE, differ, summary_of
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.figures.summaries import SHOWN_SHARE, round_edges

_CLOSE_DISTANCE = 0.01
_KOLMOGOROV_95 = 1.36
"""Over the root of the sample's size, the distance that chance exceeds one time in twenty."""
_COMPARED_RANKS = 4_000
_MOST_SCV, _SAME_SCV = 1_000, 0.02
_MOSTLY_CLEAN = 0.98


class GammaFit(NamedTuple):
    gamma: Distribution
    distance: float
    """Kolmogorov and Smirnov's."""
    close: bool


def fit_gamma(values: Floats) -> GammaFit:
    """The paper's shifted gamma: the least value is the shift, and the mean and variance are the values' own."""
    mean, variance = float(values.mean()), float(values.var())
    if variance <= 1e-8 * mean**2 or mean < 1e-6:
        return GammaFit(Distribution(constant=rounded(mean)), 0.0, True)
    shift = min(float(values.min()), 0.999 * mean)
    shape = Distribution.Gamma(
        mean=rounded(mean), scv=rounded(min(variance / mean**2, _MOST_SCV)), shift=rounded(shift)
    )
    ordered = np.sort(values)
    ranks = np.unique(np.linspace(0, len(values) - 1, _COMPARED_RANKS).astype(np.int64))
    # A whole number of seconds stands for any time within half a second of it.
    at, slack = ordered[ranks], 0.5 * np.array_equal(ordered, np.rint(ordered))
    too_many = _gamma_share_below(shape, at - slack) - np.searchsorted(ordered, at) / len(values)
    too_few = np.searchsorted(ordered, at, "right") / len(values) - _gamma_share_below(shape, at + slack)
    distance = float(np.maximum(too_many, too_few).max())
    return GammaFit(
        Distribution(gamma=shape), distance, distance <= max(_CLOSE_DISTANCE, _KOLMOGOROV_95 / len(values) ** 0.5)
    )


def _gamma_share_below(gamma: Distribution.Gamma, values: Floats) -> Floats:
    shape = (1 - gamma.shift / gamma.mean) ** 2 / gamma.scv
    scaled = np.maximum(values - gamma.shift, 0) * shape / (gamma.mean - gamma.shift)
    return np.asarray(special.gammainc(shape, scaled), np.float64)


def fit_gaps(gaps_s: Floats) -> Distribution:
    """Exactly those of a Poisson process unless the log shows otherwise, since fitting their spread adds noise."""
    poisson = Distribution(exponential=Distribution.Exponential(mean=rounded(gaps_s.mean())))
    if len(gaps_s) < FEWEST_TO_COMPARE:
        return poisson
    fit, scv_error = fit_gamma(gaps_s), 2 / np.sqrt(len(gaps_s))
    if abs(gaps_s.var() / gaps_s.mean() ** 2 - 1) <= max(CHANCE_ERRORS * scv_error, _SAME_SCV):
        return poisson
    return fit.gamma if fit.close else condensed(gaps_s)


def fit_picker(timeline: Timeline, form: int, confidence: float, *, coarse: bool) -> tuple[EptPicker, list[EptFit]]:
    """First totes get a distribution of their own; incomplete ones only if they differ, since each split adds noise."""
    ept_s, first = timeline.ept_s, timeline.orders.first
    kinds: dict[str, Flags] = {}
    for name, totes in ({"rest": first} if first.all() else {"first": first, "rest": ~first}).items():
        complete, incomplete = totes & ~timeline.incomplete, totes & timeline.incomplete
        split = not coarse and differ(ept_s[incomplete], ept_s[complete])
        kinds |= {f"{name}_s": complete, f"{name}_incomplete_s": incomplete} if split else {f"{name}_s": totes}
    picker, fits = EptPicker(), []
    for field, totes in kinds.items():
        # Where gaps are common, leaving them out would flatter the picker.
        if np.mean(timeline.clean[totes]) > _MOSTLY_CLEAN:
            totes = totes & timeline.clean
        fit = _described(field, ept_s[totes], form, confidence)
        getattr(picker, field).CopyFrom(
            fit.gamma if fit.form == station_pb2.EPT_FORM_GAMMA else condensed(ept_s[totes])
        )
        fits.append(fit)
    return picker, fits


def _described(field: str, ept_s: Floats, form: int, confidence: float) -> EptFit:
    gamma, distance, close = fit_gamma(ept_s)
    in_whole_seconds = np.array_equal(ept_s, np.rint(ept_s))
    edges_s = round_edges(float(np.quantile(ept_s, SHOWN_SHARE)), 1 if in_whole_seconds else 1e-3)
    below = _gamma_share_below(gamma.gamma, edges_s) if gamma.HasField("gamma") else 1.0 * (gamma.constant < edges_s)
    counts = np.histogram(ept_s[ept_s < edges_s[-1]], edges_s)[0]
    as_gamma = form == station_pb2.EPT_FORM_GAMMA or (close and form != station_pb2.EPT_FORM_EMPIRICAL)
    return EptFit(
        field=field,
        tote_count=len(ept_s),
        measured_s=summary_of(ept_s, confidence),
        histogram=TimeHistogram(edges_s=edges_s.tolist(), shares=(counts / len(ept_s)).tolist()),
        gamma=gamma,
        gamma_shares=np.diff(below).tolist(),
        gamma_distance=distance,
        form=station_pb2.EPT_FORM_GAMMA if as_gamma else station_pb2.EPT_FORM_EMPIRICAL,
    )
