"""The kernel against the SimPy reference, tote for tote, and both against cases worked by hand."""

import numpy as np
import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import given, settings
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


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    arrivals=streams | buckets | sequences,
    picker=st.fixed_dictionaries({"detailed": detailed}) | st.fixed_dictionaries({"ept": ept}),
    buffer_totes=st.sampled_from([None, None, 1, 2, 5]),
    active_orders=st.sampled_from([1, 1, 2, 4]),
    gap_scale=st.sampled_from([0.5, 1, 4]),
    batch=st.sampled_from([8, 64, 1000]),
)
def test_the_engines_agree_tote_for_tote(arrivals, picker, buffer_totes, active_orders, gap_scale, batch):
    fields = {"arrivals": arrivals | {"buffer_totes": buffer_totes}, "active_orders": active_orders, **picker}
    model = Model(ParseDict(fields, Station()))
    release = Release(model, 3600 / gap_scale / model.gap_s.mean)
    sources = Sources(batch, "test", 0)
    fast, plain = (
        first_totes(departures(model, release.totes(sources, size), sources, engine, size, lambda items: None), 200)
        for engine, size in ((ENGINE_KERNEL, batch), (ENGINE_SIMPY, 100))
    )
    for ours, theirs in zip(fast, plain, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    if buffer_totes:
        start_s = np.maximum(fast.arrival_s, np.append(0, fast.departure_s[:-1]))
        arrived = np.searchsorted(np.sort(fast.arrival_s), start_s, side="left")
        assert np.all(arrived - np.arange(200) <= buffer_totes)


def test_either_engine_gives_the_same_evaluation():
    run = {"replications": 2, "length": 1_500, "warmup": 700}
    fast, plain = (evaluate(paper_station(utilization=0.7), engine=e, **run) for e in (ENGINE_KERNEL, ENGINE_SIMPY))
    for figure in ("tote_flow_s", "order_flow_s", "ept_all_s", "waiting_share"):
        assert getattr(fast.station, figure).high == pytest.approx(getattr(plain.station, figure).high, rel=1e-12)
    assert fast.station.order_flow_histogram == plain.station.order_flow_histogram


@pytest.fixture(params=["kernel", "reference"])
def by_hand(request):
    """Runs totes that are sent 1 s apart, for the given orders. Returns their arrivals and departures as they leave."""

    def simulate(orders, buffer_totes=None, **fields):
        station = {"arrivals": {"order_size": {"constant": 1}, "buffer_totes": buffer_totes}, **fields}
        model, sources = Model(ParseDict(station, Station())), Sources(0, "test", 0)
        padded = np.array(orders + [max(orders) + 1 + extra for extra in range(2_000)])
        gaps_s = np.append(np.ones(len(orders)), np.full(2_000, 1e6))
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
