import numpy as np
import pytest
from scipy import signal, stats

from wareopt_optimizers.simulation import statistics


def test_the_interval_is_students():
    values = np.array([3.0, 4.5, 2.0, 7.0, 5.5])
    estimate = statistics.estimate(values, None, 0.9)
    assert (estimate.low, estimate.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(0.9))


def test_a_ratio_weighs_its_cells():
    assert statistics.estimate(np.array([1.0, 9.0]), np.array([1.0, 3.0]), 0.95).mean == 2.5


def test_equal_cells_give_an_interval_of_no_width():
    estimate = statistics.estimate(np.full(7, 0.1), None, 0.95)
    assert estimate.low == estimate.mean == estimate.high


def typical_batches(draw):
    runs = [draw(np.random.default_rng(seed)) for seed in range(40)]
    return np.median([statistics.independent_batches(cells, np.ones(256)) or 0 for cells in runs])


def test_batches_grow_until_their_means_are_independent_and_normal():
    assert typical_batches(lambda generator: generator.normal(size=256)) == 128
    assert 16 <= typical_batches(lambda generator: signal.lfilter([1], [1, -0.5], generator.normal(size=256))) <= 64
    assert 16 <= typical_batches(lambda generator: generator.exponential(size=256)) <= 64
    assert typical_batches(lambda generator: np.cumsum(generator.normal(size=256))) == 0


def test_the_warm_up_ends_where_the_trend_sinks_into_the_noise():
    cells = np.arange(100)
    noises = np.random.default_rng(1).normal(0, 0.01, (21, 100))
    found = [statistics.warmup_cells(np.minimum(cells / 20, 1) + noise) for noise in noises]
    assert 18 <= min(found) <= np.median(found) <= 24
    assert statistics.warmup_cells(cells / 100 + noises[0]) > 50
    assert statistics.warmup_cells(np.ones(100)) == 0
