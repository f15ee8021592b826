"""The item table, and how other tables' ids find their rows in it."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.numbers import present, read_amounts
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.rows import Indices
from wareopt_toolkit.tables.stock.layouts import ITEMS
from wareopt_toolkit.tables.stock.loads import Loads, either, length_option, read_loads
from wareopt_toolkit.tables.table import Floats, Table

_ITEMS_NAMED = 10
# Spreadsheets drop leading zeros, SAP adds them, and Odoo writes "[code] name".
_SPELLINGS: list[Callable[[str], str]] = [
    str,
    lambda text: re.sub(r"^0+(?=.)|\.0$", "", text.casefold()),
    lambda text: re.sub(r"^0+(?=.)", "", re.sub(r"(?s)^\[(.+?)\] .*|^(.+?): .*", r"\1\2", text).casefold()),
]


class Items(NamedTuple):
    ids: list[str]
    names: list[str | None]
    loads: Loads
    opening_units: Floats

    def find(self, wanted: Sequence[str]) -> Indices:
        """Each id's place, or -1. Another spelling will do if only one item has it."""
        places = np.full(len(wanted), -1)
        tries: list[tuple[Sequence[str | None], Callable[[str], str], Callable[[str], str]]]
        tries = [(self.ids, _SPELLINGS[min(step, 1)], spell) for step, spell in enumerate(_SPELLINGS)]
        tries.append((self.names, str.casefold, str.casefold))
        for known, spell_known, spell in tries:
            if not len(missing := np.flatnonzero(places < 0)):
                break
            index: dict[str, int] = {}
            for place, key in ((place, spell_known(text)) for place, text in enumerate(known) if text):
                index[key] = -1 if key in index else place
            places[missing] = [index.get(spell(wanted[at]), -1) for at in missing.tolist()]
        return places


def read_items(table: Table, options: HistoryOptions) -> Items | None:
    """The item table that goes with `table`, if there is one."""
    if (companion := options.item_table()) is None:
        return None
    listing = Table(companion.source, [ITEMS], companion.options, table.notes)
    return items_in(listing, options, needs_heights=not (table.has("height") or options.pallet_height))


def items_in(listing: Table, options: HistoryOptions, *, needs_heights: bool) -> Items:
    listing.skip(~present(listing.text("item_id")), "a missing item")
    if needs_heights and not listing.has("case_height"):
        listing.require("height")
    loads, opening = read_loads(listing, options), read_amounts(listing, "opening_units")
    return by_item(listing, loads, opening)


def by_item(table: Table, loads: Loads, opening_units: Floats | None = None) -> Items:
    """Where an item's rows disagree, the rack is sized for the worst of them."""
    rows = pl.DataFrame({"id": table.text("item_id"), "name": table.text("name"), **loads._asdict()})
    rows = (
        rows.with_columns(opening=np.nan if opening_units is None else opening_units).filter(table.kept).fill_nan(None)
    )
    figures = pl.col(*Loads._fields)
    items = rows.group_by("id", maintain_order=True).agg(
        pl.col("name").first(),
        pl.col("height_m", "weight_kg").max(),
        pl.col("units_per_pallet").min(),
        pl.col("opening").sum().clip(0),
        differs=pl.any_horizontal(figures.min() < figures.max()),
    )
    if differing := items.filter("differs")["id"].to_list():
        table.note(f"rows disagree on {listed(differing)}; the tallest, heaviest and smallest pallet was taken.")
    merged = Loads(*(items[name].to_numpy() for name in Loads._fields))
    return Items(items["id"].to_list(), items["name"].to_list(), merged, items["opening"].to_numpy())


def row_loads(table: Table, options: HistoryOptions) -> Loads:
    """For a table of pallets: each row's own figures, or else its item's, or else the options'."""
    loads = read_loads(table, options)
    if (items := read_items(table, options)) is not None:
        table.require("item_id")
        ids, codes = distinct(table.text("item_id"))
        places = np.append(items.find(ids), -1)
        loads = Loads(
            *(either(own, looked_up(theirs, places[codes])) for own, theirs in zip(loads, items.loads, strict=True))
        )
        if unlisted := [ids[code] for code in np.unique(codes[table.kept & (codes >= 0)]) if places[code] < 0]:
            table.note(f"the item table does not list {listed(unlisted)}.")
    loads = with_defaults(loads, options)
    if np.isnan(loads.height_m[table.kept]).all():
        raise no_heights(table, options)
    return loads


def with_defaults(loads: Loads, options: HistoryOptions) -> Loads:
    try:
        units = float(options.units_per_pallet or "nan")
    except ValueError:
        units = 0
    if units <= 0 or units == np.inf:
        raise InputError(
            f"{options.spelt('units_per_pallet')}: must be a number above 0, not {quoted(options.units_per_pallet)}"
        )
    height_m = either(loads.height_m, length_option(options, "pallet_height"))
    return Loads(height_m, loads.weight_kg, either(loads.units_per_pallet, units))


def no_heights(table: Table, options: HistoryOptions) -> InputError:
    for_all = f"for one height throughout, {options.advice('pallet_height', '1.4m')}"
    if table.has("height") or options.items is not None:
        return InputError(f"{table.path}: none of its pallets has a height; {for_all}")
    return InputError(
        f"{table.path}: has no height column among {table.headers()}; if one of them is it, {table.naming('height')}; "
        f"for a table of items and their heights, {options.advice('items', 'ITEMS.csv')}; {for_all}"
    )


def distinct(ids: pl.Series) -> tuple[list[str], Indices]:
    """The different ids, and each row's place among them; -1 for none."""
    different = ids.drop_nulls().unique().sort()
    return different.to_list(), ids.cast(pl.Enum(different)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()


def looked_up(values: Floats, places: Indices) -> Floats:
    return np.append(values, np.nan)[places]


def listed(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _ITEMS_NAMED:,} more" if len(ids) > _ITEMS_NAMED else ""
    return ", ".join(map(quoted, ids[:_ITEMS_NAMED])) + more
