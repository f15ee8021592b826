"""What a log's times say for and against a number of pickers."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration.log import CONFUSING_STEP_S, common_step_s
from wareopt_optimizers.station.calibration.orders import Logged, least
from wareopt_optimizers.station.calibration.samples import CHANCE_ERRORS, differ
from wareopt_optimizers.station.calibration.stops import StoppedClock
from wareopt_optimizers.station.checking.pickers import MAX_PICKERS
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_SAMPLED_ORDERS, _FEWEST_ORDERS = 100_000, 10
_EVEN_PACE_CV, _NEAR_NOTHING = 0.3, 0.25
_LONG_ORDERS_SHARE = 0.4
_HANDOVER_S = 300
"""Orders begun so early in an hour may be the last team's. They count in an extra hour, after those of the day."""


class Wall(NamedTuple):
    """Orders in progress pile up to the number of pickers, and no further."""

    ratio: float
    """To how little the chance of one more falls there."""
    orders: int
    """How many it takes to see that."""


_WALL, _COARSE_WALL = Wall(0.05, 15), Wall(0.002, 200)
_SLOPE_RATIO = 0.5
"""A chance that falls by less is clearly no wall."""


def hour_of(times_s: Floats) -> Ints:
    return (times_s // HOUR_S % DAY_HOURS).astype(np.int64)


class Evidence(NamedTuple):
    """Sums for each hour, on c pickers. An order is crowded if it finds c or more at the station, and else roomy."""

    roomy: Floats
    roomy_s: Floats
    roomy_squares: Floats
    crowded: Floats
    crowded_s: Floats
    """Their first totes' EPT with c pickers."""
    spare_s: Floats
    """The same with one more."""
    spare_squares: Floats
    beside_all: Floats
    """Orders whose first tote left with c others in progress."""
    crowded_but_one: Floats
    beside_all_but_one: Floats

    def of(self, hours: Flags) -> "Evidence":
        return Evidence._make(column[hours].sum() for column in self)

    def are_all(self, wall: Wall | None) -> bool:
        """Whether c pickers explain these orders, and one more would not."""
        with np.errstate(divide="ignore", invalid="ignore"):
            usual_s, spare_s = self.roomy_s / self.roomy, self.spare_s / self.crowded
            variance = (self.roomy_squares / self.roomy - usual_s**2) / self.roomy
            error_s = np.sqrt(abs(variance + (self.spare_squares / self.crowded - spare_s**2) / self.crowded))
            off_s, spare_off_s = self.crowded_s / self.crowded - usual_s, spare_s - usual_s
            expected = self.crowded * self.beside_all_but_one / self.crowded_but_one
        compared = np.minimum(self.roomy, self.crowded) >= _FEWEST_ORDERS
        # With the right count, an order that had to wait takes as long as one that did not.
        paced = compared & (spare_off_s > CHANCE_ERRORS * error_s) & (2 * abs(off_s) < spare_off_s)
        hurried = compared & (-off_s > CHANCE_ERRORS * error_s) & (-off_s > spare_off_s)
        if not wall:
            return bool(paced)
        walled = expected >= wall.orders and self.beside_all < wall.ratio * expected
        return bool((walled and not hurried) or (paced and not self.beside_all > _SLOPE_RATIO * expected))


class OrderTimes:
    def __init__(self, logged: Logged, clock: StoppedClock) -> None:
        rows, orders = logged.rows, logged.orders
        left_s, places = clock(rows.departure_s), np.arange(len(orders))
        arrival_s, first_left_s = clock(least(rows.arrival_s, orders.numbers)), left_s[orders.first_picks]
        self._done_s, on_the_clock_s = left_s[orders.last], rows.departure_s[orders.first_picks]
        self.hours = np.where(on_the_clock_s % HOUR_S < _HANDOVER_S, DAY_HOURS, hour_of(on_the_clock_s))
        at_once = left_s[orders.last_picks] <= first_left_s
        self.needed = places + 1 + at_once - np.searchsorted(self._done_s, first_left_s, "right")
        self._is_coarse = common_step_s(rows.arrival_s, rows.departure_s) >= CONFUSING_STEP_S
        has_long_orders = np.mean(orders.sizes > 1) > _LONG_ORDERS_SHARE
        self.wall = (_COARSE_WALL if self._is_coarse else _WALL) if has_long_orders else None
        self._places = places[:: 1 + len(places) // _SAMPLED_ORDERS]
        self._arrival_s, self._first_left_s = arrival_s[self._places], first_left_s[self._places]
        # All whom an order may have found count, so that on a coarse clock too a roomy order surely did not wait.
        others = np.searchsorted(arrival_s, self._arrival_s, "right") - 1
        self._found = others - np.searchsorted(self._done_s, self._arrival_s)
        begun_s, ended_s = np.sort(first_left_s[~at_once]), np.sort(left_s[orders.last_picks][~at_once])
        self._beside = np.searchsorted(begun_s, self._first_left_s) - np.searchsorted(
            ended_s, self._first_left_s, "right"
        )
        alone_s = np.maximum(arrival_s, np.append(0, left_s)[orders.first_picks])
        self._alone_ept_s: Floats = (first_left_s - alone_s)[self._places]

    def evidence(self, pickers: int) -> Evidence:
        ept_s, spare_s, crowded = self._first_ept_s(pickers), self._first_ept_s(pickers + 1), self._found >= pickers
        columns = (
            *(~crowded * (self._first_left_s - self._arrival_s) ** power for power in range(3)),
            *(crowded, crowded * ept_s, crowded * spare_s, crowded * spare_s**2),
            *(self._beside >= pickers, self._found >= pickers - 1, self._beside >= pickers - 1),
        )
        return Evidence._make(np.bincount(self.hours[self._places], column, DAY_HOURS + 1) for column in columns)

    def with_unseen_pickers(self, pickers: int) -> int:
        """Pickers at an even pace, or on a coarse clock, are seldom seen to pass one another.

        With too few of them counted, orders that had to wait seem to be picked faster.
        """
        while pickers < MAX_PICKERS:
            crowded = self._found >= pickers
            roomy_s, crowded_s = (self._first_left_s - self._arrival_s)[~crowded], self._first_ept_s(pickers)[crowded]
            if not differ(crowded_s, roomy_s) or not (
                self._is_coarse or roomy_s.std() <= _EVEN_PACE_CV * roomy_s.mean()
            ):
                break
            off_s, spare_off_s = (
                s.mean() - roomy_s.mean() for s in (crowded_s, self._first_ept_s(pickers + 1)[crowded])
            )
            if abs(spare_off_s) >= -off_s or crowded_s.min() > _NEAR_NOTHING * roomy_s.mean():
                break
            pickers += 1
        return pickers

    def _first_ept_s(self, pickers: int) -> Floats:
        if pickers == 1:
            return self._alone_ept_s
        return self._first_left_s - when_taken_s(self._arrival_s, self._done_s, self._places, pickers)


def when_taken_s(arrival_s: Floats, done_s: Floats, places: Ints, pickers: Ints | int) -> Floats:
    """When the orders at these places are taken, given the sorted times at which all orders were done."""
    return np.where(places >= pickers, np.maximum(arrival_s, done_s[np.maximum(places - pickers, 0)]), arrival_s)
