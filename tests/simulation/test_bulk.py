"""Values drawn in bulk are NumPy's own, so an answer does not depend on the size of a batch."""

import numpy as np

from wareopt_optimizers.simulation import bulk
from wareopt_optimizers.simulation.streams import stream

COUNTS = (300_000, 3, 5_000)


def test_shares_are_numpys():
    generator = stream(1, "test")
    ours = np.concatenate([bulk.shares(generator, count) for count in COUNTS])
    assert np.array_equal(ours, stream(1, "test").random(sum(COUNTS)))


def test_exponentials_are_numpys_into_the_tail():
    generator = stream(2, "test")
    ours = np.concatenate([bulk.exponentials(generator, count, 20) for count in COUNTS])
    assert np.array_equal(ours, 20 * stream(2, "test").standard_exponential(sum(COUNTS)))
    assert ours.max() > 20 * 9  # The ziggurat's last layer ends at 7.7 means.


def test_another_kind_of_generator_is_left_to_numpy():
    assert np.array_equal(bulk.shares(np.random.default_rng(3), 9_000), np.random.default_rng(3).random(9_000))
