"""A ledger's rows as signed moves or as counts, however the table writes them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError
from wareopt_toolkit.tables.columns import words
from wareopt_toolkit.tables.header import NONE
from wareopt_toolkit.tables.numbers import present, read_amounts, without_blanks
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.rows import Indices
from wareopt_toolkit.tables.stock import moves
from wareopt_toolkit.tables.stock.balances import by_balance
from wareopt_toolkit.tables.stock.events import IN, OUT, WITHIN
from wareopt_toolkit.tables.stock.items import distinct, listed
from wareopt_toolkit.tables.stock.locations import in_store
from wareopt_toolkit.tables.stock.names import A_PALLET_UNIT
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times.dates import DAY_S

_LITTLE = 0.1
_ENOUGH_ROWS = 10


class Entries(NamedTuple):
    ids: list[str]
    item: Indices
    """Each entry's place in `ids`."""
    time_s: Floats
    quantity: Floats
    counts: bool
    in_pallets: Mask | bool = False
    """The entries whose quantity is pallets, not units."""
    opening_units: Floats | float = 0.0
    """By item."""


def ledger_entries(table: Table, options: HistoryOptions) -> Entries:
    moves.pair_locations(table)
    moves.skip_undone(table)
    ids, item = distinct(without_blanks(table.text("item_id")))
    table.skip(item < 0, "a missing item")
    keep_to_store(table, options)
    times = moves.move_times(table)
    (time_s,) = times.since(float(np.nanmin(times.elapsed_s, initial=np.inf, where=table.kept)))
    moves.skip_overlap(table, time_s)
    name, changes = _changes(table, options, time_s)
    if changes is None:
        table.drop(*{"quantity", "quantity_in", "quantity_out", "stock", "direction", "event", "from", "to"} - {name})
        count = _readable(table, name)
        table.skip(np.isnan(time_s), "a missing time")
        table.skip(np.isnan(count), "a missing count")
        rows = np.flatnonzero(table.kept)
        return Entries(ids, item[rows], time_s[rows], count[rows], True, _in_pallets(table, name, ids, item, rows))
    opening = _undated_opening(table, item, time_s, changes.sum(axis=0), len(ids))
    table.skip(np.isnan(time_s), "a missing time")
    if table.has("stock"):
        changes, opening = by_balance(table, item, time_s, changes, opening)
    if times.dated and not np.any(times.wall_s[0][table.kept] % DAY_S):
        table.note("with no times of day, a pallet that comes and goes on one date takes no slot.")
    sent = (changes != 0) & table.kept
    if not sent.any():
        raise InputError(f"{table.path}: none of its rows moves stock into the store or out of it")
    if (
        options.counts is None
        and sent.sum() >= _ENOUGH_ROWS
        and -changes[sent].clip(max=0).sum() < _LITTLE * changes[sent].clip(0).sum()
    ):
        table.note("under a tenth of what comes in goes out, so the stock only grows. Does the export lack the issues?")
    # The first and last rows mark the ledger's span, even if they move nothing.
    for row in (np.where(table.kept, time_s, np.inf).argmin(), np.where(table.kept, time_s, -np.inf).argmax()):
        sent[0, row] |= not sent[:, time_s == time_s[row]].any()
    side, rows = np.nonzero(sent)
    return Entries(
        ids, item[rows], time_s[rows], changes[side, rows], False, _in_pallets(table, name, ids, item, rows), opening
    )


def keep_to_store(table: Table, options: HistoryOptions) -> None:
    if table.has("from") and table.has("to"):
        table.drop("location")
    elif options.store:
        table.require("location")
        table.skip(~in_store(table, options, "location")[0], "being outside the store", table.text("location"))
    elif table.has("location") and len(places := table.text("location").drop_nulls().unique().sort()) > 1:
        advice = options.advice("store", "NAME,NAME")
        table.note(
            f"all of {listed(places.to_list())} under {table.title('location')} count as one store; to choose, "
            f"{advice}."
        )


def _changes(table: Table, options: HistoryOptions, time_s: Floats) -> tuple[str, Floats | None]:
    """The main column, and one or two signed changes a row; None if the table holds counts."""
    has_both = table.has("quantity_in") and table.has("quantity_out")
    if not (options.counts or has_both or table.has("quantity") or table.has("stock")):
        way = moves.direction_column(table, options)
        if way is not None and (signed := _signed(table, options, np.ones(len(time_s)))) is not None:
            table.note(f"has no quantity, so each row moves one unit; if it has one, {table.naming('quantity')}.")
            return way, signed[np.newaxis]
    if options.counts or not (has_both or table.has("quantity")):
        table.require("stock" if table.has("stock") else "quantity")
        return "stock" if table.has("stock") else "quantity", None
    if has_both:
        table.drop("quantity", "direction", "from", "to")
        came, went = (_readable(table, name) for name in ("quantity_in", "quantity_out"))
        if not table.has("stock"):
            table.skip(np.isnan(came) & np.isnan(went), "a missing quantity")
        came, went = np.nan_to_num(came), np.nan_to_num(went)
        return "quantity_in", np.array([came, went if np.sum(went < 0) > np.sum(went > 0) else -went])
    table.drop("quantity_in", "quantity_out")
    quantity = _readable(table, "quantity")
    table.skip(np.isnan(quantity), "a missing quantity")
    if (signed := _signed(table, options, np.nan_to_num(quantity))) is not None:
        return "quantity", signed[np.newaxis]
    if table.has("stock") or len(np.unique(time_s[table.kept])) == 1:
        return "stock" if table.has("stock") else "quantity", None
    raise InputError(
        f"{table.path}: {table.title('quantity')} is never negative, and no column says which way it goes. If each row "
        f"is an item's whole stock, {options.advice('counts', 'true')}; if a column tells in from out, "
        f"{table.naming('direction')}; if all are receipts, {options.advice('counts', 'false')}"
    )


