"""Breaks, pauses, jams and lulls in a log."""

import numpy as np
import pytest

from station.calls import calibrate, calibrate_plant
from station.plants import DAY_S, DAY_SHIFT, HOUR_S, Plant


def with_stops(*stops, stop_s=1_200):
    """A day for each entry: a tote every 40 s from 08:00 to 16:00, each taking 30 s. At the hour given, if any,
    everything stands still in the middle of a pick."""
    arrival_s, departure_s = [], []
    for day, hour in enumerate(stops):
        came_s = np.arange(8 * HOUR_S, 16 * HOUR_S, 40.0)
        for column, times_s in ((arrival_s, came_s), (departure_s, came_s + 30)):
            column += list(day * DAY_S + times_s + (stop_s * (times_s > hour * HOUR_S + 10) if hour else 0))
    response = calibrate(range(len(arrival_s)), arrival_s, departure_s)
    return response.station.stations[0], " ".join(response.warnings)


def test_a_jam_with_totes_waiting_stays_in():
    arrival_s = [0, 40, 80, 120, 125, 130, 1420, 1460, 1500, 1540]
    response = calibrate("abcdefghij", arrival_s, [30, 70, 110, 1350, 1380, 1410, 1450, 1490, 1530, 1570])
    (station,) = response.station.stations
    assert (station.measured.tote_flow_s.mean, station.jam_count, station.jam_s, station.break_count) == (
        397.5,
        1,
        1230,
        0,
    )
    assert any("0 breaks" in warning and "1 jam " in warning for warning in response.warnings)


def test_a_gap_with_nothing_waiting_is_a_break():
    (station,) = calibrate("abcd", [0, 40, 2070, 2110], [30, 70, 2100, 2140]).station.stations
    assert (station.break_count, station.break_s, station.jam_count) == (1, 2000, 0)


@pytest.mark.parametrize(
    ("stops", "breaks", "jams"),
    [
        ((12,), 0, 1),
        ((12, 12.4, 11.8, None), 3, 0),
        ((12, 12, None, None, None), 0, 2),
        ((9, 12, 15), 0, 3),
        ((12, 12, 12, 9), 3, 1),
    ],
)
def test_a_gap_is_a_break_only_if_it_comes_at_the_same_time_on_most_days(stops, breaks, jams):
    station, said = with_stops(*stops)
    nights = len(stops) - 1
    assert (station.break_count - nights, station.jam_count) == (breaks, jams)
    assert station.measured.ept_all_s.mean == pytest.approx(30 + (1_200 * jams - 30 * breaks) / station.tote_count)
    assert f"{breaks} breaks taken out, and {jams} jam" in said


@pytest.mark.parametrize(("stop_s", "jams"), [(4 * HOUR_S - 60, 1), (4 * HOUR_S + 60, 0)])
def test_a_gap_of_over_four_hours_is_a_break(stop_s, jams):
    station, _ = with_stops(12, stop_s=stop_s)
    assert (station.break_count, station.jam_count) == (1 - jams, jams)


def test_a_lunch_in_which_totes_keep_coming_delays_them_but_is_no_ept():
    plant = Plant(2, factors=DAY_SHIFT, lunch_s=(12 * HOUR_S, 12.5 * HOUR_S), whole_orders_by_closing=True)
    log = plant.log(9_000, 0.6)
    (station,) = calibrate_plant(log).station.stations
    assert [(each.from_s, each.to_s, each.pickers) for each in station.model.off_duty] == [(*plant.lunch_s, 0)]
    assert station.measured.order_flow_s.mean == pytest.approx(log.order_flow_s())
    assert (station.measured.ept_all_s.mean, station.jam_count) == (pytest.approx(21, rel=0.02), 0)
    assert station.whole_log.matches


def test_the_long_gaps_of_a_slow_night_are_no_breaks():
    log = Plant(order_size=1, factors=(0.1,) * 8 + (1,) * 16).log(8_000, 0.4)
    (station,) = calibrate_plant(log).station.stations
    assert np.sum(np.diff(log.arrival_s) > 1_000) > 30 and station.break_count <= 2
    factors, by_night = station.model.arrivals.hourly_factors, np.sum(log.arrival_s % DAY_S < 8 * HOUR_S)
    assert np.mean(factors[:8]) / np.mean(factors[8:]) == pytest.approx(2 * by_night / (8_000 - by_night), rel=0.1)
