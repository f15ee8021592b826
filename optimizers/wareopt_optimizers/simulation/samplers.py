"""Fast ways from evenly spread shares to the values of a distribution. Each overwrites the shares it is given."""

from collections.abc import Callable

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel

# A share's distance from the nearer end, 0 or 1, is cut into octaves, and an octave into equal pieces.
# So pieces shrink towards both tails, and the leading bits of that distance are the number of its piece.
_OCTAVES = 14
_PIECE_BITS = 5
_PIECES = _OCTAVES << _PIECE_BITS
_WITHIN_BITS = 52 - _PIECE_BITS
_FIRST_PIECE = (1022 - _OCTAVES) << _PIECE_BITS
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
_TOLERANCE = 1e-7


class QuantileTable:
    """A costly quantile function as cubic pieces, each checked against it to 1e-7 of the value plus the mean.

    The far tails, and any piece that fails the check, go to the function itself, so no tail is cut off.
    """

    def __init__(self, quantiles: Callable[[Floats], Floats], mean: float) -> None:
        self._quantiles = quantiles
        starts = ((_FIRST_PIECE + np.arange(_PIECES + 1)) << _WITHIN_BITS).view(np.float64)
        # A cubic through Chebyshev's nodes strays furthest at the ends, so that is where it is checked.
        distances = starts[:-1, None] + np.diff(starts)[:, None] * np.append(_NODES, [0, 1])
        exact = quantiles(np.stack([distances, 1 - distances]))
        cubics = exact[..., :4] @ np.linalg.inv(np.vander(_NODES)).T
        at_ends = np.stack([cubics[..., 3], cubics.sum(axis=-1)], axis=-1)
        sound = (np.abs(at_ends - exact[..., 4:]) <= _TOLERANCE * (exact[..., 4:] + mean)).all(axis=-1)
        self._cubics = np.full((2, _PIECES + 2, 4), np.nan)
        self._cubics[:, 1:-1][sound] = cubics[sound]

    def invert(self, shares: Floats) -> Floats:
        left_over = _interpolate(shares, self._cubics)
        if len(left_over):
            shares[left_over] = self._quantiles(shares[left_over])
        return shares


@kernel
def _interpolate(shares: Floats, cubics: Floats) -> Ints:
    """Return the places of the shares that have no cubic, and so were left as they are."""
    left_over, count = np.empty(len(shares), np.int64), 0
    for place in range(len(shares)):
        share = shares[place]
        side = np.uint64(share > 0.5)
        bits = np.float64(min(share, 1 - share)).view(np.int64)
        piece = np.uint64(np.maximum((bits >> _WITHIN_BITS) - _FIRST_PIECE + 1, 0))
        x = (bits & ((1 << _WITHIN_BITS) - 1)) * 0.5**_WITHIN_BITS
        upper = cubics[side, piece, 0] * x + cubics[side, piece, 1]
        value = upper * (x * x) + (cubics[side, piece, 2] * x + cubics[side, piece, 3])
        if value >= 0:
            shares[place] = value
        else:
            left_over[count] = place
            count += 1
    return left_over[:count]


@kernel
def invert_triangle(shares: Floats, low: float, rise: float, fall: float) -> Floats:
    width = rise + fall
    for place in range(len(shares)):
        below = shares[place] * width
        rising = below <= rise
        root = np.sqrt(below * rise if rising else (width - below) * fall)
        shares[place] = low + (root if rising else max(width - root, 0.0))
    return shares


class GuideTable:
    """Chen and Asau's guide to a list of weighted values: it says where to start looking for a share."""

    def __init__(self, values: Floats, up_to: Floats) -> None:
        """`up_to` holds the share at or below each value but the last."""
        self._values, self._up_to = values, np.append(up_to, np.inf)
        cells = 1 << min(16 * len(values), 2**20).bit_length()
        self._guide = np.searchsorted(up_to, np.arange(cells) / cells)

    def invert(self, shares: Floats) -> Floats:
        return _look_up(shares, self._guide, self._up_to, self._values)


@kernel
def _look_up(shares: Floats, guide: Ints, up_to: Floats, values: Floats) -> Floats:
    for place in range(len(shares)):
        entry = guide[int(shares[place] * len(guide))]
        while up_to[entry] < shares[place]:
            entry += 1
        shares[place] = values[entry]
    return shares
