import math
import time

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from rack.racks import PAPER_FRAME, bursty_history, erlang_share, evaluate, history, paper_instance, poisson
from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_optimizers.rack import prepare_evaluate
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

ERLANG = {"demand": poisson(42), "frame": PAPER_FRAME, "bays": [{"count": 3, "even_beams": 7}]}
ONE_BAY = {
    "frame": {
        "max_beam_height_m": 1.6,
        "beam_thickness_m": 0.1,
        "pallets_per_level": 1,
        "clearance_m": 0.1,
        "ceiling_m": 4,
    },
    "bays": [{"count": 1, "openings_m": [1.5]}],
}
ENGINES = pytest.mark.parametrize("engine", ["ENGINE_KERNEL", "ENGINE_SIMPY"])


@pytest.mark.parametrize("dwell", [None, {"lognormal": {"mean": 21600, "scv": 3}}, {"constant": 21600}])
def test_erlangs_formula_holds_for_any_stay(dwell):
    rack, share = evaluate({**ERLANG, "demand": poisson(42, dwell=dwell)}).rack, erlang_share(48, 42)
    assert rack.racked_share.mean == pytest.approx(share, abs=0.002)
    assert (rack.bay_count, rack.beam_count, rack.slot_count) == (3, 21, 48)
    # Little's law, for the floor and for the rack.
    assert rack.floor_pallets.mean == pytest.approx(42 * (1 - share), rel=0.05)
    assert sum(use.utilization * use.slot_count for use in rack.openings) == pytest.approx(42 * share, rel=0.005)


def test_the_smallest_size_fills_first_and_overflows_as_erlang_says():
    small, top = evaluate(ERLANG).rack.openings
    assert (small.slot_count, top.slot_count, top.HasField("opening_m")) == (42, 6, False)
    assert small.pallet_share == pytest.approx(erlang_share(42, 42), abs=0.003)


def test_a_floor_that_takes_every_pallet_is_clear_as_often_as_poisson_says():
    rack = evaluate({**ONE_BAY, "demand": poisson(1.5, {"constant": 3})}).rack
    assert rack.racked_share.high == 0
    assert rack.clear_floor_share.mean == pytest.approx(math.exp(-1.5), abs=0.004)


@pytest.mark.parametrize(("replications", "trials"), [(8, 200), (1, 120)])
def test_95_percent_intervals_cover_erlangs_value_about_95_percent_of_the_time(replications, trials):
    run, truth = {"replications": replications, "length": 32_000 // replications, "warmup": 500}, erlang_share(48, 42)
    intervals = [evaluate(ERLANG, seed=seed, **run).rack.racked_share for seed in range(trials)]
    covered = sum(share.low <= truth <= share.high for share in intervals) / trials
    assert 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials) <= covered < 1


def test_the_warm_up_is_long_enough_for_a_rack_that_takes_weeks_to_fill():
    """10,000 slots and stays of three weeks: while it fills, the share is a flat and misleading 100%."""
    weeks = 3 * 7 * 86400
    demand = {
        **poisson(1),
        "interarrival_s": {"exponential": {"mean": weeks / 10_500}},
        "dwell_s": {"exponential": {"mean": weeks}},
    }
    rack = {**ERLANG, "demand": demand, "bays": [{"count": 625, "even_beams": 7}]}
    response = evaluate(rack, length=50_000)
    assert response.rack.racked_share.mean == pytest.approx(erlang_share(10_000, 10_500), abs=0.005)
    hasty = evaluate(rack, length=50_000, warmup=0)
    assert hasty.rack.racked_share.low > erlang_share(10_000, 10_500) + 0.02
    assert "run.warmup" in hasty.warnings[0]


@pytest.mark.parametrize("replications", [0, 1])
def test_precision_runs_on_until_it_is_met_and_the_reported_run_repeats_it(replications):
    response = evaluate(ERLANG, precision=0.001, length=10_000, replications=replications)
    share = response.rack.racked_share
    assert (share.high - share.low) / 2 <= 0.001 * share.mean
    assert response.run.replications * response.run.length > 160_000
    assert evaluate(ERLANG, **MessageToDict(response.run)).rack.racked_share == share


def test_growth_multiplies_the_load():
    rack = evaluate({**ERLANG, "growth_factor": 1.2}).rack
    assert rack.racked_share.mean == pytest.approx(erlang_share(48, 42 * 1.2), abs=0.003)


