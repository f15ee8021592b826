"""A log's totes in the order in which they left, and the orders that they make up."""

from typing import NamedTuple, TypeVar

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration.log import StationRows
from wareopt_optimizers.station.engine.sequence import numbered_as_they_come

Values = TypeVar("Values", Floats, Ints)

_FORGOTTEN_AFTER_TOTES = 1_000
"""An order id that comes back after this many other picks, with no tote left waiting, belongs to a new order."""


class Orders:
    """`numbers` has each tote's order, from 0 as their first totes arrive."""

    def __init__(self, numbers: Ints) -> None:
        self.numbers, self.sizes = numbers, np.bincount(numbers)
        picks = np.arange(len(numbers))
        self.first_picks, self.last_picks = least(picks, numbers), greatest(picks, numbers)
        self.first: Flags = picks == self.first_picks[numbers]
        self.last: Flags = picks == self.last_picks[numbers]

    def __len__(self) -> int:
        return len(self.sizes)


class Logged(NamedTuple):
    """On the log's own clock."""

    rows: StationRows
    orders: Orders
    reused_ids: int


def as_they_left(rows: StationRows) -> Logged:
    # Where a coarse clock gives ties, the older order and the earlier tote are taken to have gone first.
    began_s, ended_s = least(rows.arrival_s, rows.orders), greatest(rows.departure_s, rows.orders)
    turn = np.lexsort((rows.orders, rows.arrival_s, ended_s[rows.orders], began_s[rows.orders], rows.departure_s))
    rows = StationRows._make(column[turn] if isinstance(column, np.ndarray) else column for column in rows)
    labels, reused_ids = _told_apart(rows)
    by_arrival, numbers = np.argsort(rows.arrival_s, kind="stable"), np.empty_like(labels)
    numbers[by_arrival] = numbered_as_they_come(labels[by_arrival])
    return Logged(rows, Orders(numbers), reused_ids)


def least(values: Values, groups: Ints) -> Values:
    found = np.full(groups.max() + 1, values.max())
    np.minimum.at(found, groups, values)
    return found


def greatest(values: Values, groups: Ints) -> Values:
    return -least(-values, groups)


def previous_in_group(values: Floats, groups: Ints, none: float) -> Floats:
    """For each value, the one before it that has the same group."""
    together, previous = np.argsort(groups, kind="stable"), np.full(len(values), none)
    follows = np.diff(groups[together]) == 0
    previous[together[1:][follows]] = values[together[:-1][follows]]
    return previous


def under_way(first: Flags, last: Flags) -> Ints:
    """At each tote, the orders that have had their first tote and are not past their last."""
    return np.cumsum(first.astype(np.int64) - last) + last


def _told_apart(rows: StationRows) -> tuple[Ints, int]:
    """A label for each tote's order, and how many times an id was used again."""
    by_id = np.argsort(rows.orders, kind="stable")
    new_id = np.diff(rows.orders[by_id]) != 0
    came_back = (np.diff(by_id) > _FORGOTTEN_AFTER_TOTES) & (rows.arrival_s[by_id[1:]] > rows.departure_s[by_id[:-1]])
    labels = np.empty(len(by_id), np.int64)
    labels[by_id] = np.append(0, np.cumsum(new_id | came_back))
    return labels, int(np.sum(came_back & ~new_id))
