"""Learns from a log how totes come: each of the rules for mixing orders."""

from functools import cached_property

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.station_pb2 import Arrivals, ArrivalSequence, ReleaseBuckets, Station
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.simulation.listing import listed, rounded
from wareopt_optimizers.simulation.streams import stream
from wareopt_optimizers.station.calibration.fitting import fit_gaps
from wareopt_optimizers.station.calibration.gaps import Gaps, are_linked, come_in_waves
from wareopt_optimizers.station.calibration.orders import under_way
from wareopt_optimizers.station.calibration.samples import differ
from wareopt_optimizers.station.calibration.timeline import Timeline
from wareopt_optimizers.station.checking.arrivals import MAX_OPEN_ORDERS
from wareopt_optimizers.station.engine.draws import Sources
from wareopt_optimizers.station.engine.release import Release
from wareopt_optimizers.station.engine.sequence import RecordedSequence
from wareopt_optimizers.station.model import MAX_ORDER_SIZE, Model

_SHORTEST_STRETCH, _LONGEST_STRETCH = 2_000, 5_000
_STRETCHES, _SPANS_A_STRETCH, _STRETCHES_A_BLOCK = 10, 80, 4
_TRAIT_LOADS = (0.4, 0.75, 0.9)
_TRIAL_TOTES = 50_000


