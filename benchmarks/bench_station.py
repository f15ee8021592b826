"""The station: its speed against the peers, and how it scales."""

import sys
from collections.abc import Iterator
from pathlib import Path

from google.protobuf.json_format import ParseDict

import station_peers
from harness import Figure, Service, best_seconds, serving
from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt.v1.station_pb2 import StationLog
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.simulation.streams import stream

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from station.calls import paper_station, single_totes
from station.plants import TWO_PEAKS, Plant

REPLICATIONS = 10


def measure() -> Iterator[Figure]:
    with serving("--workers", "1") as service:
        yield from speed(service)
        yield from scaling(service)
    with serving("--workers", "1") as service:
        yield from million_totes(service)


def nanoseconds_a_tote(service: Service, station: dict, length: int = 500_000) -> float:
    """The best of five calls over loopback to one worker, with drawing, statistics and messages included."""
    run = {"replications": REPLICATIONS, "length": length, "warmup": 0}
    request = ParseDict({"station": station, "run": run}, EvaluateRequest())
    return 1e9 * best_seconds(lambda: service.client.evaluate(request), 5) / (REPLICATIONS * length)


def speed(service: Service) -> Iterator[Figure]:
    """The paper's detailed model at 80% load with orders of 1 to 20 totes; M/G/1 for Ciw."""
    station = paper_station(utilization=0.8)
    ours = nanoseconds_a_tote(service, station)
    simpy = 1e9 * best_seconds(lambda: station_peers.lean_simpy(100_000, 0.8)) / 100_000
    yield Figure(
        "station Evaluate against lean SimPy",
        f"{simpy / ours:.0f} times ({ours:.0f} against {simpy:,.0f} ns a tote)",
        "250 times",
        simpy >= 250 * ours,
    )
    floor = 1e9 * best_seconds(lambda: station_peers.draw_only(2**21)) / 2**21
    yield Figure("station Evaluate over NumPy's draws alone", f"{ours / floor:.2f} ({floor:.0f} ns a tote)")
    for what, variant in {
        "a finite buffer": paper_station(utilization=0.8, buffer_totes=30),
        "two active orders": station | {"active_orders": 2},
        "a day with two peaks": paper_station(utilization=0.7, hourly_factors=TWO_PEAKS),
    }.items():
        yield Figure(f"station Evaluate with {what}", f"{nanoseconds_a_tote(service, variant):.0f} ns a tote")
    queue = single_totes({"gamma": {"mean": 20, "scv": 1.5}}, utilization=0.8)
    for what, alone in {"the paper's orders": station, "one-tote orders": queue}.items():
        ratio = nanoseconds_a_tote(service, alone | {"pickers": 5}) / nanoseconds_a_tote(service, alone)
        yield Figure(f"station time a tote with five pickers, {what}", f"{ratio:.2f} times one's", "twice", ratio <= 2)
    ours = nanoseconds_a_tote(service, queue)
    ciw = 1e9 * best_seconds(lambda: station_peers.ciw_mg1(30_000)) / 30_000
    yield Figure("M/G/1 against Ciw", f"{ciw / ours:.0f} times ({ours:.0f} against {ciw:,.0f} ns a tote)")
    gamma, generator = variate(Distribution(gamma={"mean": 20, "scv": 1.5})), stream(0, "benchmark")
    table = best_seconds(lambda: gamma.draw(generator, 16_384), 100)
    numpy = best_seconds(lambda: generator.standard_gamma(1 / 1.5, 16_384), 100)
    yield Figure("gamma draws against NumPy's", f"{numpy / table:.1f} times ({1e9 * table / 16_384:.1f} ns a draw)")
    request = ParseDict({"station": station | {"goal": {"order_flow_s": 1320}}}, OptimizeRequest())
    yield Figure(
        "station Optimize, the paper's model", f"{best_seconds(lambda: service.client.optimize(request)):.1f} s"
    )


def scaling(service: Service) -> Iterator[Figure]:
    """Two million totes against twenty million; memory is the server's peak."""
    station = paper_station(utilization=0.9)
    short, before = nanoseconds_a_tote(service, station, 200_000), service.peak_megabytes()
    ratio, growth = 10 * nanoseconds_a_tote(service, station, 2_000_000) / short, service.peak_megabytes() - before
    yield Figure("station time at ten times the totes", f"{ratio:.1f} times", "at most 11 times", ratio <= 11)
    yield Figure("station memory at ten times the totes", f"{growth:+.0f} MB", "no growth", growth < 5)


def million_totes(service: Service) -> Iterator[Figure]:
    """Three pickers and two peaks, with no picker column. One call over loopback; memory is that server's peak."""
    log = Plant(3, factors=TWO_PEAKS).log(1_000_000, 0.7).cut_to(1)
    times = {"arrival_s": log.arrival_s.tolist(), "departure_s": log.departure_s.tolist()}
    request = CalibrateRequest(station=StationLog(order_id=[f"order-{number}" for number in log.order_id], **times))
    seconds, megabytes = best_seconds(lambda: service.client.calibrate(request), 1), service.peak_megabytes()
    yield Figure(
        "Calibrate on a million totes",
        f"{seconds:.1f} s, {megabytes:.0f} MB",
        "under 10 s and 1 GB",
        seconds < 10 and megabytes < 1000,
    )
