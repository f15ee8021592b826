"""What makes a Ledger message sound, and its limits."""

from itertools import repeat
from typing import NamedTuple

import numpy as np

from wareopt.v1.ledger_pb2 import Ledger
from wareopt_optimizers.rack.checking import limits
from wareopt_optimizers.rack.ledger.moves import (
    PALLET,
    Moves,
    Rows,
    count_changes,
    moves_of,
    sorted_rows,
    whole_pallets,
)
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.runtime.faults import Faults, quoted

MAX_ROWS = 10_000_000
MAX_ITEMS = 1_000_000
_MAX_UNITS = 1e15
_FEWEST_UNITS_PER_PALLET = 1e-6
_ITEMS_NAMED = 3


class CheckedLedger(NamedTuple):
    moves: Moves
    height_m: Floats
    """By item."""
    weight_kg: Floats
    """By item; empty if the ledger has no weights."""
    pallet_count: int
    last_row_s: float
    warnings: list[str]


class _Items(NamedTuple):
    ids: list[str]
    units_per_pallet: Floats
    opening_units: Floats


def check_ledger(faults: Faults, ledger: Ledger) -> CheckedLedger | None:
    """`faults` is at the ledger. None if it has any."""
    if not _check_lengths(faults, ledger) or (items := _check_items(faults, ledger)) is None:
        return None
    if (rows := _check_rows(faults, ledger, items)) is None:
        return None
    first_s, last_s = float(rows.time_s.min()), float(rows.time_s.max())
    opening, warnings = items.opening_units / items.units_per_pallet, []
    if ledger.counts:
        warnings += _repeated_counts(rows, items)
        rows, opening = count_changes(rows, opening), whole_pallets(opening)
    # Bounded in floats first, so that whole numbers cannot overflow.
    came, went = (np.bincount(rows.item, np.maximum(sign * rows.pallets, 0), len(opening)) for sign in (1, -1))
    if not _check_size(faults, np.maximum(opening + came, went), items):
        return None
    moves = moves_of(rows, opening, first_s)
    pallets = np.bincount(moves.receipts.item, moves.pallets, len(opening)).astype(float)
    if not _check_size(faults, pallets, items) or (loads := _check_loads(faults, ledger, pallets > 0)) is None:
        return None
    return CheckedLedger(moves, *loads, int(pallets.sum()), last_s, warnings + _implied_stock(moves, items))


def _check_lengths(faults: Faults, ledger: Ledger) -> bool:
    rows, items = len(ledger.item_id), len(ledger.items)
    passed = [
        faults.at("items").require(0 < items <= MAX_ITEMS, f"must list 1 to {MAX_ITEMS:,} items, not {items:,}"),
        faults.at("item_id").require(0 < rows <= MAX_ROWS, f"must list 1 to {MAX_ROWS:,} rows, not {rows:,}"),
    ]
    for field, length in (("time_s", len(ledger.time_s)), ("quantity", len(ledger.quantity))):
        passed.append(faults.at(field).require(length == rows, f"has {length:,} entries, but item_id has {rows:,}"))
    return all(passed)


def _check_items(faults: Faults, ledger: Ledger) -> _Items | None:
    items = _Items(
        [item.id for item in ledger.items],
        np.array([item.units_per_pallet if item.HasField("units_per_pallet") else 1.0 for item in ledger.items]),
        np.array([item.opening_units for item in ledger.items]),
    )
    first: dict[str, int] = {}
    for index, name in enumerate(items.ids):
        if first.setdefault(name, index) != index:
            faults.at("items", index).at("id").add(f"{quoted(name)} is also the id of items[{first[name]}]")
    sound = _check_each(faults, "units_per_pallet", items.units_per_pallet, _FEWEST_UNITS_PER_PALLET, _MAX_UNITS)
    sound &= _check_each(faults, "opening_units", items.opening_units, 0, _MAX_UNITS)
    return items if sound and len(first) == len(items.ids) else None


def _check_each(faults: Faults, field: str, values: Floats, at_least: float, at_most: float, hint: str = "") -> bool:
    """One field of all the items: names the first that is out of range, and counts the others."""
    bad = np.flatnonzero(~((at_least <= values) & (values <= at_most)))
    if not len(bad):
        return True
    hint = "; ".join(filter(None, [hint, f"{len(bad) - 1:,} more items are out of range" if len(bad) > 1 else ""]))
    return (
        faults.at("items", int(bad[0])).at(field).number(values[bad[0]], at_least=at_least, at_most=at_most, hint=hint)
    )


