"""Calibrate finds a log's team and hours, allows for its clock, and says when its model does not match."""

from functools import cache

import numpy as np
import pytest

from station.calls import calibrate, calibrate_plant, evaluate
from station.plants import DAY_SHIFT, TWO_PEAKS, Plant
from station.theory import one_picker_flow_s
from station.tote_logs import as_logged

NIGHT_TEAM = Plant(4, factors=(0.5,) * 6 + (1.5,) * 10 + (0.6,) * 8, on_duty=(2,) * 6 + (4,) * 10 + (2,) * 8)


def fitted(log, **fields):
    response = calibrate_plant(log, **fields)
    return response.station.stations[0], " ".join(response.warnings)


@cache
def night_team_log():
    return NIGHT_TEAM.log(14_000, 0.55)


def test_each_named_picker_has_their_own_previous_departure():
    (station,) = calibrate("abcd", [0, 5, 10, 12], [30, 45, 50, 60], picker_id="xyxy").station.stations
    assert (station.measured.ept_all_s.mean, station.model.pickers) == (26.25, 2)
    assert [(picker.picker_id, picker.ept_s.mean) for picker in station.pickers] == [("x", 25), ("y", 27.5)]
    assert station.measured.utilization.mean == 105 / 120


def test_the_least_count_with_no_negative_ept_worked_by_hand():
    """Order c leaves before a and b, so there are three. The first to come free, at 20, takes d."""
    (station,) = calibrate("abcd", [0, 5, 10, 12], [50, 45, 20, 35]).station.stations
    assert (station.model.pickers, station.measured.ept_all_s.mean) == (3, (50 + 40 + 10 + 15) / 4)


def test_without_its_picker_column_a_clean_log_gives_the_same_epts():
    log = Plant(3, open_orders=5).log(4_000, 0.8)
    (named, _), (counted, said) = fitted(log, named=True), fitted(log)
    assert counted.model == named.model and counted.model.pickers == 3
    assert not counted.model.arrivals.hourly_factors and "its times need 3" in said


@pytest.mark.parametrize(
    ("plant", "step_s"),
    [
        (Plant(5, order_size=1), 1),
        (Plant(4, order_size=1, scv=0.003), 1),
        (Plant(2, open_orders=8, overtaking=0.1), 1),
        (Plant(3, order_size=1, overtaking=0.1), 1),
        (Plant(3), 60),
        (Plant(1, overtaking=0.1), 60),
    ],
    ids=["one-tote orders", "an even pace", "overtaking", "overtaking one-tote orders", "minutes", "both"],
)
def test_the_count_is_found(plant, step_s):
    station, _ = fitted(plant.log(5_000, 0.75).cut_to(step_s))
    assert (station.model.pickers, list(station.model.off_duty)) == (plant.pickers, [])
    assert station.measured.ept_all_s.mean == pytest.approx(18 + 12 / plant.order_size, rel=0.04)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.slow
def test_a_team_that_changes_through_the_day(named):
    station, said = fitted(night_team_log(), named=named)
    assert station.model.pickers == 4
    assert [hour.pickers for hour in station.predicted.by_hour] == pytest.approx(NIGHT_TEAM.on_duty, abs=0.1)
    assert [round(hour.pickers) for hour in station.measured.by_hour] == list(NIGHT_TEAM.on_duty)
    assert "varies from 2 to 4" in said and station.whole_log.matches


