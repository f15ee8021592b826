"""Plans with loads and prices, read by the independent checker."""

import math

import numpy as np
import pytest

from rack import checker
from rack.racks import LOADED_FRAME, as_request, evaluate, history, optimize
from wareopt.v1 import common_pb2 as common

INCH_M, POUND_KG = 0.0254, 0.45359237


def stock_list(*kinds):
    """Each kind is a count, a height and a weight."""
    rows = sorted((kind[:0:-1] for kind in kinds for _ in range(kind[0])), reverse=True)
    return history([0] * len(rows), [math.inf] * len(rows), [row[1] for row in rows], [row[0] for row in rows])


def odd_rack(seed):
    """Tables in any order that need not rise or fall, in metres or inches, with some or all of them left out."""
    generator = np.random.default_rng(seed)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    def rows(key, keys, field, values):
        return [{key: float(each), field: pick(*values)} for each in generator.permutation(keys)[: pick(0, 1, 2, 3)]]

    unit_m, unit_kg = pick((0.025, 0.5), (INCH_M, POUND_KG))
    beams = [
        {
            "name": f"type {number}",
            "thickness_m": pick(2.75, 4, 6) * unit_m,
            "capacity_kg": pick(900, 2500, 5000, 8000) * unit_kg,
            "price": pick(0, 50, 90),
        }
        for number in range(pick(0, 1, 2, 4))
    ]
    frame = {
        "max_beam_height_m": pick(100, 200, 290) * unit_m,
        "pallets_per_level": pick(1, 2, 3),
        "clearance_m": pick(0, 4) * unit_m,
        "clearances": rows("above_m", [0, 2, 3.5, 5], "clearance_m", [0.05, 0.1, 0.3]),
        "lift_limits": rows("above_m", [0, 2, 3.5, 5], "max_kg", [250, 600, 1000]),
        "uprights": rows("max_span_m", [0.9, 1.5, 2, 2.6], "capacity_kg", [700, 2000, 3333, 9000]),
        "bay_price": pick(0, 400, 400),
        "beam_move_price": pick(0, 20),
        **({"beams": beams} if beams else {"beam_thickness_m": 0.1}),
        **pick({}, {"pitch_m": 2 * unit_m}, {"pitch_m": 3 * unit_m}),
        **pick({}, {"ceiling_m": 340 * unit_m}),
    }
    count = pick(1, 12, 60)
    arrival_s = generator.integers(0, pick(1, 30), count)
    weights = generator.integers(0, 26, count) * 100 * unit_kg
    pallets = history(
        arrival_s,
        arrival_s + generator.choice([0, 5, 20, math.inf], count),
        generator.integers(16, 90, count) * unit_m,
        pick(weights, weights, []),
    )
    goal = pick(
        {"target_share": 1},
        {"target_stock_share": 0.9},
        {"target_clear_floor_share": 0.8},
        {"max_floor_pallets": 2, "target_share": 0.5},
    )
    goal |= {"max_profiles": pick(1, 2, 4), "spacing": pick(1, 1, 2)}
    return {"history": pallets, "frame": frame, "goal": goal, "floor_moves_in": pick(False, True)}


def check_plan(rack, response):
    plan, frame, bays = response.rack, rack["frame"], as_request(response.rack.bays)
    for design in [plan.bays, plan.plain_bays, plan.holdout.bays, *(point.bays for point in plan.frontier)]:
        assert not [rule for bay in as_request(design) for rule in checker.broken_rules(frame, bay)]
    assert response.outcome in (common.OUTCOME_FEASIBLE, common.OUTCOME_OPTIMAL)
    assert checker.meets(rack["goal"], checker.measures(rack, bays))
    assert evaluate({**rack, "bays": bays}).rack == plan.evaluation
    assert plan.evaluation.cost == pytest.approx(checker.price(frame, bays))
    assert plan.cost == pytest.approx(sum(each.count * each.price for each in plan.materials) * plan.HasField("cost"))
    assert (plan.lower_bound_bays, plan.lower_bound_cost) <= (plan.evaluation.bay_count, math.inf)
    assert plan.lower_bound_cost <= plan.cost
    installed = rack.get("bays", [])
    assert plan.bays_to_buy == plan.evaluation.bay_count - sum(bay["count"] for bay in installed)
    assert len([bay for bay in bays if not bay.get("fixed")]) <= max(
        rack["goal"].get("max_profiles", 4), len(installed) + 1
    )


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))])
def test_no_plan_breaks_a_rule_of_the_steel(seed):
    """The installed rack is the plan for other pallets."""
    rack, other = odd_rack(seed), odd_rack(seed + 1)
    search = {"method": ["METHOD_AUTO", "METHOD_AUTO", "METHOD_BEAM_REMOVAL"][seed % 3], "max_evaluations": 2500}
    first = optimize(rack, **search)
    check_plan(rack, first)
    bays = as_request(first.rack.bays)
    bays[0]["fixed"] = seed % 4 == 0
    rack = {**rack, "history": other["history"], "bays": bays}
    check_plan(rack, optimize(rack, **search))


