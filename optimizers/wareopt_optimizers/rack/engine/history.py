"""Recorded pallets as they are replayed, with the part of them that counts."""

from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import History, RackLog, RackWindow
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.ledger import stays_of
from wareopt_optimizers.rack.ledger.checks import CheckedLedger
from wareopt_optimizers.rack.model import TOLERANCE_KG
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.simulation.streams import stream

_INSTANT_S = 1.0
"""What stands for a window of no length, so that averages over time are those of its one instant."""


class Recording(NamedTuple):
    """Pallets from `counted_from` on arrive within the window; the earlier ones are its opening stock."""

    pallets: Pallets
    counted_from: int
    from_s: float
    to_s: float
    is_instant: bool = False
    """Whether the window has no length, as in a stock list. `to_s` is then a stand-in, and nobody leaves before it."""

    @property
    def counted(self) -> int:
        return self.pallets.size - self.counted_from

    @property
    def has_weights(self) -> bool:
        return len(self.pallets.weight_kg) > 0

    @property
    def window(self) -> RackWindow:
        return RackWindow(from_s=self.from_s, to_s=self.from_s if self.is_instant else self.to_s)

    @property
    def mean_stock(self) -> float:
        return float(self.seconds_within().sum()) / (self.to_s - self.from_s)

    def seconds_within(self) -> Floats:
        """Of each pallet's stay, within the window."""
        within = self.from_s, self.to_s
        return np.clip(self.pallets.departure_s, *within) - np.clip(self.pallets.arrival_s, *within)

    def stock_steps(self) -> tuple[Floats, Floats]:
        """The window's start and each time in it at which the stock changes, and the stock from then on."""
        arrival_s, departure_s = self.pallets.arrival_s, np.sort(self.pallets.departure_s)
        times_s = np.unique(np.concatenate([[self.from_s], arrival_s, departure_s]).clip(min=self.from_s))
        times_s = times_s[times_s <= self.to_s]
        stock = np.searchsorted(arrival_s, times_s, "right") - np.searchsorted(departure_s, times_s, "right")
        return times_s, stock.astype(np.float64)

    def tallest_within(self, limit_kg: float) -> float:
        """Of the pallets that a slot with this limit carries; 0 if it carries none."""
        carried = self.pallets.weight_kg <= limit_kg + TOLERANCE_KG if self.has_weights else True
        return float(self.pallets.height_m.max(initial=0, where=carried))

    def before(self, split: int) -> "Recording":
        return windowed(
            self.pallets.select(slice(split)), self.from_s, self.pallets.arrival_s[split - 1], self.counted_from
        )

    def after(self, split: int) -> "Recording":
        """With the stock that the earlier pallets leave."""
        return windowed(self.pallets, self.pallets.arrival_s[split], self.window.to_s)


def columns_of(message: History | RackLog) -> Pallets:
    return Pallets(*(np.array(getattr(message, column), np.float64) for column in Pallets._fields))


def recording_of(
    source: Pallets | CheckedLedger, window: RackWindow, *, growth: float = 1.0, seed: int = 0, warmup: int = 0
) -> Recording:
    pallets = _grown(source.in_order() if isinstance(source, Pallets) else stays_of(source), growth, seed)
    last_s = pallets.arrival_s[-1] if isinstance(source, Pallets) else source.last_row_s
    from_s = window.from_s if window.HasField("from_s") else pallets.arrival_s[0]
    to_s = window.to_s if window.HasField("to_s") else last_s
    if warmup:
        from_s = max(from_s, pallets.arrival_s[warmup - 1])
    return windowed(pallets, from_s, max(from_s, to_s), warmup)


def windowed(pallets: Pallets, from_s: float, to_s: float, warmup: int = 0) -> Recording:
    """Pallets that come after the window change nothing in it, and are left out."""
    pallets = pallets.select(slice(max(1, int(np.searchsorted(pallets.arrival_s, to_s, "right")))))
    to_s = max(to_s, pallets.arrival_s[0])  # Growth below 1 can drop every pallet of a narrow window.
    counted_from = min(max(warmup, int(np.searchsorted(pallets.arrival_s, from_s))), pallets.size)
    if to_s > from_s:
        return Recording(pallets, counted_from, float(from_s), float(to_s))
    staying = pallets._replace(departure_s=np.where(pallets.departure_s > from_s, np.inf, pallets.departure_s))
    return Recording(staying, counted_from, float(from_s), float(from_s) + _INSTANT_S, is_instant=True)


def _grown(pallets: Pallets, growth: float, seed: int) -> Pallets:
    """Growth repeats or drops pallets at random, which keeps the history's rhythm."""
    count = pallets.size
    whole, extra = divmod(max(1, round(count * growth)), count)
    if (whole, extra) == (1, 0):
        return pallets
    # One pick from each of `extra` equal stretches, so that every day grows alike.
    edges = np.arange(extra + 1) * count // max(extra, 1)
    copies = np.full(count, whole)
    copies[stream(seed, "growth").integers(edges[:-1], edges[1:])] += 1
    return pallets.select(np.repeat(np.arange(count), copies))
