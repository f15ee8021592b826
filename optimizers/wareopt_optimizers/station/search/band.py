"""Finds the band of rates that meet a goal.

The curve is U-shaped, so the search scans it, looks for its bottom if need be, and only then bisects each side.
"""

import math
from collections.abc import Callable

from wareopt.v1.station_pb2 import LoadPoint, StationPlan
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.search.trials import Design, Trials, Tried

# Rates as shares of capacity. The likeliest come first, in case the budget is small.
_SCAN = (0.8, 0.5, 0.9, 0.3, 0.7, 0.95, 0.1, 0.6, 0.4, 0.2, 0.85)
_BEYOND = (0.97, 0.98, 0.99)
_BEYOND_WITH_BUFFER = (1.0, 1.1, 1.25, 1.5, 2.0, 4.0, 10.0)
_TRICKLE = 0.001
_HIGHEST_WITHIN, _LOWEST_WITHIN, _BOTTOM_WITHIN = 1.002, 1.01, 1.02
_STEPS_BACK = (0, 0.002, 0.006, 0.02, 0.06, 0.2)


class Band:
    longest_multiple = 4.0
    """Of the usual run, to confirm. A step back in the rate costs far less than a longer run would."""

    def __init__(self, model: Model, trials: Trials, on_step: Callable[[str], None]) -> None:
        self._model, self._trials, self._on_step = model, trials, on_step
        self._beyond = _BEYOND if model.buffer_totes is None else _BEYOND_WITH_BUFFER
        self._highest_rate = self._beyond[-1] * model.capacity

    def search(self) -> None:
        if (own := self._trials.own_design) and own.rate < math.inf:
            self._try("scoring the request's own rate", own.rate)
        self._scan()
        self._find_bottom()
        self._bisect(upwards=True)
        self._bisect(upwards=False)

    @property
    def best(self) -> Tried:
        """The highest rate that meets the goal, or the nearest miss."""
        met = [tried for tried in self._trials.tried if tried.met]
        return met[-1] if met else self.bottom

    @property
    def bottom(self) -> Tried:
        return min(self._trials.tried, key=lambda tried: tried.point.goal_flow_s or math.inf)

    def finalists(self) -> list[Design]:
        """Steps back from the best rate towards the bottom of the curve."""
        best, bottom = self.best.rate, self.bottom.rate
        rates = {max(best * (1 - step), min(bottom, best)) for step in _STEPS_BACK}
        # The request's own rate has its place among them, so that a plan is no worse than a baseline that will do.
        own = [each.rate for each in self._trials.tried if each.rate == self._model.rate and not each.clearly_missed]
        return [Design(self._model.pickers, rate) for rate in sorted({*rates, *own}, reverse=True)]

    def finish(self, plan: StationPlan) -> list[str]:
        """Add the band's other end to a plan that meets its goal, and return any warnings."""
        lowest = min([plan.totes_per_hour, *(tried.rate for tried in self._trials.tried if tried.met)])
        plan.lowest_totes_per_hour = 0 if lowest <= _TRICKLE * self._model.capacity else lowest
        if plan.totes_per_hour < self._highest_rate:
            return []
        if self._model.buffer_totes is None:
            return ["The goal is met even at 99% of capacity, and no higher rate was tried."]
        return [
            "The full buffer holds totes back, so the goal is met even when they are sent at ten times capacity. A "
            f"station then does {plan.evaluation.totes_per_hour.mean:,.1f} an hour; the wait before the buffer is not "
            "counted."
        ]

    def frontier(self, answer: Design) -> list[LoadPoint]:
        """Leaves out the trickle, whose flow time would dwarf the rest, and the crowds that bisection leaves."""
        points: list[LoadPoint] = []
        for tried in self._trials.tried:
            crowded = points and _within(tried.rate, points[-1].totes_per_hour, _LOWEST_WITHIN)
            if tried.rate >= min(answer.rate, min(_SCAN) * self._model.capacity) and not crowded:
                points.append(tried.point)
        return points

    def _try(self, stage: str, rate: float) -> bool:
        """False if the budget is spent."""
        tried = self._trials.explore(Design(self._model.pickers, rate))
        self._on_step(stage)
        return tried is not None

    def _scan(self) -> None:
        capacity, unlimited = self._model.capacity, self._model.buffer_totes is None
        for load in _SCAN:
            self._try("scanning the rates", load * capacity)
        for load in self._beyond:
            if unlimited and any(
                each.rate < load * capacity for each in self._trials.tried if each.rate > self.best.rate
            ):
                break
            self._try("scanning the rates", load * capacity)
        if self._trials.tried[0].met or self.bottom == self._trials.tried[0]:
            self._try("scanning the rates", _TRICKLE * capacity)

    def _find_bottom(self) -> None:
        """A narrow band of rates that meet the goal may lie between those of the scan."""
        while not self.best.met:
            rates = [tried.rate for tried in self._trials.tried]
            bottom = rates.index(self.bottom.rate)
            neighbours = rates[max(bottom - 1, 0) : bottom + 2]
            furthest = max(neighbours, key=lambda rate: abs(math.log(rate / rates[bottom])))
            if _within(furthest, rates[bottom], _BOTTOM_WITHIN):
                return
            if not self._try("looking for the shortest flow time", math.sqrt(furthest * rates[bottom])):
                return

    def _bisect(self, *, upwards: bool) -> None:
        stage, within = (
            ("finding the highest rate", _HIGHEST_WITHIN) if upwards else ("finding the lowest rate", _LOWEST_WITHIN)
        )
        while True:
            outwards = self._trials.tried[:: 1 if upwards else -1]
            edge = max((place for place, tried in enumerate(outwards) if tried.met), default=len(outwards))
            if edge + 1 >= len(outwards) or _within(outwards[edge].rate, outwards[edge + 1].rate, within):
                return
            if not self._try(stage, math.sqrt(outwards[edge].rate * outwards[edge + 1].rate)):
                return


def _within(rate: float, other: float, ratio: float) -> bool:
    return max(rate, other) <= ratio * min(rate, other)
