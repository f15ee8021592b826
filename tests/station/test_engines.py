"""The kernel against the SimPy reference, tote for tote, and both against cases worked by hand."""

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from station.calls import evaluate, paper_station
from wareopt.v1.common_pb2 import ENGINE_KERNEL, ENGINE_SIMPY
from wareopt.v1.station_pb2 import Station
from wareopt_optimizers.station import reference
from wareopt_optimizers.station.engine import backlog
from wareopt_optimizers.station.engine.draws import Picks, Sources, Totes
from wareopt_optimizers.station.engine.release import Release
from wareopt_optimizers.station.engine.replicate import departures
from wareopt_optimizers.station.model import Model

# Small whole numbers and zeros make events coincide, which is where two engines would part.
times = st.sampled_from(
    [
        {"constant": 2},
        {"uniform_int": {"min": 0, "max": 3}},
        {"empirical": {"values": [0, 1, 9], "weights": [5, 2, 1]}},
        {"gamma": {"mean": 2, "scv": 1.5}},
    ]
)
sizes = st.sampled_from([{"constant": 1}, {"constant": 3}, {"geometric": {"p": 0.3}}, {"exponential": {"mean": 9}}])
outages = st.just({}) | st.fixed_dictionaries({"time_to_outage_s": times, "outage_s": times})
detailed = st.builds(dict.__or__, st.fixed_dictionaries({"pick_s": times}, optional={"setup_s": times}), outages)
ept = st.fixed_dictionaries(
    {"rest_s": times}, optional=dict.fromkeys(["first_s", "rest_incomplete_s", "first_incomplete_s"], times)
)
streams = st.fixed_dictionaries({"order_size": sizes, "open_orders": st.integers(1, 5), "interarrival_s": times})
by_size = [
    {"order_size": 2, "following_totes": [0, 1]},
    {"order_size": 6, "following_totes": [0, 5], "weights": [3, 1]},
]
buckets = st.builds(
    lambda mixed, share: mixed | {"buckets": {"by_size": by_size, "older_share": share}},
    streams,
    st.sampled_from([0, 0.4, 1]),
)
sequences = st.builds(
    lambda orders, block, own: {
        "sequence": {"orders": orders, "block_totes": block, "gaps_s": [1 + order % 2 for order in orders] * own}
    },
    st.lists(st.integers(0, 6), min_size=1, max_size=30),
    st.integers(0, 9),
    st.booleans(),
)


def first_totes(batches, count):
    columns = []
    while sum(len(batch[0]) for batch in columns) < count:
        columns.append([column.copy() for column in next(batches)])
    return Picks(*(np.concatenate(column)[:count] for column in zip(*columns, strict=True)))


# Times of a few seconds are stretched to minutes, so that a run crosses many hours and often lands on their edges.
SLOW = 300
factors = st.sampled_from([[], [], [1, 3], [0, 2, 2, 0, 0], [1, 0.3, 0]])
off_duty = st.lists(
    st.builds(
        lambda start, length, pickers: {"from_s": SLOW * start, "to_s": SLOW * (start + length), "pickers": pickers},
        st.integers(0, 12),
        st.integers(1, 5),
        st.integers(0, 3),
    ),
    max_size=2,
)
pickers = st.fixed_dictionaries({"detailed": detailed}) | st.fixed_dictionaries({"ept": ept})
batches = st.sampled_from([8, 64, 1000])
seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


