"""Finds the fewest pickers who meet a goal at one rate. It takes it that more pickers do not make orders slower.

That can fail only where incomplete totes are the slower ones, so the first few teams are all tried.
"""

import bisect
import math
from collections.abc import Callable

from wareopt.v1.station_pb2 import LoadPoint, StationPlan
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS
from wareopt_optimizers.station.checks import LEAST_LOAD
from wareopt_optimizers.station.model import Model
from wareopt_optimizers.station.search.trials import Design, Trials, Tried

_AS_GOOD = 1.02
"""Where no team meets the goal, the nearest is the smallest within this ratio of the fastest."""
_FINALISTS = 4
_STAGE = "finding the fewest pickers"


def sustaining_teams(model: Model, rate: float) -> range:
    """The numbers of pickers who keep up with the rate, and with whom it can be simulated."""
    teams = range(1, MAX_PICKERS + 1)
    first = bisect.bisect_left(teams, True, key=lambda pickers: model.sustains(rate, pickers))
    end = bisect.bisect_right(teams, rate, key=lambda pickers: LEAST_LOAD * model.capacity_with(pickers))
    return teams[first:end]


class FewestPickers:
    longest_multiple = math.inf
    """A close call is worth long runs, since it may save a picker."""

    def __init__(self, model: Model, rate: float, trials: Trials, on_step: Callable[[str], None]) -> None:
        self.teams = sustaining_teams(model, rate)
        self._model, self._rate, self._trials, self._on_step = model, rate, trials, on_step

    def search(self) -> None:
        if own := self._trials.own_design:
            self._try(own.pickers)
        # In steps that grow, since the answer is mostly near the fewest who keep up.
        too_few, enough, step = self.teams[0] - 1, self.teams[0], 1
        while (tried := self._try(enough)) and not tried.met and enough < self.teams[-1]:
            too_few, enough, step = (
                enough,
                min(self.teams[0] + step, self.teams[-1]),
                max(step + 1, 2 * step - _FINALISTS),
            )
        if not tried or not tried.met:
            return
        while enough - too_few > 1 and (tried := self._try(middle := (too_few + enough) // 2)):
            too_few, enough = (too_few, middle) if tried.met else (middle, enough)
        if enough + 1 in self.teams:  # For the frontier: what one more would bring, and one fewer would cost.
            self._try(enough + 1)
        self._trials.look_closely(Design(too_few, self._rate))

    @property
    def best(self) -> Tried:
        """The fewest who meet the goal, or the nearest miss."""
        tried = self._trials.tried
        fastest_s = min(each.point.goal_flow_s for each in tried)
        near = next(each for each in tried if each.point.goal_flow_s <= _AS_GOOD * fastest_s)
        return next((each for each in tried if each.met), near)

    def finalists(self) -> list[Design]:
        best = self.best.point.pickers
        open_to_doubt = [each.point.pickers for each in self._trials.tried if not each.clearly_missed]
        if not open_to_doubt:
            return [Design(best, self._rate)]
        first = min(open_to_doubt)
        teams = sorted({*range(first, first + _FINALISTS), best, best + 1} & set(self.teams))
        return [Design(pickers, self._rate) for pickers in teams]

    def finish(self, plan: StationPlan) -> list[str]:
        """Any warnings on a plan that meets its goal."""
        if plan.pickers == self.teams[0] > 1 and not self._model.cycle.open.all():
            return [
                "No smaller team was tried: it could not do the open hours' totes without working on after closing."
            ]
        return []

    def frontier(self, answer: Design) -> list[LoadPoint]:
        return [tried.point for tried in self._trials.tried]

    def _try(self, pickers: int) -> Tried | None:
        tried = self._trials.explore(Design(pickers, self._rate))
        self._on_step(_STAGE)
        return tried
