"""Calibrate on logs worked by hand, and on synthetic logs whose true behaviour at other loads is known."""

import math
from functools import cache

import numpy as np
import pytest

from station.calls import calibrate, evaluate
from station.tote_logs import Warehouse, as_logged, mean_flows_s
from wareopt.v1 import station_pb2

SIX_TOTES = (list("ppqprr"), [0, 5, 7, 60, 62, 130], [30, 42, 100, 70, 126, 144])


def only_station(*columns, **fields):
    (station,) = calibrate(*columns, **fields).station.stations
    return station


@cache
def plain_log():
    return Warehouse().log(6_000, 0.7)


def test_equation_1_on_six_totes():
    """Their EPTs, as they leave, are 30, 12, 10, 30, 26 and 14."""
    response = calibrate(*SIX_TOTES)
    (station,) = response.station.stations
    measured = station.measured
    assert (measured.ept_first_s.mean, measured.ept_rest_s.mean) == pytest.approx((86 / 3, 12))
    assert (measured.tote_flow_s.mean, measured.order_flow_s.mean) == pytest.approx((248 / 6, 245 / 3))
    assert (measured.utilization.mean, measured.waiting_share.mean) == pytest.approx((122 / 144, 22 / 144))
    assert (station.interarrival_s.mean, station.order_size.mean, measured.order_flow_s.p50) == (26, 2, 82)
    assert any("short" in warning for warning in response.warnings)
    assert evaluate(station.model, length=20_000).station.ept_rest_s.mean == pytest.approx(12, rel=0.01)


def test_short_logs_share_one_warning():
    response = calibrate(*(list(column) * 3 for column in SIX_TOTES), station_id=sorted("ABC" * 6))
    (warning,) = [warning for warning in response.warnings if "short" in warning]
    assert "6 at 'A', 6 at 'B', 6 at 'C'" in warning


def test_inconsistent_rows_are_counted_and_change_nothing():
    bad = [("x", math.nan, 50), ("x", 3, math.inf), ("", 1, 2), ("x", 90, 80), ("p", 5, 42), ("p", 5, 42)]
    columns = [clean + list(extra) for clean, extra in zip(SIX_TOTES, zip(*bad, strict=True), strict=True)]
    station = only_station(*columns)
    assert station.dropped == {"missing_time": 2, "missing_order": 1, "departure_before_arrival": 1, "duplicate": 2}
    assert station.measured == only_station(*SIX_TOTES).measured


def test_rows_are_duplicates_only_if_their_tote_ids_match():
    station = only_station("aaab", [0, 0, 0, 30], [9, 9, 9, 40], tote_id=["1", "2", "1", "1"])
    assert (station.tote_count, station.dropped) == (3, {"duplicate": 1})


def test_an_explicit_max_gap_takes_out_every_longer_gap():
    columns = ("abc", [0, 5, 2010], [10, 2020, 2030])
    station = only_station(*columns, max_gap_s=900)
    assert (station.break_count, station.break_s, station.measured.ept_all_s.mean) == (1, 2000, 10)
    assert only_station(*columns, max_gap_s=math.inf).measured.ept_all_s.mean == pytest.approx(2030 / 3)


def test_overtaking_worked_by_hand():
    """Order b goes before the older a, whose second tote then goes before its first."""
    station = only_station("xaabc", [0, 1, 2, 3, 50], [10, 40, 30, 20, 60], pickers=1)
    assert (station.tote_overtaking_share, station.order_overtaking_share) == (1 / 5, 1 / 4)


def test_an_order_that_the_log_holds_in_part_is_left_out_of_order_flow_time():
    station = only_station(*SIX_TOTES, order_size=[3, 3, 4, 3, math.nan, 2])
    assert station.measured.order_flow_s.mean == (70 + 82) / 2


def test_stations_are_kept_apart_and_the_order_of_rows_does_not_matter():
    numbers, arrival_s, departure_s = Warehouse().log(1_500, 0.7)
    columns = [
        np.tile(numbers, 2),
        np.floor(np.r_[arrival_s, 2 * arrival_s]),
        np.floor(np.r_[departure_s, 2 * departure_s]),
    ]
    names, shuffled = np.repeat(["north", "east"], 1_500), np.random.default_rng(0).permutation(3_000)
    east, north = calibrate(*(column[shuffled] for column in columns), station_id=names[shuffled]).station.stations
    alone = only_station(*(column[:1_500] for column in columns))
    assert (east.station_id, north.station_id) == ("east", "north")
    assert (north.measured, north.model, north.held_out) == (alone.measured, alone.model, alone.held_out)
    assert east.measured.ept_all_s.mean == pytest.approx(2 * north.measured.ept_all_s.mean, rel=0.01)


def test_a_station_with_nothing_to_go_on_does_not_spoil_the_others():
    response = calibrate("abcd", [0, 30, 5, math.nan], [10, 40, 9, 1], station_id=["1", "1", "2", "3"])
    assert [station.HasField("model") for station in response.station.stations] == [True, False, False]
    assert sum("no model" in warning for warning in response.warnings) == 2


def test_an_overloaded_log_still_gives_a_model_that_evaluate_takes():
    response = calibrate(range(50), np.arange(50), 10 + 10 * np.arange(50))
    assert evaluate(response.station.stations[0].model, length=1_000).station.utilization.mean > 0.9
    assert any("capacity" in warning for warning in response.warnings)


