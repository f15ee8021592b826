import time
from itertools import combinations_with_replacement, pairwise

import pytest

from rack.racks import (
    DOCK_FRAME,
    PAPER_FRAME,
    as_request,
    bursty_history,
    erlang_share,
    evaluate,
    history,
    optimize,
    paper_instance,
    poisson,
)
from wareopt.v1 import common_pb2 as common
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

DOCK = {"history": bursty_history(), "frame": DOCK_FRAME, "goal": {"target_share": 0.95, "max_profiles": 2}}
SHORT_RUN = {"replications": 8, "length": 40_000}
MET = (common.OUTCOME_FEASIBLE, common.OUTCOME_OPTIMAL)


@pytest.fixture(scope="module")
def dock():
    return optimize(DOCK, max_evaluations=20_000)


@pytest.mark.parametrize(("instance", "beams", "bays"), [(1, 7, 3), (7, 3, 6), (13, 7, 6), (19, 3, 11)])
def test_beam_removal_starts_as_in_table_2(instance, beams, bays):
    start = optimize(paper_instance(instance), SHORT_RUN, method="METHOD_BEAM_REMOVAL").rack.path[0]
    assert (start.bay_count, start.beam_count) == (bays, bays * beams)


def test_beam_removal_takes_one_beam_at_a_time_and_adds_a_full_bay_at_the_peak():
    response = optimize(paper_instance(2), SHORT_RUN, method="METHOD_BEAM_REMOVAL")
    assert (response.outcome, response.rack.evaluation.bay_count) == (common.OUTCOME_FEASIBLE, 5)
    path = list(response.rack.path)
    for before, after in pairwise(path):
        if after.bay_count == before.bay_count:
            assert after.beam_count == before.beam_count - 1
            continue
        peak = max((step for step in path if step.bay_count == before.bay_count), key=lambda step: step.racked_share)
        assert before.racked_share < peak.racked_share - 0.01 < 0.9
        assert (after.bay_count, after.beam_count) == (peak.bay_count + 1, peak.beam_count + 7)


@pytest.mark.parametrize(
    ("instance", "spacing", "best_known"), [(2, "SPACING_FREE", 4), (9, "SPACING_FREE", 6), (2, "SPACING_EVEN", 5)]
)
def test_the_best_known_count_is_reached_and_holds_on_other_streams(instance, spacing, best_known):
    rack = {**paper_instance(instance, spacing=spacing), "frame": {**PAPER_FRAME, "pitch_m": 0.05}}
    plan = optimize(rack, SHORT_RUN).rack
    assert plan.lower_bound_bays <= plan.evaluation.bay_count == best_known
    assert plan.evaluation.racked_share.low >= 0.9
    assert evaluate({**rack, "bays": as_request(plan.bays)}, seed=99).rack.racked_share.low >= 0.9
    assert (spacing == "SPACING_EVEN") == all(len(set(bays.openings_m)) == 1 for bays in plan.bays)


@pytest.mark.parametrize("method", ["METHOD_AUTO", "METHOD_BEAM_REMOVAL"])
def test_with_one_height_erlang_gives_the_optimum(method):
    fewest = next(bays for bays in range(1, 99) if erlang_share(16 * bays, 300) >= 0.97)
    rack = {"demand": poisson(300), "frame": PAPER_FRAME, "goal": {"target_share": 0.97}}
    response = optimize(rack, SHORT_RUN, method=method, max_evaluations=2000)
    assert response.outcome == common.OUTCOME_OPTIMAL
    assert response.rack.lower_bound_bays == response.rack.evaluation.bay_count == fewest


def test_a_close_call_gets_a_longer_run_before_another_bay():
    rack = {"demand": poisson(42), "frame": PAPER_FRAME, "goal": {"target_share": erlang_share(48, 42) - 0.005}}
    response = optimize(rack, {"replications": 8, "length": 5000}, method="METHOD_BEAM_REMOVAL")
    assert response.rack.evaluation.bay_count == 3
    assert response.run.replications > 8


def test_the_search_matches_trying_every_design():
    """One profile, and few enough holes to list them all."""
    frame = {"max_beam_height_m": 3, "beam_thickness_m": 0.1, "pallets_per_level": 3, "pitch_m": 0.5, "ceiling_m": 4}
    rack = {
        "history": bursty_history(days=3, a_day=60),
        "frame": frame,
        "goal": {"target_share": 0.9, "max_profiles": 1},
    }
    plan = optimize(rack).rack
    profiles = [
        p for beams in (1, 2, 3) for p in combinations_with_replacement((1, 1.5, 2, 2.5, 3), beams) if sum(p) <= 3
    ]
    one_fewer = [[{"count": plan.evaluation.bay_count - 1, "openings_m": [m - 0.1 for m in p]}] for p in profiles]
    shares = [evaluate({**rack, "bays": bays}).rack.racked_share.mean for bays in one_fewer]
    assert plan.evaluation.racked_share.mean >= 0.9 > max(shares)


def test_a_plan_for_a_history_is_its_exact_replay_and_keeps_the_rules(dock):
    plan = dock.rack
    assert dock.outcome in MET
    assert len(plan.bays) <= 2
    # Evaluate would refuse a beam off the pitch or out of reach.
    assert evaluate({**DOCK, "bays": as_request(plan.bays)}).rack == plan.evaluation
    assert plan.evaluation.racked_share.mean >= 0.95
    assert (plan.bays_to_buy, plan.beams_to_buy) == (plan.evaluation.bay_count, plan.evaluation.beam_count)


