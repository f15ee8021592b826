"""The very values that NumPy draws from a stream, two or three times as fast when there are many.

NumPy calls its generator through a pointer for each value. Here Doty-Humphrey's SFC64 is stepped inside the loop, from
the stream's own state, which is then put back. So a stream may be drawn from here and by NumPy in any mix.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel

try:
    from numba.np.random._constants import fe_double, ke_double, we_double, ziggurat_exp_r

    _HAS_TABLES = True
except ImportError:  # They are NumPy's, but only Numba offers them, and not as part of its interface.
    _HAS_TABLES = False

Words = NDArray[np.uint64]
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_FEWEST = 4_096
"""For fewer values, fetching and storing the state costs more than is saved."""
_ONE, _RIGHT_SHIFT, _LEFT_SHIFT, _ROTATION, _COUNTER_ROTATION = map(np.uint64, (1, 11, 3, 24, 40))
_SPARE_BITS, _UNUSED_BITS, _LAYER_MASK = map(np.uint64, (11, 3, 255))
"""Of a word's 64 bits, a share takes the leading 53. The ziggurat takes the 8 after them too, for its layer."""
_SHARE_UNIT = 2.0**-53


def shares(generator: Generator, count: int) -> Floats:
    """As `generator.random(count)`."""
    return _filled(_fill_shares, generator, count, 1.0) if _pays(generator, count) else generator.random(count)


def exponentials(generator: Generator, count: int, mean: float) -> Floats:
    """As `generator.exponential(mean, count)`."""
    if _HAS_TABLES and _pays(generator, count):
        return _filled(_fill_exponentials, generator, count, mean)
    return generator.exponential(mean, count)


def _pays(generator: Generator, count: int) -> bool:
    return count >= _FEWEST and isinstance(generator.bit_generator, SFC64)


def _filled(fill: Callable[[Words, Floats, float], None], generator: Generator, count: int, scale: float) -> Floats:
    state, values = generator.bit_generator.state, np.empty(count)
    fill(state["state"]["state"], values, float(scale))
    generator.bit_generator.state = state
    return values


@kernel_step
def _next_word(state: State) -> tuple[np.uint64, State]:
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << _ROTATION) | (c >> _COUNTER_ROTATION)
    return word, (b ^ (b >> _RIGHT_SHIFT), c + (c << _LEFT_SHIFT), rotated + word, counter + _ONE)


@lean_kernel
def _fill_shares(words: Words, values: Floats, scale: float) -> None:
    state, unit = (words[0], words[1], words[2], words[3]), scale * _SHARE_UNIT
    for place in range(len(values)):
        word, state = _next_word(state)
        values[place] = np.int64(word >> _SPARE_BITS) * unit
    words[0], words[1], words[2], words[3] = state


@lean_kernel
def _fill_exponentials(words: Words, values: Floats, mean: float) -> None:
    """Marsaglia and Tsang's ziggurat, on NumPy's tables."""
    state, place = (words[0], words[1], words[2], words[3]), 0
    while place < len(values):
        word, state = _next_word(state)
        layer, across = (word >> _UNUSED_BITS) & _LAYER_MASK, word >> _SPARE_BITS
        value = np.int64(across) * we_double[layer]
        if across >= ke_double[layer]:  # Outside the part of the layer that is sure to be under the curve.
            word, state = _next_word(state)
            share = np.int64(word >> _SPARE_BITS) * _SHARE_UNIT
            if layer == 0:
                value = ziggurat_exp_r - math.log1p(-share)
            elif (fe_double[layer - _ONE] - fe_double[layer]) * share + fe_double[layer] >= math.exp(-value):
                continue
        values[np.uint64(place)] = mean * value
        place += 1
    words[0], words[1], words[2], words[3] = state