TALL_FRAME = {**LOADED_FRAME, "clearances": [], "lift_limits": [], "uprights": []}


def test_heavy_pallets_go_on_the_floor_level_so_that_light_beams_will_do():
    """A bay has five levels, and a fifth of the pallets are heavy. In the plain rack each beam is heavy and thicker."""
    rack = {"history": stock_list((30, 1.15, 1100), (120, 1.15, 400)), "frame": TALL_FRAME, "goal": {"target_share": 1}}
    response = optimize(rack, max_evaluations=4000)
    assert (response.outcome, response.rack.cost) == (common.OUTCOME_OPTIMAL, 10 * (600 + 4 * 60))
    assert response.rack.plain_cost == 13 * (600 + 3 * 120)


def test_limits_are_posted_low_where_that_lets_the_uprights_take_another_level():
    frame = {**TALL_FRAME, "uprights": [{"max_span_m": 2, "capacity_kg": 3 * 4 * 400}]}
    rack = {"history": stock_list((150, 1.15, 400)), "frame": frame, "goal": {"target_share": 1}}
    (bays,) = optimize(rack, max_evaluations=4000).rack.bays
    assert (bays.count, bays.slot_limits_kg) == (10, [400] * 4)


@pytest.mark.parametrize(("move_price", "cost", "moved"), [(10, 2 * 60 + 3 * 2 * 10, 6), (900, 600 + 60, 0)])
def test_beams_are_moved_only_while_that_is_cheaper_than_a_bay(move_price, cost, moved):
    """Four bays hold 48, and a re-beamed one three more. So 54 pallets take two of those, or a new bay with a beam."""
    installed = [{"count": 4, "openings_m": [1.67] * 3, "beams": ["light"] * 3}]
    frame = {**TALL_FRAME, "beam_move_price": move_price, "ceiling_m": 6.7}
    rack = {"history": stock_list((54, 1.15, 400)), "frame": frame, "bays": installed, "goal": {"target_share": 1}}
    response = optimize(rack, max_evaluations=20_000)
    check_plan(rack, response)
    assert response.rack.cost == cost
    assert (
        response.rack.beams_to_move
        == sum(work.count * len(work.remove_beams) for work in response.rack.rebeamings)
        == moved
    )


def test_an_installed_rack_that_will_do_costs_nothing():
    installed = [{"count": 4, "openings_m": [1.67] * 3, "beams": ["light"] * 3, "slot_limits_kg": [450] * 3}]
    rack = {"history": stock_list((40, 1.15, 400)), "frame": TALL_FRAME, "bays": installed, "goal": {"target_share": 1}}
    response = optimize(rack, max_evaluations=2000)
    assert (response.outcome, response.rack.cost, as_request(response.rack.bays)) == (
        common.OUTCOME_OPTIMAL,
        0,
        installed,
    )


def test_the_frontier_shows_what_the_last_pallets_cost():
    pallets = stock_list((6, 2.0, 1150), (90, 1.5, 750), (200, 0.9, 450))
    rack = {"history": pallets, "frame": LOADED_FRAME, "goal": {"target_share": 0.98}}
    plan = optimize(rack, max_evaluations=20_000).rack
    costs, shares = zip(*((point.cost, point.racked_share) for point in plan.frontier), strict=True)
    assert (list(costs), list(shares)) == (sorted(set(costs)), sorted(set(shares)))
    assert costs[0] < plan.cost < costs[-1]
    assert plan.cost in costs
    assert shares[-1] == 1
    for point in plan.frontier:
        assert checker.measures(rack, as_request(point.bays))[0] == point.racked_share


SMALL_FRAME = {"max_beam_height_m": 3, "pallets_per_level": 2, "pitch_m": 0.1, "ceiling_m": 5, "bay_price": 0.1104}
SMALL_FRAME["beams"] = [{"name": "only", "thickness_m": 0.1, "capacity_kg": 2000, "price": 0.0212}]


def test_prices_need_not_be_whole_cents():
    response = optimize(
        {"history": stock_list((12, 1, 500)), "frame": SMALL_FRAME, "goal": {"target_share": 1}}, max_evaluations=200
    )
    assert (response.outcome, response.rack.cost, response.rack.lower_bound_cost) == (
        common.OUTCOME_OPTIMAL,
        0.3056,
        0.3056,
    )
    assert len(response.rack.frontier) > 1


def test_a_pallet_that_fits_nowhere_does_not_inflate_the_saving():
    rack = {"history": stock_list((59, 1, 500), (1, 9, 500)), "frame": SMALL_FRAME, "goal": {"target_share": 0.9}}
    assert optimize(rack, max_evaluations=200).rack.bays_saved == 0
