"""Feeds the kernels a batch at a time, in memory that depends on the backlog and not on the run's length."""

from collections.abc import Iterator

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.station import kernel
from wareopt_optimizers.station.cycle import Cycle
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES, Overflow, Picks, Sources, Totes
from wareopt_optimizers.station.engine.event_kernel import EVENTS, Buffer, pick_by_events
from wareopt_optimizers.station.engine.records import NOTHING, ORDER, PICKER, PROGRESS, Backlog, Timetable, WorkTimes
from wareopt_optimizers.station.engine.work import Work
from wareopt_optimizers.station.model import Model

_UNLIMITED_PLACES = 2**62


def simulate(model: Model, totes: Iterator[Totes], sources: Sources, tick: Tick, batch: int) -> Iterator[Picks]:
    """The totes as they are picked, without end. Each batch is overwritten by the next."""
    room = batch + batch // 8  # More than is sent at a time, so that one call mostly clears what it can.
    work, picks = Work(model, sources, room, tick), Picks.empty(room)
    station = _InOrder(model) if model.buffer_totes is None and model.active_orders == 1 else _ByEvents(model)
    while True:
        # Adding copies the backlog, so a long one gets more at a time; otherwise the work would grow as its square.
        station.add(_joined(totes, 1 + len(station.backlog.slots_s) // (4 * batch), tick))
        wants_more = True
        while wants_more:
            done, wants_more = station.pick(work.times, picks)
            tick(0)
            yield picks.part(0, done)
            work.restock()


def _joined(totes: Iterator[Totes], count: int, tick: Tick) -> Totes:
    batches = [next(totes)]
    while len(batches) < count:
        batches.append(next(totes))
        tick(0)
    return batches[0] if count == 1 else Totes._make(map(np.concatenate, zip(*batches, strict=True)))


class _Station:
    def __init__(self, model: Model) -> None:
        progress = np.zeros(1, PROGRESS)
        progress["stretch"], progress["hour_end_s"] = 1, 0 if model.cycle.shaped else np.inf
        self.backlog = Backlog(np.empty(0, ORDER), np.empty(0), progress, model.cycle.factors)

    def renew(self, sizes: Ints) -> int:
        """Drop the orders before the oldest unfinished one, and add new ones. Return how many were dropped."""
        old, progress = self.backlog, self.backlog.progress[0]
        finished = int(progress["oldest"])
        kept = old.orders[finished:]
        first_slot = int(kept[0]["start"]) if len(kept) else len(old.slots_s)
        kept_s = old.slots_s[first_slot:]
        if len(kept_s) > MAX_BACKLOG_TOTES:
            raise Overflow
        orders = np.empty(len(kept) + len(sizes), ORDER)
        slots_s = np.empty(kernel.lay_out_orders(kept, first_slot, sizes, orders))
        slots_s[: len(kept_s)], slots_s[len(kept_s) :] = kept_s, np.inf
        progress["dropped"], progress["oldest"] = progress["dropped"] + finished, 0
        self.backlog = Backlog(orders, slots_s, old.progress, old.hourly_factors)
        return finished


class _InOrder(_Station):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._pickers = np.zeros(model.pickers, PICKER)
        self._pickers["last_order"] = np.arange(-model.pickers, 0)
        self._duty = _timetable(model.cycle, model.pickers) if model.station.off_duty else None

    def add(self, totes: Totes) -> None:
        self.renew(totes.new_order_sizes)
        kernel.send_totes(totes.gaps_s, totes.orders, self.backlog)

    def pick(self, work: WorkTimes, picks: Picks) -> tuple[int, bool]:
        return kernel.pick_in_order(self.backlog, self._pickers, self._duty, work, picks)


class _ByEvents(_Station):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        events = np.zeros(1, EVENTS)
        events["arrival_s"] = events["picker_s"] = np.inf
        events["places"], events["in_hand"] = model.buffer_totes or _UNLIMITED_PLACES, NOTHING
        self._buffer = Buffer(np.empty(0), np.empty(0, np.int64), np.zeros(model.active_orders, np.int64), events)

    def add(self, totes: Totes) -> None:
        finished, old, events = self.renew(totes.new_order_sizes), self._buffer, self._buffer.events[0]
        gaps_s = np.concatenate([old.gaps_s[events["gaps_used"] :], totes.gaps_s])
        unsent = old.coming_orders[events["totes_sent"] :]
        coming = np.concatenate([unsent - finished, totes.orders - self.backlog.progress[0]["dropped"]])
        events["begun"], events["admitted"] = events["begun"] - finished, events["admitted"] - finished
        events["gaps_used"] = events["totes_sent"] = 0
        self._buffer = Buffer(gaps_s, coming, old.active_orders - finished, old.events)

    def pick(self, work: WorkTimes, picks: Picks) -> tuple[int, bool]:
        done = pick_by_events(self.backlog, self._buffer, work, picks)
        return done, done == len(picks.first)


def _timetable(cycle: Cycle, pickers: int) -> Timetable:
    on_duty = cycle.on_duty[:, None] > np.arange(pickers)
    starts_s = np.where(on_duty, cycle.step_edges_s[:-1, None], np.inf)
    two_cycles_s = np.concatenate([starts_s, starts_s + cycle.length_s])
    back_s = np.minimum.accumulate(two_cycles_s[::-1])[::-1][: len(on_duty)]
    return Timetable(cycle.step_edges_s, np.where(on_duty, 0.0, back_s))
