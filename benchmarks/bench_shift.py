"""The shift model: speed inside a search, the search's quality and time, and how both scale. All days are synthetic."""

import math
import time
from collections.abc import Iterator
from statistics import mean

import numpy as np
import optuna

from harness import Figure, Service, best_seconds, serving
from shift_sites import dock, furniture, large_site
from wareopt.v1.common_pb2 import ENGINE_SIMPY, OUTCOME_FEASIBLE, OUTCOME_OPTIMAL
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest, OptimizeResponse
from wareopt_optimizers import shift
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.shift.checks import read_site
from wareopt_optimizers.shift.engine.running import Simulator, logged
from wareopt_optimizers.shift.engine.workload import draw, sample_of
from wareopt_optimizers.shift.goal import goal_of
from wareopt_optimizers.shift.search.chain_state import Weights
from wareopt_optimizers.shift.search.chains import AnnealingSchedule, run_chain
from wareopt_optimizers.shift.search.choices import Choices
from wareopt_optimizers.shift.times import HOUR_S

INLINE = Context(InlineWorkers())
SEEDS = range(5)
EQUAL_TIME_S = 4
CASES = {"4 h and 8 h shifts": (False, 56), "4 to 8 h shifts": (True, 49)}


def measure() -> Iterator[Figure]:
    shift.compile_kernels(INLINE)
    yield day_inside_a_search()
    with serving("--workers", "2") as service:
        yield from default_searches(service)
        yield from other_days(service)
        yield large(service)
        yield from bounds(service)
        yield time_limit(service)
    yield from against_plain_tpe()
    yield ten_times_the_jobs()


class Furniture:
    def __init__(self, request: OptimizeRequest) -> None:
        self.site = read_site(Faults(), request.shift, request.run)
        self.choices, self.goal = Choices(self.site), goal_of(self.site, 8)
        self.sample = sample_of(self.site, np.zeros(1, np.int64), 0, "benchmark")
        self.work = draw(self.sample)


def day_inside_a_search() -> Figure:
    """A whole annealing task over the days that it simulates, against SimPy on the same drawn day and final roster."""
    case = Furniture(furniture(any_hours=True))
    choices, weights = case.choices, Weights(1.0, 0.01 / HOUR_S, 0.0)
    start = choices.nearest_roster(case.site.shift.roster)
    call = run_chain(
        case.sample, choices.team, choices.bounds, case.goal, weights, start, AnnealingSchedule(5000, 0.5, 0.1)
    )
    found = INLINE.run_one(call)
    kernel_s = best_seconds(lambda: INLINE.run_one(call)) / found.evaluations
    simpy_s = best_seconds(lambda: logged(lambda _: None, case.work, choices.team, found.roster, ENGINE_SIMPY), 20)
    ratio = simpy_s / kernel_s
    measured = f"{ratio:.0f} times ({kernel_s * 1e6:.0f} µs against {simpy_s * 1e3:.1f} ms)"
    return Figure("one furniture day inside a search, against the SimPy reference", measured, "100 times", ratio >= 100)


def paid_hours(response: OptimizeResponse) -> float:
    met = response.outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL)
    return response.shift.evaluation.paid_s / HOUR_S if met else math.inf


def timed(service: Service, request: OptimizeRequest) -> tuple[OptimizeResponse, float]:
    began = time.perf_counter()
    return service.client.optimize(request), time.perf_counter() - began


def default_searches(service: Service) -> Iterator[Figure]:
    """Optimize over gRPC with two workers and default settings, on three seeds."""
    for name, (any_hours, best_known) in CASES.items():
        runs = [timed(service, seeded(furniture(any_hours), seed)) for seed in SEEDS[:3]]
        worst, slowest_s = max(paid_hours(response) for response, _ in runs), max(seconds for _, seconds in runs)
        yield Figure(
            f"furniture day, {name}, no overtime: worst of 3 seeds",
            f"{worst:g} paid hours in {slowest_s:.1f} s",
            f"{best_known} h in 20 s",
            worst <= best_known and slowest_s < 20,
        )


def other_days(service: Service) -> Iterator[Figure]:
    """Days drawn like the furniture day: the default search against one three times as long, on another seed."""
    found, longer = [], []
    for day in (1, 2, 3):
        request = furniture(any_hours=True, other_day=day)
        response = service.client.optimize(request)
        request.search.max_evaluations = 3 * response.evaluations
        found.append(paid_hours(response))
        longer.append(paid_hours(service.client.optimize(seeded(request, 1))))
    yield Figure(
        "three other furniture days, 4 to 8 h shifts",
        f"{listed(found)} paid hours",
        f"{listed(longer)}, as three times the search",
        all(np.less_equal(found, longer)),
    )


