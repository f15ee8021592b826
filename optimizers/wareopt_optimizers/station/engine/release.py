"""The release rules: to which order each tote belongs. What they send does not depend on the size of the batches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wareopt.v1.station_pb2 import ReleaseBuckets
from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.simulation import bulk
from wareopt_optimizers.station.cycle import HOUR_S
from wareopt_optimizers.station.engine.draws import Sources, Stock, Totes
from wareopt_optimizers.station.model import Model

_BLOCK_TOTES = 1_000

_UNDER_WAY = np.dtype([("order", np.int64), ("left", np.int64), ("due", np.int64)])
"""An order, its totes left to send, and under buckets how many of those are due before the next order begins."""


class _NewOrders(NamedTuple):
    """Drawn ahead, for the orders that begin next."""

    first_number: int
    sizes: Floats
    following_totes: Ints


class Release:
    """Sends a station's totes at a rate."""

    def __init__(self, model: Model, rate: float) -> None:
        arrivals = model.station.arrivals
        self._model, self._gap_scale = model, HOUR_S / rate / model.gap_s.mean
        self._buckets = _Buckets(arrivals.buckets) if arrivals.HasField("buckets") else None
        self._own_gaps_s = np.array(arrivals.sequence.gaps_s)
        self._block_totes = arrivals.sequence.block_totes or _BLOCK_TOTES

    def totes(self, sources: Sources, batch: int, *, staggered: bool = False) -> Iterator[Totes]:
        """Batches of about `batch` totes, without end. If `staggered`, they begin at a random point of the cycle."""
        gaps, cycle = sources.generator("gaps"), self._model.cycle
        delay_s = sources.generator("phase").random() * cycle.open_hours * HOUR_S if staggered and cycle.varies else 0.0
        for orders, sizes, places in self._orders(sources, batch):
            gaps_s = self._own_gaps_s[places] if len(self._own_gaps_s) else self._model.gap_s.draw(gaps, len(orders))
            gaps_s *= self._gap_scale
            if delay_s and len(gaps_s):
                gaps_s[0], delay_s = gaps_s[0] + delay_s, 0.0
            yield Totes(gaps_s, orders, sizes)

    def _orders(self, sources: Sources, batch: int) -> Iterator[tuple[Ints, Ints, Ints | None]]:
        choices = sources.generator("release")
        if self._model.sequence:
            yield from self._model.sequence.resampled(choices, self._block_totes, batch)
            return
        size_stream, order_size = sources.generator("sizes"), self._model.order_size
        sizes = Stock(lambda count: order_size.draw(size_stream, count), np.empty(batch))
        shares = Stock(sources.generator("buckets").random, np.empty(batch)) if self._buckets else None
        under_way, newest, begun = np.zeros(self._model.open_orders, _UNDER_WAY), np.zeros(1, _UNDER_WAY), 0
        while True:
            if self._buckets and shares:
                coming = _NewOrders(begun, sizes.values, self._buckets.following(sizes.values, shares.values))
                older_share = self._buckets.older_share
                orders, new = _by_buckets(
                    bulk.shares(choices, 2 * batch).reshape(batch, 2), coming, under_way, newest, older_share
                )
                shares.replace(new)
            else:
                orders, new = _by_streams(bulk.shares(choices, batch), sizes.values, under_way, begun)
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
def _by_streams(choices: Floats, sizes: Floats, streams: Records, begun: int) -> tuple[Ints, int]:
    """Return each tote's order, and how many orders are new."""
    orders, new = np.empty(len(choices), np.int64), 0
    for tote in range(len(choices)):
        stream = streams[np.uint64(int(choices[tote] * len(streams)))]
        order, left = stream["order"], stream["left"]
        # Sums in place of a branch, which no processor could predict.
        begins = int(left == 0)
        order += begins * (begun + new - order)
        stream["order"], stream["left"] = order, left - 1 + begins * int(sizes[np.uint64(new)])
        orders[tote] = order
        new += begins
    return orders, new


@kernel
def _by_buckets(
    choices: Floats, coming: _NewOrders, older: Records, newest_only: Records, older_share: float
) -> tuple[Ints, int]:
    """As `_by_streams`. The orders in `older` that have totes left come first in it."""
    orders, new, olders, newest = np.empty(len(choices), np.int64), 0, 0, newest_only[0]
    while olders < len(older) and older[olders]["left"]:
        olders += 1
    for tote in range(len(choices)):
        no_room = newest["due"] == 0 and olders + (newest["left"] > 0) == len(older)
        if olders and (no_room or choices[tote, 0] < older_share):
            chosen = older[int(choices[tote, 1] * olders)]
            orders[tote] = chosen["order"]
            chosen["left"] -= 1
            if chosen["left"] == 0:
                olders -= 1
                chosen["order"], chosen["left"] = older[olders]["order"], older[olders]["left"]
                older[olders]["left"] = 0
            continue
        if newest["due"] or no_room:
            newest["left"], newest["due"] = newest["left"] - 1, max(newest["due"] - 1, 0)
        else:
            if newest["left"]:
                older[olders]["order"], older[olders]["left"] = newest["order"], newest["left"]
                olders += 1
            newest["order"], newest["left"] = coming.first_number + new, int(coming.sizes[new]) - 1
            newest["due"] = min(coming.following_totes[new], newest["left"])
            new += 1
        orders[tote] = newest["order"]
    return orders, new