def test_table_3_claims_more_than_erlang_allows():
    """Instance 3's design has 26 slots under a load of 42, and is printed with a share of 0.8971."""
    bays = [{"count": 2, "even_beams": 3}, {"count": 1, "even_beams": 4}]
    rack = evaluate({**paper_instance(3), "bays": bays}).rack
    assert rack.slot_count == 26
    assert rack.racked_share.low <= erlang_share(26, 42) == pytest.approx(0.5884, abs=1e-4)


@ENGINES
def test_ties_an_exact_fit_a_zero_stay_and_a_pallet_still_in_stock(engine):
    """Pallets 1, 2, 4 and 5 get a slot. The floor holds pallet 3 throughout, and 6 and 7 at the very end."""
    pallets = history(
        [0, 0, 0, 10, 10, 20, 20], [10, math.inf, 30, 10, 40, 25, 25], [1.4, 1.4, 1.0, 1.4, 1.4, 2.5, 1.4]
    )
    rack = evaluate({**ONE_BAY, "history": pallets}, engine=engine).rack
    assert rack.racked_share.low == rack.racked_share.mean == rack.racked_share.high == 4 / 7
    assert (rack.peak_floor_pallets, rack.floor_pallets.mean, rack.clear_floor_share.mean) == (3, 1, 0)
    assert [(band.up_to_m, band.racked_share) for band in rack.height_bands] == [(1.0, 0), (1.4, 0.8), (2.5, 0)]
    assert [(use.opening_m, use.utilization, use.pallet_share) for use in rack.openings] == [
        (1.5, 1, 3 / 7),
        (2.4, 1, 1 / 7),
    ]
    assert [(sample.racked_pallets, sample.floor_pallets) for sample in (rack.stock[0], rack.stock[-1])] == [
        (2, 1),
        (2, 3),
    ]


@ENGINES
def test_rows_come_in_any_order_but_ties_keep_theirs(engine):
    """The first row is last to arrive. Of the tied three, the third finds both slots taken."""
    pallets = history([99, 5, 5, 5], [100, 6, 6, 6], [1, 1, 1, 2])
    rack = evaluate({**ONE_BAY, "history": pallets}, engine=engine).rack
    assert [band.racked_share for band in rack.height_bands] == [1, 0]


def test_a_warm_up_leaves_its_stock_behind():
    pallets = history([0, 1, 2, 3], [9, 9, 9, 9], [1] * 4)
    assert evaluate({**ONE_BAY, "history": pallets}, warmup=1).rack.racked_share.mean == 1 / 3


def test_pallets_that_all_come_at_once_still_count_on_the_floor():
    rack = evaluate({**ONE_BAY, "history": history([7] * 5, [math.inf] * 5, [1] * 5)}).rack
    assert (rack.floor_pallets.mean, rack.peak_floor_pallets, rack.clear_floor_share.mean) == (3, 3, 0)


def test_twice_the_history_needs_twice_the_rack():
    rack = {"history": bursty_history(), "frame": PAPER_FRAME, "bays": [{"count": 9, "even_beams": 4}]}
    doubled = {**rack, "bays": [{"count": 18, "even_beams": 4}], "growth_factor": 2}
    assert evaluate(doubled).rack.racked_share == evaluate(rack).rack.racked_share
    assert evaluate({**rack, "growth_factor": 1.2}).run.length == 1.2 * 1800


def test_even_beams_round_down_to_the_pitch():
    frame = {**PAPER_FRAME, "pitch_m": 0.05, "ceiling_m": 9.5}
    (profile,) = evaluate({**ERLANG, "frame": frame, "bays": [{"count": 1, "even_beams": 6}]}, length=100).rack.profiles
    assert profile.openings_m == [1.2] * 6
    assert (profile.beam_elevations_m[-1], profile.top_opening_m) == (7.8, 1.7)


def test_a_precision_that_the_deadline_rules_out_is_reported_not_waited_for():
    request = ParseDict({"rack": ERLANG, "run": {"precision": 1e-6, "length": 1000}}, EvaluateRequest())
    response = prepare_evaluate(request)(Context(InlineWorkers(), deadline=time.monotonic()))
    assert response.run.replications == 16
    assert "stopped the run at a precision of" in response.warnings[0]
