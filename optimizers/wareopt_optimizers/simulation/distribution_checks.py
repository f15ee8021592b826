"""What makes a Distribution message sound."""

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.distributions import variate

MAX_EMPIRICAL_VALUES = 2_000_000
LEAST_MEAN = 1e-9


def check_distribution(
    faults: Faults, message: Distribution, *, at_most: float, positive_mean: bool = False, hint: str = ""
) -> bool:
    """Check the distribution at `faults`. No parameter in the field's unit may exceed `at_most`; `hint` says why."""
    kind = message.WhichOneof("kind")
    if kind is None:
        kinds = ", ".join(field.name for field in message.DESCRIPTOR.oneofs_by_name["kind"].fields)
        faults.add(f"is missing; give one of {kinds}")
        return False
    place, shape = faults.at(kind), getattr(message, kind)

    def amount(name: str, least: float = 0) -> bool:
        value = getattr(shape, name)
        return place.at(name).number(value, at_least=least, at_most=at_most, hint=hint if value > at_most else "")

    def ascending(*names: str) -> bool:
        values = [getattr(shape, name) for name in names]
        given = ", ".join(f"{name} {value:g}" for name, value in zip(names, values, strict=True))
        each_sound = [amount(name) for name in names]
        return all(each_sound) and place.require(values == sorted(values), f"needs {' <= '.join(names)}, not {given}")

    def mean_and_scv() -> bool:
        scv_sound = place.at("scv").number(shape.scv, at_least=1e-9, at_most=1000, hint="variance over squared mean")
        return amount("mean", LEAST_MEAN) and scv_sound

    match kind:
        case "constant":
            sound = place.number(shape, at_most=at_most, hint=hint if shape > at_most else "")
        case "exponential":
            sound = amount("mean", LEAST_MEAN)
        case "uniform" | "uniform_int":
            sound = ascending("min", "max")
        case "triangular":
            sound = ascending("min", "mode", "max")
        case "gamma":
            sound = mean_and_scv() and place.at("shift").number(
                shape.shift, at_most=shape.mean * (1 - 1e-6), hint="the mean includes the shift"
            )
        case "lognormal":
            sound = mean_and_scv()
        case "normal":
            sound = amount("mean") & amount("sd")
        case "geometric":
            sound = place.at("p").number(shape.p, at_least=min(1 / at_most, 1), at_most=1)
        case _:
            sound = _check_empirical(place, shape, at_most, hint)
    if sound and positive_mean:
        return faults.require(variate(message).mean >= LEAST_MEAN, "must have a mean above 0")
    return sound


def _check_empirical(faults: Faults, empirical: Distribution.Empirical, at_most: float, hint: str) -> bool:
    count = len(empirical.values)
    if not faults.at("values").require(
        0 < count <= MAX_EMPIRICAL_VALUES, f"must list 1 to {MAX_EMPIRICAL_VALUES:,} values"
    ):
        return False
    weights = np.array(empirical.weights)
    sound = faults.column("values", np.array(empirical.values), at_most=at_most, hint=hint)
    if len(weights) == 0:
        return sound
    return (
        faults.at("weights").require(len(weights) == count, f"has {len(weights)} entries, but values has {count}")
        and faults.column("weights", weights, at_most=1e15)
        and faults.at("weights").require(weights.max() > 0, "must not all be 0")
        and sound
    )
