"""Puts a table's rows in an order that does not depend on the file's."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wareopt_toolkit.problems.document import Keys
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.table import Floats, Mask, Table

Indices = NDArray[np.int64]


def id_keys(ids: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Sorts P9 before P10, so that leading zeros, which spreadsheets drop, make no difference."""
    return ids.str.len_bytes(), ids


def natural(names: list[str]) -> pl.Series:
    """Sorts "Sorter 10" after "Sorter 9"."""
    return pl.Series([re.sub(r"\d+", lambda digits: digits[0].zfill(12), name) for name in names])


def ordered(kept: Mask, first: Floats, *others: pl.Series | Floats) -> Indices:
    """The kept rows, sorted by the keys."""
    rows, tied = _sorted_and_tied(kept, first)
    ties = _frame((first, *others))[rows[tied]]
    rows[tied] = rows[tied][ties.select(pl.arg_sort_by(ties.columns, nulls_last=True)).to_series().to_numpy()]
    return rows


def repeats(table: Table, first: Floats, *others: pl.Series | Floats) -> Mask:
    """The rows that match an earlier one in every key."""
    rows, tied = _sorted_and_tied(table.kept, first)
    suspects = np.sort(rows[tied])
    is_new = _frame((first, *others))[suspects].select(pl.struct(pl.all()).is_first_distinct()).to_series()
    repeated = np.zeros_like(table.kept)
    repeated[suspects] = ~is_new.to_numpy()
    return repeated


def _sorted_and_tied(kept: Mask, key: Floats) -> tuple[Indices, Mask]:
    """One number sorts far faster than several keys with text, and settles most rows."""
    rows = np.flatnonzero(kept)[np.argsort(key[kept])]
    values = key[rows]
    same = (values[1:] == values[:-1]) | np.isnan(values[:-1])
    return rows, (np.append(same, False) | np.append(False, same))[: len(rows)]


def locator(table: Table, rows: Indices) -> Locator:
    """For a message whose entries came from these rows."""
    path, names, parts, lines = str(table.path), table.part_names, table.part_numbers[rows], table.lines[rows]

    def place(keys: Keys) -> str:
        index = next((key for key in keys if isinstance(key, int)), len(lines))
        return f"{names[parts[index]]}:{lines[index]}" if index < len(lines) else path

    return place


def _frame(keys: tuple[pl.Series | Floats, ...]) -> pl.DataFrame:
    return pl.DataFrame({str(index): key for index, key in enumerate(keys)})
