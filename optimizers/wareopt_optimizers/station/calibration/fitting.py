"""Distributions for measured values, and the picker's EPTs."""

from typing import NamedTuple

import numpy as np
from scipy import special

from wareopt.v1 import station_pb2
from wareopt.v1.common_pb2 import Distribution, Summary
from wareopt.v1.station_pb2 import EptFit, EptPicker, TimeHistogram
from wareopt_optimizers.runtime.arrays import Flags, Floats
from wareopt_optimizers.simulation import statistics
from wareopt_optimizers.station.calibration.timeline import Timeline, percentiles
from wareopt_optimizers.station.figures.summaries import round_edges

FEWEST_TO_COMPARE = 30
_CHANCE_ERRORS = 4
"""A difference of more standard errors than this is taken to be real."""
_CLOSE_DISTANCE = 0.01
_BODY_SHARES = np.arange(96) / 100
_TAIL_SHARES = 1 - 0.04 * 0.8 ** np.arange(70)


class Fit(NamedTuple):
    gamma: Distribution
    distance: float
    """Kolmogorov and Smirnov's."""
    close: bool


def fit_gamma(values: Floats) -> Fit:
    """The paper's shifted gamma: the least value is the shift, and the mean and variance are the values' own."""
    mean, variance = float(values.mean()), float(values.var())
    if variance <= 1e-8 * mean**2 or mean < 1e-6:
        return Fit(Distribution(constant=rounded(mean)), 0.0, True)
    shift = min(float(values.min()), 0.999 * mean)
    shape = Distribution.Gamma(mean=rounded(mean), scv=rounded(min(variance / mean**2, 1000)), shift=rounded(shift))
    ordered = np.sort(values)
    ranks = np.unique(np.linspace(0, len(values) - 1, 4000).astype(np.int64))
    fitted = _gamma_share_below(shape, ordered[ranks])
    distance = float(np.maximum(fitted - ranks / len(values), (ranks + 1) / len(values) - fitted).max())
    return Fit(Distribution(gamma=shape), distance, distance <= max(_CLOSE_DISTANCE, 1.36 / len(values) ** 0.5))


def _gamma_share_below(gamma: Distribution.Gamma, values: Floats) -> Floats:
    shape = (1 - gamma.shift / gamma.mean) ** 2 / gamma.scv
    scaled = np.maximum(values - gamma.shift, 0) * shape / (gamma.mean - gamma.shift)
    return np.asarray(special.gammainc(shape, scaled), np.float64)


def condensed(values: Floats) -> Distribution:
    """The means of groups of neighbouring values. Groups shrink towards the longest, which weigh most in a queue."""
    ordered = np.sort(values)
    starts = np.unique((np.append(_BODY_SHARES, _TAIL_SHARES) * len(values)).astype(np.int64))
    counts = np.diff(starts, append=len(values))
    means = [rounded(mean) for mean in np.add.reduceat(ordered, starts) / counts]
    return listed(np.repeat(means, counts))


def listed(values: Floats) -> Distribution:
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        return Distribution(constant=distinct[0])
    return Distribution(empirical=Distribution.Empirical(values=distinct.tolist(), weights=counts.tolist()))


def rounded(value: float, digits: int = 6) -> float:
    """So that a model reads well in a file."""
    return float(f"{value:.{digits}g}")


def summary_of(values: Floats, confidence: float) -> Summary | None:
    if not len(values):
        return None
    mean = statistics.clipped(statistics.estimate(values, None, confidence))
    p50, p90, p95, p99 = percentiles(values)
    scv = float(values.var()) / mean.mean / mean.mean if mean.mean else 0.0
    return Summary(mean=mean.mean, low=mean.low, high=mean.high, scv=scv, p50=p50, p90=p90, p95=p95, p99=p99)


def differ(some: Floats, others: Floats, by: float = 0.02) -> bool:
    """Whether two samples' means differ beyond chance, and by more than this share."""
    if min(len(some), len(others)) < FEWEST_TO_COMPARE:
        return False
    error = np.sqrt(some.var() / len(some) + others.var() / len(others))
    return bool(abs(some.mean() - others.mean()) > max(_CHANCE_ERRORS * error, by * others.mean()))


def fit_picker(timeline: Timeline, form: int, confidence: float) -> tuple[EptPicker, list[EptFit]]:
    """First totes get a distribution of their own; incomplete ones only if they differ, since each split adds noise."""
    ept_s, first = timeline.ept_s, timeline.first
    kinds: dict[str, Flags] = {}
    for name, totes in ({"rest": first} if first.all() else {"first": first, "rest": ~first}).items():
        complete, incomplete = totes & ~timeline.incomplete, totes & timeline.incomplete
        split = differ(ept_s[incomplete], ept_s[complete])
        kinds |= {f"{name}_s": complete, f"{name}_incomplete_s": incomplete} if split else {f"{name}_s": totes}
    picker, fits = EptPicker(), []
    for field, totes in kinds.items():
        if (
            np.mean(timeline.unbroken[totes]) > 0.98
        ):  # Where gaps are common, leaving them out would flatter the picker.
            totes = totes & timeline.unbroken
        fit = _described(field, ept_s[totes], form, confidence)
        getattr(picker, field).CopyFrom(
            fit.gamma if fit.form == station_pb2.EPT_FORM_GAMMA else condensed(ept_s[totes])
        )
        fits.append(fit)
    return picker, fits


def _described(field: str, ept_s: Floats, form: int, confidence: float) -> EptFit:
    gamma, distance, close = fit_gamma(ept_s)
    in_whole_seconds = np.array_equal(ept_s, np.rint(ept_s))
    edges_s = round_edges(float(np.quantile(ept_s, 0.995)), 1 if in_whole_seconds else 1e-3)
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
