"""The release rules: to which order each tote belongs. What they send does not depend on the size of the batches."""

from collections.abc import Iterator

import numpy as np

from wareopt.v1.station_pb2 import ReleaseBuckets
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.station.engine.draws import Sources, Stock, Totes
from wareopt_optimizers.station.engine.sequence import Sequence
from wareopt_optimizers.station.model import HOUR_S, Model

_ORDER, _LEFT = 0, 1


class Release:
    """Sends a station's totes at a rate."""

    def __init__(self, model: Model, rate: float) -> None:
        arrivals = model.station.arrivals
        self._model, self._gap_scale = model, HOUR_S / rate / model.gap_s.mean
        self._buckets = _Buckets(arrivals.buckets) if arrivals.HasField("buckets") else None
        self._sequence = Sequence(np.array(arrivals.sequence.orders)) if arrivals.HasField("sequence") else None
        self._own_gaps_s = np.array(arrivals.sequence.gaps_s)
        self._block_totes = arrivals.sequence.block_totes or 1000

    def totes(self, sources: Sources, batch: int) -> Iterator[Totes]:
        """Batches of about `batch` totes, without end."""
        gaps = sources.generator("gaps")
        for orders, sizes, places in self._orders(sources, batch):
            gaps_s = self._own_gaps_s[places] if len(self._own_gaps_s) else self._model.gap_s.draw(gaps, len(orders))
            gaps_s *= self._gap_scale
            yield Totes(gaps_s, orders, sizes)

    def _orders(self, sources: Sources, batch: int) -> Iterator[tuple[Ints, Ints, Ints | None]]:
        choices = sources.generator("release")
        if self._sequence:
            yield from self._sequence.resampled(choices, self._block_totes, batch)
            return
        size_stream, order_size = sources.generator("sizes"), self._model.order_size
        sizes = Stock(lambda count: order_size.draw(size_stream, count), np.empty(batch))
        shares = Stock(sources.generator("buckets").random, np.empty(batch)) if self._buckets else None
        # Each open order's number and totes left to send; then the newest order's, and how many of them are due.
        under_way, newest, begun = np.zeros((self._model.open_orders, 2), np.int64), np.zeros(3, np.int64), 0
        while True:
            if self._buckets and shares:
                following = self._buckets.following(sizes.values, shares.values)
                rule = (self._buckets.older_share, following, newest)
                orders, new = _by_buckets(choices.random((batch, 2)), sizes.values, under_way, begun, *rule)
                shares.replace(new)
            else:
                orders, new = _by_streams(choices.random(batch), sizes.values, under_way, begun)
            yield orders, sizes.values[:new].astype(np.int64), None
            sizes.replace(new)
            begun += new


class _Buckets:
    """All buckets in one list, so that one search draws from each order's own: bucket b covers b to b + 1."""

    def __init__(self, buckets: ReleaseBuckets) -> None:
        by_size = sorted(buckets.by_size, key=lambda bucket: bucket.order_size)
        sizes = np.array([bucket.order_size for bucket in by_size])
        running = [np.cumsum(bucket.weights or [1.0] * len(bucket.following_totes)) for bucket in by_size]
        self.older_share = buckets.older_share
        self._borders = (sizes[:-1] + sizes[1:]) / 2
        self._up_to = np.concatenate([index + weights / weights[-1] for index, weights in enumerate(running)])[:-1]
        self._counts = np.concatenate([np.array(bucket.following_totes, np.int64) for bucket in by_size])

    def following(self, sizes: Floats, shares: Floats) -> Ints:
        return self._counts[np.searchsorted(self._up_to, np.searchsorted(self._borders, sizes) + shares, side="right")]


@kernel
def _by_streams(choices: Floats, sizes: Floats, streams: Ints, begun: int) -> tuple[Ints, int]:
    """Return each tote's order, and how many orders are new."""
    orders, new = np.empty(len(choices), np.int64), 0
    for tote in range(len(choices)):
        stream = np.uint64(choices[tote] * len(streams))
        order, left = streams[stream, _ORDER], streams[stream, _LEFT]
        # Sums in place of a branch, which no processor could predict.
        begins = int(left == 0)
        order += begins * (begun + new - order)
        streams[stream, _ORDER], streams[stream, _LEFT] = order, left - 1 + begins * int(sizes[np.uint64(new)])
        orders[tote] = order
        new += begins
    return orders, new


@kernel
def _by_buckets(
    choices: Floats, sizes: Floats, older: Ints, begun: int, older_share: float, following: Ints, newest: Ints
) -> tuple[Ints, int]:
    """As `_by_streams`. The orders in `older` that have totes left come first in it."""
    orders, new, olders = np.empty(len(choices), np.int64), 0, 0
    order, left, due = newest[0], newest[1], newest[2]
    while olders < len(older) and older[olders, _LEFT]:
        olders += 1
    for tote in range(len(choices)):
        no_room = due == 0 and olders + (left > 0) == len(older)
        if olders and (no_room or choices[tote, 0] < older_share):
            chosen = int(choices[tote, 1] * olders)
            orders[tote] = older[chosen, _ORDER]
            older[chosen, _LEFT] -= 1
            if older[chosen, _LEFT] == 0:
                olders -= 1
                older[chosen, _ORDER], older[chosen, _LEFT] = older[olders, _ORDER], older[olders, _LEFT]
                older[olders, _LEFT] = 0
            continue
        if due or no_room:
            left, due = left - 1, max(due - 1, 0)
        else:
            if left:
                older[olders, _ORDER], older[olders, _LEFT] = order, left
                olders += 1
            order, left = begun + new, int(sizes[new]) - 1
            due = min(following[new], left)
            new += 1
        orders[tote] = order
    newest[0], newest[1], newest[2] = order, left, due
    return orders, new