def test_free_spacing_beats_beam_removal_and_openings_for_the_tallest(dock):
    plan = dock.rack
    removal = optimize(DOCK, method="METHOD_BEAM_REMOVAL", max_evaluations=3000).rack
    assert plan.lower_bound_bays <= plan.evaluation.bay_count <= removal.evaluation.bay_count < plan.tallest_pallet_bays
    assert plan.bays_saved == plan.tallest_pallet_bays - plan.evaluation.bay_count
    for bays, enough in ((plan.tallest_pallet_bays, True), (plan.tallest_pallet_bays - 1, False)):
        share = evaluate({**DOCK, "bays": [{"count": bays, "openings_m": [1.9] * 4}]}).rack.racked_share.mean
        assert (share >= 0.95) == enough


def test_the_frontier_rises_through_the_answer_and_its_designs_replay(dock):
    frontier = dock.rack.frontier
    assert frontier[0].bay_count < dock.rack.evaluation.bay_count < frontier[-1].bay_count
    assert all(a.bay_count < b.bay_count and a.racked_share < b.racked_share for a, b in pairwise(frontier))
    for point in frontier:
        assert evaluate({**DOCK, "bays": as_request(point.bays)}).rack.racked_share.mean == point.racked_share


def test_the_later_part_of_a_growing_history_shows_the_overfit():
    rack = {**DOCK, "history": bursty_history(growth=1.0)}
    response = optimize(rack, max_evaluations=8000)
    holdout = response.rack.holdout
    assert holdout.later_share < 0.93 < 0.95 <= holdout.earlier_share
    assert holdout.bay_count < response.rack.evaluation.bay_count
    earlier = sum(time < holdout.split_s for time in rack["history"]["arrival_s"])
    carried_over = evaluate({**rack, "bays": as_request(holdout.bays)}, warmup=earlier)
    assert carried_over.rack.racked_share.mean == holdout.later_share
    assert any("later pallets" in warning for warning in response.warnings)


def test_a_target_met_by_leaving_the_tall_pallets_out_is_warned_of():
    heights = {"empirical": {"values": [0.9, 3.0], "weights": [93, 7]}}
    rack = {"demand": poisson(100, heights), "frame": {**PAPER_FRAME, "ceiling_m": 9}, "goal": {"target_share": 0.85}}
    response = optimize(rack, SHORT_RUN, max_evaluations=2000)
    assert any("above 0.9 m" in warning for warning in response.warnings)


def test_the_bound_for_a_history_leaves_out_the_long_stays():
    """One pallet in ten stays for ever and the rest for a moment, so at 90% one bay will do, whatever the stock."""
    stays = [(1e9, 5) if index % 10 == 0 else (index + 0.5, 1) for index in range(1000)]
    pallets = history(range(1000), *zip(*stays, strict=True))
    frame = {"max_beam_height_m": 6, "beam_thickness_m": 0.1, "pallets_per_level": 1, "ceiling_m": 6}
    response = optimize({"history": pallets, "frame": frame, "goal": {"target_share": 0.9}}, max_evaluations=2000)
    assert (response.rack.lower_bound_bays, response.rack.evaluation.bay_count) == (1, 1)


def test_a_history_can_be_racked_whole():
    pallets = history([0] * 32, [1] * 32, [0.9] * 32)
    response = optimize(
        {"history": pallets, "frame": {**PAPER_FRAME, "pallets_per_level": 1}, "goal": {"target_share": 1}}
    )
    assert (response.outcome, response.rack.evaluation.bay_count) == (common.OUTCOME_OPTIMAL, 4)


@pytest.mark.parametrize(
    ("ceiling", "target", "reason"),
    [({"ceiling_m": 1.3}, 0.9, "65.33% of the pallets are too tall"), ({}, 1, "below 100")],
)
def test_an_impossible_target_is_proven_so_at_once(ceiling, target, reason):
    frame = {**PAPER_FRAME, "max_beam_height_m": 1.2, **ceiling}
    response = optimize({**paper_instance(1, target_share=target), "frame": frame}, SHORT_RUN)
    assert response.outcome == common.OUTCOME_INFEASIBLE
    assert reason in response.reason
    assert response.evaluations < 64
    assert response.rack.bays


@pytest.mark.parametrize("method", ["METHOD_OPTUNA", "METHOD_BEAM_REMOVAL"])
@pytest.mark.parametrize("budget", [1, 7, 40, 300])
def test_any_budget_is_kept_and_still_gives_a_design(method, budget):
    response = optimize(DOCK, method=method, max_evaluations=budget)
    assert 0 < response.evaluations <= budget
    assert response.outcome in MET
    assert budget > 40 or response.stopped_by == common.STOPPED_BY_MAX_EVALUATIONS


def test_a_deadline_or_a_time_limit_that_has_passed_still_gives_a_design():
    late = optimize(paper_instance(24), context=Context(InlineWorkers(), deadline=time.monotonic()))
    limited = optimize(DOCK, time_limit_s=1e-6)
    assert (late.stopped_by, limited.stopped_by) == (common.STOPPED_BY_DEADLINE, common.STOPPED_BY_TIME_LIMIT)
    assert late.outcome in MET
    assert limited.outcome in MET


def test_progress_carries_the_best_design_so_far():
    reports = []
    response = optimize(DOCK, context=Context(InlineWorkers(), on_progress=reports.append), max_evaluations=3000)
    counts = [report.best.rack.evaluation.bay_count for report in reports]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > counts[-1] == response.rack.evaluation.bay_count


def test_pallets_of_no_height_still_get_a_real_opening():
    frame = {**PAPER_FRAME, "beam_thickness_m": 0}
    rack = {"demand": poisson(30, {"empirical": {"values": [0, 2]}}), "frame": frame, "goal": {"target_share": 0.9}}
    plan = optimize(rack, SHORT_RUN, max_evaluations=1000).rack
    assert evaluate({**rack, "bays": as_request(plan.bays)}, **SHORT_RUN).rack.racked_share.mean > 0.89
