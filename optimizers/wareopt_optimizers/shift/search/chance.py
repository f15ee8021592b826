"""Random numbers for the annealing kernel. The generator's state is one number, which a chain carries."""

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.compiled import kernel_step

MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407
"""Of Knuth's 64-bit congruential generator."""
_WEAK_BITS, _USED_BITS = 24, 40
_LONGEST_STRIDE, _STRIDE_TAIL = 1000.0, 0.8


@kernel_step
def uniform(rng_state: Ints) -> float:
    """From 0 to below 1."""
    rng_state[0] = rng_state[0] * MULTIPLIER + _INCREMENT
    return float(rng_state[0] >> _WEAK_BITS & (1 << _USED_BITS) - 1) / (1 << _USED_BITS)


@kernel_step
def heads(rng_state: Ints) -> bool:
    return uniform(rng_state) < 1 / 2


@kernel_step
def pick(rng_state: Ints, count: int) -> int:
    return int(uniform(rng_state) * count)


@kernel_step
def stride(rng_state: Ints) -> int:
    """Mostly one step either way, but with a tail long enough to cross a fine grid."""
    steps = int(min(_LONGEST_STRIDE, (1 - uniform(rng_state)) ** -_STRIDE_TAIL))
    return steps if heads(rng_state) else -steps
