"""The SimPy reference, the kernel and the search's scorer are three writings of one model."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rack.racks import evaluate, paper_instance
from wareopt_optimizers.rack import kernel, reference
from wareopt_optimizers.rack.engine import replay
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.rack.search.score_kernel import LANES, count_floored, order_events

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
NO_STOCK = np.empty(0), np.empty(0, np.int32)


@st.composite
def racks_and_pallets(draw):
    """Coarse times and heights, so that ties and exact fits are common; and sizes on both sides of a 64-bit word."""
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes, count = draw(st.sampled_from([1, 2, 5, 63, 64, 65, 200])), draw(st.integers(1, 400))
    tallest_m = np.arange(1, sizes + 1) / 10
    arrival_s = np.cumsum(generator.choice([0, 0, 0.1, 0.7, 40], count))
    dwell_s = generator.choice([0, 0.1, 0.7, 0.8, 50, 2000, math.inf], count)
    pallets = Pallets(arrival_s, arrival_s + dwell_s, generator.integers(1, 2 * sizes + 3, count) / 20)
    return Slots(tallest_m, tallest_m, generator.integers(1, 3, sizes)), pallets


@seeded
@given(racks_and_pallets())
def test_the_engines_agree_pallet_for_pallet(case):
    slots, pallets = case
    expected = reference.place(slots, *NO_STOCK, pallets)
    fits, gone = kernel.count_below(slots.tallest_m, pallets.height_m), kernel.gone_by(*pallets[:2])
    assert kernel.place(slots.counts, NO_STOCK[1], fits, gone).tolist() == expected.tolist()

    events, counted_from = order_events(gone), len(fits) // 3
    lanes = np.zeros((LANES, len(slots.counts)), np.int64)
    lanes[3] = slots.counts
    floored = count_floored(events, int(events.max()) + 1, fits, counted_from, lanes)
    assert floored[3] == np.count_nonzero(expected[counted_from:] == len(slots.counts))
    assert floored[0] == len(fits) - counted_from


@seeded
@given(
    st.lists(st.floats(-1e6, 1e6) | st.sampled_from([0.0, 1.0, 1 + 1e-12])),
    st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0])),
)
def test_the_grid_search_is_searchsorted(edges, values):
    edges, values = np.sort(np.array(edges, float)), np.array(values + edges, float)
    assert kernel.count_below(edges, values).tolist() == np.searchsorted(edges, values).tolist()


RACK = {**paper_instance(5), "bays": [{"count": 3, "even_beams": 3}, {"count": 1, "openings_m": [2.5, 1.7, 1.2]}]}


def test_either_engine_gives_the_same_evaluation():
    run = {"replications": 2, "length": 3000, "warmup": 500}
    assert evaluate(RACK, **run, engine="ENGINE_SIMPY").rack == evaluate(RACK, **run).rack


def test_cutting_a_run_into_pieces_changes_nothing(monkeypatch):
    run = {"replications": 2, "length": 5000, "warmup": 500}
    whole = evaluate(RACK, **run).rack
    monkeypatch.setattr(replay, "_KERNEL_PIECE", 7)
    pieces = evaluate(RACK, **run).rack
    assert (pieces.racked_share, pieces.peak_floor_pallets) == (whole.racked_share, whole.peak_floor_pallets)
    assert (pieces.stock, pieces.height_bands) == (whole.stock, whole.height_bands)
    assert pieces.floor_pallets.mean == pytest.approx(whole.floor_pallets.mean)
    assert pieces.clear_floor_share.mean == pytest.approx(whole.clear_floor_share.mean)
