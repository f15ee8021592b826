"""Evaluate against queueing theory and the paper's tables."""

import math
import tracemalloc

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from station.calls import evaluate, paper_station, single_totes
from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.tasks import execute
from wareopt_optimizers.runtime.workers import Cancelled, Context

RUN = {"replications": 8, "length": 150_000, "warmup": 5_000}
TABLE_1 = (
    "331 243 257 181 195 208 147 91 134 90 80 67 41 24 34 42 19 14 17 27 20 20 12 13 7 "
    "10 6 12 20 5 11 6 5 12 11 12 7 9 8 6 11 10 11 12 7 2 3 5 3 1"
)


def test_pollaczek_khinchine():
    result = evaluate(single_totes({"gamma": {"mean": 20, "scv": 1.5}}, totes_per_hour=108), **RUN).station
    assert result.tote_flow_s.mean == pytest.approx(20 + 20 * 1.25 * 0.6 / 0.4, rel=0.015)
    assert (result.utilization.mean, result.totes_per_hour.mean) == pytest.approx((0.6, 108), rel=0.005)
    assert result.waiting_share.high == 0
    assert not result.HasField("ept_rest_s")


def test_flow_time_in_mm1_is_exponential():
    result = evaluate(single_totes(utilization=0.5), **RUN).station
    flow, histogram = result.order_flow_s, result.tote_flow_histogram
    expected = [-40 * math.log(1 - share) for share in (0.5, 0.9, 0.95, 0.99)]
    assert [flow.p50, flow.p90, flow.p95, flow.p99] == pytest.approx(expected, rel=0.025)
    assert flow.scv == pytest.approx(1, abs=0.03)
    assert histogram.shares == pytest.approx(-np.diff(np.exp(-np.array(histogram.edges_s) / 40)), abs=0.002)


@pytest.mark.parametrize("load", [0.5, 1, 3])
def test_a_finite_buffer_gives_mm1k(load):
    chances = load ** np.arange(6) / np.sum(load ** np.arange(6))
    done_per_hour = 180 * (1 - chances[0])
    result = evaluate(single_totes(utilization=load, buffer_totes=4), **RUN | {"length": 50_000}).station
    assert result.totes_per_hour.mean == pytest.approx(done_per_hour, rel=0.007)
    assert result.tote_flow_s.mean == pytest.approx(3600 * (chances @ np.arange(6)) / done_per_hour, rel=0.012)


@pytest.mark.parametrize("engine", ["ENGINE_KERNEL", "ENGINE_SIMPY"])
def test_totes_with_no_gaps_keep_a_buffer_full(engine):
    station = single_totes({"constant": 20}, interarrival_s={"constant": 0}, buffer_totes=3)
    result = evaluate(station, replications=2, length=300, warmup=300, engine=engine).station
    assert (result.tote_flow_s.mean, result.totes_per_hour.mean, result.utilization.mean) == pytest.approx((80, 180, 1))


def test_a_regular_station_has_exact_figures():
    station = single_totes({"constant": 4}, interarrival_s={"constant": 10}, order_size={"constant": 3})
    result = evaluate(station, replications=2, length=300, warmup=300).station
    assert (result.order_flow_s.low, result.order_flow_s.p99, result.tote_flow_s.p50) == pytest.approx((24, 24, 4))
    assert (result.utilization.mean, result.waiting_share.mean) == pytest.approx((12 / 30, 12 / 30))


def test_order_flow_time_by_size_is_the_wait_for_an_orders_own_totes():
    sizes = {"empirical": {"values": [1, 5, 100], "weights": [6, 3, 1]}}
    result = evaluate(single_totes({"constant": 1}, interarrival_s={"constant": 10}, order_size=sizes), **RUN).station
    assert [entry.order_size for entry in result.by_order_size] == [1, 5, 90]
    assert [entry.order_flow_s for entry in result.by_order_size] == pytest.approx([1, 41, 991])
    assert [entry.order_share for entry in result.by_order_size] == pytest.approx([0.6, 0.3, 0.1], abs=0.01)


def test_the_papers_measured_and_analytic_ept():
    sizes = {"empirical": {"values": list(range(1, 51)), "weights": list(map(int, TABLE_1.split()))}}
    result = evaluate(paper_station(sizes, utilization=0.8), **RUN).station
    assert (result.analytic_ept.mean_s, result.analytic_ept.scv) == pytest.approx((20.06, 1.43), abs=0.01)
    summaries = (result.ept_first_s, result.ept_rest_s, result.ept_all_s)
    assert [ept.mean for ept in summaries] == pytest.approx([31.15, 18.69, 20.08], rel=0.01)
    assert [ept.scv for ept in summaries] == pytest.approx([0.59, 1.61, 1.44], rel=0.1)


@pytest.mark.parametrize(
    ("order_size", "load", "tote_flow_s", "order_flow_s"),
    [
        ({"geometric": {"p": 0.8}}, 0.3, 200.47, 272.23),
        ({"geometric": {"p": 0.2}}, 0.6, 719.18, 1142.4),
        ({"uniform_int": {"min": 1, "max": 20}}, 0.8, 730.08, 1292.3),
    ],
)
def test_the_papers_tables_2_and_3(order_size, load, tote_flow_s, order_flow_s):
    detailed = paper_station(order_size, utilization=load)
    ept = {"first_s": {"gamma": {"mean": 31.15, "scv": 0.59}}, "rest_s": {"gamma": {"mean": 18.69, "scv": 1.61}}}
    for station in (detailed, {"arrivals": detailed["arrivals"], "ept": ept}):
        result = evaluate(station, **RUN).station
        assert (result.tote_flow_s.mean, result.order_flow_s.mean) == pytest.approx((tote_flow_s, order_flow_s), 0.015)


