"""Rosters for weeks and named people: quality, time, time limits and growth. Two workers and the default budget.

The real cross-dock week is not part of the project. To include it, set BENCH_WEEK to the file that holds it as a Shift
message in JSON. All else is synthetic.
"""

import os
import time
from collections.abc import Iterator
from pathlib import Path

from google.protobuf import json_format

from harness import Figure, Service, serving
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_OPTIMAL
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from week_sites import COVERING_OPTIMUM, covering, large_team

CROSS_DOCK_BEST_KNOWN = 7060.475
SEEDS = range(3)
MOST_SECONDS = 60
TIME_LIMIT_S = 3


def measure() -> Iterator[Figure]:
    with serving("--workers", "2") as service:
        yield near_the_best(service, "11 people cover hourly work", covering(), COVERING_OPTIMUM, 0.01)
        yield cross_dock(service)
        yield timed_plan(service, "70 people, six weeks of 5,000 jobs, day and night", large_team(weeks=6, nights=True))
        yield within_the_limit(service)
    yield from ten_times_the_size()


def planned(service: Service, request: OptimizeRequest) -> tuple[OptimizeResponse, float]:
    began = time.perf_counter()
    return service.client.optimize(request), time.perf_counter() - began


def sound(response: OptimizeResponse) -> bool:
    return response.outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL) and not response.shift.evaluation.broken_rules


def described(response: OptimizeResponse, seconds: float) -> str:
    plan = response.shift
    gap = f"{plan.evaluation.cost.mean / plan.lower_bound_cost - 1:.1%} above the lower bound"
    return f"{len(plan.roster):,} shifts, {gap if sound(response) else 'missing the goal'}, in {seconds:.1f} s"


def near_the_best(service: Service, name: str, request: OptimizeRequest, best: float, within: float) -> Figure:
    runs = [planned(service, OptimizeRequest(shift=request.shift, run={"seed": seed})) for seed in SEEDS]
    worst, slowest_s = max(each.shift.evaluation.cost.mean for each, _ in runs), max(seconds for _, seconds in runs)
    proven = ", proven optimal" * all(each.outcome == OUTCOME_OPTIMAL for each, _ in runs)
    return Figure(
        f"{name}: worst of {len(SEEDS)} seeds",
        f"{worst:,.0f} ({worst / best - 1:+.1%}){proven}, in {slowest_s:.1f} s",
        f"within {within:.0%} of {best:,.0f}, in {MOST_SECONDS} s",
        all(sound(each) for each, _ in runs) and worst <= best * (1 + within) and slowest_s < MOST_SECONDS,
    )


def cross_dock(service: Service) -> Figure:
    name, request = "a real cross-dock week of 5,286 pallets", OptimizeRequest()
    if not (path := os.environ.get("BENCH_WEEK")):
        return Figure(name, "not measured: BENCH_WEEK is not set")
    json_format.Parse(Path(path).read_text(), request.shift)
    return near_the_best(service, name, request, CROSS_DOCK_BEST_KNOWN, 0.02)


def timed_plan(service: Service, name: str, request: OptimizeRequest) -> Figure:
    response, seconds = planned(service, request)
    return Figure(name, described(response, seconds), met=sound(response))


def within_the_limit(service: Service) -> Figure:
    request, allowed_s = large_team(700, 50_000), 1.2 * TIME_LIMIT_S + 1
    request.search.time_limit_s = TIME_LIMIT_S
    response, seconds = planned(service, request)
    name = f"700 people and 50,000 jobs with a time limit of {TIME_LIMIT_S} s"
    return Figure(name, described(response, seconds), f"{allowed_s:g} s", seconds <= allowed_s)


def ten_times_the_size() -> Iterator[Figure]:
    """On a fresh server, so that its peak memory is that of these searches."""
    with serving("--workers", "2") as service:
        idle_mb = service.peak_megabytes()
        usual, usual_s = planned(service, large_team())
        usual_mb = service.peak_megabytes()
        large, large_s = planned(service, large_team(700, 50_000))
        large_mb = service.peak_megabytes()
    name, target = "70 people in three roles, 5,000 jobs", f"{MOST_SECONDS} s"
    yield Figure(name, described(usual, usual_s), target, sound(usual) and usual_s < MOST_SECONDS)
    memory = f"server's peak {idle_mb:.0f} MB idle, {usual_mb:.0f} MB, then {large_mb:.0f} MB"
    measured = f"{described(large, large_s)}, {large_s / usual_s:.1f} times as long; {memory}"
    yield Figure(
        "ten times the people and jobs", measured, "about 10 times at most", sound(large) and large_s <= 12 * usual_s
    )
