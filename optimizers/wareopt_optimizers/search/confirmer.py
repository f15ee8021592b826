"""Decides whether a design meets its goal, on streams that the search never saw.

A search favours designs that were lucky, and so does trying finalists until one passes. So screening runs only choose.
One last run, on streams that chose nothing, gives both the verdict and the figures that are reported. However many
designs were screened, one that misses its goal therefore passes no more often than a single interval errs on one side.
"""

import math
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from scipy import special

from wareopt.v1.common_pb2 import Estimate
from wareopt_optimizers.search.budget import Budget

Design = TypeVar("Design")
Evidence = TypeVar("Evidence")

_SCREENING_MULTIPLES = (1, 4, 16)
_VERDICT_MULTIPLES = (1, 2, 4, 8, 16, 32, 64)
_VERDICT_POWER = 0.998
"""How likely a design that passes screening is to pass the last run too."""
TOO_CLOSE_TO_CALL = "It passed screening, but not the last run on fresh streams, so it is too close to call."


class Requirement(NamedTuple):
    """A figure, and the bounds that its whole interval must keep to."""

    figure: Estimate
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def holds(self) -> bool:
        return self.at_least <= self.figure.low and self.figure.high <= self.at_most

    @property
    def clearly_fails(self) -> bool:
        return self.figure.high < self.at_least or self.at_most < self.figure.low

    @property
    def margin(self) -> float:
        """How far the mean is inside the bounds, in half-widths of its interval."""
        mean, low, high = self.figure.mean, self.figure.low, self.figure.high
        sides = (mean - self.at_least, mean - low), (self.at_most - mean, high - mean)
        return min(room / width if width else math.inf if room >= 0 else -math.inf for room, width in sides)

    @property
    def shortfall(self) -> float:
        """By how much the mean misses, as a share of the bound; at most 0 if it does not."""
        sides = (self.at_least - self.figure.mean, self.at_least), (self.figure.mean - self.at_most, self.at_most)
        return max((miss / (abs(bound) or 1) for miss, bound in sides if math.isfinite(bound)), default=-math.inf)


class Judgement(NamedTuple, Generic[Design, Evidence]):
    design: Design
    met: bool
    requirements: Sequence[Requirement]
    evidence: Evidence
    verdict_multiple: int = 1
    """After screening: how long the last run must be, in usual runs."""

    @property
    def shortfall(self) -> float:
        return max(each.shortfall for each in self.requirements)


Finalists = Generator[Design, Judgement[Design, Evidence], None]
"""Yields the designs to screen, and is sent how each did. After a pass it stops, or yields only better designs."""


class Confirmer(Generic[Design, Evidence]):
    def __init__(
        self,
        measure: Callable[[Design, str, int], tuple[Sequence[Requirement], Evidence]],
        budget: Budget,
        *,
        confidence: float,
        random: bool = True,
        longest: Callable[[Design], float] = lambda design: math.inf,
    ) -> None:
        """`measure` takes a design, the purpose that names its streams, and how many usual runs to simulate.

        `longest` is the most usual runs that one measurement is worth. With nothing `random`, one measurement decides.
        """
        self._measure, self._budget, self._random, self._longest = measure, budget, random, longest
        self._power_half_widths = float(special.ndtri(_VERDICT_POWER) / special.ndtri((1 + confidence) / 2))
        self._usual_run_s = 0.0

    def choose(self, finalists: Finalists[Design, Evidence]) -> Judgement[Design, Evidence]:
        """The last finalist to pass screening, or else the nearest. The first is screened even if time is out."""
        chosen = screened = self.screen(next(finalists))
        while True:
            try:
                design = finalists.send(screened)
            except StopIteration:
                return chosen
            # The last run must still fit after this finalist's screening.
            if not self._budget.has_time_for((1 + chosen.verdict_multiple * chosen.met) * self._usual_run_s):
                return chosen
            screened = self.screen(design)
            if screened.met or (not chosen.met and screened.shortfall < chosen.shortfall):
                chosen = screened

    def screen(self, design: Design) -> Judgement[Design, Evidence]:
        """Passes if the last run is all but sure to. A close call gets longer runs. Never report its figures."""
        longest = max(1.0, self._longest(design))
        affordable = [multiple for multiple in _VERDICT_MULTIPLES if multiple <= longest]
        for multiple, longer in zip(_SCREENING_MULTIPLES, [*_SCREENING_MULTIPLES[1:], math.inf], strict=True):
            screened = self._judged(design, f"screen {multiple}", multiple)
            if not self._random or any(each.clearly_fails for each in screened.requirements):
                return screened
            margin = min(each.margin for each in screened.requirements)
            enough = next((last for last in affordable if margin >= self._margin_needed(last / multiple)), None)
            # A pass that rests on a longer last run than the clock allows would only keep a safer design from its turn.
            if enough and (enough == 1 or self._fits_the_clock(enough)):
                return screened._replace(met=True, verdict_multiple=enough)
            if longer > longest or not self._budget.has_time_for(2 * longer * self._usual_run_s):
                break
        return screened._replace(met=False, verdict_multiple=affordable[-1] if margin > 0 else 1)

    def verdict(self, chosen: Judgement[Design, Evidence], purpose: str = "verdict") -> Judgement[Design, Evidence]:
        """The last run. Call it once for a claim, and report what it shows: a second try would undo the guarantee."""
        if not self._random:
            return chosen
        multiple = chosen.verdict_multiple
        while multiple > 1 and not self._fits_the_clock(multiple):
            multiple //= 2
        return self._judged(chosen.design, purpose, multiple)

    def _judged(self, design: Design, purpose: str, multiple: int) -> Judgement[Design, Evidence]:
        began = time.monotonic()
        requirements, evidence = self._measure(design, purpose, multiple)
        self._usual_run_s = (time.monotonic() - began) / multiple
        return Judgement(design, all(each.holds for each in requirements), requirements, evidence)

    def _fits_the_clock(self, last_multiple: int) -> bool:
        """Nothing follows the last run, so it may take all the time that is left."""
        return self._budget.has_time_for(last_multiple * self._usual_run_s / 2)

    def _margin_needed(self, length_ratio: float) -> float:
        """For a last run this many times as long: its own half-width, and what chance may put between the two runs."""
        return 1 / math.sqrt(length_ratio) + self._power_half_widths * math.sqrt(1 + 1 / length_ratio)


def until_one_passes(designs: Iterable[Design]) -> Finalists[Design, Evidence]:
    """Finalists from the best to the safest."""
    for design in designs:
        if (yield design).met:
            return