def test_order_ids_that_are_used_again_begin_new_orders():
    numbers, arrival_s, departure_s = plain_log()
    measured = only_station(numbers % 300, arrival_s, departure_s).measured
    assert (measured.tote_flow_s.mean, measured.order_flow_s.mean) == pytest.approx(mean_flows_s(*plain_log()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "warehouse",
    [Warehouse(stay=0.8), Warehouse(in_turn=True), Warehouse(stay=0.7, bursts=True, open_orders=2)],
    ids=repr,
)
def test_a_model_predicts_another_load(warehouse):
    """At this length the logs themselves are a few percent off; the benchmark holds longer ones to 5%."""
    numbers, arrival_s, departure_s = warehouse.log(45_000, 0.7)
    response = calibrate(numbers, as_logged(arrival_s), as_logged(departure_s))
    (station,) = response.station.stations
    assert ["0 jams" in warning for warning in response.warnings] == [True]
    assert station.release_rule == station_pb2.RELEASE_RULE_SEQUENCE
    assert bool(station.model.arrivals.sequence.gaps_s) == warehouse.bursts
    assert len(station.model.arrivals.sequence.orders) < 41_000
    station.model.arrivals.totes_per_hour *= 0.7
    result = evaluate(station.model, length=20_000).station
    truth = mean_flows_s(*warehouse.log(45_000, 0.49))
    assert (result.tote_flow_s.mean, result.order_flow_s.mean) == pytest.approx(truth, rel=0.06)


def test_a_finite_buffer_its_rate_and_its_streams_are_recovered():
    model = only_station(*Warehouse(buffer_totes=12).log(12_000, 0.9), release_rule="RELEASE_RULE_STREAMS").model
    assert (model.arrivals.buffer_totes, model.arrivals.open_orders) == (12, 3)
    assert model.arrivals.totes_per_hour == pytest.approx(0.9 * 3600 / 19.85, rel=0.03)
    assert not only_station(*plain_log()).model.arrivals.HasField("buffer_totes")


def test_a_second_active_order_is_recovered():
    assert only_station(*Warehouse(active_orders=2).log(6_000, 0.7)).model.active_orders == 2


@pytest.mark.slow
def test_incomplete_totes_get_their_own_ept_only_if_they_differ():
    fits = {
        fit.field: fit.measured_s.mean for fit in only_station(*Warehouse(hesitation_s=9).log(12_000, 0.6)).ept_fits
    }
    assert fits["rest_incomplete_s"] - fits["rest_s"] == pytest.approx(9, abs=1.5)
    assert [fit.field for fit in only_station(*plain_log()).ept_fits] == ["first_s", "rest_s"]


def test_a_shifted_gamma_is_recovered_and_a_poor_fit_is_not_used():
    arrival_s = 100.0 * np.arange(5_000)
    station = only_station(range(5_000), arrival_s, arrival_s + 6 + np.random.default_rng(1).gamma(2, 3, 5_000))
    (fit,) = station.ept_fits
    gamma = station.model.ept.rest_s.gamma
    assert (gamma.shift, gamma.mean, gamma.scv) == pytest.approx((6, 12, 18 / 144), rel=0.06)
    assert fit.gamma_shares == pytest.approx(fit.histogram.shares, abs=0.012)
    with_outages = only_station(*plain_log())
    assert with_outages.ept_fits[1].gamma_distance > 0.1
    assert evaluate(with_outages.model, length=50_000).station.ept_rest_s.scv == pytest.approx(
        with_outages.measured.ept_rest_s.scv, rel=0.05
    )


def test_the_papers_buckets_and_gammas_can_be_asked_for():
    asked = {"release_rule": "RELEASE_RULE_BUCKETS", "ept_form": "EPT_FORM_GAMMA"}
    model = only_station(*SIX_TOTES, **asked).model
    following = {bucket.order_size: bucket.following_totes for bucket in model.arrivals.buckets.by_size}
    assert following == {1: [0], 2: [1], 3: [1]}
    assert model.ept.rest_s.gamma.shift == 10


def test_overtaking_alone_is_not_taken_for_a_second_picker():
    station = only_station(*Warehouse(tote_overtaking=0.25, order_overtaking=0.05).log(6_000, 0.7))
    assert station.model.pickers == 1
    assert station.order_overtaking_share == pytest.approx(0.05, abs=0.02)


def test_a_slow_hour_and_an_extreme_ept_are_flagged():
    arrival_s, ept_s = 1.8e9 + 40.0 * np.arange(900), np.random.default_rng(2).uniform(10, 20, 900)
    ept_s[270:360] *= 1.3
    ept_s[-1] = 700
    station = only_station(range(900), arrival_s, arrival_s + ept_s)
    assert [hour.start_s for hour in station.ept_by_hour if hour.slow] == [1.8e9 + 3 * 3600]
    assert [(extreme.row, extreme.order_id, extreme.ept_s) for extreme in station.extremes] == [(899, "899", 700)]
    assert station.ept_by_hour[0].mean_s == pytest.approx(ept_s[:90].mean())


@pytest.mark.slow
def test_a_buffer_is_found_in_a_day_with_a_shape_and_frozen_nights():
    """The mornings' clock runs at half speed, which makes them look twice as busy."""
    numbers, *times_s = Warehouse(buffer_totes=12).log(6_000, 0.9)
    arrival_s, departure_s = (as_logged(s - np.minimum(s % 36_000, 14_400) / 2 - s // 36_000 * 7_200) for s in times_s)
    model = only_station(numbers, arrival_s, departure_s).model
    assert (model.arrivals.buffer_totes, len(model.arrivals.hourly_factors)) == (12, 24)
