"""Moves or counts by item, joined to what is known of each item's pallets, as a Ledger."""

import numpy as np

from wareopt.v1.ledger_pb2 import Ledger
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock import counts, layouts
from wareopt_toolkit.tables.stock.entries import Entries, ledger_entries
from wareopt_toolkit.tables.stock.history import known_loads
from wareopt_toolkit.tables.stock.items import Items, by_item, listed, looked_up, no_heights, read_items, with_defaults
from wareopt_toolkit.tables.stock.loads import Loads, either, read_loads, typical
from wareopt_toolkit.tables.table import Floats, Mask, Table

_READERS = {
    layouts.LEDGER.name: ledger_entries,
    layouts.COLUMN_A_DAY.name: counts.entries_by_day,
    layouts.COLUMN_AN_ITEM.name: counts.entries_by_item,
}
_MOST_PALLETS_A_ROW = 60
"""Two truckloads. A typical quantity above it is surely not pallets."""
_ROWS_AT_ONCE = 100_000


def fill_ledger(table: Table, options: HistoryOptions, ledger: Ledger) -> Locator:
    entries, items = _joined(table, options, _READERS[table.layout.name](table, options))
    stocked = (np.bincount(entries.item, entries.quantity != 0, len(items.ids)) > 0) | (items.opening_units > 0)
    if not stocked.any():
        raise InputError(f"{table.path}: has no stock in any row")
    loads = with_defaults(items.loads, options)
    if np.isnan(loads.height_m[stocked]).all() and options.items is None:
        raise no_heights(table, options)
    units = _units_per_pallet(table, options, entries, loads.units_per_pallet)
    stocked &= ~_left_out(
        table, options, items, stocked & (np.isnan(units) | (_is_unlisted(items) & np.isnan(loads.height_m)))
    )
    if np.isnan(loads.height_m[stocked]).all():
        raise no_heights(table, options)

    if stood_in := [items.ids[at] for at in np.flatnonzero(stocked & _is_unlisted(items))]:
        table.note(f"the item table does not list {listed(stood_in)}, so other figures stand in for theirs.")
    quantity = entries.quantity * np.where(entries.in_pallets, either(units, 1.0)[entries.item], 1.0)
    entries = entries._replace(quantity=quantity)
    entries = counts.stock_levels(table, entries) if entries.counts else entries
    _add_items(table, ledger, items._replace(loads=loads._replace(units_per_pallet=units)), stocked)
    _add_rows(ledger, entries, stocked)
    name = str(table.path)
    return lambda _: name


def _joined(table: Table, options: HistoryOptions, entries: Entries) -> tuple[Entries, Items]:
    """The item table's items in its order, and then the others. The ledger's own figures fill what it leaves open."""
    items = read_items(table, options) or Items([], [], Loads(*np.empty((3, 0))), np.empty(0))
    place = items.find(entries.ids)
    others = np.flatnonzero(place < 0)
    place[others] = len(items.ids) + np.arange(len(others))
    ids, nothing = items.ids + [entries.ids[at] for at in others], np.full(len(others), np.nan)
    loads = Loads(*(np.append(values, nothing) for values in items.loads))
    if any(map(table.has, ("height", "case_height", "weight", "units_per_pallet", "cases_per_pallet", "per_layer"))):
        own = by_item(table, read_loads(table, options))
        found = np.full(len(ids), -1)
        found[place] = own.find(entries.ids)
        loads = Loads(
            *(either(listed_, looked_up(values, found)) for listed_, values in zip(loads, own.loads, strict=True))
        )
    from_rows = np.bincount(place, np.broadcast_to(entries.opening_units, len(place)), len(ids))
    opening = np.maximum(np.append(items.opening_units, np.zeros(len(others))), from_rows)
    return entries._replace(ids=ids, item=place[entries.item]), Items(ids, items.names, loads, opening)


def _is_unlisted(items: Items) -> Mask:
    return np.arange(len(items.ids)) >= len(items.names) if items.names else np.zeros(len(items.ids), bool)


def _units_per_pallet(table: Table, options: HistoryOptions, entries: Entries, units: Floats) -> Floats:
    """NaN for an item that needs the figure and has none."""
    needs = np.bincount(entries.item, ~np.broadcast_to(entries.in_pallets, len(entries.item)), len(units)) > 0
    if np.isfinite(units).any() or not needs.any():
        return np.where(needs, units, either(units, 1.0))
    usual = typical(np.abs(entries.quantity[entries.quantity != 0]))
    advice = f"give the items a column 'Units per pallet', or {options.advice('units_per_pallet', 'N')}"
    if usual > _MOST_PALLETS_A_ROW:
        raise InputError(
            f"{table.path}: nothing says how many units fill a pallet, and a typical quantity is {usual:,.10g}; "
            f"{advice} (1 if they are pallets)"
        )
    table.note(f"nothing says how many units fill a pallet, so each unit counts as one; if it is not, {advice}.")
    return np.ones(len(units))


def _left_out(table: Table, options: HistoryOptions, items: Items, unknown: Mask) -> Mask:
    """Stops at items whose pallets cannot be known, unless told to leave them out."""
    if not unknown.any():
        return unknown
    groups = {
        "the item table does not list": unknown & _is_unlisted(items),
        "there are no units a pallet for": unknown & ~_is_unlisted(items),
    }
    what = "; ".join(
        f"{why} {listed([items.ids[at] for at in np.flatnonzero(which)])}"
        for why, which in groups.items()
        if which.any()
    )
    if not options.skip_unlisted:
        raise InputError(
            f"{table.path}: {what}. Add them; or for figures that stand in, {options.advice('pallet_height', '1.4m')} "
            f"and {options.advice('units_per_pallet', 'N')}; or if they are not kept in the rack, "
            f"{options.advice('skip_unlisted', 'true')}"
        )
    table.note(f"{what}, so the rack has no room for them.")
    return unknown


def _add_items(table: Table, ledger: Ledger, items: Items, stocked: Mask) -> None:
    ids = [items.ids[at] for at in np.flatnonzero(stocked)]
    given = Loads(*(values[stocked] for values in items.loads))
    height_m, weight_kg = known_loads(table, given.height_m, given.weight_kg, None)
    for what, before, after in (("height", given.height_m, height_m), ("weight", given.weight_kg, weight_kg)):
        if len(after) and (drawn := [ids[at] for at in np.flatnonzero(before != after)]):
            table.note(f"items with no usable {what} were given one drawn from the known ones: {listed(drawn)}.")
    weights = weight_kg.tolist() or [None] * len(ids)
    figures = zip(
        ids,
        height_m.tolist(),
        weights,
        given.units_per_pallet.tolist(),
        items.opening_units[stocked].tolist(),
        strict=True,
    )
    for name, height, weight, units, opening in figures:
        ledger.items.add(id=name, height_m=height, weight_kg=weight, units_per_pallet=units, opening_units=opening)


def _add_rows(ledger: Ledger, entries: Entries, stocked: Mask) -> None:
    """In pieces, since a list of Python floats is four times the size of the message's."""
    ledger.counts = entries.counts
    ids, rows = np.array(entries.ids, object), np.flatnonzero(stocked[entries.item])
    for piece in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
        ledger.item_id.extend(ids[entries.item[piece]].tolist())
        ledger.time_s.extend(entries.time_s[piece].tolist())
        ledger.quantity.extend(entries.quantity[piece].tolist())
