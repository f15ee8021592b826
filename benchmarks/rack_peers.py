"""What the rack is measured against: a lean SimPy model, Ciw, the draws alone, and plain TPE."""

import random
import time
from bisect import bisect_left

import ciw
import numpy as np
import optuna
import simpy

from wareopt.v1.rack_pb2 import Rack
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_optimizers.rack.checks import check_rack
from wareopt_optimizers.rack.designs import Design, merged
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.rack.search.aims import Scored
from wareopt_optimizers.rack.search.problem import Problem
from wareopt_optimizers.rack.search.scorer import Allowance, Meter, Scorer
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, InlineWorkers


def problem_of(rack: Rack, seed: int) -> Problem:
    request = OptimizeRequest(rack=rack, run={"seed": seed})
    return Problem(Context(InlineWorkers()), request, check_rack(Faults(), rack, request.run))


def lean_simpy(rack: Rack, slots: Slots, pallets: int, *, callbacks: bool = False) -> float:
    """The racked share of one of the paper's racks, with plain counters and no Resource.

    Each stay is a process, as SimPy is meant to be used; with `callbacks` it is only a timeout, which is faster still.
    """
    env, draws = simpy.Environment(), random.Random(1)
    tallest_m, free, racked = slots.usable_m.tolist(), slots.counts.tolist(), 0
    demand, heights = rack.demand, rack.demand.height_m.triangular
    arrival_rate, leaving_rate = 1 / demand.interarrival_s.exponential.mean, 1 / demand.dwell_s.exponential.mean
    low, high, mode = heights.min, heights.max, heights.mode

    def leave(event):
        free[event.value] += 1

    def stay(size):
        yield env.timeout(draws.expovariate(leaving_rate))
        free[size] += 1

    def arrive():
        nonlocal racked
        for _ in range(pallets):
            yield env.timeout(draws.expovariate(arrival_rate))
            for size in range(bisect_left(tallest_m, draws.triangular(low, high, mode)), len(free)):
                if free[size]:
                    free[size] -= 1
                    racked += 1
                    if callbacks:
                        env.timeout(draws.expovariate(leaving_rate), size).callbacks.append(leave)
                    else:
                        env.process(stay(size))
                    break

    env.process(arrive())
    env.run()
    return racked / pallets


def ciw_erlang(slots: int, load: float, pallets: int) -> float:
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(load)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[slots],
        queue_capacities=[0],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(pallets, method="Arrive")
    return simulation.nodes[0].number_accepted_individuals / pallets


def draws_alone(pallets: int) -> None:
    generator = np.random.Generator(np.random.SFC64(1))
    for _ in range(pallets // 20_000):
        generator.standard_exponential(20_000)
        generator.standard_exponential(20_000)
        generator.triangular(1, 1.25, 2, 20_000)


def plain_tpe(problem: Problem, target_share: float, most_bays: int, seconds: float, seed: int) -> list[Scored]:
    """Every trial that met the target, best first. The variables are each profile's count and each beam's level.

    It gets the product's scorer and sensible ranges, so that only the way of searching differs.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    site, racking, traffic = problem.site, problem.racking, problem.traffics.short() or problem.traffics.long
    frame, typical_m, profiles = site.frame, site.assortment.typical_m, min(site.max_profiles, 4)
    lowest, highest = (round(float(racking.rise_for(height)) / frame.pitch_m) for height in typical_m[[0, -1]])
    scorer = Scorer(Meter(lambda items: None, Allowance(10**9)), site, traffic)

    def suggest(trial: optuna.Trial) -> Design:
        groups = []
        for profile in range(profiles):
            beams = range(racking.most_beams(typical_m[0]))
            levels_m = frame.pitch_m * np.array(
                [trial.suggest_int(f"{profile} {beam}", lowest, highest) for beam in beams]
            )
            within_reach = levels_m[np.cumsum(levels_m) <= frame.max_beam_height_m + 1e-9]
            bays = trial.suggest_int(f"{profile}", 0 if profile else 1, -(-3 * most_bays // (2 * profiles)))
            groups.append(
                (
                    racking.posted_in_full((within_reach - frame.beam_thickness_m).tolist(), [0] * len(within_reach)),
                    bays,
                )
            )
        return merged(groups)

    study, tried = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), []
    stop_at = time.process_time() + seconds
    while time.process_time() < stop_at:
        trial = study.ask()
        (scored,) = scorer.scored([suggest(trial)])
        trial.set_constraint("share", target_share - scored.scores[0])
        study.tell(trial, scored.bays - scored.scores[0])
        tried.append(scored)
    return sorted(
        {each for each in tried if each.scores[0] >= target_share}, key=lambda each: (each.bays, -each.scores[0])
    )
