"""Counts of stock: with a column a day, with a column an item, or added up over places."""

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.columns import words
from wareopt_toolkit.tables.header import NONE
from wareopt_toolkit.tables.numbers import present, read_numbers, without_blanks
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.rows import Indices
from wareopt_toolkit.tables.stock import moves
from wareopt_toolkit.tables.stock.entries import Entries, keep_to_store
from wareopt_toolkit.tables.stock.items import distinct, listed
from wareopt_toolkit.tables.stock.periods import is_period, period_seconds
from wareopt_toolkit.tables.table import Floats, Table

_OFTEN = 0.1
_SUMS = ("total", "grandtotal", "sum", "summe", "all")


def entries_by_day(table: Table, options: HistoryOptions) -> Entries:
    ids, item = distinct(without_blanks(table.text("item_id")))
    table.skip(item < 0, "a missing item")
    keep_to_store(table, options)
    headers = [header for header in table.spare() if is_period(header)]
    time_s = period_seconds(table, headers) if headers else np.empty(0)
    if np.isnan(time_s).all():
        raise InputError(
            f"{table.path}: has no time column, nor a column a day, among {table.headers()}; {table.naming('time')}"
        )
    if odd := [header for header, seconds in zip(headers, time_s, strict=True) if np.isnan(seconds)]:
        table.note(f"the columns {listed(odd)} are not dates, and were left out.")
    headers, time_s = [header for header in headers if header not in odd], time_s[np.isfinite(time_s)]
    if len(np.unique(time_s)) < len(time_s):
        raise InputError(f"{table.path}: has more than one column for a day; keep one figure a day")
    columns = table.spare()
    table.use(headers, "days")
    return _grid(
        table, options, ids, item[np.newaxis], (time_s - time_s.min())[:, np.newaxis], {h: columns[h] for h in headers}
    )


def entries_by_item(table: Table, options: HistoryOptions) -> Entries:
    times = moves.move_times(table)
    table.skip(np.isnan(times.elapsed_s[0]), "a missing time")
    moves.skip_overlap(table, times.elapsed_s[0])
    columns = {header: cells for header, cells in table.spare().items() if "".join(words(header)) not in _SUMS}
    if not columns:
        raise InputError(f"{table.path}: has no item_id column among {table.headers()}, nor a column an item")
    table.use(list(columns), "items")
    time_s = times.since(float(np.nanmin(times.elapsed_s)))
    return _grid(table, options, list(columns), np.arange(len(columns))[:, np.newaxis], time_s, columns)


def _grid(
    table: Table, options: HistoryOptions, ids: list[str], item: Indices, time_s: Floats, columns: dict[str, pl.Series]
) -> Entries:
    """`item` and `time_s` stretch to a row for each column, and a column for each row of the table."""
    cells = without_blanks(pl.concat(columns.values()))
    values = read_numbers(table, cells, amounts=True).values.reshape(len(columns), -1)
    if (unreadable := np.isnan(values) & present(cells).reshape(values.shape) & table.kept).any():
        column, row = np.argwhere(unreadable)[0].tolist()
        header = list(columns)[column]
        raise table.fault(row, f"{quoted(columns[header][row])} under {quoted(header)} is not a number")
    known = values[:, table.kept]
    counts = options.counts if options.counts is not None else bool(np.sum(known < 0) < _OFTEN * np.sum(known > 0))
    if options.counts is None:
        taken, other = ("the whole stock", "false") if counts else ("a change in the stock", "true")
        table.note(f"each figure was taken for {taken}; if it is not, {options.advice('counts', other)}.")
    in_file = _in_own_file(table, values)
    if counts and (blank := np.isnan(values) & in_file & table.kept).any():
        # A table that writes its zeros means something else by a blank.
        has_zeros = bool(np.any(known == 0))
        table.note(f"blank counts were taken for {'no change' if has_zeros else 'no stock'}: {blank.sum():,}.")
        values = values if has_zeros else np.where(blank, 0, values)
    item, time_s = np.broadcast_to(item, values.shape), np.broadcast_to(time_s, values.shape)
    used = np.isfinite(values) & table.kept
    return Entries(ids, item[used], time_s[used], values[used], counts)


def _in_own_file(table: Table, values: Floats) -> Floats:
    """With a file a month, a row is blank under the other months' days for no reason of its own."""
    starts = np.flatnonzero(np.diff(table.part_numbers.astype(int), prepend=-1))
    filled = np.logical_or.reduceat(np.isfinite(values), starts, axis=1)
    return np.repeat(filled, np.diff(starts, append=values.shape[1]), axis=1)


def stock_levels(table: Table, entries: Entries) -> Entries:
    """One count for each item and instant, and only where it changes."""
    if (negative := entries.quantity < 0).any():
        table.note(f"negative counts were taken for no stock: {negative.sum():,}.")
    rows = pl.DataFrame({"item": entries.item, "time": entries.time_s, "count": np.maximum(entries.quantity, 0)})
    runs_on = table.has("stock") and not table.has("location") and "balance" in table.header_of("stock").lower()
    count = pl.col("count")
    latest = count.first() if entries.time_s[0] > entries.time_s[-1] else count.last()
    levels = rows.group_by("item", "time").agg(latest if runs_on else count.sum()).sort("item", "time")
    if len(levels) < len(rows):
        how = "the latest holds" if runs_on else "they were added up, as for several places"
        table.note(f"where an item has several counts at one time, {how}: {len(rows):,} counts are {len(levels):,}.")
    _note_vanishing(table, entries.ids, levels)
    is_news = (pl.col("item").diff() != 0) | (count.diff() != 0) | (pl.col("time") == pl.col("time").max())
    item, time_s, quantity = (column.to_numpy() for column in levels.filter(is_news.fill_null(True)))
    return entries._replace(item=item, time_s=time_s, quantity=quantity)


def _note_vanishing(table: Table, ids: list[str], levels: pl.DataFrame) -> None:
    """Many reports leave out what is not in stock, where the rule is that a count holds until the next."""
    last = levels.group_by("item", maintain_order=True).agg(pl.col("time").last())
    gone = last.filter(pl.col("time") < pl.col("time").max())["item"]
    if len(gone) and len(levels) == len(last):
        advice = table.options.advice("columns", f"time={NONE}")
        table.note(f"each item is counted once, and has no stock before that. If this is a stock list, {advice}.")
    elif len(gone) and not (levels["count"] == 0).any():
        table.note(
            f"no count is zero, and {listed([ids[at] for at in gone])} are not counted at the end; their last counts "
            "hold. If the export leaves out items with no stock, export those too, or the rack will be too large."
        )
