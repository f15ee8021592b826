"""Typed tables, from memory or from Parquet, as the text that the readers take."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError


def frame_cells(name: str, data: Any) -> pl.DataFrame:
    """The columns' names are the first row."""
    columns = _columns(data)
    if len({len(column) for _, column in columns}) > 1:
        raise InputError(f"{name}: its columns differ in length")
    if not columns:
        raise InputError(f"{name}: is empty")
    titled = [pl.concat([pl.Series([title]), _as_text(column)], rechunk=True) for title, column in columns]
    return pl.DataFrame({str(index): column for index, column in enumerate(titled)})


def _columns(data: Any) -> list[tuple[str, pl.Series]]:
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        return [(column.name, column) for column in data]
    if isinstance(data, list | tuple):
        data = {key: [row.get(key) for row in data] for key in dict.fromkeys(key for row in data for key in row)}
    if isinstance(data, Mapping):
        return [(str(key), _from_objects(np.atleast_1d(np.asarray(cells, object)))) for key, cells in data.items()]
    # A pandas index with a name is data; one without is only a count of the rows.
    levels = [data.index.get_level_values(at).to_series() for at, name in enumerate(data.index.names) if name]
    columns = [level for level in levels if level.name not in data.columns] + [column for _, column in data.items()]
    return [(_title(column.name), _from_pandas(column)) for column in columns]


def _title(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _from_pandas(column: Any) -> pl.Series:
    """Column by column, since Polars' own conversion needs PyArrow."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return pl.Series(column.to_numpy())
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "Mm":
        return pl.Series(column.to_numpy().astype(f"{column.dtype.kind}8[us]"))
    return _from_objects(column.astype(object).where(column.notna(), None))


def _from_objects(cells: Any) -> pl.Series:
    return pl.Series([cell if cell is None or type(cell) is str else _written(cell) for cell in cells], dtype=pl.String)


def _written(cell: object) -> str:
    if isinstance(cell, list | tuple | np.ndarray):
        return ";".join(map(str, cell))
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()} s"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return column.dt.total_microseconds().cast(pl.String) + "e-6 s"
    if column.dtype == pl.Time:
        return column.dt.to_string("%T%.f")
    if column.dtype == pl.List(pl.String):
        return column.list.join(";")
    if column.dtype == pl.Object:
        return _from_objects(column.to_list())
    if column.dtype.is_nested() or column.dtype == pl.Binary:
        return pl.Series([None] * len(column), dtype=pl.String)
    if column.dtype.is_float():
        # An id column with gaps is often stored as floats.
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)
