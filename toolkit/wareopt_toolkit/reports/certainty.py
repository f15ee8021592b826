"""What every model says about how a result was reached and how far it can be trusted."""

from typing import Literal

from wareopt.v1 import common_pb2 as common
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt_toolkit.reports.wording import Format, count, sentence, spread, stated_percent

_ENDINGS = {
    common.STOPPED_BY_COMPLETION: "had nothing more to try",
    common.STOPPED_BY_MAX_EVALUATIONS: "used up its budget",
    common.STOPPED_BY_TIME_LIMIT: "reached its time limit",
    common.STOPPED_BY_DEADLINE: "stopped as the call's deadline came near",
}
_WEAKEST_BOUND = 0.5  # Of the plan's own figure.


def verdict(response: OptimizeResponse) -> Literal["met", "missed", "none"]:
    """A search that has not ended has confirmed nothing, whatever its outcome so far."""
    if not (response.outcome and response.stopped_by):
        return "none"
    return "met" if response.outcome in (common.OUTCOME_OPTIMAL, common.OUTCOME_FEASIBLE) else "missed"


def goal_verdict(response: EvaluateResponse) -> str:
    if response.meets_goal:
        return "The goal is met."
    is_close = any("too close to call" in warning for warning in response.warnings)
    return "The goal is too close to call." if is_close else "The goal is not met."


def answer(response: OptimizeResponse, noun: str, goal: str, *, met: str, nearest: str) -> str:
    """`met` is the whole answer where the goal is met; `nearest` says what the design does in any other case."""
    if verdict(response) == "met":
        return met
    if verdict(response) == "none":
        best = f" The best {noun} so far, not yet confirmed, {nearest}." if nearest else ""
        return f"The search has not finished.{best}"
    proven = response.outcome == common.OUTCOME_INFEASIBLE
    missed = f"The goal is not met: no {noun} {'can reach' if proven else 'was found that reaches'} {goal}."
    return f"{missed} The nearest {nearest}." if nearest else missed


def caveats(response: OptimizeResponse, noun: str) -> list[str]:
    remarks = [f"Why: {sentence(response.reason)}"] if response.reason else []
    if response.outcome == common.OUTCOME_NONE_FOUND and response.stopped_by:
        remarks.append(f"It is not proven that no such {noun} exists.")
    if response.stopped_by in (common.STOPPED_BY_TIME_LIMIT, common.STOPPED_BY_DEADLINE):
        remarks.append(f"The search {_ENDINGS[response.stopped_by]}; with more time it may do better.")
    return remarks


def is_telling(bound: float, value: float) -> bool:
    """Whether a lower bound is near enough to the plan's figure to say what could still be saved."""
    return bound > 0 and bound >= _WEAKEST_BOUND * value


def confidence(run: common.Run) -> str:
    return f"{stated_percent(run.confidence or 0.95)} confidence"


def how_sure(what: str, estimate: common.Estimate | common.Summary, run: common.Run, show: Format) -> list[str]:
    if estimate.low == estimate.high:
        return [f"The run shows no spread in {what}: it is not random, or the run is too short."] if run.length else []
    interval = spread(estimate, show)
    if not interval:
        return [f"With {confidence(run)}, {what} is {show(estimate.mean)} to the last digit shown."]
    return [f"With {confidence(run)}, {what} is {interval}."]


def steady_run(run: common.Run, item: str) -> list[tuple[str, str]]:
    if not run.length:
        return []
    size = f"{count(run.replications or 1, 'run')} of {count(run.length, item)}, after a warm-up of {run.warmup:,}"
    return [("Simulation", f"{size}; seed {run.seed}. Ranges are {confidence(run)} intervals.")]


def search(response: OptimizeResponse, noun: str) -> list[tuple[str, str]]:
    ending = _ENDINGS.get(response.stopped_by, "had not ended")
    return [("Search", f"Scored {count(response.evaluations, noun)} and {ending}.")]
