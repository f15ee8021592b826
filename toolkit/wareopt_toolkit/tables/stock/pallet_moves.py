"""A row a move or an event, with a pallet id: a stay runs from each move in to the next move out."""

from dataclasses import replace

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError
from wareopt_toolkit.tables.header import NONE
from wareopt_toolkit.tables.numbers import present, read_amounts, without_blanks
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock import moves
from wareopt_toolkit.tables.stock.events import IN, OUT
from wareopt_toolkit.tables.stock.history import Pallets, to_the_end_of_the_day
from wareopt_toolkit.tables.stock.items import row_loads
from wareopt_toolkit.tables.stock.locations import in_store
from wareopt_toolkit.tables.stock.stays import pallets_in_stock
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times.zones import Times

_EMPTY = 1e-6
_came, _went, _seen = pl.col("came"), pl.col("went"), pl.col("seen")
_is_first = pl.col("pallet").ne_missing(pl.col("pallet").shift())


def pallets_from_moves(table: Table, options: HistoryOptions) -> Pallets:
    moves.pair_locations(table)
    moves.skip_undone(table)
    times = moves.move_times(table)
    (time_s,) = times.elapsed_s
    source, target = _pallet_ids(table)
    if _is_one_row_a_pallet(table, options, target, time_s):
        table.drop("date", "time")
        return pallets_in_stock(table, replace(options, columns=[f"time={NONE}"]))
    table.skip(np.isnan(time_s), "a missing time")
    moves.skip_overlap(table, time_s)
    leaves, enters, amount = _ways(table, options)
    _skip_loose_goods(table, options, (leaves | enters) & ~present(source) & ~present(target))
    loads = row_loads(table, options)
    rows = pl.DataFrame(
        {"time": time_s, "source": source, "target": target, "leaves": leaves, "enters": enters}
        | {
            "amount": np.ones(len(time_s)) if amount is None else amount,
            "height": loads.height_m,
            "weight": loads.weight_kg,
        }
    )
    instants = _instants(rows.with_row_index("row").fill_nan(None).filter(table.kept))
    if not (
        table.has("from") or table.has("direction") or table.has("event") or table.has("status") or amount is not None
    ):
        # Where a pallet was seen says nothing of where it was before.
        instants = instants.filter(_came.cum_sum().over("pallet") > 0)
    stays = _stays(_by_last_move(instants) if amount is None else _by_balance(instants))
    if stays.is_empty():
        raise InputError(f"{table.path}: none of its moves brings a pallet into the store or out of it")
    ends = stays.select("start", "end").fill_null(-1).to_numpy().T
    elapsed_s, wall_s = (np.append(clock[0], np.nan)[ends] for clock in times[:2])
    both = to_the_end_of_the_day(table, Times(elapsed_s, wall_s, times.dated))
    row, height_m, weight_kg = (stays[name].to_numpy() for name in ("row", "height", "weight"))
    first_s = float(time_s[table.kept].min())
    return Pallets(row, np.ones(len(row)), height_m, weight_kg, both, first_s)


def _pallet_ids(table: Table) -> tuple[pl.Series, pl.Series]:
    """The pallet that each row takes from, and the one that it adds to."""
    if not (table.has("from_pallet_id") or table.has("to_pallet_id")):
        table.require("pallet_id")
    one, source, target = (without_blanks(table.text(name)) for name in ("pallet_id", "from_pallet_id", "to_pallet_id"))
    source, target = (
        ids.set(ids.str.contains("^00+$").fill_null(False), None).fill_null(one) for ids in (source, target)
    )
    if table.has("from_pallet_id") != table.has("to_pallet_id"):
        return source.fill_null(target), target.fill_null(source)
    return source, target


def _is_one_row_a_pallet(table: Table, options: HistoryOptions, ids: pl.Series, time_s: Floats) -> bool:
    """A stock list may give the date on which each pallet came to its place."""
    if (
        table.has("from")
        or table.has("to")
        or not table.has("pallet_id")
        or np.any(read_amounts(table, "quantity") < 0)
    ):
        return False
    name = moves.direction_column(table, options)
    if table.has("quantity_out") or (name and (name != "status" or OUT in moves.directions(table, name, options))):
        return False
    return pl.DataFrame({"id": ids, "time": time_s}).n_unique() == ids.n_unique()


