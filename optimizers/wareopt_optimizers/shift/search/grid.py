"""From one allowed shift to another. Shift `start * len(lengths_s) + length` has those entries of the two lists."""

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.search.chance import heads, pick, uniform

_KEEPS_START, _RELIEVES = 0.4, 0.2
"""How often a resized shift does the first, and an aligned one the second."""


@kernel_step
def end_of_s(starts_s: Floats, lengths_s: Floats, shift: int) -> float:
    return float(starts_s[shift // len(lengths_s)] + lengths_s[shift % len(lengths_s)])


@kernel_step
def ending(starts_s: Floats, lengths_s: Floats, end_s: float, length: int) -> int:
    """The shift of that length that ends nearest to that time."""
    wanted_s, low, high = end_s - lengths_s[length], 0, len(starts_s) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if starts_s[middle] + starts_s[middle + 1] <= 2 * wanted_s else (low, middle)
    return low * len(lengths_s) + length


@kernel_step
def slid(starts: int, lengths: int, shift: int, steps: int) -> int:
    return min(max(shift // lengths + steps, 0), starts - 1) * lengths + shift % lengths


@kernel_step
def resized(starts_s: Floats, lengths_s: Floats, shift: int, steps: int | np.int64, rng_state: Ints) -> int:
    """Keeps either the start or the end."""
    length = int(min(max(shift % len(lengths_s) + steps, 0), len(lengths_s) - 1))
    if uniform(rng_state) < _KEEPS_START:
        return shift - shift % len(lengths_s) + length
    return ending(starts_s, lengths_s, end_of_s(starts_s, lengths_s, shift), length)


@kernel_step
def aligned(starts_s: Floats, lengths_s: Floats, other: int, length: int, rng_state: Ints) -> int:
    """A shift that ends with the other one, or that relieves it."""
    later_s = lengths_s[length] if uniform(rng_state) < _RELIEVES else 0.0
    return ending(starts_s, lengths_s, end_of_s(starts_s, lengths_s, other) + later_s, length)


@kernel_step
def merged(starts_s: Floats, lengths_s: Floats, shift: int, other: int, rng_state: Ints) -> int:
    """A longest shift, from the first one's start or to the last one's end."""
    lengths = len(lengths_s)
    if heads(rng_state):
        return min(shift, other) // lengths * lengths + lengths - 1
    end_s = max(end_of_s(starts_s, lengths_s, shift), end_of_s(starts_s, lengths_s, other))
    return ending(starts_s, lengths_s, end_s, lengths - 1)


@kernel_step
def halves(starts_s: Floats, lengths_s: Floats, shift: int, rng_state: Ints) -> tuple[int, int]:
    """Two shorter shifts, one with its start and one with its end."""
    whole = shift % len(lengths_s)
    length = pick(rng_state, max(1, whole))
    first = shift - whole + pick(rng_state, length + 1)
    return first, ending(starts_s, lengths_s, end_of_s(starts_s, lengths_s, shift), length)