def _check_rows(faults: Faults, ledger: Ledger, items: _Items) -> Rows | None:
    index_of = {name: index for index, name in enumerate(items.ids)}
    item = np.fromiter(map(index_of.get, ledger.item_id, repeat(-1)), np.int64, len(ledger.item_id))
    time_s, quantity = np.array(ledger.time_s), np.array(ledger.quantity)
    least, hint = (0, "a count is the stock, not a change") if ledger.counts else (-_MAX_UNITS, "")
    if not (
        _check_listed(faults, ledger, item)
        & faults.column(
            "time_s", time_s, at_least=-limits.MAX_TIME_S, at_most=limits.MAX_TIME_S, hint=limits.IN_SECONDS
        )
        & faults.column("quantity", quantity, at_least=least, at_most=_MAX_UNITS, hint=hint)
    ):
        return None
    return sorted_rows(item, time_s, quantity / items.units_per_pallet[item], counts=ledger.counts)


def _check_listed(faults: Faults, ledger: Ledger, item: Ints) -> bool:
    unlisted = np.flatnonzero(item < 0).tolist()
    if unlisted:
        first, *others = dict.fromkeys(ledger.item_id[row] for row in unlisted)
        more = f"; nor {'are' if others[1:] else 'is'} {_some(others)}" if others else ""
        faults.at("item_id", unlisted[0]).add(f"{quoted(first)} is not the id of any of the items{more}")
    return not unlisted


def _check_size(faults: Faults, pallets: Floats, items: _Items) -> bool:
    most = int(pallets.argmax())
    return faults.at("quantity").require(pallets.any(), "puts no pallet in stock") and faults.at("quantity").require(
        pallets.sum() < limits.MAX_HISTORY_PALLETS + 0.5,
        f"makes at least {pallets.sum():,.0f} pallets, and at most {limits.MAX_HISTORY_PALLETS:,} are allowed. The "
        f"most are of {quoted(items.ids[most])}, at {items.units_per_pallet[most]:g} units_per_pallet: check that "
        "figure, or send a shorter period",
    )


def _check_loads(faults: Faults, ledger: Ledger, stocked: Flags) -> tuple[Floats, Floats] | None:
    """The heights and weights. An item master is full of things that are never on a pallet, so those are let be."""
    height_m = np.where(stocked, [item.height_m for item in ledger.items], 1.0)
    weight_kg = np.where(stocked, [item.weight_kg for item in ledger.items], 0.0)
    weighed = stocked & np.array([item.HasField("weight_kg") for item in ledger.items])
    sound = _check_each(faults, "height_m", height_m, limits.LEAST_HEIGHT_M, limits.MAX_HEIGHT_M, limits.IN_METRES)
    if weighed.any():
        sound &= _check_each(faults, "weight_kg", weight_kg, 0, limits.MAX_WEIGHT_KG, limits.IN_KILOGRAMS)
        unweighed = stocked & ~weighed
        sound &= (faults.at("items", int(unweighed.argmax())).at("weight_kg")).require(
            not unweighed.any(),
            f"is missing, but items[{weighed.argmax()}] has one; give it for every item or for none",
        )
    return (height_m, weight_kg if weighed.any() else np.empty(0)) if sound else None


def _repeated_counts(rows: Rows, items: _Items) -> list[str]:
    again = (np.diff(rows.item) == 0) & (np.diff(rows.time_s) == 0) & (np.diff(rows.pallets) != 0)
    names = [items.ids[index] for index in np.unique(rows.item[1:][again])]
    advice = "the later row holds. If they are counts of different places, add them up."
    return [f"The ledger has two counts at one instant for {_some(names)}; {advice}"] if names else []


def _implied_stock(moves: Moves, items: _Items) -> list[str]:
    short = np.flatnonzero(moves.implied)
    if not len(short):
        return []
    short = short[np.argsort(-moves.implied[short], kind="stable")]
    pallets = moves.implied[short] / PALLET
    total, units = whole_pallets(pallets.round(6)).sum(), pallets[0] * items.units_per_pallet[short[0]]
    return [
        f"The ledger issues stock that it never received, so an opening stock of {total:,.0f} "
        f"pallet{'s' if total > 1 else ''} was implied for {_some([items.ids[index] for index in short])} "
        f"({units:,.7g} units{' of the first' if len(short) > 1 else ''}). That is the least there can have been, and "
        "stock that never moved is in no ledger: give each item's opening_units, or the rack may be too small."
    ]


def _some(ids: list[str]) -> str:
    more = f" and {len(ids) - _ITEMS_NAMED:,} more items" if len(ids) > _ITEMS_NAMED else ""
    return ", ".join(map(quoted, ids[:_ITEMS_NAMED])) + more
