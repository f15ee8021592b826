"""Every kind of distribution against SciPy's own, tails included."""

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict
from scipy import stats

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.simulation.samplers import QuantileTable
from wareopt_optimizers.simulation.streams import stream


def gamma(mean, scv, shift=0):
    shape = (mean - shift) ** 2 / (scv * mean**2)
    return {"gamma": {"mean": mean, "scv": scv, "shift": shift}}, stats.gamma(shape, shift, (mean - shift) / shape)


def lognormal(mean, scv):
    peer = stats.lognorm(np.sqrt(np.log1p(scv)), scale=mean / np.sqrt(1 + scv))
    return {"lognormal": {"mean": mean, "scv": scv}}, peer


TABULATED = {
    "gamma": gamma(17.5, 0.8),
    "wild gamma": gamma(18.69, 12),
    "shifted gamma": gamma(30, 0.1, shift=12),
    "lognormal": lognormal(3600, 4),
    "normal": ({"normal": {"mean": 1, "sd": 2}}, stats.truncnorm(-0.5, np.inf, 1, 2)),
}
KINDS = TABULATED | {
    "constant": ({"constant": 7}, stats.rv_discrete(values=([7], [1]))),
    "exponential": ({"exponential": {"mean": 20}}, stats.expon(scale=20)),
    "uniform": ({"uniform": {"min": 10, "max": 15}}, stats.uniform(10, 5)),
    "triangular": ({"triangular": {"min": 1, "mode": 2, "max": 5}}, stats.triang(0.25, 1, 4)),
    "falling triangle": ({"triangular": {"min": 0, "mode": 0, "max": 3}}, stats.triang(0, 0, 3)),
    "rising triangle": ({"triangular": {"min": 0, "mode": 3, "max": 3}}, stats.triang(1, 0, 3)),
    "geometric": ({"geometric": {"p": 0.2}}, stats.geom(0.2)),
    "uniform_int": ({"uniform_int": {"min": 1, "max": 19}}, stats.randint(1, 20)),
    "empirical": ({"empirical": {"values": [9, 1, 1]}}, stats.rv_discrete(values=([1, 9], [2 / 3, 1 / 3]))),
    "weighted": (
        {"empirical": {"values": [50, 0, 3, 4, 8], "weights": [3, 0, 69_995, 2, 30_000]}},
        stats.rv_discrete(values=([3, 4, 8, 50], [0.69995, 0.00002, 0.3, 0.00003])),
    ),
}
TAILS = np.array([1e-5, 1e-4, 1e-3, 0.011])
SHARES = np.concatenate([TAILS, np.arange(0.0501, 1, 0.05), 1 - TAILS])
every_kind = pytest.mark.parametrize(("fields", "peer"), KINDS.values(), ids=KINDS)


def made(fields):
    return variate(ParseDict(fields, Distribution()))


def test_all_the_contracts_kinds_are_covered():
    covered = {kind for fields, _ in KINDS.values() for kind in fields}
    assert covered == set(Distribution.DESCRIPTOR.fields_by_name)


@every_kind
def test_moments_and_quantiles(fields, peer):
    ours = made(fields)
    assert (ours.mean, ours.variance) == pytest.approx((peer.mean(), peer.var()), rel=1e-9, abs=1e-12)
    assert ours.quantiles(SHARES) == pytest.approx(peer.ppf(SHARES), rel=1e-8)


@every_kind
def test_draws_follow_the_distribution_into_both_tails(fields, peer):
    count = 2_000_000
    values = np.sort(made(fields).draw(stream(1, "test"), count))
    points = peer.ppf(SHARES)
    fewest, most = stats.binom.interval(1 - 1e-6, count, peer.cdf(points))
    seen = np.searchsorted(values, points, side="right")
    assert np.all((fewest <= seen) & (seen <= most))
    assert values.mean() == pytest.approx(peer.mean(), abs=5 * peer.std() / np.sqrt(count) + 1e-12)
    assert peer.support()[0] <= values[0] <= values[-1] <= peer.support()[1]


@every_kind
def test_drawing_in_parts_gives_the_same_values(fields, peer):
    ours, generator = made(fields), stream(2, "test")
    parts = [ours.draw(generator, count) for count in (1, 0, 20_000, 7)]
    assert np.array_equal(np.concatenate(parts), made(fields).draw(stream(2, "test"), 20_008))


EXTREME = {"spike": gamma(5, 1e-6), "nearly always 0": gamma(5, 1000), "heavy tail": lognormal(5, 1000)}


@pytest.mark.parametrize(("fields", "peer"), (TABULATED | EXTREME).values(), ids=TABULATED | EXTREME)
def test_a_quantile_table_is_accurate_everywhere_and_cuts_off_no_tail(fields, peer):
    ours = made(fields)
    distances = np.geomspace(1e-9, 0.5, 5_000)
    shares = np.concatenate([[0], distances, 1 - distances])
    tabulated = QuantileTable(ours.quantiles, ours.mean).invert(shares.copy())
    assert tabulated == pytest.approx(peer.ppf(shares), rel=2e-7, abs=2e-7 * ours.mean)
    assert tabulated.min() >= 0


@pytest.mark.parametrize(
    "fields",
    [
        {"triangular": {"min": 1, "mode": 1, "max": 1}},
        {"uniform": {"min": 1, "max": 1}},
        {"normal": {"mean": 1}},
        {"geometric": {"p": 1}},
        {"empirical": {"values": [1, 5], "weights": [2, 0]}},
    ],
)
def test_a_distribution_with_no_spread_is_a_constant(fields):
    ours = made(fields)
    assert set(ours.draw(stream(3, "test"), 1_000)) == {1}
    assert (ours.mean, ours.scv) == (1, 0)
