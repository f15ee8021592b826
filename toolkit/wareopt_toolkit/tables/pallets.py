"""A pallet history: one row a pallet."""

from decimal import Decimal

import numpy as np

from wareopt.v1.rack_pb2 import History, RackLog
from wareopt_toolkit import units
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.header import WHEN, WHICH, Column
from wareopt_toolkit.tables.numbers import Numbers, present, read_numbers, scaled, without_blanks
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.rows import id_keys, locator, ordered, repeats
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times import DATE, read_times

COLUMNS = [
    Column(
        "arrival",
        "arrival arrived arrive received receipt receive receiving inbound in goodsin checkin stored putaway entry "
        "entered wareneingang eingang start",
        f"{WHEN} pallet",
        required=True,
    ),
    Column(
        "departure",
        "departure departed depart shipped shipment ship shipping dispatched despatched dispatch despatch outbound out "
        "goodsout checkout retrieved retrieval issued exit left warenausgang ausgang end",
        f"{WHEN} pallet",
        required=True,
    ),
    Column(
        "height", "height hgt ht hohe hoehe hoogte hauteur altura h", "pallet load loaded total gross", required=True
    ),
    Column("pallet_id", "pallet lpn sscc licenseplate licenceplate hu handlingunit palette id", WHICH),
    DATE,
]

LOWEST_M = 0.02
TALLEST_M = 10.0
_USUAL_M = (0.1, 2.8)


def read_pallets(path: Source, options: TableOptions, history: History | RackLog, notes: list[str]) -> Locator:
    table = Table(path, COLUMNS, options, notes)
    times = read_times(table, "arrival", "departure")
    arrival, departure = times.elapsed_s
    table.skip(np.isnan(arrival), "a missing arrival")
    table.skip(departure < arrival, "a departure before the arrival")
    height = _heights(table)
    departure = np.where(np.isnan(departure), np.inf, departure)
    ids = table.text("pallet_id")
    table.skip(repeats(table, arrival, departure, height, ids) & present(ids), "repeating a pallet", ids)

    rows = ordered(table.kept, arrival, *id_keys(ids), departure, height)
    arrival, departure = times.since(arrival[rows[0]])[:, rows]
    in_stock = np.isnan(departure)
    if in_stock.all():
        table.note(f"{table.title('departure')} is empty, so every pallet counts as still in stock.")
    elif in_stock.any():
        table.note(f"pallets with no departure count as still in stock: {in_stock.sum():,} of {len(rows):,}.")
    history.arrival_s.extend(arrival.tolist())
    history.departure_s.extend(np.where(in_stock, np.inf, departure).tolist())
    history.height_m.extend(height[rows].tolist())
    return locator(table, rows)


def _heights(table: Table) -> Floats:
    cells = without_blanks(table.text("height"))
    unit = units.METRES.get(table.options.height_unit or table.unit("height"))
    numbers = read_numbers(
        table, cells, lambda values: _USUAL_M[0] <= float(np.median(values)) * float(unit or 1) <= TALLEST_M
    )
    table.skip(~present(cells) | (numbers.values == 0), "a missing height (blank or zero)")
    height = scaled(numbers, unit or Decimal(1), units.METRES)
    table.skip(~(height > 0), "an unreadable or negative height", cells)
    if unit is None:
        _assume_metres(table, numbers)
    typical = float(np.median(height[table.kept]))
    doubtful = table.kept & ((height > TALLEST_M) | ((height < LOWEST_M) & (typical < _USUAL_M[0])))
    if doubtful.any():
        row, others = int(doubtful.argmax()), doubtful.sum() - 1
        raise table.fault(
            row,
            f"is this pallet really {height[row]:,.10g} m tall ({quoted(cells[row])} under {table.title('height')})? "
            + (f"{others:,} more are as unlikely. " if others else "")
            + f"Correct the table, or {_unit_advice(table)}",
        )
    table.skip(height < LOWEST_M, "a height under 2 cm", cells)
    return height


def _assume_metres(table: Table, numbers: Numbers) -> None:
    """Without a unit, heights pass only if they can be nothing but metres."""
    bare = table.kept if numbers.suffixes is None else table.kept & ~present(numbers.suffixes)
    if not bare.any():
        return
    typical = float(np.median(numbers.values[bare]))
    if not _USUAL_M[0] <= typical <= _USUAL_M[1]:
        raise InputError(
            f"{table.path}: {table.title('height')} has no unit. Is a typical pallet really {typical:,.10g} m tall? "
            f"Name the unit in the header, as in 'Height (mm)', or {_unit_advice(table)}"
        )
    table.note(f"{table.title('height')} has no unit, and was read as metres.")


def _unit_advice(table: Table) -> str:
    return table.options.advice("height_unit", "mm") + " (or cm, m, in, ft)"