def large(service: Service) -> Figure:
    """20 recorded days of about 3,000 jobs, with default settings."""
    response, seconds = timed(service, large_site())
    plan = response.shift
    gap = plan.evaluation.cost.mean / plan.lower_bound_cost - 1
    measured = f"{len(plan.roster)} workers, {gap:.1%} above the lower bound, in {seconds:.0f} s"
    return Figure("3,000 jobs a day for 20 days", measured, "120 s", seconds < 120 and paid_hours(response) < math.inf)


def bounds(service: Service) -> Iterator[Figure]:
    for name, request, aim in (
        ("the dock's drawn days", dock(), 0.25),
        ("furniture day, 4 to 8 h", furniture(True), 0.06),
    ):
        plan = service.client.optimize(request).shift
        cost, bound = plan.evaluation.cost.mean, plan.lower_bound_cost
        kind = "statistical bound" if plan.lower_bound_is_statistical else "bound"
        measured = f"{cost:.0f} against a {kind} of {bound:.0f}: {cost / bound - 1:.1%} above"
        yield Figure(f"plan against lower bound, {name}", measured, f"{aim:.0%}", cost <= (1 + aim) * bound)


def time_limit(service: Service) -> Figure:
    request = dock()
    request.run.replications, request.search.time_limit_s = 10_000, 3
    response, seconds = timed(service, request)
    measured = f"{seconds:.1f} s, with {response.run.replications:,} replications"
    return Figure("the dock with 10,000 replications and a limit of 3 s", measured, "4.6 s", seconds <= 4.6)


def against_plain_tpe() -> Iterator[Figure]:
    """Both get the same seconds on one thread, and the same kernel."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    for name, (any_hours, _) in CASES.items():
        request = furniture(any_hours)
        request.search.time_limit_s = EQUAL_TIME_S
        ours = [paid_hours(shift.prepare_optimize(seeded(request, seed))(INLINE)) for seed in SEEDS]
        theirs = [plain_tpe(Furniture(request), seed) for seed in SEEDS]
        yield Figure(
            f"paid hours after {EQUAL_TIME_S} s, {name}, 5 seeds",
            f"mean {mean(ours):g}, worst {max(ours):g}",
            f"below plain TPE: {listed(theirs)}",
            mean(ours) < mean(theirs) and max(ours) <= max(theirs),
        )


def plain_tpe(case: Furniture, seed: int) -> float:
    """Each crew's size and each worker's start and length are variables, and the goal is a constraint."""
    choices, team = case.choices, case.choices.team
    simulator, feasible = Simulator(case.work, team, choices.bounds.room), [math.inf]

    def objective(trial: optuna.Trial) -> float:
        planned = []
        for index, crew in enumerate(choices.crews):
            for worker in range(trial.suggest_int(f"size {index}", crew.min_workers, crew.max_workers)):
                start = trial.suggest_int(f"start {index} {worker}", 0, len(choices.starts_s) - 1)
                length = trial.suggest_int(f"length {index} {worker}", 0, len(choices.lengths_s) - 1)
                planned.append((index, start * len(choices.lengths_s) + length))
        roster = choices.roster(planned)
        hours, shortfall_s = team.paid_s(roster) / HOUR_S, case.goal.shortfall_s(simulator.results(roster), 0)
        trial.set_constraint("goal", shortfall_s)
        feasible.append(math.inf if shortfall_s else hours)
        return hours

    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, timeout=EQUAL_TIME_S)
    return min(feasible)


def ten_times_the_jobs() -> Figure:
    """Evaluate over gRPC on a fresh one-worker server: 5 recorded days, with ten times the jobs, workers and places."""
    seconds, megabytes = [], []
    with serving("--workers", "1") as service:
        for jobs in (3_000, 30_000):
            request = EvaluateRequest(shift=large_site(jobs, days=5).shift)
            for role, start in (("driver", 6), ("driver", 14), ("checker", 6), ("checker", 14)):
                for _ in range(jobs // 200):
                    request.shift.roster.add(roles=[role], start=f"{start}:00", end=f"{start + 8}:00")
            seconds.append(best_seconds(lambda request=request: service.client.evaluate(request)))
            megabytes.append(service.peak_megabytes())
    measured = (
        f"{seconds[1] / seconds[0]:.1f} times the time ({seconds[0]:.2f} s to {seconds[1]:.2f} s); "
        f"server's peak {megabytes[0]:.0f} MB to {megabytes[1]:.0f} MB"
    )
    met = seconds[1] <= 12 * seconds[0] and megabytes[1] <= 10 * megabytes[0]
    return Figure("Evaluate with 30,000 jobs a day against 3,000", measured, "about 10 times at most", met)


def seeded(request: OptimizeRequest, seed: int) -> OptimizeRequest:
    request.run.seed = seed
    return request


def listed(hours: list[float]) -> str:
    return ", ".join("none" if math.isinf(each) else f"{each:g}" for each in hours)
