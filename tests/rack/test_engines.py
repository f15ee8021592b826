"""The SimPy reference, the kernel and the search's scorer are three writings of one model."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rack import checker
from rack.racks import LOADED_FRAME, evaluate, history, paper_instance
from wareopt.v1.rack_pb2 import Frame, RackWindow
from wareopt_optimizers.rack import kernel, reference
from wareopt_optimizers.rack.engine import replay
from wareopt_optimizers.rack.engine.history import recording_of
from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.engine.pallets import Pallets, Piece
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.rack.search.scorer import Allowance, Meter, Pass, Scorer, as_records
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.traffic import Traffic

seeded = settings(derandomize=True, deadline=None, max_examples=80, database=None)


@st.composite
def racks_and_pallets(draw):
    """Coarse figures, so that ties and exact fits are common; and classes on both sides of a 64-bit word."""
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    classes, count = draw(st.sampled_from([1, 2, 5, 9, 63, 64, 65, 200])), draw(st.integers(1, 400))
    cells = np.sort(generator.choice(3 * classes, classes, replace=False))
    usable_m, limits_kg = (1 + cells // 3) / 10, np.array([300, 600, math.inf])[cells % 3]
    arrival_s = np.cumsum(generator.choice([0, 0, 0.25, 0.75, 10], count))
    dwell_s = generator.choice([0, 0.25, 0.75, 1, 50, 200, math.inf], count, p=[0.1, 0.1, 0.1, 0.1, 0.3, 0.29, 0.01])
    weight_kg = generator.choice([200, 300, 301, 600, 900.0], count * draw(st.booleans()))
    pallets = Pallets(arrival_s, arrival_s + dwell_s, generator.integers(1, 2 * classes + 3, count) / 20, weight_kg)
    return Slots(usable_m, usable_m, limits_kg, generator.integers(1, 3, classes)), pallets, draw(st.booleans())


@seeded
@given(racks_and_pallets())
def test_the_engines_agree_pallet_for_pallet(case):
    slots, pallets, moves_in = case
    piece = Piece(pallets, np.empty(0, np.int32), pallets.arrival_s[-1] + 30)
    expected, placed = (engine.Engine(slots, moves_in).place(piece) for engine in (reference, kernel))
    assert placed.classes.tolist() == expected.classes.tolist()
    assert [column.tolist() for column in placed.moves] == [column.tolist() for column in expected.moves]


@seeded
@given(racks_and_pallets(), st.sampled_from([0, 0.3, 1]))
def test_the_scorer_gives_the_four_measures_of_the_rules(case, start):
    slots, pallets, moves_in = case
    from_s, to_s = pallets.arrival_s[int(start * (pallets.size - 1))], pallets.arrival_s[-1]
    recording = recording_of(pallets, RackWindow(from_s=from_s))
    site = Site(Frame(pallets_per_level=1), (), (), False, 1, moves_in, None)
    scorer = Scorer(Meter(lambda items: None, Allowance(8)), site, Traffic(recording, None, 1.0, pallets.size))
    others = slots._replace(counts=slots.counts + 1)
    records = as_records([others] * 3 + [slots] + [others] * 4)
    scores = Pass(scorer, slots.usable_m, slots.limits_kg, len(slots.counts)).scores(records)[3]
    each_slot = np.repeat(np.column_stack([slots.usable_m, slots.limits_kg]), slots.counts, axis=0).tolist()
    rows = list(zip(*pallets[:3], pallets.weight_kg if len(pallets.weight_kg) else [0] * pallets.size, strict=True))
    assert [*scores[:3], -scores[3]] == pytest.approx(checker.replay(each_slot, rows, moves_in, from_s, to_s))


@seeded
@given(
    st.lists(st.floats(-1e6, 1e6) | st.sampled_from([0.0, 1.0, 1 + 1e-12, math.inf])),
    st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0])),
)
def test_the_grid_search_is_searchsorted(edges, values):
    edges, values = np.sort(np.array(edges, float)), np.array(values + edges, float)
    assert count_below(edges, values).tolist() == np.searchsorted(edges, values).tolist()


@settings(seeded, max_examples=40)
@given(st.integers(0, 2**32), st.booleans(), st.sampled_from(["ENGINE_KERNEL", "ENGINE_SIMPY"]))
def test_evaluate_agrees_with_the_independent_checker(seed, moves_in, engine):
    generator = np.random.default_rng(seed)
    arrival_s = generator.integers(0, 40, 90)
    pallets = history(
        arrival_s,
        arrival_s + generator.choice([0, 1, 5, 20, math.inf], 90, p=[0.1, 0.2, 0.3, 0.35, 0.05]),
        generator.choice([0.9, 1.3, 1.345, 1.6, 2.5], 90),
        generator.choice([300, 500, 750, 1150], 90),
    )
    bays = [
        {"count": 2, "openings_m": [1.42, 1.45, 1.72], "beams": ["light", "heavy", "light"]},
        {
            "count": 1,
            "openings_m": [1.85, 1.02, 1.42],
            "beams": ["heavy", "light", "light"],
            "slot_limits_kg": [750, 300, 500],
        },
    ]
    window = {"from_s": float(generator.choice([-3, 10, 12.5])), "to_s": float(generator.choice([25, 30.5, 70]))}
    rack = {"history": pallets, "frame": LOADED_FRAME, "bays": bays, "floor_moves_in": moves_in, "window": window}
    got = evaluate(rack, engine=engine).rack
    figures = got.racked_share.mean, got.stock_share.mean, got.clear_floor_share.mean, got.peak_floor_pallets
    assert figures == pytest.approx(checker.measures(rack, bays))


KINDS = [
    {"share": 3, "height_m": {"uniform": {"min": 0.8, "max": 1.4}}, "weight_kg": {"uniform": {"min": 200, "max": 900}}},
    {"share": 1, "height_m": {"constant": 1.7}, "weight_kg": {"constant": 450}, "dwell_s": {"constant": 9000}},
]
PAPER = {**paper_instance(5), "bays": [{"count": 3, "even_beams": 3}, {"count": 1, "openings_m": [2.5, 1.7, 1.2]}]}
LOADED = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 500}},
        "dwell_s": {"exponential": {"mean": 2e4}},
        "kinds": KINDS,
    },
    "frame": LOADED_FRAME,
    "floor_moves_in": True,
    "bays": [{"count": 4, "openings_m": [1.85, 1.52, 1.32], "beams": ["heavy", "light", "light"]}],
}
RACKS = pytest.mark.parametrize("rack", [PAPER, LOADED])


@RACKS
def test_either_engine_gives_the_same_evaluation(rack):
    run = {"replications": 2, "length": 3000, "warmup": 500}
    assert evaluate(rack, **run, engine="ENGINE_SIMPY").rack == evaluate(rack, **run).rack


@RACKS
def test_cutting_a_run_into_pieces_changes_nothing(rack, monkeypatch):
    run = {"replications": 2, "length": 5000, "warmup": 500}
    whole = evaluate(rack, **run).rack
    monkeypatch.setattr(replay, "_KERNEL_PIECE", 7)
    pieces = evaluate(rack, **run).rack
    assert (pieces.racked_share, pieces.peak_floor_pallets) == (whole.racked_share, whole.peak_floor_pallets)
    assert (pieces.stock, pieces.height_bands, pieces.unfit_share) == (
        whole.stock,
        whole.height_bands,
        whole.unfit_share,
    )
    for figure in ("floor_pallets", "clear_floor_share", "stock_share"):
        assert getattr(pieces, figure).mean == pytest.approx(getattr(whole, figure).mean)
