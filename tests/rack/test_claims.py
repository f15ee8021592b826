"""Bounds, outcomes and intervals, against trying every design and against theory."""

import math
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from scipy import optimize as solvers

from rack import checker
from rack.racks import PAPER_FRAME, erlang_share, evaluate, history, optimize, poisson
from wareopt.v1 import common_pb2 as common
from wareopt_optimizers.rack import erlang
from wareopt_optimizers.rack.engine.simulator import Simulator

BEAMS = [
    {"name": "light", "thickness_m": 0.1, "capacity_kg": 500, "price": 30},
    {"name": "heavy", "thickness_m": 0.2, "capacity_kg": 1000, "price": 70},
]
MOST_BAYS = 3
SHORT_RUN = {"replications": 8, "length": 4000}


def tiny_rack(seed):
    generator = np.random.default_rng(seed)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    frame = {
        "max_beam_height_m": 2.5,
        "pallets_per_level": 1,
        "pitch_m": 0.5,
        "ceiling_m": pick(2.5, 3, 3.5),
        "beams": [beam | {"price": 0} for beam in BEAMS] if seed % 2 else BEAMS,
        "bay_price": 0 if seed % 2 else pick(20, 100),
        **pick({}, {"uprights": [{"max_span_m": 1, "capacity_kg": 1500}, {"max_span_m": 1.5, "capacity_kg": 1000}]}),
        **pick(
            {}, {"lift_limits": [{"above_m": 1.5, "max_kg": 500}]}, {"clearances": [{"above_m": 1, "clearance_m": 0.1}]}
        ),
    }
    arrival_s = np.sort(generator.integers(0, pick(1, 8), 8))
    heights_m = generator.choice([0.8, 0.9, 1.3, 1.9, 2.8], 8, p=[0.3, 0.3, 0.25, 0.1, 0.05])
    pallets = history(
        arrival_s, arrival_s + generator.choice([0, 2, 5, 99], 8), heights_m, generator.choice([500, 1000], 8)
    )
    goal = pick(
        {"target_share": 1},
        {"target_share": 0.7},
        {"target_stock_share": 0.8},
        {"target_clear_floor_share": 0.6},
        {"max_floor_pallets": 1},
    )
    window = pick({}, {}, {"from_s": float(arrival_s[3])})
    return {"history": pallets, "frame": frame, "goal": goal, "floor_moves_in": pick(False, True), "window": window}


def every_bay(frame):
    """The cheapest for each set of slots that take a pallet."""
    found = {}
    for count in range(3):
        for rises, beams, limits in product(
            product([1, 1.5, 2, 2.5], repeat=count),
            *(product(each, repeat=count) for each in (frame["beams"], [500, 1000])),
        ):
            openings_m = [rise - beam["thickness_m"] for rise, beam in zip(rises, beams, strict=True)]
            bay = {
                "count": 1,
                "openings_m": openings_m,
                "beams": [beam["name"] for beam in beams],
                "slot_limits_kg": limits,
            }
            if not checker.broken_rules(frame, bay):
                useful = tuple(
                    sorted((round(usable, 6), limit) for usable, limit in checker.slots(frame, [bay]) if usable > 0.79)
                )
                found[useful] = min(found.get(useful, bay), bay, key=lambda each: checker.price(frame, [each]))
    return list(found.values())


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))])
def test_no_design_beats_a_bound_or_an_optimal_plan(seed):
    rack = tiny_rack(seed)
    response, frame = optimize(rack, max_evaluations=6000), rack["frame"]
    plan, bays = response.rack, every_bay(frame)
    if response.outcome == common.OUTCOME_INFEASIBLE:
        assert not checker.meets(rack["goal"], checker.measures(rack, [{"count": 8}]))
        return
    assert response.outcome != common.OUTCOME_NONE_FOUND
    bound = plan.cost if response.outcome == common.OUTCOME_OPTIMAL else plan.lower_bound_cost
    fewest = (
        plan.evaluation.bay_count if response.outcome == common.OUTCOME_OPTIMAL and not bound else plan.lower_bound_bays
    )
    for count in range(1, MOST_BAYS + 1):
        for design in (
            combinations_with_replacement(bays, count) if count < fewest or count * frame["bay_price"] < bound else ()
        ):
            if count < fewest or checker.price(frame, design) < bound:
                assert not checker.meets(rack["goal"], checker.measures(rack, design)), design


