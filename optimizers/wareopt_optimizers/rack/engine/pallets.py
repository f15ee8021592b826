"""Pallets as columns, and where an engine put them."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints, SmallInts


class Pallets(NamedTuple):
    """In order of arrival."""

    arrival_s: Floats
    departure_s: Floats
    height_m: Floats
    weight_kg: Floats
    """Empty if weights are not known."""

    @property
    def size(self) -> int:
        return len(self.arrival_s)

    def select(self, which: slice | Ints) -> "Pallets":
        return Pallets(*(column[which] if len(column) else column for column in self))

    def followed_by(self, later: "Pallets") -> "Pallets":
        return Pallets(*map(np.concatenate, zip(self, later, strict=True))) if self.size else later

    def leavers(self, until_s: float) -> Ints:
        """Those that leave by then, in order of departure, without those that stay no time."""
        leaving = np.flatnonzero((self.departure_s > self.arrival_s) & (self.departure_s <= until_s))
        return leaving[np.argsort(self.departure_s[leaving])]

    def in_order(self) -> "Pallets":
        if (self.arrival_s[1:] >= self.arrival_s[:-1]).all():
            return self
        return self.select(np.argsort(self.arrival_s, kind="stable"))


NO_PALLETS = Pallets(np.empty(0), np.empty(0), np.empty(0), np.empty(0))


class MovesIn(NamedTuple):
    """From the floor to the rack, in the order in which they happen."""

    pallet: Ints
    slot_class: Ints
    time_s: Floats


NO_MOVES = MovesIn(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class Piece(NamedTuple):
    """A stretch of a replay: the pallets in stock as it begins, followed by those that arrive in it."""

    pallets: Pallets
    stock_classes: SmallInts
    """Where the stock stands."""
    until_s: float

    @property
    def arrival_s(self) -> Floats:
        return self.pallets.arrival_s[len(self.stock_classes) :]


class Placement(NamedTuple):
    """What either engine makes of a piece."""

    classes: SmallInts
    """Where each pallet stands at first."""
    moves: MovesIn
