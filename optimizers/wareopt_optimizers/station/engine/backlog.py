"""Feeds the kernel a batch at a time, in memory that depends on the backlog and not on the run's length."""

from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.station import kernel
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES, Overflow, Picks, Sources, Totes
from wareopt_optimizers.station.engine.work import Work
from wareopt_optimizers.station.model import Model


def simulate(model: Model, totes: Iterator[Totes], sources: Sources, tick: Tick, batch: int) -> Iterator[Picks]:
    """The totes as they leave, without end. Each batch is overwritten by the next."""
    room = batch + batch // 8  # More than is sent at a time, so that one call mostly clears what it can.
    work, picks = Work(model.station, sources, room, tick), Picks.empty(room)
    in_order = model.buffer_totes is None and model.active_orders == 1
    backlog = _InOrder() if in_order else _ByEvents(model)
    while True:
        # Adding copies the backlog, so a long one gets more at a time; otherwise the work would grow as its square.
        backlog.add(_joined(totes, 1 + len(backlog.slots_s) // (4 * batch), tick))
        done = room
        while done == room:
            done = backlog.pick(work, picks)
            tick(0)
            yield picks.part(0, done)
            work.restock()


def _joined(totes: Iterator[Totes], count: int, tick: Tick) -> Totes:
    batches = [next(totes)]
    while len(batches) < count:
        batches.append(next(totes))
        tick(0)
    return batches[0] if count == 1 else Totes._make(map(np.concatenate, zip(*batches, strict=True)))


class _Backlog:
    """The unfinished orders and their slots."""

    def __init__(self) -> None:
        self.orders, self.slots_s, self.dropped = np.empty((0, 5), np.int64), np.empty(0), 0
        self.times, self.counts = np.zeros(3), np.zeros(6, np.int64)

    def renew(self, sizes: Ints) -> int:
        """Drop the orders before the oldest unfinished one, and add new ones. Return how many were dropped."""
        finished = int(self.counts[kernel.OLDEST])
        first_slot = self.orders[finished, kernel.START] if finished < len(self.orders) else len(self.slots_s)
        if len(self.slots_s) - first_slot > MAX_BACKLOG_TOTES:
            raise Overflow
        self.orders, self.slots_s = kernel.renewed(self.orders[finished:], self.slots_s[first_slot:], first_slot, sizes)
        self.dropped += finished
        self.counts[kernel.OLDEST] = 0
        return finished


class _InOrder(_Backlog):
    """With no limit on the buffer, arrivals do not depend on the picker; and with one active order, the picker goes
    through the slots in order. So no events are needed, which is several times as fast."""

    def add(self, totes: Totes) -> None:
        self.renew(totes.new_order_sizes)
        kernel.fill_slots(totes.gaps_s, totes.orders, self.dropped, self.orders, self.slots_s, self.times)

    def pick(self, work: Work, picks: Picks) -> int:
        state = (self.orders, self.slots_s, self.times, self.counts)
        return kernel.pick_in_order(*state, work.times_s, work.used, work.row_of_kind, *picks)


class _ByEvents(_Backlog):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self._places = model.buffer_totes or 2**62
        self._active = np.zeros(model.active_orders, np.int64)
        self._gaps_s, self._coming = np.empty(0), np.empty(0, np.int64)
        self.times[kernel.ARRIVAL_AT] = self.times[kernel.PICKER_AT] = np.inf
        self.counts[kernel.IN_HAND] = kernel.NOTHING

    def add(self, totes: Totes) -> None:
        finished = self.renew(totes.new_order_sizes)
        self._active -= finished
        self.counts[[kernel.BEGUN, kernel.ADMITTED]] -= finished
        self._gaps_s = np.concatenate([self._gaps_s, totes.gaps_s])
        self._coming = np.concatenate([self._coming - finished, totes.orders - self.dropped])

    def pick(self, work: Work, picks: Picks) -> int:
        supply = (self._gaps_s, self._coming, self._places, self._active)
        state = (self.orders, self.slots_s, self.times, self.counts)
        done, gaps, sent = kernel.pick_by_events(*supply, *state, work.times_s, work.used, work.row_of_kind, *picks)
        self._gaps_s, self._coming = self._gaps_s[gaps:], self._coming[sent:]
        return done
