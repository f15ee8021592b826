"""Moves and counts alike as each item's receipts and issues, in whole numbers that add up exactly."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints

PALLET = 2**40
"""Amounts are counted in this many parts of a full pallet. Five million pallets still fit in 63 bits."""
_DIGIT = 2**16
_FLOAT_SLACK = 1024
"""Parts, a billionth of a pallet, by which 0.1 + 0.2 may miss 0.3."""


class Rows(NamedTuple):
    """Sorted by item, and then by time."""

    item: Ints
    time_s: Floats
    pallets: Floats
    """The quantity over the item's units a pallet."""


class Flow(NamedTuple):
    """Receipts or issues, sorted by item, and then by time."""

    item: Ints
    time_s: Floats
    amount: Ints


class Moves(NamedTuple):
    receipts: Flow
    """With each item's opening stock first."""
    issues: Flow
    pallets: Ints
    """How many each receipt makes."""
    slack: Ints
    """By item: the most by which rounding can have changed a sum of its amounts."""
    implied: Ints
    """By item: opening stock beyond what was given."""


def sorted_rows(item: Ints, time_s: Floats, pallets: Floats, *, counts: bool) -> Rows:
    """At one instant, receipts go before issues, and counts keep their order."""
    # Narrow whole numbers are sorted by their digits, in time that follows the rows.
    digits = (item % _DIGIT).astype(np.uint16), (item // _DIGIT).astype(np.uint16)
    order = np.lexsort((time_s, *digits) if counts else (pallets < 0, time_s, *digits))
    return Rows(item[order], time_s[order], pallets[order])


def count_changes(rows: Rows, opening: Floats) -> Rows:
    """Counts as the whole pallets that came or went since the count before."""
    level = whole_pallets(rows.pallets)
    before = np.where(_is_first(rows.item), whole_pallets(opening)[rows.item], np.roll(level, 1))
    return rows._replace(pallets=level - before)


def whole_pallets(pallets: Floats) -> Floats:
    return np.maximum(np.ceil(pallets - _FLOAT_SLACK / PALLET), pallets > 0)


def moves_of(rows: Rows, opening: Floats, first_s: float) -> Moves:
    amount, given = _parts(rows.pallets), _parts(opening)
    slack = np.bincount(rows.item, minlength=len(opening)) + _FLOAT_SLACK
    shortfall = _shortfall(rows.item, amount, len(opening)) - given
    implied = np.where(shortfall > slack, shortfall, 0)
    opened = np.flatnonzero(given + implied)

    came, went = rows.pallets > 0, rows.pallets < 0
    places = np.searchsorted(rows.item[came], opened)
    receipts = Flow(
        np.insert(rows.item[came], places, opened),
        np.insert(rows.time_s[came], places, first_s),
        np.insert(amount[came], places, (given + implied)[opened]),
    )
    # Only an implied stock is a sum of many rounded amounts.
    rounding = np.insert(np.full(np.count_nonzero(came), _FLOAT_SLACK), places, slack[opened])
    pallets = np.maximum(-((rounding - receipts.amount) // PALLET), 1)
    return Moves(receipts, Flow(rows.item[went], rows.time_s[went], -amount[went]), pallets, slack, implied)


def running_totals(item: Ints, amount: Ints) -> Ints:
    """Each item's own, up to and including each row."""
    totals = np.cumsum(amount)
    firsts = np.flatnonzero(_is_first(item))
    return totals - np.repeat((totals - amount)[firsts], np.diff(firsts, append=len(item)))


def _shortfall(item: Ints, amount: Ints, item_count: int) -> Ints:
    """How far below zero each item's stock would go from an empty start."""
    firsts = np.flatnonzero(_is_first(item))
    shortfall = np.zeros(item_count, np.int64)
    shortfall[item[firsts]] = -np.minimum.reduceat(running_totals(item, amount), firsts)
    return shortfall


def _is_first(item: Ints) -> Flags:
    return np.diff(item, prepend=-1).astype(bool)


def _parts(pallets: Floats) -> Ints:
    return np.rint(pallets * PALLET).astype(np.int64)