class Interleaving:
    """A log's totes in the order in which they came."""

    def __init__(self, timeline: Timeline, gaps: Gaps, *, coarse: bool) -> None:
        """A `coarse` clock does not show which of the totes of one step came first."""
        self._coarse = coarse
        self._sizes, self.orders = timeline.orders.sizes, timeline.orders.numbers[timeline.by_arrival]
        self._buffer_totes, self.gaps_s, self._rate = gaps.buffer_totes, gaps.gaps_s, gaps.rate
        self._places = np.argsort(self.orders, kind="stable")
        ends = np.cumsum(self._sizes)
        self._first_places, self._last_places = self._places[ends - self._sizes], self._places[ends - 1]
        marks = np.zeros((2, timeline.count), np.bool_)
        marks[0, self._first_places] = marks[1, self._last_places] = True
        self._first, self._last = marks
        self._under_way = under_way(self._first, self._last)
        self._ends_a_step = np.diff(timeline.clock_arrival_s[timeline.by_arrival], append=np.inf) > 0

    def as_streams(self) -> list[Arrivals]:
        """With k streams, one tote in k follows a tote of its own order, and k orders are under way at the most."""
        repeats = np.sum(np.diff(self.orders) == 0)
        usual = round(np.sum(~self._last[:-1]) / repeats) if repeats else self._most_under_way
        if self._coarse and repeats:  # A stream is in mid-order after all but one tote of each.
            usual = round(np.mean((self._under_way - self._last)[self._ends_a_step]) / np.mean(~self._last))
        guesses = sorted({int(np.clip(usual, 1, MAX_OPEN_ORDERS)), self._most_under_way})
        return [self._arrivals(order_size=self._order_size, open_orders=guess) for guess in guesses]

    def as_buckets(self) -> Arrivals:
        sizes = np.minimum(self._sizes, MAX_ORDER_SIZE)
        newest = np.maximum.accumulate(self.orders)
        for_newest = self.orders == newest
        following = np.minimum(np.bincount(self.orders[for_newest]), sizes) - 1
        buckets = ReleaseBuckets(older_share=self._older_share(newest, for_newest))
        pairs, counts = np.unique(sizes * MAX_ORDER_SIZE + following, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            size, following_totes = divmod(pair, MAX_ORDER_SIZE)
            if not buckets.by_size or buckets.by_size[-1].order_size != size:
                buckets.by_size.add(order_size=size)
            buckets.by_size[-1].following_totes.append(following_totes)
            buckets.by_size[-1].weights.append(count)
        arrivals = self._arrivals(order_size=self._order_size, open_orders=self._most_under_way, buckets=buckets)
        arrivals.buckets.older_share = self._matching_share(arrivals)
        return arrivals

    def _matching_share(self, arrivals: Arrivals) -> float:
        """The rule forgets why an order had to wait its turn, so with the counted share it mixes orders too little.
        Lower the share until totes wait as long for older orders as they did in the log."""
        trial, wanted, misses = Station(arrivals=arrivals), _wait_for_older_orders(self.orders), {}
        for share in arrivals.buckets.older_share * np.linspace(1, 0, 11):
            trial.arrivals.buckets.older_share = share
            totes = next(Release(Model(trial), 1).totes(Sources(0, "fit", 0), min(len(self.orders), _TRIAL_TOTES)))
            misses[rounded(share, 3)] = miss = _wait_for_older_orders(totes.orders) - wanted
            if miss >= 0:
                break
        return min(misses, key=lambda share: abs(misses[share]))

    def as_sequence(self) -> Arrivals:
        """The gaps stay with their totes only if they follow a pattern: drawn apart, they rest on the whole log."""
        own_gaps, count = self._gaps_have_a_pattern(), len(self.orders)
        span = float(np.mean((self._last_places - self._first_places)[self.orders]))
        in_waves = own_gaps and come_in_waves(self.gaps_s)
        # Each joint mixes orders a little more than the log did, so stretches are many spans long.
        stretch = (
            _LONGEST_STRETCH
            if in_waves
            else int(np.clip(round(_SPANS_A_STRETCH * span, -3), _SHORTEST_STRETCH, _LONGEST_STRETCH))
        )
        orders, places = self.orders, np.arange(count)
        gaps_s = np.append(self.gaps_s.mean(), self.gaps_s)
        if count // stretch > _STRETCHES:
            starts = stretch * _typical(self._traits(gaps_s if own_gaps else None), stretch, _STRETCHES)
            orders, places = RecordedSequence(self.orders).joined(starts, stretch)
        arrivals = self._arrivals(
            sequence=ArrivalSequence(orders=orders.tolist(), block_totes=_STRETCHES_A_BLOCK * stretch)
        )
        if own_gaps and gaps_s[places].any():
            arrivals.ClearField("interarrival_s")
            arrivals.sequence.gaps_s.extend(rounded(gap_s, 3) for gap_s in gaps_s[places].tolist())
        return arrivals

    def _older_share(self, newest: Ints, for_newest: Flags) -> float:
        """Counts only the moments at which the rule has a choice: an older order is open, and need not be served."""
        places, still_open = np.arange(len(newest)), self._under_way - self._last
        last_due = np.zeros(len(self._last_places), np.int64)
        np.maximum.at(last_due, newest[for_newest], places[for_newest])
        older_open = still_open > (self._last_places[newest] > places)
        no_room = (last_due[newest] <= places) & (still_open >= self._most_under_way)
        chosen = ~for_newest[1:][(older_open & ~no_room)[:-1]]
        return rounded(float(chosen.mean())) if len(chosen) else 0.0

    def _arrivals(self, **fields: object) -> Arrivals:
        shared = {
            "totes_per_hour": self._rate,
            "interarrival_s": self._interarrival_s,
            "buffer_totes": self._buffer_totes,
        }
        return Arrivals(**shared, **fields)  # type: ignore[arg-type]

    @cached_property
    def _most_under_way(self) -> int:
        seen = (self._under_way - self._last)[self._ends_a_step] if self._coarse else self._under_way
        return int(np.clip(seen.max(), 1, MAX_OPEN_ORDERS))

    @cached_property
    def _order_size(self) -> Distribution:
        return listed(np.minimum(self._sizes, MAX_ORDER_SIZE).astype(np.float64))

    @cached_property
    def _interarrival_s(self) -> Distribution:
        return fit_gaps(self.gaps_s)

    def _gaps_have_a_pattern(self) -> bool:
        """Whether a gap depends on whose tote follows it, or on the gaps before it."""
        kinds = () if self._coarse else (self._first[1:], self._last[:-1], np.diff(self.orders) == 0)
        return any(differ(self.gaps_s[kind], self.gaps_s[~kind], by=0.05) for kind in kinds) or are_linked(self.gaps_s)

    def _traits(self, gaps_s: Floats | None) -> list[Floats]:
        """What each tote adds to the things that a sample must get right, at its order's first place.

        These are its count, its order's, and their flow times with a picker of even pace at a light and a heavy load.
        """
        sizes, count = self._sizes, len(self.orders)
        arrival = (np.arange(count) if gaps_s is None else np.cumsum(gaps_s) / gaps_s.mean())[self._places]
        starts = np.cumsum(sizes) - sizes
        by_order: list[Floats | Ints] = [sizes, np.ones(len(sizes))]
        if gaps_s is not None:
            by_order += [np.add.reduceat(gaps_s[self._places] ** power, starts) for power in (1, 2)]
        for load in _TRAIT_LOADS:
            work = load * np.arange(count)
            departure = np.maximum.accumulate(arrival - work) + work + load
            by_order += [np.add.reduceat(departure - arrival, starts), departure[starts + sizes - 1] - arrival[starts]]
        return [np.bincount(self._first_places, trait, count).astype(np.float64) for trait in by_order]


def _wait_for_older_orders(orders: Ints) -> float:
    """How many more totes come, on average, before a picker who takes no time could start on a tote."""
    places = np.argsort(orders, kind="stable")
    return float(np.mean(np.maximum.accumulate(places) - places))


def _typical(traits: list[Floats], stretch: int, wanted: int) -> Ints:
    """The stretches that together are most like the whole log. A random sample would be several percent off."""
    count = len(traits[0]) // stretch
    totals = np.stack([trait[: count * stretch].reshape(count, stretch).sum(axis=1) for trait in traits], axis=1)
    excess = totals / np.maximum(totals.mean(axis=0), 1e-12) - 1
    generator = stream(0, "sample")
    chosen = generator.permutation(count)[:wanted]
    for place in np.arange(10 * wanted) % wanted:  # Swap each in turn for the one that best offsets the others.
        others = np.delete(chosen, place)
        misfit = np.sum((excess + excess[others].sum(axis=0)) ** 2, axis=1)
        misfit[others] = np.inf
        chosen[place] = np.argmin(misfit)
    return np.sort(chosen)
