"""The contract's distributions: their draws, moments and quantiles."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator
from scipy import special

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation import bulk
from wareopt_optimizers.simulation.samplers import GuideTable, QuantileTable, invert_triangle


class Variate(ABC):
    """A checked Distribution. Drawing n values and then m gives the same as drawing n + m at once."""

    mean: float
    variance: float

    @abstractmethod
    def draw(self, generator: Generator, count: int) -> Floats: ...

    @abstractmethod
    def quantiles(self, shares: Floats) -> Floats:
        """The least value with at least each share of the distribution at or below it."""

    def quantile(self, share: float) -> float:
        with np.errstate(divide="ignore"):
            return float(self.quantiles(np.array([share]))[0])

    def evenly(self, count: int) -> Floats:
        """A stand-in sample with no noise: the middle quantile of each of `count` equal shares."""
        return self.quantiles((np.arange(count) + 0.5) / count)

    @property
    def scv(self) -> float:
        return self.variance / self.mean / self.mean if self.mean else 0.0


def variate(message: Distribution) -> Variate:
    """An empty message is the constant 0."""
    match message.WhichOneof("kind"):
        case "exponential":
            return _Exponential(message.exponential.mean)
        case "uniform":
            return _Uniform(message.uniform.min, message.uniform.max)
        case "triangular" if message.triangular.min < message.triangular.max:
            return _Triangular(message.triangular.min, message.triangular.mode, message.triangular.max)
        case "triangular":
            return _Constant(message.triangular.min)
        case "gamma":
            return _Gamma(message.gamma.mean, message.gamma.scv, message.gamma.shift)
        case "lognormal":
            return _Lognormal(message.lognormal.mean, message.lognormal.scv)
        case "normal" if message.normal.sd > 1e-12 * message.normal.mean:
            return _CutNormal(message.normal.mean, message.normal.sd)
        case "normal":
            return _Constant(message.normal.mean)
        case "geometric" if message.geometric.p < 1:
            return _Geometric(message.geometric.p)
        case "geometric":
            return _Constant(1.0)
        case "uniform_int":
            return _UniformInt(message.uniform_int.min, message.uniform_int.max)
        case "empirical":
            return _Empirical(np.array(message.empirical.values), np.array(message.empirical.weights))
        case _:
            return _Constant(message.constant)


class _Constant(Variate):
    def __init__(self, value: float) -> None:
        self.mean, self.variance = value, 0.0

    def draw(self, generator: Generator, count: int) -> Floats:
        return np.full(count, self.mean)

    def quantiles(self, shares: Floats) -> Floats:
        return np.full(len(shares), self.mean)


class _Tabulated(Variate):
    """Drawn from a table of its quantiles, which is built once for all variates with the same parameters."""

    _parameters: tuple[float, ...]

    def draw(self, generator: Generator, count: int) -> Floats:
        return self._table.invert(bulk.shares(generator, count))

    @cached_property
    def _table(self) -> QuantileTable:
        return _quantile_table(type(self), self._parameters)


@lru_cache(maxsize=256)
def _quantile_table(kind: Callable[..., Variate], parameters: tuple[float, ...]) -> QuantileTable:
    exact = kind(*parameters)
    return QuantileTable(exact.quantiles, exact.mean)


class _Exponential(Variate):
    def __init__(self, mean: float) -> None:
        self.mean, self.variance = mean, mean**2

    def draw(self, generator: Generator, count: int) -> Floats:
        return bulk.exponentials(generator, count, self.mean)

    def quantiles(self, shares: Floats) -> Floats:
        return -self.mean * np.log1p(-shares)


class _ByInversion(Variate):
    def draw(self, generator: Generator, count: int) -> Floats:
        return self.quantiles(bulk.shares(generator, count))


class _Uniform(_ByInversion):
    def __init__(self, low: float, high: float) -> None:
        self._low, self._width = low, high - low
        self.mean, self.variance = (low + high) / 2, (high - low) ** 2 / 12

    def quantiles(self, shares: Floats) -> Floats:
        return self._low + self._width * shares


class _Triangular(Variate):
    def __init__(self, low: float, mode: float, high: float) -> None:
        self._low, self._rise, self._fall = low, mode - low, high - mode
        self.mean = (low + mode + high) / 3
        self.variance = (self._rise**2 + self._rise * self._fall + self._fall**2) / 18

    def draw(self, generator: Generator, count: int) -> Floats:
        return invert_triangle(bulk.shares(generator, count), self._low, self._rise, self._fall)

    def quantiles(self, shares: Floats) -> Floats:
        return invert_triangle(np.array(shares, np.float64), self._low, self._rise, self._fall)


class _Gamma(_Tabulated):
    def __init__(self, mean: float, scv: float, shift: float) -> None:
        self._parameters = (mean, scv, shift)
        self.mean, self.variance = mean, scv * mean**2
        self._shift, self._shape = shift, (1 - shift / mean) ** 2 / scv
        self._scale = (mean - shift) / self._shape

    def quantiles(self, shares: Floats) -> Floats:
        return self._shift + self._scale * special.gammaincinv(self._shape, shares)


class _Lognormal(_Tabulated):
    def __init__(self, mean: float, scv: float) -> None:
        self._parameters = (mean, scv)
        self.mean, self.variance = mean, scv * mean**2
        self._sigma = math.sqrt(math.log1p(scv))
        self._mu = math.log(mean) - self._sigma**2 / 2

    def quantiles(self, shares: Floats) -> Floats:
        return np.exp(self._mu + self._sigma * special.ndtri(shares))


class _CutNormal(_Tabulated):
    def __init__(self, centre: float, sd: float) -> None:
        self._parameters = (centre, sd)
        self._centre, self._sd = centre, sd
        cut = -centre / sd
        self._cut_share = float(special.ndtr(cut))
        lift = math.exp(-(cut**2) / 2) / math.sqrt(2 * math.pi) / (1 - self._cut_share)
        self.mean, self.variance = centre + sd * lift, sd**2 * (1 + cut * lift - lift**2)

    def quantiles(self, shares: Floats) -> Floats:
        return np.maximum(self._centre + self._sd * special.ndtri(self._cut_share + shares * (1 - self._cut_share)), 0)


class _Geometric(Variate):
    def __init__(self, p: float) -> None:
        self.mean, self.variance = 1 / p, (1 - p) / p**2
        self._log_miss = math.log1p(-p)

    def draw(self, generator: Generator, count: int) -> Floats:
        trials: Floats = np.floor(bulk.exponentials(generator, count, 1.0) / -self._log_miss) + 1
        return trials

    def quantiles(self, shares: Floats) -> Floats:
        trials: Floats = np.ceil(np.log1p(-shares) / self._log_miss)
        return np.maximum(trials, 1.0)


class _UniformInt(_ByInversion):
    def __init__(self, low: int, high: int) -> None:
        self._low, self._choices = low, high - low + 1
        self.mean, self.variance = (low + high) / 2, (self._choices**2 - 1) / 12

    def quantiles(self, shares: Floats) -> Floats:
        steps: Floats = np.ceil(shares * self._choices) - 1
        return self._low + np.maximum(steps, 0.0)


class _Empirical(Variate):
    def __init__(self, values: Floats, weights: Floats) -> None:
        self._alike = len(weights) == 0
        weights = np.ones(len(values)) if self._alike else weights / weights.max()
        order = np.argsort(values, kind="stable")
        order = order[weights[order] > 0]
        self._values, chances = values[order], weights[order] / weights.sum()
        self._up_to = np.cumsum(chances)[:-1]
        self.mean = float(np.sum(chances * self._values))
        self.variance = float(np.sum(chances * (self._values - self.mean) ** 2))

    def draw(self, generator: Generator, count: int) -> Floats:
        if self._alike:  # Spares a search among what may be a whole log's values.
            return self._values[(bulk.shares(generator, count) * len(self._values)).astype(np.intp)]
        return self._guide.invert(bulk.shares(generator, count))

    @cached_property
    def _guide(self) -> GuideTable:
        return GuideTable(self._values, self._up_to)

    def quantiles(self, shares: Floats) -> Floats:
        return self._values[np.searchsorted(self._up_to, shares)]
