"""Judges a finalist on streams that the search never saw, since a search favours designs that were lucky."""

import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.search.budget import Budget

Evidence = TypeVar("Evidence")

_EFFORTS = (1, 4, 16)


class Verdict(NamedTuple, Generic[Evidence]):
    met: bool
    evidence: Evidence


def confirm(
    measure: Callable[[str, int], tuple[Estimate, Evidence]],
    budget: Budget,
    *,
    at_least: float = float("-inf"),
    at_most: float = float("inf"),
    most_effort: float = float("inf"),
) -> Verdict[Evidence]:
    """The goal is met when the figure's whole interval lies within the bounds. A close call gets a longer run.

    `measure` takes the purpose that names its streams, and how many times the usual amount to simulate.
    """
    for effort in _EFFORTS:
        began = time.monotonic()
        figure, evidence = measure(f"confirm {effort}", effort)
        if figure.low >= at_least and figure.high <= at_most:
            return Verdict(True, evidence)
        clearly_missed = figure.high < at_least or figure.low > at_most
        if (
            clearly_missed
            or 4 * effort > min(most_effort, _EFFORTS[-1])
            or not budget.has_time_for(4 * (time.monotonic() - began))
        ):
            break
    return Verdict(False, evidence)
