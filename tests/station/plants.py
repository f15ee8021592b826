"""Synthetic logs of teams, from an event-by-event simulator that shares no code with the product."""

import heapq
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

HOUR_S, DAY_S = 3600, 86_400
TWO_PEAKS = (0.7,) * 6 + (0.9, 1.1, 1.3, 1.45, 1.2, 1.0, 0.8, 1.0, 1.3, 1.45, 1.3, 1.1, 1.0, 0.9) + (0.8,) * 4
DAY_SHIFT = (0,) * 6 + (0.6, 0.9, 1.3, 1.3, 1.0, 0.7, 1.0, 1.4, 1.1, 0.7) + (0,) * 8


class Log(NamedTuple):
    order_id: np.ndarray
    arrival_s: np.ndarray
    departure_s: np.ndarray
    picker_id: np.ndarray

    def cut_to(self, step_s):
        return self._replace(
            arrival_s=self.arrival_s // step_s * step_s, departure_s=self.departure_s // step_s * step_s
        )

    def order_flow_s(self):
        began, ended = np.full(self.order_id.max() + 1, np.inf), np.zeros(self.order_id.max() + 1)
        np.minimum.at(began, self.order_id, self.arrival_s)
        np.maximum.at(ended, self.order_id, self.departure_s)
        return float(np.mean((ended - began)[np.isfinite(began)]))


@dataclass(frozen=True)
class Plant:
    """First totes take 30 s on average and the others 18 s, both gamma."""

    pickers: int = 1
    order_size: float = 4
    open_orders: int = 3
    scv: float = 0.5
    factors: tuple = (1,)
    on_duty: tuple = ()
    """For each hour of the day; by default, everyone."""
    paces: tuple = ()
    """Each picker's times are multiplied by theirs."""
    lunch_s: tuple = ()
    """From when to when each day nobody starts a pick, while totes keep coming."""
    overtaking: float = 0.0
    """The chance that a picker passes over the oldest order."""
    day_spread: float = 0.0
    """The standard deviation of a day's volume, as a share."""
    whole_orders_by_closing: bool = False

    def rate(self, load):
        """Totes an open hour, at this share of the whole team's capacity."""
        return load * self.pickers * HOUR_S / (18 + 12 / self.order_size)

    def log(self, totes, load, seed=0):
        rng = np.random.default_rng(seed)
        arrival_s, orders = self._sent(rng, self._arrivals_s(rng, totes, self.rate(load)))
        departure_s, pickers = self._picked(rng, arrival_s.tolist(), orders)
        return Log(np.array(orders), arrival_s, np.array(departure_s), np.array(pickers))

    def _arrivals_s(self, rng, totes, rate):
        factors = np.array(self.factors, float)
        days = math.ceil(1.5 * totes / rate / 24 / np.mean(factors > 0)) + 14
        volumes = np.repeat(np.maximum(rng.normal(1, self.day_spread, days), 0.1), 24)
        counts = rng.poisson(rate * np.resize(factors / factors[factors > 0].mean(), 24 * days) * volumes)
        hours = np.repeat(np.arange(len(counts)), counts)
        return np.sort(HOUR_S * (hours + rng.random(len(hours))))[:totes]

    def _sent(self, rng, arrival_s):
        """Each tote's order. The last orders are simply shorter, as are those that end at closing."""
        sizes = rng.geometric(1 / self.order_size, len(arrival_s)).tolist()
        after_closing = (np.diff(arrival_s, prepend=0) > 4 * HOUR_S) & self.whole_orders_by_closing
        current, left, orders, begun = [0] * self.open_orders, [0] * self.open_orders, [], 0
        for stream, anew in zip(
            rng.integers(self.open_orders, size=len(arrival_s)).tolist(), after_closing, strict=True
        ):
            if anew:
                left = [0] * self.open_orders
            if not left[stream]:
                current[stream], left[stream], begun = begun, sizes[begun], begun + 1
            left[stream] -= 1
            orders.append(current[stream])
        return arrival_s, orders

    def _picked(self, rng, arrival_s, orders):
        count, paces = len(orders), self.paces or (1,) * self.pickers
        work, passes = rng.gamma(1 / self.scv, self.scv, count).tolist(), (rng.random(count) < self.overtaking).tolist()
        to_pick, waiting, holder = np.bincount(orders).tolist(), {}, {}
        departure_s, picked_by = [0.0] * count, [0] * count
        untaken, free, idle, events = deque(), list(range(self.pickers)), set(), []

        def start(picker, order, now, first):
            tote = waiting[order].popleft()
            if self.lunch_s and self.lunch_s[0] <= now % DAY_S < self.lunch_s[1]:
                now += self.lunch_s[1] - now % DAY_S
            departure_s[tote], picked_by[tote] = now + (30 if first else 18) * paces[picker] * work[tote], picker
            heapq.heappush(events, (departure_s[tote], picker, order))

        sent, next_hour_s = 0, HOUR_S if self.on_duty else math.inf
        while sent < count or waiting:
            comes_s, ends_s = arrival_s[sent] if sent < count else math.inf, events[0][0] if events else math.inf
            now = min(comes_s, ends_s, next_hour_s)
            if now == comes_s:
                order = orders[sent]
                if order not in waiting:
                    waiting[order] = deque()
                    untaken.append(order)
                waiting[order].append(sent)
                sent += 1
                if order in idle:
                    idle.remove(order)
                    start(holder[order], order, now, False)
            elif now == ends_s:
                _, picker, order = heapq.heappop(events)
                to_pick[order] -= 1
                if not to_pick[order]:
                    del waiting[order], holder[order]
                    free.append(picker)
                elif waiting[order]:
                    start(picker, order, now, False)
                else:
                    idle.add(order)
            else:
                next_hour_s += HOUR_S
            if untaken and free:
                there = self.on_duty[int(now // HOUR_S) % 24] if self.on_duty else self.pickers
                for picker in [picker for picker in free if picker < there][: len(untaken)]:
                    if len(untaken) > 1 and passes[waiting[untaken[0]][0]] and to_pick[untaken[1]]:
                        passes[waiting[untaken[0]][0]], untaken[0], untaken[1] = False, untaken[1], untaken[0]
                    order = untaken.popleft()
                    free.remove(picker)
                    holder[order] = picker
                    start(picker, order, now, True)
        return departure_s, picked_by
