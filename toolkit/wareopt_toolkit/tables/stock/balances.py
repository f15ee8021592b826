"""What a running balance beside a ledger's moves adds: the opening stock, and counts that corrected it."""

import numpy as np
import polars as pl

from wareopt_toolkit.tables.numbers import read_amounts
from wareopt_toolkit.tables.rows import Indices
from wareopt_toolkit.tables.table import Floats, Table

_LEAST_AGREEMENT = 0.7
_ROUNDING = 0.011
"""Reports print balances to two or three places."""


def by_balance(table: Table, item: Indices, time_s: Floats, changes: Floats, opening: Floats) -> tuple[Floats, Floats]:
    """The changes and each item's opening units; as they were if the balance does not follow the moves."""
    rows = pl.DataFrame(
        {"item": item, "place": table.text("location"), "time": time_s, "change": changes.sum(axis=0)}
        | {"balance": read_amounts(table, "stock")}
    )
    rows = rows.with_row_index("row").filter(table.kept).fill_nan(None).drop_nulls("balance")
    # A balance is kept for each place or for the whole item, and a report may put the newest row first.
    places = [["item", "place"], ["item"]] if table.has("location") else [["item"]]
    for keys, newest_first in ((keys, newest_first) for keys in places for newest_first in (False, True)):
        steps = _steps(rows, keys, newest_first=newest_first)
        checked = steps.filter(~pl.col("is_first") & (pl.col("change") != 0))
        if len(steps) and (checked["gap"].abs() < _ROUNDING).sum() >= _LEAST_AGREEMENT * len(checked):
            return _corrected(table, steps, changes, len(opening))
    table.note(f"{table.title('stock')} does not follow from the moves, so it was not used.")
    table.drop("stock")
    return changes, opening


def _steps(rows: pl.DataFrame, keys: list[str], *, newest_first: bool) -> pl.DataFrame:
    """Adds the `gap` between each balance and what the row before and the move would make it."""
    rows = rows.sort(*keys, "time", "row", descending=[False] * (len(keys) + 1) + [newest_first])
    is_first = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in keys)
    before = pl.when(is_first).then(0).otherwise(pl.col("balance").shift())
    return rows.with_columns(is_first=is_first, gap=pl.col("balance") - pl.col("change") - before)


def _corrected(table: Table, steps: pl.DataFrame, changes: Floats, item_count: int) -> tuple[Floats, Floats]:
    gaps = steps.filter(pl.col("gap").abs() >= _ROUNDING)
    counted, opened = gaps.filter(pl.col("change") == 0), gaps.filter("is_first", pl.col("change") != 0)
    changes = changes.copy()
    changes[0, counted["row"].to_numpy()] += counted["gap"].to_numpy()
    opening = np.bincount(opened["item"].to_numpy(), opened["gap"].clip(0).to_numpy(), item_count).astype(float)
    if opening.any():
        table.note(f"items whose opening stock was taken from {table.title('stock')}: {np.count_nonzero(opening):,}.")
    if len(counted):
        table.note(f"rows that change {table.title('stock')} with no move count as corrections: {len(counted):,}.")
    return changes, opening