def _signed(table: Table, options: HistoryOptions, quantity: Floats) -> Floats | None:
    """None if nothing tells in from out."""
    has_signs = bool(np.any(quantity[table.kept] < 0))
    if table.has("from") and table.has("to") and not options.events:
        table.drop("direction", "event")
        leaves, enters = in_store(table, options, "from", "to")
        crossing: Floats = enters.astype(float) - leaves
        return np.abs(quantity) * crossing
    table.drop("from", "to")
    if (name := moves.direction_column(table, options)) is None:
        return quantity if has_signs or options.counts is False else None
    way = moves.directions(table, name, options)
    out = quantity[table.kept & (way == OUT)]
    if options.events:
        table.skip(way == WITHIN, "a move that is neither in nor out", table.text(name))
    # With no kind that is known to go out, a few minus signs may be corrections among unsigned issues.
    is_mostly_in = -quantity[table.kept].clip(max=0).sum() < _LITTLE * quantity[table.kept].clip(0).sum()
    may_hide_issues = not len(out) and is_mostly_in and options.counts is None and IN in way
    if has_signs and np.sum(out < 0) >= np.sum(out > 0) and not may_hide_issues:
        _skip_transfers(table, quantity, way == WITHIN)
        return quantity
    # Among unsigned rows, a kind that has minus signs, such as adjustments, speaks for itself.
    kinds = table.text(name)
    way = np.where(
        ~(np.abs(way) == 1) & kinds.is_in(kinds.filter(quantity < 0).unique().implode()).fill_null(False).to_numpy(),
        IN,
        way,
    )
    if (unknown := np.isnan(way) & table.kept & (quantity != 0)).any():
        raise moves.unknown_events(table, name, options, unknown)
    table.skip(way == WITHIN, "a move within the store", kinds)
    return quantity * np.nan_to_num(way)


def _skip_transfers(table: Table, quantity: Floats, is_transfer: Mask) -> None:
    """Both halves of a move within the store, which would otherwise break up old pallets and make new ones."""
    rows = np.flatnonzero(is_transfer & table.kept)
    keys = [table.text(name).gather(rows) for name in ("item_id", "date", "time")]
    net = (
        pl.DataFrame(keys)
        .with_columns(quantity=quantity[rows])
        .select(pl.col("quantity").sum().over("item_id", "date", "time"))
    )
    cancelling = np.zeros_like(table.kept)
    cancelling[rows] = np.abs(net.to_series().to_numpy()) < 1e-9
    table.skip(cancelling, "a move within the store")


def _readable(table: Table, name: str) -> Floats:
    values, cells = read_amounts(table, name), without_blanks(table.text(name))
    table.skip(np.isnan(values) & present(cells), f"an unreadable {name.replace('_', ' ')}", cells)
    return values


def _undated_opening(table: Table, item: Indices, time_s: Floats, change: Floats, item_count: int) -> Floats:
    """A row with no date is opening stock if it comes before all of its item's others. After them it is their sum."""
    undated = table.kept & np.isnan(time_s) & (change > 0)
    if undated.any():
        dated = np.flatnonzero(table.kept & np.isfinite(time_s))
        first_dated = np.full(item_count, dated.max(initial=0))
        np.minimum.at(first_dated, item[dated], dated)
        undated &= np.arange(len(item)) < first_dated[item]
    if undated.any():
        table.note(f"rows with no date count as opening stock: {undated.sum():,} ({table.where(undated)}).")
        table.kept = table.kept & ~undated
    return np.bincount(item[undated], change[undated], item_count).astype(float)


def _in_pallets(table: Table, name: str, ids: list[str], item: Indices, rows: Indices) -> Mask | bool:
    """Also refuses an item that is counted in two other units, since those cannot be added up."""
    header = words(table.header_of(name))
    as_entered = any(word.startswith(("entry", "erf", "une")) for word in header)
    column, other = ("entry_unit", "unit") if as_entered else ("unit", "entry_unit")
    table.drop(other)
    if (says_pallets := any(word.startswith("pallet") for word in header)) or not table.has(column):
        table.drop(column)
        return says_pallets
    units = pl.DataFrame({"item": item[rows], "unit": table.text(column).gather(rows)})
    in_pallets = units["unit"].str.contains(A_PALLET_UNIT).fill_null(False)
    kinds = units.filter(~in_pallets).drop_nulls().unique().with_columns(pl.col("unit").str.to_lowercase()).unique()
    if len(mixed := kinds.filter(pl.col("item").is_duplicated()).sort("item", "unit")):
        raise InputError(
            f"{table.path}: {listed([ids[at] for at in mixed['item'].unique(maintain_order=True)])} moves in more than "
            f"one unit ({listed(mixed['unit'].unique(maintain_order=True).to_list())}). Export the quantity in the "
            f"base unit; or if these are alike, {table.options.advice('columns', f'{column}={NONE}')}"
        )
    return in_pallets.to_numpy()
