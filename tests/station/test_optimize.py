"""Optimize against M/M/1, where flow time is exponential with mean 3,600 / (180 - rate), and the paper's Table III."""

import math
import time

import pytest

from station.calls import optimize, paper_station, single_totes
from station.theory import erlang_flow_s
from wareopt.v1 import common_pb2
from wareopt_optimizers.runtime.workers import Context, InlineWorkers


def test_the_highest_rate_for_a_percentile_and_the_stations_for_a_demand():
    goal = {"order_flow_s": 300, "percentile": 0.95, "demand_totes_per_hour": 500}
    progress = []
    response = optimize(
        single_totes(totes_per_hour=90) | {"goal": goal}, Context(InlineWorkers(), on_progress=progress.append)
    )
    plan, highest = response.station, 180 - 3600 * math.log(20) / 300
    assert response.outcome == common_pb2.OUTCOME_FEASIBLE
    assert 0.98 * highest <= plan.totes_per_hour <= 1.002 * highest
    assert plan.goal_flow_s == plan.evaluation.order_flow_s.p95 <= 300
    assert (plan.station_count, plan.even_split.totes_per_hour, plan.even_split_meets_goal) == (4, 125, True)
    assert plan.HasField("lowest_totes_per_hour") and plan.lowest_totes_per_hour == 0
    assert plan.baseline.order_flow_s.mean == pytest.approx(40, rel=0.02)
    for point in plan.frontier[:7]:
        assert point.goal_flow_s == pytest.approx(3600 * math.log(20) / (180 - point.totes_per_hour), rel=0.12)
    assert progress[-1].best.station.station_count == 4
    assert not response.warnings


@pytest.mark.slow
def test_a_narrow_band_is_found_and_a_split_below_it_is_flagged():
    """The table has 1,366 s at 70% of 181.3 an hour, 1,292 s at 80% and 1,339 s at 90%."""
    response = optimize(paper_station() | {"goal": {"order_flow_s": 1320, "demand_totes_per_hour": 200}})
    plan = response.station
    assert 0.86 * 181.3 <= plan.totes_per_hour <= 0.9 * 181.3
    assert 0.7 * 181.3 <= plan.lowest_totes_per_hour <= 0.8 * 181.3
    assert plan.evaluation.order_flow_s.high <= 1320
    assert (plan.station_count, plan.even_split_meets_goal) == (2, False)
    assert any("below the lowest rate" in warning for warning in response.warnings)


@pytest.mark.parametrize(
    ("order_flow_s", "outcome"), [(1000, common_pb2.OUTCOME_NONE_FOUND), (200, common_pb2.OUTCOME_INFEASIBLE)]
)
def test_a_goal_out_of_reach_gets_the_bottom_of_the_curve(order_flow_s, outcome):
    """An order's own 10.5 totes take 208 s, so only a goal below that is proven to be out of reach."""
    response = optimize(paper_station() | {"goal": {"order_flow_s": order_flow_s}})
    assert response.outcome == outcome
    assert response.station.goal_flow_s == pytest.approx(1290, rel=0.015)
    assert "nearest" in response.reason
    assert not response.station.HasField("lowest_totes_per_hour")


@pytest.mark.slow
def test_with_a_finite_buffer_stations_are_counted_by_what_they_get_done():
    """M/M/1/2 at load r has a flow time of 20 (1 + 2r) / (1 + r): 30 s at 180 an hour, of which 120 get done."""
    goal = {"order_flow_s": 30, "demand_totes_per_hour": 300}
    plan = optimize(single_totes(buffer_totes=1) | {"goal": goal}, run={"length": 20_000}).station
    assert 165 <= plan.totes_per_hour <= 181
    assert plan.station_count == 3
    assert plan.even_split.done_per_hour.mean == pytest.approx(100, rel=0.015)


def test_a_budget_of_evaluations_is_kept():
    response = optimize(single_totes() | {"goal": {"order_flow_s": 60}}, search={"max_evaluations": 2})
    assert (response.evaluations, response.stopped_by) == (2, common_pb2.STOPPED_BY_MAX_EVALUATIONS)
    assert (response.outcome, response.station.totes_per_hour) == (common_pb2.OUTCOME_FEASIBLE, 90)


def test_past_its_deadline_a_search_returns_what_it_has():
    request = single_totes() | {"goal": {"order_flow_s": 500}}
    response = optimize(request, Context(InlineWorkers(), deadline=time.monotonic()), run={"length": 10**8})
    assert (response.evaluations, response.stopped_by) == (1, common_pb2.STOPPED_BY_DEADLINE)
    assert response.station.totes_per_hour == 144
    assert response.run.length < 10**6


def team_for(order_flow_s, **fields):
    """450 totes an hour keep two and a half pickers busy."""
    return single_totes(totes_per_hour=450) | {"goal": {"order_flow_s": order_flow_s, "choose_pickers": True}} | fields


SHORT = {"length": 20_000}


