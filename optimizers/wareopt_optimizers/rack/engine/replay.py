"""Feeds pallets through a rack, a piece at a time so that memory follows the stock."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_SIMPY
from wareopt.v1.rack_pb2 import Demand
from wareopt_optimizers.rack import kernel
from wareopt_optimizers.rack.engine.books import Books, RackTally
from wareopt_optimizers.rack.engine.demand import Arrivals, RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.engine.pallets import NO_PALLETS, Pallets, Piece, Placement
from wareopt_optimizers.rack.model import Slots
from wareopt_optimizers.runtime.arrays import Floats, SmallInts
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.steady_state import Block

_KERNEL_PIECE, _SIMPY_PIECE = 32_768, 4_096
_STOCK_SAMPLES = 500
_SHOWN_STAYS, _FEWEST_SHOWN_PALLETS, _PALLETS_PER_SAMPLE = 20, 1000, 40
"""The stretch of drawn demand whose stock is shown."""


class Setup(NamedTuple):
    slots: Slots
    moves_in: bool
    band_edges_m: Floats


class _Engine(Protocol):
    def place(self, piece: Piece) -> Placement: ...


@task
def replicate(tick: Tick, message: Demand, growth: float, setup: Setup, from_empty: bool, block: Block) -> RackTally:
    demand, engine = RandomDemand(message, growth), _engine(setup, block.engine)
    shown = min(block.length, max(_SHOWN_STAYS * demand.mean_stock, _FEWEST_SHOWN_PALLETS))

    def replication(number: int) -> RackTally:
        samples = 0 if number else min(_STOCK_SAMPLES, int(shown) // _PALLETS_PER_SAMPLE + 2)
        sample_s = np.linspace(block.warmup, block.warmup + shown, samples) * demand.mean_gap_s
        replay = _Replay(tick, engine, Books(setup.slots, setup.band_edges_m, block.cells, sample_s), 0.0)
        arrivals = Arrivals(demand, block.seed, block.purpose, number)
        if not from_empty:
            replay.feed(arrivals.opening_stock(), until_s=0.0)
        for cell, count in enumerate(np.diff(block.cell_edges(), prepend=0).tolist(), start=-1):
            for size in replay.piece_sizes(count):
                replay.feed(arrivals.take(size), cell if cell >= 0 else None)
        return replay.tally()

    return reduce(RackTally.followed_by, map(replication, range(block.first, block.first + block.replications)))


@task
def replay_history(tick: Tick, recording: Recording, setup: Setup, engine: int) -> RackTally:
    pallets, window = recording.pallets, recording.window
    sample_s = np.unique(np.linspace(window.from_s, window.to_s, min(_STOCK_SAMPLES, pallets.size + 1)))
    start_s = min(recording.from_s, float(pallets.arrival_s[0]))
    replay = _Replay(tick, _engine(setup, engine), Books(setup.slots, setup.band_edges_m, 1, sample_s), start_s)
    done = 0
    for cell, count, end_s in (
        (None, recording.counted_from, recording.from_s),
        (0, recording.counted, recording.to_s),
    ):
        for size in replay.piece_sizes(count):
            replay.feed(pallets.select(slice(done, done + size)), cell)
            done += size
        replay.feed(pallets.select(slice(0)), cell, end_s)
    return replay.tally()


def _engine(setup: Setup, engine: int) -> _Engine:
    if engine != ENGINE_SIMPY:
        return kernel.Engine(setup.slots, setup.moves_in)
    with importing:
        from wareopt_optimizers.rack import reference
    return reference.Engine(setup.slots, setup.moves_in)


class _Replay:
    def __init__(self, tick: Tick, engine: _Engine, books: Books, start_s: float) -> None:
        self._tick, self._engine, self._books, self._now_s = tick, engine, books, start_s
        self._stock = NO_PALLETS
        self._stock_classes: SmallInts = np.empty(0, np.int32)

    def piece_sizes(self, count: int) -> Iterator[int]:
        """Never less than the stock, which each piece has to carry over: time then grows only with the pallets."""
        usual = _KERNEL_PIECE if isinstance(self._engine, kernel.Engine) else _SIMPY_PIECE
        while count:
            pieces = max(1, round(count / max(usual, self._stock.size)))
            size = -(-count // pieces)
            count -= size
            yield size

    def feed(self, arriving: Pallets, cell: int | None = None, until_s: float | None = None) -> None:
        """Go on to `until_s`, or to the last of these arrivals. With no `cell`, nothing is counted."""
        until_s = float(arriving.arrival_s[-1]) if until_s is None else until_s
        piece = Piece(self._stock.followed_by(arriving), self._stock_classes, until_s)
        placement = self._engine.place(piece)
        self._books.sample_stock(piece, placement, self._now_s)
        if cell is not None:
            self._books.enter(cell, piece, placement, self._now_s)
        placement.classes[placement.moves.pallet] = placement.moves.slot_class
        staying = (piece.pallets.departure_s > until_s).nonzero()[0]
        self._stock, self._stock_classes, self._now_s = (
            piece.pallets.select(staying),
            placement.classes[staying],
            until_s,
        )
        self._tick(arriving.size)

    def tally(self) -> RackTally:
        return self._books.tally(self._now_s)
