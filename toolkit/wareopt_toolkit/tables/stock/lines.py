"""Pallet ids, and the several lines that one pallet may have in a table."""

from dataclasses import replace

import numpy as np
import polars as pl

from wareopt_toolkit.errors import quoted
from wareopt_toolkit.tables.columns import filled
from wareopt_toolkit.tables.numbers import without_blanks
from wareopt_toolkit.tables.rows import Indices, repeats
from wareopt_toolkit.tables.stock.history import Pallets
from wareopt_toolkit.tables.stock.items import listed
from wareopt_toolkit.tables.stock.loads import is_of_pallets
from wareopt_toolkit.tables.stock.names import PALLET
from wareopt_toolkit.tables.table import Table
from wareopt_toolkit.tables.times.zones import Times

_FEW_VALUES = 12
_MANY_LINES = 10
_LINE_WEIGHTS = (
    " Weights that differ were added up, and one that is the same on every line was taken for the whole pallet's; "
    "if that is wrong, give a column 'Pallet weight'."
)


def pallet_ids(table: Table, times: Times | None) -> pl.Series:
    """Null throughout if the column holds the same few values, which makes it a type."""
    ids = without_blanks(table.text("pallet_id"))
    ids = ids.set(ids.str.contains("^0+$").fill_null(False), None) if (ids == "0").sum() > _MANY_LINES else ids
    if table.is_named("pallet_id"):
        return ids
    header = table.header
    kinds = {header.cells[at]: sorted(set(filled(header.sample(at)))) for at in header.unused()}
    kinds = {title: values for title, values in kinds.items() if PALLET.rank(title) == 0 and not PALLET.suits(values)}
    if _is_a_type(table, ids, times):
        kinds[table.header_of("pallet_id")] = ids.drop_nulls().unique().sort().to_list()
        table.drop("pallet_id")
    for title, values in kinds.items():
        table.note(
            f"{quoted(title)} holds only {listed(values)}, so it is a type and not an id. If it is an id, "
            f"{table.naming('pallet_id')}; if it counts pallets, {table.naming('pallets')}."
        )
    return ids if table.has("pallet_id") else table.text("pallet_id")


def _is_a_type(table: Table, ids: pl.Series, times: Times | None) -> bool:
    if (
        ids.head(_FEW_VALUES * _MANY_LINES).n_unique() > _FEW_VALUES
        or not 0 < ids.drop_nulls().n_unique() <= _FEW_VALUES
    ):
        return False
    values = ids.drop_nulls().unique()
    came, went = np.zeros((2, len(ids))) if times is None else times.elapsed_s
    lines = pl.DataFrame(
        {"id": ids, "item": table.text("item_id"), "came": came, "went": np.nan_to_num(went, nan=np.inf)}
    )
    lines = lines.fill_nan(None).drop_nulls("id").sort("came", "went")
    # No pallet comes again while it is there.
    again = (pl.col("came").diff() > 0) & (pl.col("came") < pl.col("went").cum_max().shift())
    if lines.select(again.over("id").sum()).item() > len(values):
        return True
    # Mixed pallets have many lines too, but each of another item.
    if (
        table.has("item_id")
        and lines.n_unique(["id", "item"]) == len(lines)
        and values.str.contains(r"\D\d|\d{3}").all()
    ):
        return False
    wordy = not values.str.contains(r"\d").any() and values.str.len_chars().min() != 1
    return len(lines) >= (2 if wordy else _MANY_LINES) * len(values)


def merged_lines(table: Table, rows: Pallets, ids: pl.Series) -> Pallets:
    """Rows with one id and one arrival are one pallet, until its last line leaves. Only kept rows remain."""
    came, went = np.zeros((2, len(ids))) if rows.times is None else rows.times.elapsed_s
    if ids.drop_nulls().is_duplicated().any():
        has_id = ids.is_not_null().to_numpy()
        alike = repeats(table, np.nan_to_num(came, nan=-np.inf), ids, table.fingerprints()) & has_id
        table.skip(alike, "repeating a pallet", ids)
        rows, last = _merge(table, rows, ids, pl.DataFrame({"came": came, "went": went}))
    else:
        last = rows.row
    kept, times = np.flatnonzero(table.kept), rows.times
    if times is not None:
        elapsed_s, wall_s = (np.array([clock[0, kept], clock[1, last[kept]]]) for clock in times[:2])
        times = Times(elapsed_s, wall_s, times.dated)
    return Pallets(kept, np.ceil(rows.count[kept]), rows.height_m[kept], rows.weight_kg[kept], times)


def _merge(table: Table, rows: Pallets, ids: pl.Series, stays: pl.DataFrame) -> tuple[Pallets, Indices]:
    """Gives each pallet's first line the whole pallet's figures, and says which of its lines leaves last."""
    lines = stays.with_columns(
        id=ids, row=rows.row, part=table.part_numbers, count=rows.count, height=rows.height_m, weight=rows.weight_kg
    ).fill_nan(None)
    # A row of several pallets has the id of a delivery, not of a pallet.
    lines = lines.filter(table.kept).drop_nulls("id").filter(pl.col("count") <= 1)
    lines = lines.filter(pl.struct("id", "came").is_duplicated())
    # In a file a month, a pallet is in stock in one and has left in the next.
    has_left = pl.col("went").is_not_null().all().over("id", "came", "part")
    current = has_left | ~has_left.any().over("id", "came")
    weight = pl.col("weight")
    may_be_of_lines = table.has("weight") and not is_of_pallets(table, "weight")
    of_lines = (weight.min() < weight.max()) & may_be_of_lines
    pallets = (
        lines.with_columns(current=current if table.part_names[1:] else True)
        .group_by("id", "came")
        .agg(
            first=pl.col("row").min(),
            last=pl.col("row").sort_by("current", pl.col("went").fill_null(np.inf)).last(),
            height=pl.col("height").max(),
            weight=pl.when(of_lines).then(weight.filter("current").sum()).otherwise(weight.max()),
        )
    )
    first, last = pallets["first"].to_numpy(), rows.row.copy()
    height_m, weight_kg = rows.height_m.copy(), rows.weight_kg.copy()
    last[first], height_m[first], weight_kg[first] = (pallets[name].to_numpy() for name in ("last", "height", "weight"))
    if len(pallets):
        table.kept = table.kept.copy()
        table.kept[np.setdiff1d(lines["row"].to_numpy(), first)] = False
        summed = _LINE_WEIGHTS if may_be_of_lines else ""
        table.note(
            f"rows with one {table.title('pallet_id')}{'' if rows.times is None else ' and one arrival'} are lines of "
            f"one pallet, which stays until the last leaves: {len(lines):,} rows became {len(pallets):,}.{summed}"
        )
    return replace(rows, height_m=height_m, weight_kg=weight_kg), last
