"""Synthetic tote logs, from a simulator that shares no code with the product."""

import itertools
import random
from collections import deque
from dataclasses import dataclass

import numpy as np

MEAN_EPT_S = 18 + 12 / 6.5


def order_size(rng):
    return rng.randint(1, 12)


def mixed(rng, open_orders=3, stay=0.0, in_turn=False):
    """Each tote's order and its size. A tote stays with the last stream with chance `stay`."""
    numbers, streams, stream = itertools.count(), [[0, 0, 0] for _ in range(open_orders)], 0
    while True:
        if rng.random() >= stay:
            stream = (stream + 1) % open_orders if in_turn else rng.randrange(open_orders)
        if not streams[stream][2]:
            size = order_size(rng)
            streams[stream] = [next(numbers), size, size]
        streams[stream][2] -= 1
        yield streams[stream][0], streams[stream][1]


@dataclass
class Warehouse:
    open_orders: int = 3
    stay: float = 0.0
    in_turn: bool = False
    bursts: bool = False
    """A tote follows one of its own order after a short gap, and another order's after a long one."""
    buffer_totes: float = np.inf
    active_orders: int = 1
    tote_overtaking: float = 0.0
    order_overtaking: float = 0.0
    hesitation_s: float = 0.0
    """Extra time, on average, for a tote whose order is incomplete."""

    def log(self, totes, load, seed=0):
        """Order numbers, arrivals and departures."""
        rng = random.Random(seed)
        supply, early = mixed(rng, self.open_orders, self.stay, self.in_turn), {}
        orders, rows, waiting, now = {}, [], 0, 0.0
        coming, arrival_at, in_hand, done_at, previous = None, None, None, np.inf, None
        while len(rows) < totes:
            while coming is None:
                coming = next(supply)
                if early.get(coming[0]):
                    early[coming[0]] -= 1
                    coming = None
            if arrival_at is None and waiting < self.buffer_totes:
                factor = (0.4 if coming[0] == previous else 2.2) if self.bursts else 1
                arrival_at = now + factor * rng.expovariate(load / MEAN_EPT_S)
            if arrival_at is not None and arrival_at <= done_at:
                now, arrival_at, oldest = arrival_at, None, next(iter(orders.values()), None)
                starved = oldest and not oldest["waiting"] and oldest["to_come"] and oldest["number"] != coming[0]
                if starved and waiting == self.buffer_totes - 1:
                    order = oldest
                    early[order["number"]] = early.get(order["number"], 0) + 1
                else:
                    (previous, size), coming = coming, None
                    new = {"number": previous, "size": size, "to_come": size, "picked": 0, "waiting": deque()}
                    order = orders.setdefault(previous, new)
                order["waiting"].append(now)
                order["to_come"] -= 1
                waiting += 1
            else:
                now, done_at, (order, arrival_s), in_hand = done_at, np.inf, in_hand, None
                rows.append((order["number"], arrival_s, now))
                order["picked"] += 1
                if order["picked"] == order["size"]:
                    del orders[order["number"]]
                    if len(orders) > 1 and rng.random() < self.order_overtaking:
                        oldest, second = itertools.islice(orders, 2)
                        orders = {second: orders[second], oldest: orders[oldest]} | orders
            active = itertools.islice(orders.values(), self.active_orders)
            if in_hand is None and (ready := [order for order in active if order["waiting"]]):
                order = min(ready, key=lambda order: order["waiting"][0])
                arrival_s = (
                    order["waiting"].pop() if rng.random() < self.tote_overtaking else order["waiting"].popleft()
                )
                in_hand, waiting, done_at = (order, arrival_s), waiting - 1, now + self._ept_s(rng, order)
        numbers, arrival_s, departure_s = map(np.array, zip(*rows, strict=True))
        return numbers, arrival_s, departure_s

    def _ept_s(self, rng, order):
        seconds = (
            5 + rng.lognormvariate(np.log(11) - 0.18, 0.6) + (rng.expovariate(1 / 80) if rng.random() < 0.025 else 0)
        )
        seconds += 0 if order["picked"] else rng.uniform(8, 16)
        return seconds + (rng.uniform(0, 2 * self.hesitation_s) if order["to_come"] else 0)


def mean_flows_s(numbers, arrival_s, departure_s):
    began, ended = np.full(numbers.max() + 1, np.inf), np.full(numbers.max() + 1, -np.inf)
    np.minimum.at(began, numbers, arrival_s)
    np.maximum.at(ended, numbers, departure_s)
    return np.mean(departure_s - arrival_s), np.mean((ended - began)[np.isfinite(began)])


def as_logged(times_s):
    """As a controller writes them: whole seconds since 1970, with a half-hour lunch and nights."""
    breaks = times_s // (4 * 3600)
    return np.floor(1.7e9 + times_s + 1800 * breaks + 15 * 3600 * (breaks // 2))
