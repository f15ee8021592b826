"""The rack: the kernel beside its peers, the searches' times and results, and how both scale."""

import time
from collections.abc import Iterator

from harness import Figure, Service, best_seconds, serving
from rack_peers import ciw_erlang, draws_alone, lean_simpy, problem_of
from rack_problems import paper_rack, recorded_history, synthetic_history
from wareopt.v1.common_pb2 import OUTCOME_OPTIMAL
from wareopt.v1.rack_pb2 import Bays, Rack
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest, OptimizeResponse
from wareopt_optimizers.rack import goal
from wareopt_optimizers.rack.designs import design_of, scaled
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.aims import aims_for
from wareopt_optimizers.rack.search.annealing.chain import Chain, anneal_chain
from wareopt_optimizers.rack.search.scorer import Allowance
from wareopt_optimizers.runtime.workers import Context, InlineWorkers


def measure() -> Iterator[Figure]:
    with serving("--workers", "1") as service:
        yield from speed(service)
    with serving("--workers", "2") as service:
        yield from searches(service)
    yield from scaling()


def speed(service: Service) -> Iterator[Figure]:
    """Nanoseconds a pallet on the paper's instance 1 with its printed design; best of five."""
    rack = paper_rack(1)
    rack.bays.extend([Bays(count=1, even_beams=4), Bays(count=4, even_beams=5)])
    racking = Racking(rack.frame)
    design = design_of(racking, rack.bays)

    def nanoseconds(pallets: int, action) -> float:
        return best_seconds(action, 5) / pallets * 1e9

    def over_grpc(rack: Rack, length: int, **run) -> float:
        request = EvaluateRequest(rack=rack, run={"replications": 10, "length": length, "warmup": 0, **run})
        return nanoseconds(10 * length, lambda: service.client.evaluate(request))

    slots = racking.slots_of(design)
    simpy = nanoseconds(100_000, lambda: lean_simpy(rack, slots, 100_000))
    bare = nanoseconds(100_000, lambda: lean_simpy(rack, slots, 100_000, callbacks=True))
    kernel = over_grpc(rack, 1_000_000)
    yield Figure("lean SimPy", f"{simpy:,.0f} ns a pallet ({bare:,.0f} with callbacks in place of processes)")
    yield Figure("the SimPy reference over gRPC", f"{over_grpc(rack, 5000, engine='ENGINE_SIMPY'):,.0f} ns a pallet")
    yield Figure("NumPy's draws alone", f"{nanoseconds(4_000_000, lambda: draws_alone(4_000_000)):.0f} ns a pallet")
    yield Figure(
        "Evaluate over gRPC, one worker",
        f"{kernel:.0f} ns a pallet, {simpy / kernel:.0f} times lean SimPy",
        "250 times",
        simpy / kernel >= 250,
    )

    context = Context(InlineWorkers())
    problem = problem_of(paper_rack(1), seed=0)
    traffic, start = (
        problem.traffics.short(),
        Chain(scaled(design, 4), aims_for(problem.targets, 1), 0, 0, 0.002, 0.0001),
    )
    chain = anneal_chain(problem.site, traffic, None, start, Allowance(4000))
    scoring = nanoseconds(context.run_one(chain).findings.evaluations * traffic.size, lambda: context.run_one(chain))
    yield Figure(
        "scoring a design inside a search, moves included",
        f"{scoring:.1f} ns a pallet, {simpy / scoring:,.0f} times lean SimPy",
        "500 times",
        simpy / scoring >= 500,
    )

    rack.demand.height_m.constant = 1
    del rack.bays[:]
    rack.bays.add(count=3, even_beams=7)
    ciw = nanoseconds(20_000, lambda: ciw_erlang(48, 42, 20_000))
    yield Figure(
        "Erlang's loss system, 48 slots", f"{ciw / over_grpc(rack, 1_000_000):,.0f} times Ciw ({ciw:,.0f} ns a pallet)"
    )


