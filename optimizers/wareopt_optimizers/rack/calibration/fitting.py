"""Fits a Distribution to durations, some of which may not have ended yet."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.arrays import Floats

_GROUPS = 400
_MOST_WEIGHTS, _WEIGHT_STEPS_KG = 40, (5, 10, 25, 50, 100, 250, 1000, 2500)
_CLOSE_ENOUGH = 0.02
_LONGEST_S = 1e9
_SCV_RANGE = (1e-4, 100.0)


class Fit(NamedTuple):
    distribution: Distribution
    distance: float
    """Kolmogorov and Smirnov's."""


def fit_durations(ended_s: Floats, unended_s: Floats) -> Fit:
    """The simplest family that follows the Kaplan-Meier curve closely; failing that, the curve itself."""
    times_s, ended_by = _kaplan_meier(ended_s, unended_s)
    if len(times_s) == 1 and ended_by[0] == 1:
        return Fit(Distribution(constant=times_s[0]), 0.0)
    mean_s = float(np.clip((ended_s.sum() + unended_s.sum()) / len(ended_s), 1e-6, _LONGEST_S))
    laws: list[tuple[Distribution, Any]] = [
        (Distribution(exponential=Distribution.Exponential(mean=mean_s)), stats.expon(scale=mean_s))
    ]
    for name, law_of in (("gamma", _gamma), ("lognormal", _lognormal)):
        mean, scv = _most_likely(law_of, ended_s, unended_s, mean_s)
        shape: dict[str, Any] = {name: {"mean": mean, "scv": scv}}
        laws.append((Distribution(**shape), law_of(mean, scv)))
    distances = [_distance(law.cdf(times_s), ended_by) for _, law in laws]
    # The larger of a negligible distance and what chance alone gives a sample of this size.
    allowed = max(_CLOSE_ENOUGH, 1 / np.sqrt(len(ended_s)))
    nearest = 0 if distances[0] <= allowed else int(np.argmin(distances))
    if distances[nearest] <= allowed:
        return Fit(laws[nearest][0], distances[nearest])
    return _as_measured(times_s, ended_by, unended_s, laws[nearest][1])


def fit_heights(height_m: Floats) -> Fit:
    """The measured heights, rounded up if there are very many, so that a pallet is never taken for shorter."""
    rounded_m = height_m
    for step_m in (0.001, 0.005, 0.01, 0.05):
        if len(np.unique(rounded_m)) > _GROUPS:
            rounded_m = (np.ceil(height_m / step_m - 1e-6) * step_m).round(3)
    values, counts = np.unique(rounded_m, return_counts=True)
    distance = np.max(np.searchsorted(np.sort(height_m), values - 1e-9) - (np.cumsum(counts) - counts)) / len(height_m)
    return Fit(Distribution(empirical=Distribution.Empirical(values=values, weights=counts)), max(0.0, float(distance)))


def fit_weights(weight_kg: Floats) -> Distribution:
    """The measured weights, rounded up if there are many, so that a pallet is never taken for lighter."""
    rounded_kg = weight_kg
    for step_kg in _WEIGHT_STEPS_KG:
        if len(np.unique(rounded_kg)) > _MOST_WEIGHTS:
            rounded_kg = np.minimum(np.ceil(weight_kg / step_kg) * step_kg, weight_kg.max())
    values, counts = np.unique(rounded_kg, return_counts=True)
    return Distribution(empirical=Distribution.Empirical(values=values, weights=counts))


def _kaplan_meier(ended_s: Floats, unended_s: Floats) -> tuple[Floats, Floats]:
    """The times at which durations ended, and the share ended by each."""
    times_s = np.unique(ended_s)
    return times_s, stats.ecdf(stats.CensoredData(uncensored=ended_s, right=unended_s)).cdf.evaluate(times_s)


def _distance(fitted: Floats, ended_by: Floats) -> float:
    return float(max(np.max(ended_by - fitted), np.max(fitted - np.append(0, ended_by[:-1]))))


def _gamma(mean: float, scv: float) -> Any:
    return stats.gamma(1 / scv, scale=mean * scv)


def _lognormal(mean: float, scv: float) -> Any:
    return stats.lognorm(np.sqrt(np.log1p(scv)), scale=mean / np.sqrt(1 + scv))


def _most_likely(
    law_of: Callable[[float, float], Any], ended_s: Floats, unended_s: Floats, mean_s: float
) -> tuple[float, float]:
    """The mean and SCV. With nothing unended they are the sample's own, which keeps the load exact."""
    if len(unended_s) == 0:
        return mean_s, float(np.clip(np.var(ended_s) / mean_s**2, *_SCV_RANGE))
    (ended, ended_weights), (unended, unended_weights) = (
        _grouped(np.sort(part), np.ones(len(part))) for part in (ended_s, unended_s)
    )
    ended = np.maximum(ended, 1e-6 * mean_s)

    def unlikeliness(logarithms: Floats) -> float:
        law = law_of(*np.exp(logarithms))
        likelihood = np.sum(ended_weights * law.logpdf(ended)) + np.sum(unended_weights * law.logsf(unended))
        return float(-likelihood) if np.isfinite(likelihood) else 1e300

    limits = [(np.log(1e-6), np.log(_LONGEST_S)), (np.log(_SCV_RANGE[0]), np.log(_SCV_RANGE[1]))]
    start = np.array([np.log(mean_s), 0.0]) - [[0, 0], [0.3, 0], [0, 0.3]]
    with np.errstate(all="ignore"):
        best = optimize.minimize(
            unlikeliness, start[0], method="Nelder-Mead", bounds=limits, options={"initial_simplex": start}
        )
    return float(np.exp(best.x[0])), float(np.exp(best.x[1]))


def _as_measured(times_s: Floats, ended_by: Floats, unended_s: Floats, nearest_law: Any) -> Fit:
    values, weights = _grouped(times_s, np.diff(ended_by, prepend=0))
    if ended_by[-1] < 1 - 1e-9:
        # The history cannot tell how long its longest stays last, so the nearest family says.
        beyond = nearest_law.sf(unended_s.max()) * (np.arange(200) + 0.5) / 200
        tail_s = np.clip(
            np.mean(nearest_law.isf(beyond)), unended_s.max(), 2 * unended_s.max() + 10 * nearest_law.mean()
        )
        values, weights = np.append(values, tail_s), np.append(weights, 1 - ended_by[-1])
    values = np.minimum(values, _LONGEST_S)
    fitted = np.append(0, np.cumsum(weights))[np.searchsorted(values, times_s * (1 + 1e-12), side="right")]
    distance = float(np.max(np.abs(fitted - ended_by)))
    return Fit(Distribution(empirical=Distribution.Empirical(values=values, weights=weights)), distance)


def _grouped(ascending: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Merge neighbours into a few hundred weighted values with the same mean."""
    groups = np.arange(len(ascending))
    if len(ascending) > _GROUPS:
        groups = ((np.cumsum(weights) - weights) / weights.sum() * _GROUPS).astype(np.intp)
    totals = np.bincount(groups, weights).astype(np.float64)
    return np.bincount(groups, weights * ascending)[totals > 0] / totals[totals > 0], totals[totals > 0]