def _ways(table: Table, options: HistoryOptions) -> tuple[Mask, Mask, Floats | None]:
    """Whether each row takes from the store, whether it adds to it, and how much if that can be trusted."""
    amount = read_amounts(table, "quantity")
    if table.has("quantity_in") and table.has("quantity_out"):
        amount = np.nan_to_num(read_amounts(table, "quantity_in")) - np.abs(
            np.nan_to_num(read_amounts(table, "quantity_out"))
        )
    name = moves.direction_column(table, options)
    if table.has("from") and table.has("to") and not options.events:
        leaves, enters = in_store(table, options, "from", "to")
        table.drop("direction", "event", "location")
    elif np.any(amount < 0) and not options.events:
        here = in_store(table, options, "location")[0] if options.store else True
        leaves, enters = (amount < 0) & here, (amount > 0) & here
    elif name is not None and not options.store:
        leaves, enters = _by_event(table, options, name)
        # Received and then put away, a pallet's goods would be counted twice.
        if table.text(name).filter(enters).n_unique() > 1:
            amount = np.full_like(amount, np.nan)
    else:
        place = "to" if table.has("to") else "location"
        table.require(place)
        (enters,) = in_store(table, options, place)
        table.drop("from", "direction", "event", "status")
        leaves, amount = ~enters, np.full_like(amount, np.nan)
    if np.all(np.abs(amount[(leaves | enters) & table.kept]) > 0):
        return leaves, enters, np.abs(amount)
    table.drop("quantity")
    return leaves, enters, None


def _by_event(table: Table, options: HistoryOptions, name: str) -> tuple[Mask, Mask]:
    way = moves.directions(table, name, options)
    unknown = np.isnan(way) & table.kept
    if not {IN, OUT} <= set(np.unique(way[table.kept])) and (unknown.any() or not np.any(way[table.kept])):
        raise moves.unknown_events(table, name, options, unknown if unknown.any() else table.kept)
    table.skip(unknown, "an event that is neither in nor out", table.text(name))
    table.drop("from", "to", "location")
    return way == OUT, way == IN


def _skip_loose_goods(table: Table, options: HistoryOptions, loose: Mask) -> None:
    table.skip(loose, "a move with no pallet id")
    if loose.any() and table.has("item_id") and table.has("quantity"):
        ids = [f"{name}={NONE}" for name in ("pallet_id", "from_pallet_id", "to_pallet_id") if table.has(name)]
        table.note(
            f"to follow items and not pallets, {' and '.join(options.advice('columns', entry) for entry in ids)}."
        )


def _instants(rows: pl.DataFrame) -> pl.DataFrame:
    """For each pallet and time: whether it came, went or was only moved, and the change in what it holds."""
    leaves, enters, source, target = (pl.col(name) for name in ("leaves", "enters", "source", "target"))
    shifted = (leaves & enters & (source == target)).fill_null(False)
    # Goods that cross the store's edge are on one pallet, whichever column names it.
    sides = [
        (leaves & ~shifted, pl.when(enters).then(source).otherwise(source.fill_null(target)), -1),
        (enters & ~shifted, pl.when(leaves).then(target).otherwise(target.fill_null(source)), 1),
        (shifted, source, 0),
    ]
    way, amount = pl.col("way"), pl.col("amount")
    return (
        pl.concat(rows.filter(which).with_columns(pallet=pallet, way=sign) for which, pallet, sign in sides)
        .drop_nulls("pallet")
        .group_by("pallet", "time")
        .agg(
            pl.col("height", "weight").max(),
            row=pl.col("row").min().cast(pl.Int64),
            came=(way > 0).any(),
            went=(way < 0).any(),
            seen=(amount * (way == 0)).max(),
            change=(amount * way).sum(),
        )
        .sort("pallet", "time")
    )


def _by_last_move(instants: pl.DataFrame) -> pl.DataFrame:
    """Adds whether the pallet is there `before` and `after`. In and out at one instant leave it as it was."""
    opens = _is_first & ~_came
    after = pl.when(_came & _went).then(pl.when(_is_first).then(False)).otherwise(~_went).forward_fill()
    return instants.with_columns(after=after).with_columns(
        before=pl.when(_is_first).then(opens).otherwise(pl.col("after").shift())
    )


def _by_balance(instants: pl.DataFrame) -> pl.DataFrame:
    """The same where quantities are known: a pallet that is picked from stays until it is empty."""
    change, total = pl.col("change"), pl.col("total")
    instants = instants.with_columns(
        is_early=_came.cum_sum().over("pallet") == 0, total=change.cum_sum().over("pallet")
    )
    held_at_first = ((_seen - total) * pl.col("is_early")).max().over("pallet")
    instants = instants.with_columns(total=total + held_at_first.clip(0))
    balance = total - total.cum_min().over("pallet").clip(upper_bound=0)
    before = pl.when(_is_first).then(~_came).otherwise(pl.col("after").shift())
    return instants.with_columns(after=balance > _EMPTY).with_columns(before=before)


def _stays(instants: pl.DataFrame) -> pl.DataFrame:
    """The rows at which each stay starts and ends; null for opening stock, and for a pallet that is still there."""
    before, after, row = pl.col("before"), pl.col("after"), pl.col("row")
    loads = pl.col("height", "weight")
    return (
        instants.with_columns(loads.max().over("pallet").name.prefix("any_"), stay=(_is_first | ~before).cum_sum())
        .filter(before | after | _came)
        .group_by("stay", maintain_order=True)
        .agg(
            row.first(),
            start=pl.when(~before.first()).then(row.first()),
            end=pl.when(~after.last()).then(row.last()),
            height=pl.col("height").max().fill_null(pl.col("any_height").first()),
            weight=pl.col("weight").max().fill_null(pl.col("any_weight").first()),
        )
    )