@pytest.mark.parametrize(("slots", "load", "part", "allowed"), [(6, 5.0, 0.3, 0.25), (12, 9.0, 0.6, 0.1)])
def test_no_rule_of_admission_lets_a_part_lose_more_than_the_bound_says(slots, load, part, allowed):
    """A linear program over every rule: how often each stock is seen, and how often either part is then refused."""
    states = np.eye(slots + 1)
    seen, of_part, of_rest = (np.hstack([states * (block == each) for each in range(3)]) for block in range(3))
    balance = (
        load * (seen - of_part - of_rest)
        - np.arange(1, slots + 2)[:, None] * np.roll(seen, -1, axis=0) * (np.arange(slots + 1) < slots)[:, None]
    )
    limits = np.vstack([of_part - part * seen, of_rest - (1 - part) * seen, (of_part + of_rest).sum(axis=0)])
    best = solvers.linprog(
        -of_part.sum(axis=0),
        limits,
        [0] * (2 * slots + 2) + [allowed],
        np.vstack([balance, seen.sum(axis=0)]),
        [0] * (slots + 1) + [1],
    )
    assert erlang.most_lost_of_part(slots, load, np.array([part]), allowed) == pytest.approx([-best.fun])


@pytest.mark.slow
@pytest.mark.parametrize("target", [0.8, 0.87, 0.93])
@pytest.mark.parametrize("measure", ["target_share", "target_stock_share", "target_clear_floor_share"])
def test_no_design_below_the_bound_meets_drawn_demand(measure, target):
    frame = {"max_beam_height_m": 3, "beam_thickness_m": 0.1, "pallets_per_level": 2, "pitch_m": 0.5, "ceiling_m": 4}
    demand = poisson(13, {"empirical": {"values": [0.9, 1.4, 1.9], "weights": [5, 3, 2]}})
    rack = {"demand": demand, "frame": frame, "floor_moves_in": measure != "target_share", "goal": {measure: target}}
    fewest = optimize(rack, SHORT_RUN, max_evaluations=200).rack.lower_bound_bays
    profiles = [[0.9] * 3, [0.9, 0.9], [1.4, 0.9], [1.4, 1.4], [1.9]]
    for design in combinations_with_replacement(profiles, fewest - 1):
        got = evaluate({**rack, "bays": [{"count": 1, "openings_m": each} for each in design]}, **SHORT_RUN, warmup=100)
        assert not got.meets_goal


def test_one_more_bay_of_an_installed_profile_moves_no_beam():
    frame = {"max_beam_height_m": 5, "beam_thickness_m": 0.1, "pallets_per_level": 1, "pitch_m": 0.1}
    installed = [
        {"count": 2, "openings_m": [first, second, 1.1, 1.1]} for first, second in product([1.1, 1.2], repeat=2)
    ]
    rack = {
        "history": history([0] * 45, [9] * 45, [1] * 45),
        "frame": frame,
        "bays": installed,
        "goal": {"target_share": 1},
    }
    response = optimize(rack, max_evaluations=2000)
    assert (response.outcome, response.rack.bays_to_buy, list(response.rack.rebeamings)) == (
        common.OUTCOME_OPTIMAL,
        1,
        [],
    )