@pytest.mark.parametrize(
    ("pickers", "outcome"),
    [(3, common_pb2.OUTCOME_OPTIMAL), (4, common_pb2.OUTCOME_FEASIBLE), (6, common_pb2.OUTCOME_FEASIBLE)],
)
def test_the_fewest_pickers_are_erlangs_and_proven_only_where_fewer_cannot_keep_up(pickers, outcome):
    true_s = {team: erlang_flow_s(20, team, 2.5 / team) for team in range(3, 8)}
    goal_s = (true_s[pickers] + true_s.get(pickers - 1, 60)) / 2
    response = optimize(team_for(goal_s, pickers=3), run=SHORT)
    plan = response.station
    assert (plan.pickers, plan.totes_per_hour, response.outcome) == (pickers, 450, outcome)
    assert plan.evaluation.order_flow_s.high <= goal_s
    assert plan.baseline.order_flow_s.mean == pytest.approx(true_s[3], rel=0.05)
    for point in plan.frontier:
        assert point.goal_flow_s == pytest.approx(true_s[point.pickers], rel=0.1)


def test_a_team_that_misses_by_a_hair_is_not_planned():
    assert optimize(team_for(0.999 * erlang_flow_s(20, 4, 2.5 / 4)), run={"length": 5_000}).station.pickers == 5


def test_no_team_is_faster_than_an_orders_own_picking():
    response = optimize(team_for(19), run=SHORT, search={"max_evaluations": 5})
    assert response.outcome == common_pb2.OUTCOME_INFEASIBLE
    assert response.station.goal_flow_s == pytest.approx(20, rel=0.03) and response.station.pickers <= 7


def test_a_short_log_proves_less_and_buys_a_margin():
    """Three pickers take 48 s, but 500 totes fix their pace only to 9%, at a load of 83%."""
    assert optimize(team_for(55), run=SHORT).station.pickers == 3
    assert optimize(team_for(55, basis={"totes": 500}), run=SHORT).station.pickers == 4
    doubtful = optimize(team_for(19, basis={"totes": 500}), run=SHORT, search={"max_evaluations": 2})
    assert doubtful.outcome == common_pb2.OUTCOME_NONE_FOUND


@pytest.mark.slow
def test_the_highest_rate_keeps_the_days_shape_and_names_the_worst_hour():
    station = single_totes(hourly_factors=[1] * 9 + [2] + [1] * 14) | {"pickers": 2, "goal": {"order_flow_s": 40}}
    response = optimize(station, run=SHORT)
    hours = response.station.evaluation.by_hour
    assert hours[9].totes_per_hour == pytest.approx(2 * hours[3].totes_per_hour, rel=0.05)
    assert 35 <= response.station.goal_flow_s <= 40
    assert "hour 9 (09:00 to 10:00)" in response.warnings[0]


@pytest.mark.parametrize(
    "run",
    [{"length": 10**8}, {"replications": 10_000}, {"engine": "ENGINE_SIMPY", "length": 10**6}, {"precision": 1e-6}],
)
def test_a_run_of_any_size_is_cut_to_the_time_limit(run):
    """Each would take minutes, and half a second allows a few million totes in a run."""
    used = optimize(team_for(30), run=run, search={"time_limit_s": 0.5}).run
    assert used.replications * used.length < (10**5 if "engine" in run else 10**8)


def test_a_run_whose_warm_up_the_clock_cut_confirms_nothing():
    """At 99.9% load the true mean is 20,000 s, but a short run from an empty station shows far less."""
    station = single_totes(utilization=0.999) | {"goal": {"order_flow_s": 10_000, "choose_pickers": True}}
    response = optimize(station, Context(InlineWorkers(), deadline=time.monotonic()))
    assert response.station.goal_flow_s < 10_000
    assert response.outcome == common_pb2.OUTCOME_NONE_FOUND and "too short" in response.reason


def test_a_plan_is_no_worse_than_a_baseline_that_meets_the_goal():
    """At half load, picks of 10 s take 15 s. One evaluation goes to the request's own design."""
    station, budget = single_totes({"constant": 10}, totes_per_hour=180), {"max_evaluations": 1}
    for goal in ({"order_flow_s": 20}, {"order_flow_s": 11, "choose_pickers": True}):
        team = {"pickers": 3} if "choose_pickers" in goal else {}
        response = optimize(station | team | {"goal": goal}, run=SHORT, search=budget)
        assert (response.outcome, response.station.totes_per_hour) == (common_pb2.OUTCOME_FEASIBLE, 180)


def test_closed_hours_leave_it_open_whether_fewer_pickers_would_do():
    """One picker is 5% short while totes come, but could catch up after closing."""
    station = single_totes({"constant": 100}, totes_per_hour=37.8, hourly_factors=[1] * 8 + [0] * 16)
    response = optimize(station | {"goal": {"order_flow_s": 3_600, "choose_pickers": True}}, run=SHORT)
    assert (response.station.pickers, response.outcome) == (2, common_pb2.OUTCOME_FEASIBLE)
    assert any("after closing" in warning for warning in response.warnings)


def test_a_fitted_station_whose_buffer_is_always_full_has_a_baseline():
    station = single_totes(interarrival_s={"constant": 0}, buffer_totes=3) | {"basis": {"totes": 500}}
    plan = optimize(station | {"goal": {"order_flow_s": 60}}, run=SHORT, search={"max_evaluations": 1}).station
    assert plan.baseline.tote_flow_s.low < 80 < plan.baseline.tote_flow_s.high