def agreed_picks(fields, mean_gap_s, batch):
    model, sources = Model(ParseDict(fields, Station())), Sources(batch, "test", 0)
    release = Release(model, 3600 / mean_gap_s / model.gap_s.mean)
    fast, plain = (
        first_totes(departures(model, release.totes(sources, size), sources, engine, size, lambda items: None), 200)
        for engine, size in ((ENGINE_KERNEL, batch), (ENGINE_SIMPY, 100))
    )
    for ours, theirs in zip(fast, plain, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    return fast


def slowed(fields):
    if isinstance(fields, list):
        return [slowed(each) for each in fields]
    if isinstance(fields, dict):
        return {name: value if name in ("scv", "weights") else slowed(value) for name, value in fields.items()}
    return SLOW * fields


@seeded
@given(
    streams | buckets | sequences,
    pickers,
    factors,
    st.sampled_from([None, 1, 2, 5]),
    st.sampled_from([1, 2, 4]),
    st.sampled_from([0.5, 1, 4]),
    batches,
)
def test_the_engines_agree_on_one_picker(
    arrivals, picker, hourly_factors, buffer_totes, active_orders, gap_scale, batch
):
    arrivals = arrivals | {"buffer_totes": buffer_totes, "hourly_factors": hourly_factors}
    picks = agreed_picks(
        {"arrivals": arrivals, "active_orders": active_orders, **slowed(picker)}, SLOW * gap_scale, batch
    )
    if buffer_totes:
        arrived = np.searchsorted(np.sort(picks.arrival_s), np.maximum(picks.arrival_s, picks.free_s), side="left")
        assert np.all(arrived - np.arange(200) <= buffer_totes)


@seeded
@given(
    streams | buckets | sequences,
    pickers,
    factors,
    st.sampled_from([1, 2, 3, 7]),
    off_duty,
    st.sampled_from([0.25, 1, 4]),
    batches,
)
def test_the_engines_agree_on_a_team(arrivals, picker, hourly_factors, team, away, gap_scale, batch):
    fields = {"arrivals": arrivals | {"hourly_factors": hourly_factors}, "pickers": team, "off_duty": away}
    agreed_picks(fields | slowed(picker), SLOW * gap_scale, batch)


@pytest.mark.parametrize(
    "station",
    [paper_station(utilization=0.7), paper_station(utilization=0.7, hourly_factors=[1, 2, 0]) | {"pickers": 2}],
)
def test_either_engine_gives_the_same_evaluation(station):
    run = {"replications": 2, "length": 1_500, "warmup": 700}
    fast, plain = (evaluate(station, engine=e, **run) for e in (ENGINE_KERNEL, ENGINE_SIMPY))
    for figure in ("tote_flow_s", "order_flow_s", "ept_all_s", "waiting_share"):
        assert getattr(fast.station, figure).high == pytest.approx(getattr(plain.station, figure).high, rel=1e-12)
    queues = ([hour.queue_totes for hour in each.station.by_hour] for each in (fast, plain))
    assert next(queues) == pytest.approx(next(queues))
    assert fast.station.order_flow_histogram == plain.station.order_flow_histogram


@pytest.fixture(params=["kernel", "reference"])
def by_hand(request):
    """Runs totes that are sent evenly, for the given orders. Returns their arrivals and departures."""

    def simulate(orders, buffer_totes=None, gap_s=1, hourly_factors=(), **fields):
        arrivals = {"order_size": {"constant": 1}, "buffer_totes": buffer_totes, "hourly_factors": list(hourly_factors)}
        station = {"arrivals": arrivals, **fields}
        model, sources = Model(ParseDict(station, Station())), Sources(0, "test", 0)
        padded = np.array(orders + [max(orders) + 1 + extra for extra in range(2_000)])
        gaps_s = np.append(np.full(len(orders), gap_s), np.full(2_000, 1e6))
        totes = iter([Totes(gaps_s, padded, np.bincount(padded))])
        if request.param == "kernel":
            picks = first_totes(backlog.simulate(model, totes, sources, lambda items: None, 64), len(orders))
        else:
            picks = first_totes(reference.simulate(model, totes, sources, lambda items: None), len(orders))
        return picks.arrival_s.tolist(), picks.departure_s.tolist()

    return simulate


def constant_ept(**seconds):
    return {field: {"constant": value} for field, value in seconds.items()}


def test_the_picker_idles_for_the_active_order_while_others_wait(by_hand):
    assert by_hand([0, 1, 1, 0], ept=constant_ept(rest_s=0.5)) == ([1, 4, 2, 3], [1.5, 4.5, 5, 5.5])


def test_with_two_active_orders_the_earliest_of_their_totes_goes_first(by_hand):
    arrivals, _ = by_hand([0, 1, 2, 0, 1], ept=constant_ept(rest_s=10), active_orders=2)
    assert arrivals == [1, 2, 4, 3, 5]


def test_a_tote_is_complete_if_the_rest_of_its_order_is_there_as_its_pick_starts(by_hand):
    ept = constant_ept(first_incomplete_s=1, rest_incomplete_s=2, rest_s=4, first_s=8)
    # The third tote starts at 4, the very moment at which its order's last tote arrives.
    assert by_hand([0, 0, 0, 0, 1], ept=ept)[1] == [2, 4, 8, 12, 20]


def test_outages_run_on_picking_time_only(by_hand):
    picker = constant_ept(pick_s=4, setup_s=100, time_to_outage_s=7, outage_s=1000)
    assert by_hand([0, 0, 1, 1], detailed=picker)[1] == [105, 1109, 1213, 2217]


def test_the_last_free_place_goes_to_the_active_order(by_hand):
    # Order 0's second tote jumps the queue at 3. The buffer is then full until 11, when the next gap begins.
    assert by_hand([0, 1, 1, 0], 2, ept=constant_ept(rest_s=10)) == ([1, 3, 2, 12], [11, 21, 31, 41])


def test_a_picker_stays_with_an_order_while_the_others_share_the_rest(by_hand):
    """The first idles from 3 to 5 for order 0, so order 3 waits for the second, who is busy until 6."""
    arrivals, departures = by_hand([0, 1, 2, 3, 0], ept=constant_ept(rest_s=2), pickers=2)
    assert (arrivals, departures) == ([1, 5, 2, 3, 4], [3, 7, 4, 6, 8])


def test_each_picker_has_their_own_outages_and_the_one_free_longest_goes_next(by_hand):
    """Both are free for every order, so they take turns, and each breaks down in their own second pick."""
    picker = constant_ept(pick_s=4, time_to_outage_s=7, outage_s=2)
    assert by_hand([0, 1, 2, 3], gap_s=10, detailed=picker, pickers=2)[1] == [14, 24, 36, 46]


def test_gaps_shrink_in_a_busy_hour_and_stand_still_in_a_closed_one(by_hand):
    """The factors come to 0.5, 0 and 1.5: the first hour uses up 1,800 s of gaps, and the third 5,400."""
    arrivals, _ = by_hand(list(range(5)), gap_s=1_500, hourly_factors=[1, 0, 3], ept=constant_ept(rest_s=1))
    assert arrivals == pytest.approx([3_000, 8_000, 9_000, 10_000, 11_400])


def test_in_a_break_the_tote_in_hand_is_finished_and_no_other_begun(by_hand):
    assert by_hand([0, 0, 1], ept=constant_ept(rest_s=10), off_duty=[{"from_s": 5, "to_s": 50}])[1] == [11, 60, 70]


def test_a_picker_who_goes_off_duty_finishes_the_order_and_takes_no_other(by_hand):
    away = [{"from_s": 5, "to_s": 35, "pickers": 1}]
    departures = by_hand([0, 1, 1, 2, 3, 4, 5], ept=constant_ept(rest_s=10), pickers=2, off_duty=away)[1]
    assert departures == [11, 12, 22, 21, 31, 41, 45]
