"""Pallets, from whichever table, as the columns of a history."""

from dataclasses import dataclass

import numpy as np

from wareopt.v1.rack_pb2 import Rack, RackLog
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.rows import Indices, id_keys, locator, ordered
from wareopt_toolkit.tables.stock.completeness import complete_from
from wareopt_toolkit.tables.stock.items import no_heights
from wareopt_toolkit.tables.stock.loads import HEAVIEST_KG, typical
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times.dates import DAY_S
from wareopt_toolkit.tables.times.zones import Times

MAX_PALLETS = 5_000_000
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Pallets:
    """One entry for the pallets of one row or stay. NaN stands for what is not known."""

    row: Indices
    count: Floats
    height_m: Floats
    weight_kg: Floats
    times: Times | None
    """Arrivals and departures. None for a stock list."""
    first_s: float = np.nan
    """The table's first instant, if none of these times is."""


def fill_history(table: Table, options: HistoryOptions, pallets: Pallets, rack: Rack | RackLog) -> Locator:
    if np.isnan(pallets.height_m).all():  # The rows with a height may all have turned out to be no stay.
        raise no_heights(table, options)
    if pallets.count.sum() > MAX_PALLETS:
        raise InputError(
            f"{table.path}: has {pallets.count.sum():,.0f} pallets, and at most {MAX_PALLETS:,} are allowed"
        )
    arrival_s, departure_s, origin_s = _on_one_clock(table, pallets)
    ids = id_keys(table.text("pallet_id").gather(pallets.row))
    order = ordered(np.ones(len(arrival_s), bool), arrival_s, *ids, departure_s, pallets.height_m, pallets.weight_kg)
    order = np.repeat(order, pallets.count[order].astype(np.int64))
    height_m, weight_kg = known_loads(table, pallets.height_m[order], pallets.weight_kg[order], pallets.row[order])
    if pallets.times is None:
        by_load = np.lexsort((-height_m, -weight_kg) if len(weight_kg) else (-height_m,))
        order, height_m, weight_kg = order[by_load], height_m[by_load], weight_kg[by_load[: len(weight_kg)]]
    else:
        has_opening = bool(np.isnan(pallets.times.elapsed_s[0]).any())
        from_s = complete_from(table, arrival_s[order], departure_s[order], origin_s, has_opening=has_opening)
        if from_s is not None and not rack.window.HasField("from_s") and not 0 < rack.window.to_s < from_s:
            rack.window.from_s = from_s
    history = rack.history if isinstance(rack, Rack) else rack
    history.arrival_s.extend(arrival_s[order].tolist())
    history.departure_s.extend(departure_s[order].tolist())
    history.height_m.extend(height_m.tolist())
    history.weight_kg.extend(weight_kg.tolist())
    return locator(table, pallets.row[order])


def to_the_end_of_the_day(table: Table, times: Times) -> Times:
    """A departure with no time of day, on the day of arrival, cannot be at that day's first midnight."""
    came, went = times.wall_s
    dates_only = not np.nan_to_num(went % DAY_S).any() and (times.dated or np.nan_to_num(went).any())
    same_day = (went % DAY_S == 0) & (came // DAY_S == went // DAY_S) & (dates_only | ((came > went) & times.dated))
    if not same_day.any():
        return times
    table.note(
        f"pallets that left on the day they came, with no time of day, stay to that day's end: {same_day.sum():,}."
    )
    later = np.array([np.zeros(len(came)), DAY_S * same_day])
    return times._replace(elapsed_s=times.elapsed_s + later, wall_s=times.wall_s + later)


def known_loads(table: Table, height_m: Floats, weight_kg: Floats, rows: Indices | None) -> tuple[Floats, Floats]:
    """Draws what is missing from what is known, the same way every time. The weights are empty if none is known."""
    if typical(weight_kg) > HEAVIEST_KG:
        advice = table.options.advice("weight_unit", "g")
        table.note(f"weights were left out, since a typical pallet would weigh {typical(weight_kg):,.0f} kg; {advice}?")
        weight_kg = np.full_like(weight_kg, np.nan)
    height_m, weight_kg = height_m.copy(), np.where(weight_kg > HEAVIEST_KG, np.nan, weight_kg)
    if (missing := np.isnan(height_m)).any():
        known = np.sort(height_m[~missing])
        height_m[missing] = known[(_spread(missing) * len(known)).astype(np.int64)]
        _note_drawn(table, missing, rows, "height were given one drawn from the known heights")
    if (missing := np.isnan(weight_kg)).all():
        return height_m, np.empty(0)
    if missing.any():
        donors = np.flatnonzero(~missing)[np.lexsort((weight_kg[~missing], height_m[~missing]))]
        heights = height_m[donors]
        alike = heights[np.minimum(np.searchsorted(heights, height_m[missing]), len(donors) - 1)]
        first, last = np.searchsorted(heights, alike), np.searchsorted(heights, alike, "right")
        weight_kg[missing] = weight_kg[donors[first + (_spread(missing) * (last - first)).astype(np.int64)]]
        _note_drawn(table, missing, rows, "weight were given that of a pallet of like height")
    return height_m, weight_kg


def _spread(missing: Mask) -> Floats:
    """Between 0 and 1, and even over any stretch."""
    return (0.5 + _GOLDEN_RATIO * np.arange(missing.sum())) % 1


def _note_drawn(table: Table, missing: Mask, rows: Indices | None, what: str) -> None:
    if rows is not None:
        where = table.where(np.bincount(rows[missing], minlength=len(table.lines)) > 0)
        table.note(f"pallets with no usable {what}: {missing.sum():,} of {len(missing):,} ({where}).")


def _on_one_clock(table: Table, pallets: Pallets) -> tuple[Floats, Floats, float | None]:
    """Arrivals, departures, and for a dated table the time on the wall that they are counted from."""
    count, times = pallets.count, pallets.times
    if times is None or np.isnan(times.elapsed_s).all():
        return np.zeros(len(count)), np.full(len(count), np.inf), None
    first_s = float(np.fmin(np.nanmin(times.elapsed_s), pallets.first_s))
    came, went = times.since(first_s)
    if (opening := np.isnan(came)).any():
        share = f"{count[opening].sum():,.0f} of {count.sum():,.0f}"
        table.note(f"pallets with no arrival count as opening stock, there from the first instant: {share}.")
    if (staying := np.isnan(went)).any():
        table.note(
            f"pallets with no departure count as still in stock: {count[staying].sum():,.0f} of {count.sum():,.0f}."
        )
    if len(came) > 1 and np.all(came == went):
        table.note("every pallet leaves the moment it comes, so none needs a slot; check which columns were taken.")
    origin_s = float(np.nanmin(times.wall_s)) if times.dated else None
    return np.where(opening, 0 if times.dated else first_s, came), np.where(staying, np.inf, went), origin_s
