"""Height bands, which show whether the pallets left on the floor are all of one kind."""

import math

import numpy as np

from wareopt.v1.rack_pb2 import HeightBand
from wareopt_optimizers.rack.model import TOLERANCE_M, tidy
from wareopt_optimizers.runtime.arrays import Floats, Ints

_MOST_BANDS = 10
_ROUND_WIDTHS_M = (0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0)


class Bands:
    """A band for each height if there are few, else bands of a round width."""

    def __init__(self, heights_m: Floats) -> None:
        distinct = np.unique(heights_m)
        if len(distinct) <= _MOST_BANDS:
            self._bounds_m = [0.0, *distinct.tolist()]
            return
        low_m, high_m = float(distinct[0]), float(distinct[-1])
        width_m = next(
            (width for width in _ROUND_WIDTHS_M if high_m - low_m <= width * _MOST_BANDS), high_m / _MOST_BANDS
        )
        steps = range(math.ceil(low_m / width_m - 1e-6) - 1, math.ceil(high_m / width_m - 1e-6) + 1)
        self._bounds_m = [tidy(max(step, 0) * width_m) for step in steps]

    @property
    def edges_m(self) -> Floats:
        """Between the bands. The rare drawn pallet beyond the outer bounds counts in the band next to it."""
        return np.array(self._bounds_m[1:-1], dtype=np.float64) + TOLERANCE_M

    def described(self, by_band: Ints) -> list[HeightBand]:
        pallets = int(by_band.sum())
        return [
            HeightBand(
                above_m=self._bounds_m[band],
                up_to_m=self._bounds_m[band + 1],
                pallet_share=(racked + floored) / pallets,
                racked_share=racked / (racked + floored),
            )
            for band, (racked, floored) in enumerate(by_band.tolist())
            if racked + floored
        ]
