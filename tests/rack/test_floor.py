"""The four measures, moves in and windows, against cases worked by hand and against Poisson's law."""

import math

import pytest
from scipy import stats

from rack import checker
from rack.racks import DOCK_FRAME, PAPER_FRAME, as_request, bursty_history, evaluate, history, optimize, poisson
from wareopt.v1 import common_pb2 as common
from wareopt.v1 import rack_pb2

TWO_SLOTS = {
    "history": history([0, 0, 10, 20, 50, 100], [30, 100, 80, 60, 70, 110], [1] * 6),
    "frame": {"max_beam_height_m": 1.6, "beam_thickness_m": 0.1, "pallets_per_level": 1, "ceiling_m": 3.1},
    "bays": [{"count": 1, "openings_m": [1.5]}],
}
SLOW_MOVERS = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 600}},
        "kinds": [
            {"share": 96, "height_m": {"constant": 1.1}, "dwell_s": {"exponential": {"mean": 36_000}}},
            {"share": 4, "height_m": {"constant": 2.2}, "dwell_s": {"exponential": {"mean": 900_000}}},
        ],
    },
    "frame": DOCK_FRAME,
}
SHORT_RUN = {"replications": 8, "length": 40_000}


def figures(rack):
    return rack.racked_share.mean, rack.stock_share.mean, rack.clear_floor_share.mean, rack.peak_floor_pallets


@pytest.mark.parametrize("engine", ["ENGINE_KERNEL", "ENGINE_SIMPY"])
@pytest.mark.parametrize(
    ("changes", "expected", "stock"),
    [
        # The third and fourth pallets stand on the floor for 70 and 40 s, of 260 pallet-seconds.
        ({}, (4 / 6, 150 / 260, 0.3, 2), 2.6),
        # The third moves in at 30 s, so the fifth finds no slot, and the floor is taken from 10 to 70 s.
        ({"floor_moves_in": True}, (3 / 6, 180 / 260, 0.4, 2), 2.6),
        # The first three are opening stock.
        ({"window": {"from_s": 15, "to_s": 105}}, (2 / 3, 125 / 230, 25 / 90, 2), 230 / 90),
        # One instant, at which the one arrival is racked beside two pallets on the floor.
        ({"window": {"from_s": 50, "to_s": 50}}, (1, 1, 0, 2), 4),
    ],
)
def test_six_pallets_in_two_slots(changes, expected, stock, engine):
    rack = evaluate({**TWO_SLOTS, **changes}, engine=engine).rack
    assert figures(rack) == pytest.approx(expected)
    assert rack.stock_pallets.mean == pytest.approx(stock)


def test_the_stock_over_time_follows_the_moves():
    stock = evaluate({**TWO_SLOTS, "floor_moves_in": True, "window": {"to_s": 120}}).rack.stock
    by_time = {sample.time_s: (sample.racked_pallets, sample.floor_pallets) for sample in stock}
    assert by_time == {0: (2, 0), 20: (2, 2), 40: (2, 1), 60: (2, 1), 80: (1, 0), 100: (1, 0), 120: (0, 0)}


def test_with_moves_in_and_alike_slots_the_stock_is_poisson():
    demand = poisson(40, dwell={"lognormal": {"mean": 21_600, "scv": 2}})
    rack = {**TWO_SLOTS, "history": None, "demand": demand, "bays": [{"count": 22, "openings_m": [1.5]}]}
    got, law = evaluate({**rack, "floor_moves_in": True}).rack, stats.poisson(40)
    on_floor = sum((stock - 44) * law.pmf(stock) for stock in range(45, 200))
    assert figures(got)[:3] == pytest.approx((law.cdf(43), 1 - on_floor / 40, law.cdf(44)), abs=0.008)
    assert got.stock_pallets.mean == pytest.approx(40, rel=0.01)


def test_the_fewest_bays_for_a_clear_floor_are_poissons_quantile():
    fewest = math.ceil(stats.poisson(100).ppf(0.9) / 16)
    rack = {"demand": poisson(100), "frame": PAPER_FRAME, "floor_moves_in": True}
    response = optimize({**rack, "goal": {"target_clear_floor_share": 0.9}}, SHORT_RUN, max_evaluations=600)
    assert (response.outcome, response.rack.evaluation.bay_count) == (common.OUTCOME_OPTIMAL, fewest)


def test_a_goal_on_arrivals_hides_slow_movers_and_says_so_and_one_on_stock_does_not():
    on_arrivals = optimize({**SLOW_MOVERS, "goal": {"target_share": 0.9}}, SHORT_RUN, max_evaluations=800)
    assert on_arrivals.rack.evaluation.stock_share.high < 0.8
    assert any("of the stock stands on the floor" in warning for warning in on_arrivals.warnings)
    on_stock = optimize({**SLOW_MOVERS, "goal": {"target_stock_share": 0.9}}, SHORT_RUN, max_evaluations=800)
    assert on_stock.rack.evaluation.stock_share.low >= 0.9
    assert on_stock.rack.main_measure == rack_pb2.RACK_MEASURE_STOCK_SHARE


@pytest.mark.parametrize("method", ["METHOD_AUTO", "METHOD_BEAM_REMOVAL"])
@pytest.mark.parametrize(
    "goal",
    [
        {"target_stock_share": 0.97},
        {"target_clear_floor_share": 0.95},
        {"max_floor_pallets": 5},
        {"target_share": 0.7, "target_stock_share": 0.8, "max_floor_pallets": 0},
    ],
)
def test_every_search_meets_every_goal_with_no_bay_to_spare(goal, method):
    rack = {"history": bursty_history(days=3, a_day=70), "frame": DOCK_FRAME, "floor_moves_in": True, "goal": goal}
    plan = optimize(rack, method=method, max_evaluations=3000).rack
    bays = as_request(plan.bays)
    assert checker.meets(goal, checker.measures(rack, bays))
    assert plan.lower_bound_bays <= plan.evaluation.bay_count <= plan.lower_bound_bays + 1


@pytest.mark.parametrize(
    ("goal", "meets", "said"),
    [
        ({"target_share": 0.6, "max_floor_pallets": 2}, True, None),
        ({"target_share": 0.6, "target_stock_share": 0.6}, False, "57.7% of the stock is in the rack"),
        ({"max_floor_pallets": 1}, False, "up to 2 pallets are on the floor"),
        ({"target_share": 60}, None, "rack.goal.target_share"),
    ],
)
def test_evaluate_says_whether_the_goal_is_met(goal, meets, said):
    response = evaluate({**TWO_SLOTS, "goal": goal})
    assert (response.meets_goal if response.HasField("meets_goal") else None) is meets
    assert said in response.warnings[0] if said else not any("goal:" in each for each in response.warnings)
    assert any("2 slots for a mean stock of 2.6" in warning for warning in response.warnings)
