"""The four measures of a rack, and what a goal asks of them."""

from collections.abc import Iterator
from enum import IntEnum

from wareopt.v1.rack_pb2 import RackEvaluation, RackGoal
from wareopt_optimizers.search.confirmer import Requirement
from wareopt_optimizers.simulation.statistics import exact

ROUNDING = 1e-12
"""A share may fall this far short of its target, since it is a ratio of long sums."""


class Measure(IntEnum):
    """In the order of the contract's RackMeasure, which counts from 1."""

    RACKED_SHARE = 0
    STOCK_SHARE = 1
    CLEAR_FLOOR_SHARE = 2
    PEAK_FLOOR_PALLETS = 3

    @property
    def field(self) -> str:
        return self.name.lower()


TARGET_FIELDS = {
    Measure.RACKED_SHARE: "target_share",
    Measure.STOCK_SHARE: "target_stock_share",
    Measure.CLEAR_FLOOR_SHARE: "target_clear_floor_share",
}
_SUBJECTS = {
    Measure.RACKED_SHARE: "of the arriving pallets get a slot",
    Measure.STOCK_SHARE: "of the stock is in the rack",
    Measure.CLEAR_FLOOR_SHARE: "of the time the floor is clear",
}

Targets = dict[Measure, float]
"""The least of each share, and the most pallets on the floor. Only those that the goal sets."""


def targets_of(goal: RackGoal) -> Targets:
    targets = {measure: getattr(goal, field) for measure, field in TARGET_FIELDS.items() if getattr(goal, field)}
    return targets | (
        {Measure.PEAK_FLOOR_PALLETS: goal.max_floor_pallets} if goal.HasField("max_floor_pallets") else {}
    )


def requirements(targets: Targets, evaluation: RackEvaluation) -> list[Requirement]:
    """One for each target, in order."""
    return [
        Requirement(exact(evaluation.peak_floor_pallets), at_most=target)
        if measure == Measure.PEAK_FLOOR_PALLETS
        else Requirement(getattr(evaluation, measure.field), at_least=target - ROUNDING)
        for measure, target in targets.items()
    ]


def misses(targets: Targets, evaluation: RackEvaluation) -> Iterator[str]:
    """A sentence for each target that the evaluation is not shown to meet."""
    for (measure, target), requirement in zip(targets.items(), requirements(targets, evaluation), strict=True):
        if requirement.holds:
            continue
        figure = requirement.figure
        if measure == Measure.PEAK_FLOOR_PALLETS:
            yield (
                f"The design misses the goal: up to {figure.mean:,.0f} pallets are on the floor, and it allows "
                f"{target:,.0f}."
            )
        elif requirement.clearly_fails:
            yield (
                f"The design misses the goal: {_percent(figure.mean, target)} {_SUBJECTS[measure]}, and the target is "
                f"{100 * target:.8g}%."
            )
        else:
            advice = "A longer run may settle it." if target < 1 else "No run can show that a drawn share is 100%."
            yield (
                f"The goal is too close to call: {_percent(figure.low, target)} to {_percent(figure.high, target)} "
                f"{_SUBJECTS[measure]}, and the target is {100 * target:.8g}%. {advice}"
            )


def _percent(share: float, target: float) -> str:
    """With enough digits to tell it from the target."""
    texts = [(f"{share:.{digits}%}", f"{target:.{digits}%}") for digits in range(1, 9)]
    return next((text for text, of_target in texts if text != of_target), texts[0][0])
