"""Racks with loads and prices, with default settings on two workers, and what weights add to Evaluate.

The best known costs are from plain annealing and a general solver. BENCH_WEIGHTS names the cross-dock History with
weights, and BENCH_COUNTS Cardona and Gue's sample as a Ledger, both in JSON.
"""

from collections.abc import Iterator

from bench_rack import timed
from harness import Figure, Service, best_seconds, serving
from rack_problems import daily_counts, priced_frame, recorded, stock_list
from wareopt.v1.rack_pb2 import History, Rack
from wareopt.v1.service_pb2 import EvaluateRequest

STOCK_LIST_BOUND = 111_572


def measure() -> Iterator[Figure]:
    with serving("--workers", "2") as service:
        for profiles, best_known in (4, 113_218), (16, 112_086):
            yield from priced(
                service, f"a stock list in {profiles} profiles", stock_list(profiles), best_known, STOCK_LIST_BOUND
            )
        if history := recorded("BENCH_WEIGHTS", History()):
            rack = Rack(history=history, frame=priced_frame(), goal={"target_share": 0.95})
            yield from priced(service, "the cross-dock with weights", rack, 69_192)
        if rack := daily_counts():
            seconds, response = timed(service, rack)
            bays = response.rack.evaluation.bay_count
            yield Figure("Cardona and Gue's sample", f"{bays} bays in {seconds:.0f} s", "46 bays", bays <= 46)
        yield weights_against_none(service)


def priced(service: Service, what: str, rack: Rack, best_known: float, true_bound: float = 0) -> Iterator[Figure]:
    seconds, response = timed(service, rack)
    cost, bound = response.rack.cost, response.rack.lower_bound_cost
    measured = f"{cost:,.0f} ({cost / best_known - 1:+.1%} on the best known) in {seconds:.0f} s"
    yield Figure(what, measured, "within 1%, 60 s", cost <= 1.01 * best_known and seconds < 60)
    yield Figure(
        "its lower bound",
        f"{bound:,.0f}",
        f"within 3% of {true_bound:,}" if true_bound else "",
        bound >= 0.97 * true_bound,
    )


def weights_against_none(service: Service) -> Figure:
    heights = {"triangular": {"min": 0.8, "mode": 1.1, "max": 1.6}}
    times = {"interarrival_s": {"exponential": {"mean": 500}}, "dwell_s": {"exponential": {"mean": 30_000}}}
    kinds = [
        {"share": 1, "height_m": heights, "weight_kg": {"uniform": {"min": 200, "max": most}}}
        for most in (500, 800, 1200)
    ]
    bays = [{"count": 5, "openings_m": [1.7, 1.39, 1.32, 1.22], "beams": ["heavy", "medium", "light", "light"]}]
    seconds = []
    for pallets in ({"height_m": heights}, {"kinds": kinds}):
        rack = Rack(demand=times | pallets, frame=priced_frame(), bays=bays)
        request = EvaluateRequest(rack=rack, run={"replications": 10, "length": 1_000_000, "warmup": 0})
        seconds.append(best_seconds(lambda request=request: service.client.evaluate(request)))
    ratio = seconds[1] / seconds[0]
    return Figure(
        "Evaluate with three kinds and weights, against none", f"{ratio:.2f} times as long", "2 times", ratio <= 2
    )
