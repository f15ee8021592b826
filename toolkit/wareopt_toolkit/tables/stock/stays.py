"""Tables with a row for each pallet, or for several: with the times of its stay, or as a stock list without."""

import re

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError
from wareopt_toolkit.tables.header import NONE
from wareopt_toolkit.tables.numbers import present, read_amounts, without_blanks
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock import names
from wareopt_toolkit.tables.stock.history import MAX_PALLETS, Pallets, to_the_end_of_the_day
from wareopt_toolkit.tables.stock.items import listed, row_loads
from wareopt_toolkit.tables.stock.layouts import holds_dates
from wareopt_toolkit.tables.stock.lines import merged_lines, pallet_ids
from wareopt_toolkit.tables.stock.loads import USUAL_KG, Loads, either, typical
from wareopt_toolkit.tables.stock.locations import chosen
from wareopt_toolkit.tables.stock.moves import skip_overlap
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times import read_times
from wareopt_toolkit.tables.times.zones import Times

_NEVER_S = (0, -1)
_FAR_OFF_S = 10 * 365 * 86400
_NO_MOVE = re.compile(r"(?i)expir|best|bbd|use.?by|mhd|shelf|manuf|prod|mfg|last|count|updat|modif|creat|report|print")
_ONE = r"^1([.,]0*)?$"
_FEW_ROWS = 4
_ROUNDING = 1e-9


def pallets_from_stays(table: Table, options: HistoryOptions) -> Pallets:
    times = to_the_end_of_the_day(table, _without_stand_ins(read_times(table, "arrival", "departure")))
    came, went = times.elapsed_s
    _skip_what_is_no_pallet(table, np.isnan(came) & np.isnan(went))
    table.skip(went < came, "a departure before the arrival")
    if not table.has("pallet_id"):
        skip_overlap(table, came)
    return _pallets(table, options, times)


def pallets_in_stock(table: Table, options: HistoryOptions) -> Pallets:
    _refuse_unknown_times(table, options)
    _skip_what_is_no_pallet(table, table.kept)
    if options.store:
        table.require("location")
        places = table.text("location")
        store = chosen(table, options, places.drop_nulls().unique().sort().to_list())
        table.skip(~places.is_in(store).fill_null(False).to_numpy(), "being outside the store", places)
    pallets = _pallets(table, options, None)
    table.note(
        f"was read as a stock list, with all its pallets there at once: {pallets.count.sum():,.0f}. "
        f"If it has times of arrival and departure, {table.naming('arrival')} and the same for departure."
    )
    return pallets


def _pallets(table: Table, options: HistoryOptions, times: Times | None) -> Pallets:
    ids, loads = pallet_ids(table, times), row_loads(table, options)
    count = _pallets_a_row(table, options, loads, is_list=times is None)
    weight_kg = loads.weight_kg
    if table.has("weight") and typical(weight_kg[count > 1]) > USUAL_KG[1] >= typical(
        (weight_kg / np.ceil(count))[count > 1]
    ):
        table.note(f"{table.title('weight')} is so heavy that it was taken for that of all the row's pallets together.")
        weight_kg = np.round(weight_kg / np.ceil(count), 6)
    return merged_lines(table, Pallets(np.arange(len(count)), count, loads.height_m, weight_kg, times), ids)


def _pallets_a_row(table: Table, options: HistoryOptions, loads: Loads, *, is_list: bool) -> Floats:
    name = next((name for name in ("pallets", "stock", "quantity") if table.has(name)), None)
    table.drop(*{"pallets", "stock", "quantity"} - {name})
    if name is None:
        table.drop("unit")
        return np.ones(len(table.lines))
    has_id = present(table.text("pallet_id"))
    in_pallets = table.text("unit").str.contains(names.A_PALLET_UNIT).fill_null(False).to_numpy() | (name == "pallets")
    if not (is_list or in_pallets.any() or np.any(~has_id & np.isfinite(loads.units_per_pallet))):
        # The quantities are of no use here, so how they are written must not stop the reader.
        if np.any(~has_id & table.kept & ~table.text(name).str.contains(_ONE).fill_null(True).to_numpy()):
            _doubt_a_pallet_a_row(table, options, name, stop=False)
        table.drop(name, "unit")
        return np.ones(len(table.lines))
    amount = read_amounts(table, name)
    count = np.where(in_pallets, amount, np.where(has_id, 1.0, amount / loads.units_per_pallet))
    if is_list or name == "pallets":
        table.skip(amount <= 0, "holding nothing", table.text(name))
    unknown = table.kept & np.isnan(count)
    if name != "pallets" and np.isnan(loads.units_per_pallet).all():
        if np.any(amount[unknown] > 1):
            _doubt_a_pallet_a_row(table, options, name, stop=is_list and not (table.has("location") or has_id.any()))
    elif unknown.any():
        where = table.where(unknown)
        table.note(f"rows that do not say how many pallets they hold count as one: {unknown.sum():,} ({where}).")
    return np.where(table.kept, np.clip(either(count, 1.0) - _ROUNDING, _ROUNDING, MAX_PALLETS + 1), 1.0)