def test_with_every_order_active_totes_form_a_plain_queue():
    station = single_totes(utilization=0.5, order_size={"constant": 4}, open_orders=3) | {"active_orders": 50}
    assert evaluate(station, **RUN | {"length": 50_000}).station.tote_flow_s.mean == pytest.approx(40, rel=0.02)


def test_a_continuous_order_size_keeps_the_utilization_true():
    result = evaluate(paper_station({"exponential": {"mean": 1.2}}, utilization=0.6), **RUN).station
    assert result.utilization.mean == pytest.approx(0.6, abs=0.004)


def regular_flows_s(**release):
    """Mean tote and order flow time when totes come 10 s apart and take 1 s."""
    station = {"arrivals": {"interarrival_s": {"constant": 10}, **release}, "ept": {"rest_s": {"constant": 1}}}
    result = evaluate(station, replications=2, length=4_000, warmup=400).station
    return result.tote_flow_s.mean, result.order_flow_s.mean


def test_blocks_of_a_sequence_keep_its_pattern():
    # Pairs of orders come as A B A B. B's first tote waits 11 s for A to finish.
    orders = [order + pair for pair in range(0, 2_000, 2) for order in (0, 1, 0, 1)]
    assert regular_flows_s(sequence={"orders": orders}) == pytest.approx((15 / 4, 21), rel=0.01)


@pytest.mark.parametrize(
    ("following", "older_share", "flows_s"),
    [
        (1, 0, (1, 11)),  # A A B B
        (0, 1, (6.5, 31)),  # A B A C B D C: each first tote waits 11 s for the order before it.
    ],
)
def test_buckets_say_how_many_totes_come_before_the_next_order(following, older_share, flows_s):
    buckets = {"by_size": [{"order_size": 2, "following_totes": [following]}], "older_share": older_share}
    assert regular_flows_s(order_size={"constant": 2}, open_orders=5, buckets=buckets) == pytest.approx(flows_s)


def test_a_sequences_own_gaps_are_scaled_to_the_rate():
    arrivals = {"totes_per_hour": 36, "sequence": {"orders": [1, 1], "gaps_s": [9, 1]}}
    result = evaluate({"arrivals": arrivals, "ept": {"rest_s": {"constant": 1}}}, replications=2, length=1_000).station
    assert (result.totes_per_hour.mean, result.order_flow_s.mean) == pytest.approx((36, 21), rel=0.01)


def test_a_sweep_follows_theory_and_its_run_gives_the_same_answer_again():
    station = single_totes(totes_per_hour=60) | {"sweep_totes_per_hour": [120, 30]}
    response = evaluate(station, length=30_000)
    assert [point.totes_per_hour for point in response.station.sweep] == [120, 30]
    assert [point.order_flow_s.mean for point in response.station.sweep] == pytest.approx([60, 24], rel=0.03)
    assert evaluate(station, **MessageToDict(response.run)).station == response.station


def test_intervals_cover_the_true_mean_as_often_as_they_claim():
    runs = [
        evaluate(single_totes(utilization=0.5), seed=seed, replications=5, length=2_000, warmup=200)
        for seed in range(100)
    ]
    assert 88 <= sum(run.station.order_flow_s.low <= 40 <= run.station.order_flow_s.high for run in runs) <= 99


def test_memory_does_not_grow_with_the_run():
    def peak_bytes(length):
        tracemalloc.start()
        evaluate(paper_station(utilization=0.9), replications=1, length=length, warmup=1_000)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(2_000_000) < 1.3 * peak_bytes(200_000)


@pytest.mark.parametrize("engine", ["ENGINE_KERNEL", "ENGINE_SIMPY"])
def test_a_long_run_stops_when_its_call_ends(engine):
    class EndingWorkers:
        items = 0

        def run(self, tasks):
            return (execute(task, self.tick) for task in tasks)

        def tick(self, items):
            self.items += items
            if self.items > 1_000:
                raise Cancelled

    workers, run = EndingWorkers(), {"replications": 1, "length": 40_000_000, "warmup": 0, "engine": engine}
    request = ParseDict({"station": paper_station(utilization=0.5), "run": run}, EvaluateRequest())
    with pytest.raises(Cancelled):
        catalog.prepare_evaluate(request)(Context(workers))
    assert workers.items < 50_000


def test_an_automatic_sweep_adds_the_curve_and_changes_nothing_else():
    plain, swept = (
        evaluate(single_totes(utilization=0.5) | {"auto_sweep": flag}, length=999) for flag in (False, True)
    )
    for point in swept.station.sweep[:6]:
        assert point.tote_flow_s.mean == pytest.approx(3600 / (180 - point.totes_per_hour), rel=0.06)
    assert swept.station.sweep[-1].totes_per_hour == 171
    swept.station.ClearField("sweep")
    assert swept == plain
