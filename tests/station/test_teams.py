"""Evaluate with several pickers, hours that differ, a goal, and a model that rests on a log."""

import math

import numpy as np
import pytest

from station.calls import evaluate, single_totes
from station.plants import TWO_PEAKS, Plant
from station.theory import erlang_flow_s, one_picker_flow_s

RUN = {"replications": 8, "length": 60_000}
EVERY_MINUTE = {"interarrival_s": {"constant": 60}}


@pytest.mark.parametrize(("pickers", "load"), [(2, 0.5), (5, 0.8)])
def test_erlangs_delay_formula(pickers, load):
    result = evaluate(single_totes(utilization=load) | {"pickers": pickers}, **RUN).station
    assert result.tote_flow_s.mean == pytest.approx(erlang_flow_s(20, pickers, load), rel=0.015)
    assert (result.utilization.mean, result.capacity_totes_per_hour) == pytest.approx((load, 180 * pickers), rel=0.005)
    assert not result.by_hour


def test_orders_peaks_and_a_smaller_night_team_agree_with_another_simulator():
    plant = Plant(3, open_orders=4, factors=TWO_PEAKS, on_duty=(2,) * 6 + (3,) * 18, lunch_s=(43_200, 44_100))
    arrivals = {"totes_per_hour": plant.rate(0.5), "order_size": {"geometric": {"p": 0.25}}, "open_orders": 4}
    station = {
        "arrivals": arrivals | {"hourly_factors": list(TWO_PEAKS)},
        "ept": {"first_s": {"gamma": {"mean": 30, "scv": 0.5}}, "rest_s": {"gamma": {"mean": 18, "scv": 0.5}}},
        "pickers": 3,
        "off_duty": [{"to_s": 6 * 3600, "pickers": 1}, {"from_s": 43_200, "to_s": 44_100}],
    }
    result = evaluate(station, **RUN).station
    assert result.order_flow_s.mean == pytest.approx(plant.log(150_000, 0.5).order_flow_s(), rel=0.02)
    assert [hour.pickers for hour in result.by_hour[5:13]] == [2, 3, 3, 3, 3, 3, 3, 2.25]
    assert result.capacity_totes_per_hour == pytest.approx((72 - 6 - 0.75) / 24 * 3600 / 21)


def test_each_hour_of_a_fast_station_is_a_steady_queue_of_its_own():
    """Picks of a second settle within moments, so Pollaczek and Khinchine hold hour by hour, and Little too."""
    station = single_totes({"constant": 1}, totes_per_hour=1_800, hourly_factors=[5, 0, 15])
    result = evaluate(station, **RUN).station
    quiet, closed, busy = result.by_hour
    for hour, load in ((quiet, 0.25), (busy, 0.75)):
        flow_s = one_picker_flow_s(1, 0, load)
        found = hour.totes_per_hour, hour.utilization, hour.tote_flow_s.mean, hour.queue_totes
        assert found == pytest.approx((3600 * load, load, flow_s, load * (flow_s - 1)), rel=0.04)
        assert hour.order_flow_s.low < hour.order_flow_s.mean < hour.order_flow_s.high
    assert (closed.totes_per_hour, closed.HasField("tote_flow_s")) == (0, False)
    assert (result.totes_per_hour.mean, result.utilization.mean) == pytest.approx((1_800, 0.5), rel=0.01)


def test_an_hour_above_capacity_leaves_a_queue_for_the_next():
    """Totes come every 15 s and take 20: the queue grows to 60, and a wait to 1,200 s, at an even pace."""
    station = single_totes({"constant": 20}, totes_per_hour=120, hourly_factors=[8, 2, 2], **EVERY_MINUTE)
    peak, after, _ = evaluate(station, replications=2, length=3_600).station.by_hour
    assert (peak.queue_totes, peak.tote_flow_s.mean, peak.utilization) == pytest.approx((30, 620, 1), rel=0.02)
    assert (after.queue_totes, after.utilization) == pytest.approx((15, 2 / 3), rel=0.04)


@pytest.mark.parametrize("skips", [False, True])
def test_an_order_that_is_left_open_counts_the_night_unless_that_is_skipped(skips):
    """An order of 7 takes six gaps and a pick. Of the 60 gaps in a day's one open hour, one holds the night."""
    station = single_totes({"constant": 1}, order_size={"constant": 7}, hourly_factors=[1] + [0] * 23, **EVERY_MINUTE)
    result = evaluate(station | {"skip_closed_hours": skips}, replications=2, length=4_200, warmup=420).station
    assert result.order_flow_s.mean == pytest.approx(361 + (not skips) * 6 / 60 * 23 * 3600, rel=0.003)
    assert result.waiting_share.mean == pytest.approx(6 * 59 / 420, rel=0.01)


def test_closed_hours_in_which_the_pickers_work_are_not_skipped():
    """An hour's 600 totes take 10 s each, so the last is done 2,400 s after closing."""
    station = single_totes({"constant": 10}, totes_per_hour=300, hourly_factors=[20, 0, 1e-6], **EVERY_MINUTE)
    flows = [
        evaluate(station | {"skip_closed_hours": skips}, length=6_000).station.tote_flow_s.mean
        for skips in (False, True)
    ]
    assert flows == pytest.approx([1_208, 1_208], rel=0.01)