def _doubt_a_pallet_a_row(table: Table, options: HistoryOptions, amount: str, *, stop: bool) -> None:
    ways = (
        f"if it counts pallets, {table.naming('pallets')}; if units, give each item's units a pallet, or "
        f"{options.advice('units_per_pallet', 'N')}"
    )
    if stop:
        single = options.advice("columns", f"{amount}={NONE}")
        raise InputError(
            f"{table.path}: {table.title(amount)} does not say how many pallets a row is; {ways}; if each row is one "
            f"pallet, {single}"
        )
    table.note(f"each row with no pallet id counts as one pallet, whatever {table.title(amount)} says; {ways}.")


def _without_stand_ins(times: Times) -> Times:
    """A departure of 0 or -1 before its arrival, or one ten years after the last arrival, means that there was none."""
    came, went = times.elapsed_s
    never = np.isin(went, _NEVER_S) & (went < came)
    if times.dated and np.isfinite(came).any():
        never |= went > np.nanmax(came) + _FAR_OFF_S
    blanks = np.array([np.zeros(len(came)), np.where(never, np.nan, 0)])
    return times._replace(elapsed_s=times.elapsed_s + blanks, wall_s=times.wall_s + blanks)


def _skip_what_is_no_pallet(table: Table, timeless: Mask) -> None:
    """With no times to vouch for it, a row could be a footnote or a line of sums."""
    if not (timeless & table.kept).any():
        return
    ids = [table.text(name) for name in ("pallet_id", "item_id") if table.has(name)]
    figures = [name for name in ("pallets", "stock", "quantity", "height", "weight", "case_height") if table.has(name)]
    nothing = np.zeros_like(timeless)
    has_figure = np.any([nothing, *(present(without_blanks(table.text(name))) for name in figures)], axis=0)
    has_id = np.any(
        [nothing, *(column.str.contains(r"^[^\s:]+$").fill_null(False).to_numpy() for column in ids)], axis=0
    )
    if figures:
        table.skip(timeless & ~has_figure & ~has_id, "holding no data")
    rows = np.flatnonzero(table.kept)
    if (
        len(rows) > (2 if ids else _FEW_ROWS)
        and timeless[rows[-1]]
        and not any(column[int(rows[-1])] for column in ids)
    ):
        columns = [
            table.text(name).gather(rows).str.replace_all(r"[^\d.]", "").cast(pl.Float64, strict=False)
            for name in figures
        ]
        are_sums = [np.isclose(column[-1], float(column.head(-1).sum())) for column in columns if column[-1]]
        # Where the others have an id, its lack says enough; and a line of sums may give a mean height.
        if any(are_sums) and (all(are_sums) or any(column.count() for column in ids)):
            table.skip(np.arange(len(timeless)) == rows[-1], "holding totals")


def _refuse_unknown_times(table: Table, options: HistoryOptions) -> None:
    """A table is no stock list just because its times go by unknown names."""
    if any(re.fullmatch(rf"(?i)\s*(time|date|arrival)\s*=\s*{NONE}\s*", entry) for entry in options.columns or ()):
        return
    samples = {table.header.cells[index]: table.header.sample(index) for index in table.header.unused()}
    doubtful = [
        header
        for header, cells in samples.items()
        if names.DEPARTURE.rank(header) is not None
        or (names.TIME.rank(header) is not None and len(set(cells)) > 1 and not _NO_MOVE.search(header))
        or (
            holds_dates(cells)
            and len(set(cells)) > 1
            and names.ARRIVAL.rank(header) is None
            and not _NO_MOVE.search(header)
        )
        or (names.ARRIVAL.rank(header) is not None and not holds_dates(cells) and names.ARRIVAL.suits(cells))
    ]
    if doubtful or not table.layout.fits(table.header):
        what = (
            f"it is unclear what {listed(doubtful)} is the time of"
            if doubtful
            else f"has no arrival column among {table.headers()}"
        )
        raise InputError(
            f"{table.path}: {what}. For stays, {table.naming('arrival')} and the same for departure; for moves or "
            "counts, name the time, the item_id and the quantity; for a stock list, "
            f"{options.advice('columns', f'time={NONE}')}"
        )