def searches(service: Service) -> Iterator[Figure]:
    """Default settings over gRPC, on two workers."""
    removals = [timed(service, paper_rack(number), method="METHOD_BEAM_REMOVAL") for number in range(1, 25)]
    seconds, bays = sum(each[0] for each in removals), sum(each[1].rack.evaluation.bay_count for each in removals)
    yield Figure("beam removal, all 24 instances", f"{seconds:.1f} s in all, {bays} bays", "under 15 s", seconds < 15)
    free = [timed(service, paper_rack(number, pitch_m=0.05)) for number in range(1, 25)]
    seconds, bays = max(each[0] for each in free), sum(each[1].rack.evaluation.bay_count for each in free)
    yield Figure(
        "free spacing, all 24 instances",
        f"{bays} bays; the slowest takes {seconds:.1f} s",
        "192 bays, 5 s each",
        bays <= 192 and seconds < 5,
    )
    proven = sum(each[1].outcome == OUTCOME_OPTIMAL for each in free)
    bounds = sum(each[1].rack.lower_bound_bays for each in free)
    yield Figure("of those, proven optimal", f"{proven}; the bounds add up to {bounds}", "16", proven >= 16)
    seconds, response = timed(service, synthetic_history(200_000))
    plan = response.rack
    yield Figure(
        f"a synthetic history of 200,000 pallets, {plan.evaluation.stock_pallets.mean:,.0f} in stock",
        f"{plan.evaluation.bay_count:,} bays (bound {plan.lower_bound_bays:,}) in {seconds:.0f} s",
        "30 s",
        seconds < 30,
    )
    yield from time_limits(service)
    if recorded := recorded_history():
        seconds, response = timed(service, recorded)
        bays, pallets = response.rack.evaluation.bay_count, len(recorded.history.arrival_s)
        yield Figure(
            f"a recorded history of {pallets:,} pallets",
            f"{bays} bays (bound {response.rack.lower_bound_bays}) in {seconds:.1f} s",
            "under 20 s",
            seconds < 20,
        )


def time_limits(service: Service) -> Iterator[Figure]:
    drawn = paper_rack(1, pitch_m=0.05)
    drawn.demand.dwell_s.exponential.mean = 900_000 * drawn.demand.interarrival_s.exponential.mean
    drawn.frame.pallets_per_level = 4
    for what, rack in ("in stock", drawn), ("in a history", synthetic_history(900_000)):
        seconds, response = timed(service, rack, time_limit_s=3)
        measured = f"{response.rack.evaluation.bay_count:,} bays in {seconds:.1f} s"
        yield Figure(f"900,000 pallets {what}, with a time limit of 3 s", measured, "4.6 s", seconds <= 4.6)


def scaling() -> Iterator[Figure]:
    """A synthetic history, and one with ten times the pallets and bays; each on a new server, for its peak memory."""
    runs = []
    for pallets in (50_000, 500_000):
        with serving("--workers", "2") as service:
            rack, idle = synthetic_history(pallets), service.peak_megabytes()
            seconds, response = timed(service, rack)
            rack.bays.extend(response.rack.bays)
            request = EvaluateRequest(rack=rack)
            replay = best_seconds(lambda service=service, request=request: service.client.evaluate(request))
            runs.append((replay, seconds, service.peak_megabytes() - idle))
            plan, peak = response.rack, service.peak_megabytes()
    yield Figure(
        "Optimize, 500,000 pallets",
        f"{plan.evaluation.bay_count:,} bays (bound {plan.lower_bound_bays:,}) in {seconds:.0f} s and {peak:,.0f} MB",
        "180 s, 2 GB",
        seconds < 180 and peak < 2000,
    )
    for what, small, large in zip(("Evaluate's time", "Optimize's time", "memory beyond idle"), *runs, strict=True):
        yield Figure(
            f"{what} at ten times the pallets and bays",
            f"{large / small:.1f} times",
            "about 10 times",
            large / small < 12,
        )


def timed(service: Service, rack: Rack, **search) -> tuple[float, OptimizeResponse]:
    began = time.perf_counter()
    response = service.client.optimize(OptimizeRequest(rack=rack, search=search))
    assert not list(goal.misses(goal.targets_of(rack.goal), response.rack.evaluation)), response.reason
    return time.perf_counter() - began, response