def test_a_run_shorter_than_the_cycle_still_counts_every_hour():
    station = single_totes({"constant": 1}, totes_per_hour=1_000, hourly_factors=[1] * 12 + [3] * 12)
    hours = evaluate(station, replications=200, length=500, warmup=50).station.by_hour
    assert all(hour.HasField("tote_flow_s") for hour in hours[12:]) and any(hour.utilization for hour in hours[:12])


@pytest.mark.parametrize(
    ("goal", "verdict", "warning"),
    [
        ({"order_flow_s": 42}, True, None),
        ({"order_flow_s": 38}, False, "not met"),
        ({"order_flow_s": 40}, False, "too close to call"),
        ({"order_flow_s": 100, "percentile": 0.9}, True, None),
        ({"order_flow_s": 85, "percentile": 0.9}, False, "not met"),
        ({"order_flow_s": 40 * math.log(10), "percentile": 0.9}, False, "too close to call"),
    ],
)
def test_the_verdict_on_a_goal(goal, verdict, warning):
    """Flow time is exponential with a mean of 40 s. At 99.9% confidence, the truth is all but sure to be straddled."""
    response = evaluate(single_totes(utilization=0.5) | {"goal": goal}, confidence=0.999, length=20_000)
    assert response.HasField("meets_goal") and response.meets_goal == verdict
    assert [warning in each for each in response.warnings] == ([True] if warning else [])


def test_seeing_no_late_order_in_a_short_run_proves_nothing():
    station = single_totes(utilization=0.5) | {"goal": {"order_flow_s": 2_000, "percentile": 0.9999}}
    short, long = (evaluate(station, length=length) for length in (100, 50_000))
    assert (short.meets_goal, long.meets_goal) == (False, True)
    assert "too close to call" in short.warnings[0]


def test_a_regular_station_meets_a_goal_that_it_reaches_exactly():
    for goal in ({"order_flow_s": 14.4}, {"order_flow_s": 14.4, "percentile": 0.9999}):
        assert evaluate(single_totes({"constant": 14.4}, **EVERY_MINUTE) | {"goal": goal}, length=500).meets_goal


def test_a_goal_that_only_the_day_meets_names_its_worst_hour():
    station = single_totes(totes_per_hour=60, hourly_factors=[1] * 9 + [2.2] + [1] * 4 + [2.6] + [1] * 9)
    met, easily_met = (evaluate(station | {"goal": {"order_flow_s": goal_s}}, length=10_000) for goal_s in (50, 150))
    assert met.meets_goal and "hour 14 (14:00 to 15:00)" in met.warnings[0] and "2 hours" in met.warnings[0]
    assert easily_met.meets_goal and not easily_met.warnings


@pytest.mark.parametrize("totes", [4_000, 64_000])
def test_an_interval_widens_as_the_delta_method_says(totes):
    """At half load, flow time is m + E[x²] / (2 (40 - m)). Its slopes are 2 in the mean m and 1/40 in E[x²]."""
    plain = evaluate(single_totes(totes_per_hour=90), **RUN).station.order_flow_s
    flow = evaluate(single_totes(totes_per_hour=90) | {"basis": {"totes": totes}}, **RUN).station.order_flow_s
    variance = 2**2 * 20**2 + 2 * 2 / 40 * 4 * 20**3 + 20 * 20**4 / 40**2
    assert flow.mean == plain.mean
    added_s = np.sqrt((flow.high - flow.low) ** 2 - (plain.high - plain.low) ** 2) / 2
    assert added_s == pytest.approx(1.96 * math.sqrt(variance / totes), rel=0.25)


def test_a_model_repeats_its_warning_and_admits_that_it_may_be_overloaded():
    basis = {"totes": 400, "warning": "The model does not match its log."}
    first, second = evaluate(single_totes(utilization=0.95) | {"basis": basis}, length=5_000).warnings
    assert first == basis["warning"] and "keep up" in second


def test_an_interval_allows_for_a_time_too_rare_to_be_drawn():
    """One pick in a million takes eight hours. A run of 16,000 totes will not meet it, but it doubles the flow time."""
    rare = {"empirical": {"values": [20, 28_800], "weights": [999_999, 1]}}
    response = evaluate(single_totes(rare, utilization=0.5) | {"goal": {"order_flow_s": 40}}, length=1_000)
    flow, true_s = response.station.order_flow_s, one_picker_flow_s(20, 28_800**2 / 1e6 / 20**2, 0.5)
    assert flow.mean == pytest.approx(30, rel=0.05) and flow.high == pytest.approx(true_s, rel=0.1)
    assert not response.meets_goal


def test_a_picker_who_is_taken_to_stay_gets_a_warning():
    station = single_totes(utilization=0.5) | {"off_duty": [{"to_s": 1_800, "pickers": 1}]}
    assert "one picker is taken to stay" in evaluate(station, length=1_000).warnings[0]
    assert not evaluate(station | {"pickers": 2}, length=1_000).warnings
