"""Puts a table's rows in an order that does not depend on the file's."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wareopt_cli.problems.document import Keys
from wareopt_cli.problems.origins import Locator
from wareopt_cli.tables.table import Floats, Mask, Table

Indices = NDArray[np.int64]


def id_keys(ids: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Sorts P9 before P10, so that leading zeros, which spreadsheets drop, make no difference."""
    return ids.str.len_bytes(), ids


def ordered(kept: Mask, *keys: pl.Series | Floats) -> Indices:
    """The kept rows, sorted by the keys."""
    rows = _frame(keys).select(pl.arg_sort_by(pl.all(), nulls_last=True, maintain_order=True)).to_series().to_numpy()
    return np.asarray(rows[kept[rows]], dtype=np.int64)


def repeats(table: Table, *keys: pl.Series | Floats) -> Mask:
    """The rows that match an earlier one in every key."""
    frame = _frame((*keys, pl.Series(table.kept)))
    return ~frame.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()


def locator(table: Table, rows: Indices) -> Locator:
    """For a message whose entries came from these rows."""
    path, lines = table.path, table.lines[rows]

    def place(keys: Keys) -> str:
        index = next((key for key in keys if isinstance(key, int)), len(lines))
        return f"{path}:{lines[index]}" if index < len(lines) else str(path)

    return place


def _frame(keys: tuple[pl.Series | Floats, ...]) -> pl.DataFrame:
    return pl.DataFrame({str(index): key for index, key in enumerate(keys)})
