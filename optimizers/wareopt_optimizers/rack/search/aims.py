"""What a search aims for on its own stream, and how a design did there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wareopt_optimizers.rack.designs import Design, bay_count
from wareopt_optimizers.rack.goal import ROUNDING, Measure, Targets

CROWDING = len(Measure)
"""A fifth score, which no goal names: it grows smoothly with the pallets on the floor, where the last two jump."""
SCORES = CROWDING + 1


class Scored(NamedTuple):
    design: Design
    scores: tuple[float, ...]
    """By measure, and then the crowding. Higher is better, so the last two are negated."""

    @property
    def bays(self) -> int:
        return bay_count(self.design)


class Aims(NamedTuple):
    least: tuple[float, ...]
    """By measure: the least score, or minus infinity."""
    stock: float
    """The pallets that count as much as a whole share."""

    @property
    def measures(self) -> list[Measure]:
        return [measure for measure in Measure if self.least[measure] > -math.inf]

    def unit(self, measure: Measure) -> float:
        return self.stock if measure == Measure.PEAK_FLOOR_PALLETS else 1.0

    def margin(self, scores: Sequence[float]) -> float:
        """On the measure that is tightest, as a share; at least 0 if all are met."""
        return (
            min(
                (score - least) / self.unit(each)
                for each, score, least in zip(Measure, scores, self.least, strict=False)
            )
            + ROUNDING / 2
        )

    def met_by(self, scored: Scored) -> bool:
        return self.margin(scored.scores) >= 0

    def quality(self, scored: Scored) -> tuple[float, float]:
        """Higher is better, whatever the size."""
        return self.margin(scored.scores), scored.scores[CROWDING]

    def replacing(self, least: dict[Measure, float]) -> "Aims":
        """No aim goes beyond a perfect score."""
        return self._replace(least=tuple(min(least.get(each, self.least[each]), perfect(each)) for each in Measure))


def as_score(measure: Measure, figure: float) -> float:
    """And back again."""
    return -figure if measure == Measure.PEAK_FLOOR_PALLETS else figure


def perfect(measure: Measure) -> float:
    return 0.0 if measure == Measure.PEAK_FLOOR_PALLETS else 1.0


def aims_for(targets: Targets, stock: float) -> Aims:
    least = tuple(as_score(each, float(targets[each])) if each in targets else -math.inf for each in Measure)
    return Aims(least, max(1.0, stock))
