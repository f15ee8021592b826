"""The rack search against plain TPE, given the same processor time, over five seeds.

Both winners must pass on fresh streams. TPE's passing is not counted in its time, and the search's is.
A result is better with fewer bays, or with as many bays and a higher share.
"""

import math
import multiprocessing
import time
from collections.abc import Iterator

from harness import Figure
from rack_peers import plain_tpe, problem_of
from rack_problems import four_heights, paper_rack, recorded_history
from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Rack
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_optimizers import rack as racks
from wareopt_optimizers.rack.designs import listed
from wareopt_optimizers.rack.engine.simulator import Simulator
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

SEEDS = range(5)
CONTEXT = Context(InlineWorkers())


def measure() -> Iterator[Figure]:
    cases = {"the paper's 24 instances": [paper_rack(number, pitch_m=0.05) for number in range(1, 25)]}
    cases["four load heights"] = [four_heights()]
    if recorded := recorded_history():
        cases["the recorded history"] = [recorded]
    with multiprocessing.get_context("spawn").Pool(2, warm_up) as pool:
        for name, group in cases.items():
            duels = pool.starmap(duel, [(rack.SerializeToString(), seed) for seed in SEEDS for rack in group], 1)
            by_seed = [duels[seed * len(group) : (seed + 1) * len(group)] for seed in SEEDS]
            ours, theirs = ([sum(each[side][0] for each in seed) for seed in by_seed] for side in (0, 1))
            wins, losses = sum(a < b for a, b in duels), sum(a > b for a, b in duels)
            yield Figure(
                name,
                f"{spread(ours)}; TPE {spread(theirs)}; better in {wins} of {len(duels)} runs, worse in {losses}",
                "better on every case",
                losses == 0 and all(any(a < b for a, b in duels[case :: len(group)]) for case in range(len(group))),
            )


def spread(bays: list[float]) -> str:
    median, worst = (
        f"{count:g}" if count < math.inf else "none found" for count in (sorted(bays)[len(bays) // 2], max(bays))
    )
    return f"{median} bays (worst seed {worst})"


def warm_up() -> None:
    racks.compile_kernels(CONTEXT)


def duel(serialized: bytes, seed: int) -> list[tuple[float, float]]:
    """For each side, its bays and its share on the same fresh streams, negated so that less is better."""
    rack, began = Rack.FromString(serialized), time.process_time()
    plan = racks.prepare_optimize(OptimizeRequest(rack=rack, run=Run(seed=seed)))(CONTEXT).rack
    seconds, target_share, problem = time.process_time() - began, rack.goal.target_share, problem_of(rack, seed)
    simulator = Simulator(problem.racking, problem.source, rack.floor_moves_in)

    def fresh(bays):
        return simulator.evaluate(CONTEXT, bays, Run(seed=seed), "duel").rack

    finalists = (
        fresh(listed(problem.racking, each.design))
        for each in plain_tpe(problem, target_share, plan.tallest_pallet_bays, seconds, seed)
    )
    passed = next((each for each in finalists if each.racked_share.low >= target_share), None)
    return [(each.bay_count, -each.racked_share.mean) if each else (math.inf, 0) for each in (fresh(plan.bays), passed)]
