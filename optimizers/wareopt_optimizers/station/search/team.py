"""Finds the fewest pickers who meet a goal at one rate. More pickers never make orders slower, so it can bisect."""

import bisect
from collections.abc import Callable

from wareopt.v1.station_pb2 import LoadPoint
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
    first = bisect.bisect_left(teams, True, key=lambda pickers: model.with_pickers(pickers).sustains(rate))
    end = bisect.bisect_right(teams, rate, key=lambda pickers: LEAST_LOAD * model.with_pickers(pickers).capacity)
    return teams[first:end]


class FewestPickers:
    def __init__(self, model: Model, rate: float, trials: Trials, on_step: Callable[[str], None]) -> None:
        self.teams = sustaining_teams(model, rate)
        self._rate, self._trials, self._on_step = rate, trials, on_step

    def search(self) -> None:
        # In steps that double, since the answer is mostly near the fewest who keep up.
        too_few, enough, step = self.teams[0] - 1, self.teams[0], 1
        while (tried := self._try(enough)) and not tried.met and enough < self.teams[-1]:
            too_few, enough, step = enough, min(self.teams[0] + step, self.teams[-1]), 2 * step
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
        """A close call is worth longer runs, since it may save a picker."""
        best = self.best.point.pickers
        open_to_doubt = [each.point.pickers for each in self._trials.tried if not each.clearly_missed]
        if not open_to_doubt:
            return [Design(best, self._rate)]
        first = min(open_to_doubt)
        teams = sorted({*range(first, first + _FINALISTS), best, best + 1} & set(self.teams))
        return [Design(pickers, self._rate) for pickers in teams]

    def frontier(self, answer: Design) -> list[LoadPoint]:
        return [tried.point for tried in self._trials.tried]

    def _try(self, pickers: int) -> Tried | None:
        tried = self._trials.explore(Design(pickers, self._rate))
        self._on_step(_STAGE)
        return tried
