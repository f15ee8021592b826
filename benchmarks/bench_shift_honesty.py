"""The shift model's claims over many seeds, on synthetic days whose true figures follow from theory."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from google.protobuf.json_format import ParseDict
from scipy import stats

from harness import Figure
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_OPTIMAL
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse, OptimizeRequest, OptimizeResponse
from wareopt_optimizers import shift
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_optimizers.shift.times import HOUR_S

INLINE = Context(InlineWorkers())
COVERAGE_SEEDS, SEARCH_SEEDS = range(1000), range(200)
BOX_S, SHIFT_S, BOXES_A_SHIFT = 450, HOUR_S, 8
HEAVY_SCV = 2


class Known(NamedTuple):
    problem: dict[str, Any]
    truth: dict[str, float]


def measure() -> Iterator[Figure]:
    yield coverage("fixed times, light", fixed_times(5))
    yield coverage("fixed times, overloaded", fixed_times(11))
    yield coverage("heavy-tailed times, light", heavy_tail(0.4 * SHIFT_S))
    yield coverage("heavy-tailed times, overloaded", heavy_tail(1.5 * SHIFT_S))
    yield from impossible_goal()
    yield bound_from_draws()


def packing(duration_s: dict[str, Any], day: dict[str, Any]) -> dict[str, Any]:
    """One packer from 06:00 to 07:00, who stays until all is done. Every box is due at 07:00."""
    return {
        "process": {
            "steps": [{"name": "pack", "role": "packer", "duration_s": duration_s}],
            "job_types": [{"name": "box"}],
        },
        "days": [day],
        "roster": [{"roles": ["packer"], "start": "06:00", "end": "07:00"}],
        "goal": {},
    }


def fixed_times(mean_boxes: float) -> Known:
    """A Poisson number of boxes waits for the shift."""
    drawn = {"start": "05:00", "jobs_per_hour": [mean_boxes], "mix": [{"due": "07:00"}]}
    boxes = np.arange(200)
    chances = stats.poisson.pmf(boxes, mean_boxes)
    return Known(
        packing({"constant": BOX_S}, {"drawn": drawn}),
        {
            "flow_s": HOUR_S / 2 + BOX_S * (mean_boxes / 2 + 1),
            "overtime_s": chances @ np.maximum(boxes * BOX_S - SHIFT_S, 0),
            "on_time_share": chances @ np.minimum(boxes, BOXES_A_SHIFT) / mean_boxes,
            "reliability": stats.poisson.cdf(BOXES_A_SHIFT, mean_boxes),
        },
    )


def heavy_tail(mean_s: float) -> Known:
    """One box, with a lognormal time."""
    sigma = math.sqrt(math.log(1 + HEAVY_SCV))
    past_end = (math.log(mean_s / SHIFT_S) - sigma**2 / 2) / sigma
    late = stats.norm.cdf(past_end)
    return Known(
        packing({"lognormal": {"mean": mean_s, "scv": HEAVY_SCV}}, {"jobs": [{"arrival": "06:00", "due": "07:00"}]}),
        {
            "flow_s": mean_s,
            "overtime_s": mean_s * stats.norm.cdf(past_end + sigma) - SHIFT_S * late,
            "on_time_share": 1 - late,
            "reliability": 1 - late,
        },
    )


def evaluate(problem: dict[str, Any], seed: int) -> EvaluateResponse:
    return shift.prepare_evaluate(ParseDict({"shift": problem, "run": {"seed": seed}}, EvaluateRequest()))(INLINE)


def optimize(problem: dict[str, Any], seed: int, evaluations: int) -> OptimizeResponse:
    request = {"shift": problem, "run": {"seed": seed, "replications": 2}, "search": {"max_evaluations": evaluations}}
    return shift.prepare_optimize(ParseDict(request, OptimizeRequest()))(INLINE)


def coverage(name: str, known: Known) -> Figure:
    """With the default run."""
    results = [evaluate(known.problem, seed).shift for seed in COVERAGE_SEEDS]
    shares = {
        field: np.mean([getattr(each, field).low <= true <= getattr(each, field).high for each in results])
        for field, true in known.truth.items()
    }
    measured = ", ".join(f"`{field}` {share:.1%}" for field, share in shares.items())
    met = all(0.92 <= share <= 0.98 for share in shares.values())
    return Figure(f"95% intervals that cover the truth, {name}, {len(results)} seeds", measured, "92% to 98%", met)


def impossible_goal() -> Iterator[Figure]:
    """No roster reaches the reliability, by a hair, and a search has many that come equally close."""
    problem, truth = heavy_tail(0.4 * SHIFT_S)
    staffing = {"crews": [{"roles": ["packer"], "max_workers": 3}], "shift_lengths_s": [HOUR_S, 2 * HOUR_S]}
    problem |= {"staffing": staffing, "goal": {"reliability": truth["reliability"] + 0.001}}
    passes = {
        "Evaluate": [evaluate(problem, seed).meets_goal for seed in COVERAGE_SEEDS],
        "Optimize": [
            optimize(problem, seed, 60).outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL) for seed in SEARCH_SEEDS
        ],
    }
    for call, passed in passes.items():
        what, measured = (
            f"{call} passes a goal that is 0.1 points out of reach",
            f"{sum(passed)} of {len(passed)} seeds",
        )
        yield Figure(what, measured, "2.5% at most", np.mean(passed) <= 0.025)


def bound_from_draws() -> Figure:
    """Each packer has time for eight boxes, so Poisson's law gives the fewest that will do on nine days in ten."""
    mean_boxes = 36
    problem = fixed_times(mean_boxes).problem
    staffing = {"crews": [{"roles": ["packer"]}], "starts": ["06:00"], "shift_lengths_s": [SHIFT_S]}
    problem |= {"staffing": staffing, "goal": {"max_overtime_s": 0}}
    cheapest = math.ceil(stats.poisson.ppf(0.9, mean_boxes) / BOXES_A_SHIFT)
    bounds = np.array([optimize(problem, seed, 1).shift.lower_bound_cost for seed in SEARCH_SEEDS])
    measured = f"{np.sum(bounds > cheapest)} of {len(bounds)} seeds; it equals it on {np.sum(bounds == cheapest)}"
    return Figure(
        "a bound from draws lies above the true least cost",
        measured,
        "2.5% at most",
        np.mean(bounds > cheapest) <= 0.025,
    )
