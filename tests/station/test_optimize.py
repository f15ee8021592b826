"""Optimize against M/M/1, where flow time is exponential with mean 3,600 / (180 - rate), and the paper's Table III."""

import math
import time

import pytest

from station.calls import optimize, paper_station, single_totes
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