def test_people_who_relieve_one_another_are_one_picker():
    log = Plant().log(3_000, 0.8)
    shifts = (log.departure_s[np.unique(log.order_id, return_index=True)[1]] // (8 * 3600)).astype(int)
    station, said = fitted(log._replace(picker_id=shifts[log.order_id]), named=True)
    assert (station.model.pickers, len(station.pickers), "varies" in said) == (1, 3, False)
    assert station.measured.ept_all_s.mean == pytest.approx(fitted(log)[0].measured.ept_all_s.mean, rel=0.002)


def test_unequal_pickers_are_named():
    station, said = fitted(Plant(3, paces=(0.7, 1, 1.4)).log(4_000, 0.7), named=True)
    assert [picker.ept_s.mean for picker in station.pickers] == pytest.approx([14.7, 21, 29.4], rel=0.06)
    assert "differ in pace" in said


def test_the_shape_of_a_day_is_found_and_its_hours_measured():
    log = Plant(2, factors=TWO_PEAKS).log(20_000, 0.6)
    station, _ = fitted(log)
    assert station.model.arrivals.hourly_factors == pytest.approx(TWO_PEAKS / np.mean(TWO_PEAKS), abs=0.12)
    assert station.model.arrivals.interarrival_s.HasField("exponential")
    at_nine = log.arrival_s // 3600 % 24 == 9
    nine = station.measured.by_hour[9]
    assert nine.tote_flow_s.mean == pytest.approx(np.mean((log.departure_s - log.arrival_s)[at_nine]))
    assert nine.utilization == pytest.approx(0.6 * 1.45 / np.mean(TWO_PEAKS), rel=0.1)


@pytest.mark.slow
def test_the_shape_of_a_week_is_found():
    week = tuple(hour * day for day in (1.3, 1, 1, 1, 0.7, 0, 0) for hour in DAY_SHIFT)
    station, _ = fitted(Plant(factors=week, whole_orders_by_closing=True).log(16_000, 0.6))
    days = np.reshape(station.model.arrivals.hourly_factors, (7, 24)).sum(axis=1)
    assert days == pytest.approx([13, 10, 10, 10, 7, 0, 0], rel=0.06)


def test_bursts_and_nights_that_freeze_the_station_are_no_shape():
    log = Plant(2).log(9_000, 0.8)
    station, _ = fitted(log._replace(arrival_s=as_logged(log.arrival_s), departure_s=as_logged(log.departure_s)))
    assert not station.model.arrivals.hourly_factors and station.whole_log.matches


@pytest.mark.slow
def test_orders_that_stay_open_overnight_count_the_night_in_the_model():
    log = Plant(3, factors=DAY_SHIFT).log(12_000, 0.6)
    station, said = fitted(log)
    assert [factor > 0 for factor in station.model.arrivals.hourly_factors] == [factor > 0 for factor in DAY_SHIFT]
    assert station.predicted.order_flow_s.mean == pytest.approx(station.measured.order_flow_s.mean, rel=0.08)
    # Each of 3 streams is in mid-order 3 nights in 4, for 14 hours; a day has 771 orders.
    nights_s = station.overnight_order_flow_s - station.predicted.order_flow_s.mean
    assert nights_s == pytest.approx(3 * 0.75 * 14 * 3600 / 771, rel=0.15)
    assert not station.model.skip_closed_hours and "overnight" in said


@pytest.mark.parametrize("scv", [0.1, 1])
@pytest.mark.slow
def test_times_cut_to_the_minute_do_not_inflate_the_prediction(scv):
    plant = Plant(order_size=1, scv=scv)
    station, said = fitted(plant.log(20_000, 0.6).cut_to(60))
    station.model.arrivals.totes_per_hour = plant.rate(0.7)
    flow = evaluate(station.model, length=20_000).station.order_flow_s
    assert flow.mean == pytest.approx(one_picker_flow_s(30, scv, 0.7), rel=0.07)
    assert station.clock_step_s == 60 and "minute" in said


def test_totes_of_one_order_in_one_minute_are_no_duplicates():
    station, _ = fitted(Plant(open_orders=1).log(1_000, 0.7).cut_to(60))
    assert (station.tote_count, dict(station.dropped)) == (1_000, {})


def test_a_change_of_pace_fails_the_check_on_the_part_that_was_held_out():
    early, late = Plant(order_size=1).log(4_000, 0.6), Plant(order_size=1, paces=(1.4,)).log(2_000, 0.6, seed=1)
    arrival_s, departure_s = (
        np.append(a, b + early.departure_s[-1]) for a, b in zip(early[1:3], late[1:3], strict=True)
    )
    response = calibrate(range(6_000), arrival_s, departure_s)
    (station,) = response.station.stations
    assert (station.held_out.tote_count, station.held_out.matches) == (2_000, False)
    assert station.held_out.measured_order_flow_s == pytest.approx(late.order_flow_s())
    assert station.held_out.predicted_order_flow_s == pytest.approx(one_picker_flow_s(30, 0.5, 0.6), rel=0.1)
    assert response.warnings[0].startswith("The model does not match its log")
    assert evaluate(station.model, length=1_000).warnings[0] == response.warnings[0]


def test_a_sound_model_passes_both_checks_and_carries_its_basis():
    station, _ = fitted(Plant(2).log(6_000, 0.7))
    assert station.held_out.matches and station.whole_log.matches
    assert (station.model.basis.totes, station.model.basis.warning) == (6_000, "")
    flow = station.predicted.order_flow_s
    assert 0.02 < flow.high / flow.mean - 1 < 0.12


@pytest.mark.slow
def test_days_that_differ_at_random_are_named():
    _, said = fitted(Plant(factors=DAY_SHIFT, day_spread=0.2).log(14_000, 0.5))
    assert "Days differ in volume" in said
