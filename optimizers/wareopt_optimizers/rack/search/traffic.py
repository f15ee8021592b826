"""Which pallets a search tries its designs on. A task gets the recipe, and makes the stream itself.

Most evaluations are made on a short stream, and their winners are scored on a long one. A very large stock is thinned:
a share of its pallets meets the same share of the slots.
"""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Demand
from wareopt_optimizers.rack.engine.demand import Arrivals, RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.goal import TARGET_FIELDS, Measure, Targets

LONGEST_STREAM = 1_000_000
_SHORTEST_STREAM = 16_000
_SHORT_STREAMS_IN_A_LONG, _FEWEST_SHORT_IN_A_LONG, _LONG_ENOUGH = 16, 4, 256_000
_THINNEST_STOCK = 1500
_LOST_PALLETS, _FLOOR_EPISODES = 300, 3
"""Designs differ only in what they lose, so a stream must show this much of it."""
_FEWEST_STAYS, _MOST_STAYS, _WARMUP_STAYS = 10, 300, 3
_LEAST_LOSS = 1e-6
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
"""Its multiples pick pallets evenly, and fall in with no rhythm that a history may have."""


class Drawing(NamedTuple):
    message: Demand
    growth: float
    seed: int
    number: int
    warmup: int
    length: int


class Traffic(NamedTuple):
    recording: Recording | None
    drawing: Drawing | None
    share: float
    """Of the warehouse's pallets."""
    size: int

    def recorded(self) -> Recording:
        if self.drawing is None:
            assert self.recording is not None
            return self.recording
        message, growth, seed, number, warmup, length = self.drawing
        arrivals = Arrivals(RandomDemand(message, growth * self.share), seed, "search", number)
        pallets = arrivals.opening_stock().followed_by(arrivals.take(warmup + length))
        from_s, to_s = float(pallets.arrival_s[-length - 1]), float(pallets.arrival_s[-1])
        return Recording(pallets, pallets.size - length, from_s, max(to_s, math.nextafter(from_s, math.inf)))


def least_loss(targets: Targets) -> float:
    return max(_LEAST_LOSS, min((1 - targets[each] for each in TARGET_FIELDS if each in targets), default=0))


class Traffics:
    def __init__(
        self, source: RandomDemand | Recording, targets: Targets, seed: int, longest: int = LONGEST_STREAM
    ) -> None:
        self._source, self._seed, self.mean_stock = source, seed, source.mean_stock
        thinnest = min(1.0, _THINNEST_STOCK / max(self.mean_stock, 1))
        if isinstance(source, Recording):
            self._whole = source.pallets.size
            self._short = max(_SHORTEST_STREAM, math.ceil(thinnest * self._whole))
            # A long history of a small stock cannot be thinned, unless the clock leaves no choice.
            long = max(longest, self._short) if longest == LONGEST_STREAM else longest
        else:
            uncleared = max(1 - targets.get(Measure.CLEAR_FLOOR_SHARE, 0), _LEAST_LOSS)
            stays = min(max(_FEWEST_STAYS, _FLOOR_EPISODES / uncleared), _MOST_STAYS)
            self._whole = math.ceil(self.mean_stock + (_WARMUP_STAYS + stays) * source.stay_pallets) + 1
            wanted = max(_SHORTEST_STREAM, _LOST_PALLETS / least_loss(targets), thinnest * self._whole)
            self._short = math.ceil(min(wanted, LONGEST_STREAM / _FEWEST_SHORT_IN_A_LONG))
            long = min(
                longest,
                max(
                    min(_SHORT_STREAMS_IN_A_LONG * self._short, _LONG_ENOUGH),
                    _FEWEST_SHORT_IN_A_LONG * self._short,
                    self._whole,
                ),
            )
        self.long = self._of_size(long, number=0)

    @property
    def is_exact(self) -> bool:
        """Whether the long stream is the whole history, so that its scores are the last word."""
        return self.long.drawing is None and self.long.share == 1

    def short(self, doublings: int = 0, number: int = 0) -> Traffic | None:
        """None once it is nearly as long as the long one. Drawn ones differ by their number."""
        size = self._short * 2**doublings
        return self._of_size(size, number + 1) if 1.5 * size < self.long.size else None

    def _of_size(self, size: int, number: int) -> Traffic:
        source, share = self._source, min(1.0, size / self._whole)
        if isinstance(source, Recording):
            kept = source if share == 1 else _thinned(source, share)
            return Traffic(kept, None, share, kept.pallets.size)
        warmup = math.ceil(_WARMUP_STAYS * source.stay_pallets * share) + 1
        length = max(1, size - warmup - round(self.mean_stock * share))
        return Traffic(None, Drawing(source.message, source.growth, self._seed, number, warmup, length), share, size)


def _thinned(recording: Recording, share: float) -> Recording:
    pallets = recording.pallets
    turns = np.arange(pallets.size) * _GOLDEN_RATIO
    keep = turns - np.floor(turns) < share
    for column in (pallets.height_m, pallets.weight_kg):  # A design must not forget the tallest and the heaviest.
        keep[column.argmax() if len(column) else 0] = True
    kept = np.flatnonzero(keep)
    return recording._replace(pallets=pallets.select(kept), counted_from=int(kept.searchsorted(recording.counted_from)))
