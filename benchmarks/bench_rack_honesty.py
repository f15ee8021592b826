"""Whether the rack's intervals cover known values as often as they say, and how often an impossible goal passes.

With Poisson arrivals and alike slots the truth is known for any stays: Erlang's formula if floor pallets stay there,
and Poisson's law if they move in. Runs are shorter than the default, which makes it harder.
"""

from collections.abc import Iterator

from scipy import stats

from harness import Figure
from wareopt.v1 import common_pb2
from wareopt.v1.rack_pb2 import Rack
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

SEEDS = range(200)
CONTEXT = Context(InlineWorkers())
SLOTS_A_BAY, STAY_S = 16, 21_600
STAYS = {"fixed": {"constant": STAY_S}, "heavy-tailed": {"lognormal": {"mean": STAY_S, "scv": 10}}}


def erlang_share(slots: int, load: float) -> float:
    lost = 1.0
    for slot in range(1, slots + 1):
        lost = load * lost / (slot + load * lost)
    return 1 - lost


def rack_of(load: float, stay: dict, bays: int, **fields) -> Rack:
    demand = {"interarrival_s": {"exponential": {"mean": STAY_S / load}}, "dwell_s": stay, "height_m": {"constant": 1}}
    frame = {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2}
    return Rack(demand=demand, frame=frame, bays=[{"count": bays, "even_beams": 7}] * bool(bays), **fields)


def coverage(what: str, rack: Rack, truths: dict[str, float], length: int) -> Iterator[Figure]:
    requests = (EvaluateRequest(rack=rack, run={"seed": seed, "length": length}) for seed in SEEDS)
    evaluations = [catalog.prepare_evaluate(request)(CONTEXT).rack for request in requests]
    for field, truth in truths.items():
        covered = sum(getattr(each, field).low <= truth <= getattr(each, field).high for each in evaluations) / len(
            SEEDS
        )
        yield Figure(f"{what}: {field}", f"{covered:.1%} covered", "92% to 98%", 0.92 <= covered <= 0.98)


def measure() -> Iterator[Figure]:
    for name, stay in STAYS.items():
        for how, load in (("light", 32), ("overloaded", 70)):
            truth = erlang_share(3 * SLOTS_A_BAY, load)
            yield from coverage(
                f"{how}, {name} stays", rack_of(load, stay, 3), {"racked_share": truth, "stock_share": truth}, 10_000
            )
    truths = {"racked_share": erlang_share(160 * SLOTS_A_BAY, 3500)}
    yield from coverage("2,560 slots for 3,500 fixed stays", rack_of(3500, STAYS["fixed"], 160), truths, 20_000)
    truths = {"racked_share": stats.poisson(42).cdf(47), "clear_floor_share": stats.poisson(42).cdf(48)}
    yield from coverage("moves in", rack_of(42, STAYS["fixed"], 3, floor_moves_in=True), truths, 10_000)
    yield impossible_goal()


def impossible_goal() -> Figure:
    """Three bays miss by a hair. The gaps are all but exponential, so that no bound rules them out."""
    rack = rack_of(42, STAYS["fixed"], 0, goal={"target_share": erlang_share(3 * SLOTS_A_BAY, 42) + 1e-5})
    rack.demand.interarrival_s.gamma.mean, rack.demand.interarrival_s.gamma.scv = STAY_S / 42, 1 + 1e-9
    passed = 0
    for seed in SEEDS:
        run = {"seed": seed, "replications": 8, "length": 2000}
        response = catalog.prepare_optimize(OptimizeRequest(rack=rack, run=run, search={"max_evaluations": 60}))(
            CONTEXT
        )
        is_met = response.outcome in (common_pb2.OUTCOME_FEASIBLE, common_pb2.OUTCOME_OPTIMAL)
        passed += is_met and response.rack.evaluation.bay_count <= 3
    return Figure(
        "a design that misses its goal is passed", f"{passed} of {len(SEEDS)}", "2.5%", passed <= 0.025 * len(SEEDS)
    )
