"""The station: its speed against the peers, how it scales, and how well a calibrated model predicts other loads."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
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
from station.tote_logs import Warehouse, as_logged, mean_flows_s

REPLICATIONS = 10
PATTERNS = {
    "three streams": Warehouse(),
    "totes in runs": Warehouse(stay=0.8),
    "round robin": Warehouse(in_turn=True),
}
LOGGED_LOAD = 0.72


def measure() -> Iterator[Figure]:
    with serving("--workers", "1") as service:
        yield from speed(service)
        yield from scaling(service)
        yield from accuracy(service)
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
        "100 times",
        simpy >= 100 * ours,
    )
    floor = 1e9 * best_seconds(lambda: station_peers.draw_only(2**21)) / 2**21
    yield Figure("station Evaluate over NumPy's draws alone", f"{ours / floor:.2f} ({floor:.0f} ns a tote)")
    for what, variant in {
        "a finite buffer": paper_station(utilization=0.8, buffer_totes=30),
        "two active orders": station | {"active_orders": 2},
    }.items():
        yield Figure(f"station Evaluate with {what}", f"{nanoseconds_a_tote(service, variant):.0f} ns a tote")
    ours = nanoseconds_a_tote(service, single_totes({"gamma": {"mean": 20, "scv": 1.5}}, totes_per_hour=144))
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


def calibration_of(numbers: np.ndarray, arrival_s: np.ndarray, departure_s: np.ndarray) -> CalibrateRequest:
    times = {"arrival_s": as_logged(arrival_s).tolist(), "departure_s": as_logged(departure_s).tolist()}
    return CalibrateRequest(station=StationLog(order_id=[f"order-{number}" for number in numbers], **times))


def accuracy(service: Service) -> Iterator[Figure]:
    """Calibrate on 200,000 synthetic totes at 72% load, in whole seconds and with breaks.

    They come from the tests' own simulator. The truth at each other load is a million more totes from it,
    and is itself good to about 1%.
    """
    for pattern, warehouse in PATTERNS.items():
        model = service.client.calibrate(calibration_of(*warehouse.log(200_000, LOGGED_LOAD))).station.stations[0].model
        logged_rate, errors = model.arrivals.totes_per_hour, []
        for factor in (0.7, 1.15):
            model.arrivals.totes_per_hour = factor * logged_rate
            predicted = service.client.evaluate(EvaluateRequest(station=model)).station
            tote_s, order_s = mean_flows_s(*warehouse.log(1_000_000, factor * LOGGED_LOAD, seed=99))
            errors += [predicted.tote_flow_s.mean / tote_s - 1, predicted.order_flow_s.mean / order_s - 1]
        worst = max(errors, key=abs)
        yield Figure(f"worst error at -30% and +15% load, {pattern}", f"{worst:+.1%}", "within 3%", abs(worst) <= 0.03)


def million_totes(service: Service) -> Iterator[Figure]:
    """One call over loopback to a fresh server; memory is that server's peak."""
    request = calibration_of(*Warehouse(stay=0.8).log(1_000_000, LOGGED_LOAD))
    seconds, megabytes = best_seconds(lambda: service.client.calibrate(request), 1), service.peak_megabytes()
    yield Figure(
        "Calibrate on a million totes",
        f"{seconds:.1f} s, {megabytes:.0f} MB",
        "under 10 s and 1 GB",
        seconds < 10 and megabytes < 1000,
    )
