"""Feeds pallets through a rack, a piece at a time so that memory follows the stock, and keeps the books."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_SIMPY
from wareopt.v1.rack_pb2 import Demand
from wareopt_optimizers.rack import kernel
from wareopt_optimizers.rack.engine.pallets import Arrivals, Pallets, RandomDemand
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.runtime.arrays import Floats, Ints, SmallInts
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.steady_state import Block

RACKED_SHARE, FLOOR_PALLETS, CLEAR_FLOOR_SHARE = range(3)

_KERNEL_PIECE, _SIMPY_PIECE = 32_768, 4_096
_STOCK_SAMPLES = 500


class RackTally(NamedTuple):
    sums: Floats
    weights: Floats
    held_s: Floats
    """By size, the floor last; so is `taken`."""
    taken: Ints
    by_band: Ints
    """Pallets by [height band, on the floor]."""
    peak_floor: int
    stock: Floats
    """Rows of time, racked pallets and floor pallets."""

    def followed_by(self, later: "RackTally") -> "RackTally":
        return RackTally(
            np.concatenate([self.sums, later.sums]),
            np.concatenate([self.weights, later.weights]),
            self.held_s + later.held_s,
            self.taken + later.taken,
            self.by_band + later.by_band,
            max(self.peak_floor, later.peak_floor),
            self.stock,
        )


@task
def replicate(tick: Tick, demand: Demand, growth: float, slots: Slots, band_edges_m: Floats, block: Block) -> RackTally:
    random = RandomDemand(demand, growth)
    shown = min(block.length, max(20 * random.mean_stock, 1000))
    tally = None
    for replication in range(block.first, block.first + block.replications):
        samples = 0 if replication else min(_STOCK_SAMPLES, int(shown) // 40 + 2)
        sample_s = np.linspace(block.warmup, block.warmup + shown, samples) * random.mean_gap_s
        replay = _Replay(slots, band_edges_m, block.engine, sample_s, start_s=0.0)
        one = replay.run(tick, Arrivals(random, block.seed, block.purpose, replication).take, block.cell_edges())
        tally = one if tally is None else tally.followed_by(one)
    assert tally is not None
    return tally


@task
def replay_history(
    tick: Tick, pallets: Pallets, slots: Slots, band_edges_m: Floats, warmup: int, engine: int
) -> RackTally:
    done = 0

    def take(count: int) -> Pallets:
        nonlocal done
        done += count
        return pallets.select(slice(done - count, done))

    first_s, last_s = pallets.arrival_s[warmup], pallets.arrival_s[-1]
    sample_s = np.unique(np.linspace(first_s, last_s, min(_STOCK_SAMPLES, len(pallets.arrival_s) + 1)))
    # Pallets that all come at once span no time, so the first second stands for it.
    replay = _Replay(slots, band_edges_m, engine, sample_s, pallets.arrival_s[0], shortest_s=float(first_s == last_s))
    return replay.run(tick, take, np.array([warmup, len(pallets.arrival_s)]))


class _Replay:
    """One rack from empty. Time is counted from one piece's last arrival to the next one's."""

    def __init__(
        self, slots: Slots, band_edges_m: Floats, engine: int, sample_s: Floats, start_s: float, shortest_s: float = 0.0
    ) -> None:
        self._slots, self._engine, self._now_s, self._shortest_s = slots, engine, float(start_s), shortest_s
        self._floor = len(slots.counts)
        self._fit_edges_m, self._band_edges_m = slots.tallest_m[np.isfinite(slots.tallest_m)], band_edges_m
        self._stock_departure_s: Floats = np.empty(0)
        self._stock_sizes: SmallInts = np.empty(0, np.int32)
        self._sample_s, self._stock_changes = sample_s, np.zeros((len(sample_s) + 1, 2), np.int64)

    def run(self, tick: Tick, take: Callable[[int], Pallets], cell_edges: Ints) -> RackTally:
        held_s, taken = np.zeros(self._floor + 1), np.zeros(self._floor + 1, np.int64)
        by_band = np.zeros((len(self._band_edges_m) + 1, 2), np.int64)
        sums, weights = np.zeros((2, len(cell_edges) - 1, 3))
        peak_floor = done = 0
        for cell, edge in enumerate(cell_edges.tolist(), start=-1):
            while done < edge:
                pallets = take(min(edge - done, self._piece()))
                count, since_s = len(pallets.arrival_s), self._now_s
                departure_s, sizes, gone = self._place(pallets)
                if cell >= 0:
                    until_s = max(self._now_s, since_s + self._shortest_s)
                    floor_held_s, floor_taken = held_s[-1], taken[-1]
                    bands = kernel.count_below(self._band_edges_m, pallets.height_m)
                    peak, covered_s = kernel.observe(
                        pallets.arrival_s, departure_s, sizes, gone, bands, since_s, until_s, held_s, taken, by_band
                    )
                    span_s, peak_floor = until_s - since_s, max(peak_floor, peak)
                    sums[cell] += count - (taken[-1] - floor_taken), held_s[-1] - floor_held_s, span_s - covered_s
                    weights[cell] += count, span_s, span_s
                done += count
                tick(count)
        stock = np.column_stack([self._sample_s, self._stock_changes[:-1].cumsum(axis=0)])
        return RackTally(sums, weights, held_s, taken, by_band, peak_floor, stock[self._sample_s <= self._now_s])

    def _piece(self) -> int:
        """Never less than the stock, which each piece has to carry over: time then grows only with the pallets."""
        return max(_SIMPY_PIECE if self._engine == ENGINE_SIMPY else _KERNEL_PIECE, len(self._stock_sizes))

    def _place(self, pallets: Pallets) -> tuple[Floats, SmallInts, SmallInts]:
        """The departure, size and first arrival to find it gone, of the stock and then of these pallets."""
        departure_s = np.concatenate([self._stock_departure_s, pallets.departure_s])
        gone = kernel.gone_by(pallets.arrival_s, departure_s)
        if self._engine == ENGINE_SIMPY:
            with importing:
                from wareopt_optimizers.rack import reference

            placed = reference.place(self._slots, self._stock_departure_s, self._stock_sizes, pallets)
            sizes = np.concatenate([self._stock_sizes, placed])
        else:
            smallest_fit = kernel.count_below(self._fit_edges_m, pallets.height_m)
            sizes = kernel.place(self._slots.counts, self._stock_sizes, smallest_fit, gone)
        self._sample_stock(pallets, sizes[len(self._stock_sizes) :])
        staying = (gone == len(pallets.arrival_s)).nonzero()[0]
        self._stock_departure_s, self._stock_sizes = departure_s[staying], sizes[staying]
        self._now_s = float(pallets.arrival_s[-1])
        return departure_s, sizes, gone

    def _sample_stock(self, pallets: Pallets, sizes: SmallInts) -> None:
        if len(self._sample_s) == 0 or pallets.arrival_s[0] > self._sample_s[-1]:
            return
        seen = int(pallets.arrival_s.searchsorted(self._sample_s[-1], side="right"))
        arrival_s, departure_s, _ = pallets.select(slice(seen))
        kernel.sample_stock(self._sample_s, arrival_s, departure_s, sizes[:seen] == self._floor, self._stock_changes)