def test_a_plan_that_rebeams_is_not_called_optimal():
    frame = {"max_beam_height_m": 5, "beam_thickness_m": 0.1, "pallets_per_level": 1, "pitch_m": 0.1}
    rack = {"history": history([0] * 40, [9] * 40, [1] * 40), "frame": frame, "bays": [{"count": 8, "even_beams": 2}]}
    response = optimize({**rack, "goal": {"target_share": 1}}, max_evaluations=2000)
    assert (response.outcome, response.rack.lower_bound_bays, response.rack.bays_to_buy) == (
        common.OUTCOME_FEASIBLE,
        8,
        0,
    )
    assert "re-beam" in response.rack.proof


ROOMY = {"demand": poisson(42), "frame": PAPER_FRAME, "bays": [{"count": 9, "even_beams": 7}]}


def test_a_run_that_sees_no_overflow_does_not_claim_that_there_is_none():
    response = evaluate({**ROOMY, "goal": {"target_share": 1}}, **SHORT_RUN)
    got = response.rack
    assert all(
        0.9 < share.low < share.mean == 1 for share in (got.racked_share, got.stock_share, got.clear_floor_share)
    )
    assert got.floor_pallets.high > 0
    assert not response.meets_goal
    assert "too close to call" in response.warnings[0]


def test_a_target_of_all_is_met_only_where_the_stock_has_a_limit():
    """Gaps of at least 100 s and stays of at most 3,000 s: never more than 31 pallets."""
    demand = {**poisson(1), "interarrival_s": {"uniform": {"min": 100, "max": 900}}}
    rack = {"demand": demand, "frame": PAPER_FRAME, "goal": {"target_share": 1}}
    assert optimize(rack, SHORT_RUN).outcome == common.OUTCOME_INFEASIBLE
    response = optimize({**rack, "demand": demand | {"dwell_s": {"uniform": {"min": 0, "max": 3000}}}}, SHORT_RUN)
    assert (response.outcome, response.rack.evaluation.bay_count, response.rack.evaluation.racked_share.low) == (
        common.OUTCOME_FEASIBLE,
        2,
        1,
    )


def test_fixed_stays_in_an_overloaded_rack_are_not_counted_in_one_phase_of_their_wave():
    demand = {**poisson(1), "interarrival_s": {"exponential": {"mean": 60}}, "dwell_s": {"constant": 210_000}}
    rack, truth = (
        {"demand": demand, "frame": PAPER_FRAME, "bays": [{"count": 160, "even_beams": 7}]},
        erlang_share(2560, 3500),
    )
    shares = [
        evaluate(rack, seed=seed, replications=6, length=12_000, warmup=10_600).rack.racked_share for seed in range(20)
    ]
    assert sum(share.low <= truth <= share.high for share in shares) >= 16


def test_a_design_that_misses_by_a_hair_is_not_passed():
    """The gaps are all but exponential, so Erlang's value holds, and yet no bound rules three bays out."""
    demand = {**poisson(42), "interarrival_s": {"gamma": {"mean": 21_600 / 42, "scv": 1 + 1e-9}}}
    rack = {"demand": demand, "frame": PAPER_FRAME, "goal": {"target_share": erlang_share(48, 42) + 0.0002}}
    for seed in range(6):
        response = optimize(rack, {"replications": 4, "length": 2000, "seed": seed}, max_evaluations=60)
        assert (response.rack.lower_bound_bays, response.rack.evaluation.bay_count) == (3, 4)


def test_the_reported_figures_come_from_streams_that_chose_nothing(monkeypatch):
    runs, original = [], Simulator.evaluate

    def recording(self, context, bays, run, purpose):
        runs.append((purpose, original(self, context, bays, run, purpose)))
        return runs[-1][1]

    monkeypatch.setattr(Simulator, "evaluate", recording)
    plan = optimize({**ROOMY, "bays": [], "goal": {"target_share": 0.95}}, SHORT_RUN, max_evaluations=300).rack
    *screenings, (purpose, last) = runs
    assert plan.evaluation == last.rack
    assert screenings and purpose not in dict(screenings)
    assert math.isclose(plan.evaluation.racked_share.mean, erlang_share(plan.evaluation.slot_count, 42), abs_tol=0.01)
