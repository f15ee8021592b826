"""What each row says of a loaded pallet: its height, its weight, and the units that it holds."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from wareopt_toolkit import units
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.columns import words
from wareopt_toolkit.tables.numbers import Numbers, present, read_amounts, read_numbers, scaled, without_blanks
from wareopt_toolkit.tables.options import HistoryOptions, TableOptions
from wareopt_toolkit.tables.table import Floats, Table

LOWEST_M = 0.02
TALLEST_M = 10.0
HEAVIEST_KG = 20_000
USUAL_KG = (50, 2500)
_USUAL_M = (0.1, 2.8)
_USUAL_PART_M = (0.02, 1.5)
_TALLEST_BASE_M = 0.25
_TALLEST_CASE_M = 0.5
_EURO_PALLET_M = 0.144
_WEIGHT_UNITS = units.KILOGRAMS | {"to": Decimal(1000), "kgm": Decimal(1)}


class Loads(NamedTuple):
    """NaN where it is not known."""

    height_m: Floats
    weight_kg: Floats
    units_per_pallet: Floats


def read_loads(table: Table, options: HistoryOptions) -> Loads:
    layers, per_case = _counts(table, "layers"), _counts(table, "units_per_case")
    cases = either(_counts(table, "cases_per_pallet"), layers * _counts(table, "per_layer"))
    units_per_pallet = either(_counts(table, "units_per_pallet"), cases * either(per_case, 1.0))
    cases = either(cases, units_per_pallet / either(per_case, 1.0))
    height_m = _heights(table, options, layers, units_per_pallet)
    return Loads(height_m, _weights(table, units_per_pallet, cases), units_per_pallet)


def either(first: Floats, second: Floats | float) -> Floats:
    return np.where(np.isnan(first), second, first)


def typical(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def length_option(options: TableOptions, name: str) -> float:
    """In metres; NaN if it is not given."""
    if (written := getattr(options, name)) is None:
        return np.nan
    try:
        metres = units.quantity(
            written if written[-1:].isalpha() or written[-1:] in "'\"" else f"{written} m", units.METRES
        )
    except ValueError as error:
        raise InputError(f"{options.spelt(name)}: {error}") from None
    if not (LOWEST_M if name == "pallet_height" else 0) <= metres <= TALLEST_M:
        raise InputError(f"{options.spelt(name)}: is it really {metres:,.10g} m? Give its unit, as in 1400mm")
    return metres


def _counts(table: Table, name: str) -> Floats:
    values = read_amounts(table, name)
    return np.where(values > 0, values, np.nan)


def _heights(table: Table, options: HistoryOptions, layers: Floats, units_per_pallet: Floats) -> Floats:
    stacks = table.has("layers") and table.has("height") and not table.is_named("height")
    height_m = _lengths(table, "height", _USUAL_PART_M[0] if stacks else _USUAL_M[0])
    case_m, base_m = _lengths(table, "case_height", _USUAL_PART_M[0]), _lengths(table, "base_height", _USUAL_PART_M[0])
    if stacks and table.has("case_height") and typical(height_m) < _TALLEST_BASE_M:
        table.note(f"{table.title('height')} is so low that it was taken for the empty pallet's.")
        height_m, base_m = np.full_like(height_m, np.nan), either(base_m, height_m)
    elif stacks and not table.has("case_height") and typical(height_m) < _TALLEST_CASE_M and typical(layers) > 1:
        table.note(f"{table.title('height')} is so low that it was taken for one layer's.")
        height_m, case_m = case_m, height_m
    elif typical(height_m) < _TALLEST_CASE_M and typical(units_per_pallet) > 1 and not is_of_pallets(table, "height"):
        raise InputError(
            f"{table.path}: {table.title('height')} is typically {typical(height_m):g} m, which looks like one unit's, "
            "not a loaded pallet's. Add a column of layers or of pallet heights; or if it is right, "
            f"{table.naming('height')}"
        )
    base_m = either(base_m, length_option(options, "base_height"))
    if np.any(np.isnan(height_m) & np.isnan(base_m) & np.isfinite(layers * case_m)):
        advice = options.advice("base_height", "150mm")
        table.note(
            f"layers were put on a base of {_EURO_PALLET_M * 1000:g} mm, a Euro pallet's; for another, {advice}."
        )
    height_m = either(height_m, np.round(layers * case_m + either(base_m, _EURO_PALLET_M), 9))
    if (towering := table.kept & (height_m > TALLEST_M)).any():
        row = int(towering.argmax())
        raise table.fault(row, f"is this pallet really {height_m[row]:,.10g} m tall, in {layers[row]:g} layers?")
    return height_m


def _lengths(table: Table, name: str, least_m: float) -> Floats:
    """`least_m` is the least that a typical one can be."""
    if not table.has(name):
        return np.full(len(table.lines), np.nan)
    cells = _with_units(table, name, "height_unit")
    unit = units.METRES.get(table.options.height_unit or table.unit(name))
    numbers = read_numbers(table, cells, lambda values: least_m <= typical(values) * float(unit or 1) <= TALLEST_M)
    metres = scaled(numbers, unit or Decimal(1), units.METRES)
    metres = np.where(table.kept & (metres > 0), metres, np.nan)
    if unit is None:
        _assume_metres(table, name, numbers, metres, least_m)
    doubtful = (metres > TALLEST_M) | ((metres < LOWEST_M) & (typical(metres) < least_m))
    if doubtful.any():
        row, others = int(doubtful.argmax()), doubtful.sum() - 1
        raise table.fault(
            row,
            f"is this pallet really {metres[row]:,.10g} m tall ({quoted(cells[row])} under {table.title(name)})? "
            + (f"{others:,} more are as unlikely. " if others else "")
            + f"Correct the table, or {_unit_advice(table)}",
        )
    return np.where(metres < LOWEST_M, np.nan, metres) if name == "height" else metres


def _assume_metres(table: Table, name: str, numbers: Numbers, metres: Floats, least_m: float) -> None:
    """Without a unit, heights pass only if they can be nothing but metres."""
    usual = typical(metres if numbers.suffixes is None else metres[~present(numbers.suffixes)])
    if usual < least_m or usual > _USUAL_M[1]:
        raise InputError(
            f"{table.path}: {table.title(name)} has no unit. Is a typical {'pallet' if name == 'height' else 'one'} "
            f"really {usual:,.10g} m tall? Name the unit in the header, as in 'Height (mm)', or {_unit_advice(table)}"
        )
    if usual > 0:
        table.note(f"{table.title(name)} has no unit, and was read as metres.")


def _unit_advice(table: Table) -> str:
    return table.options.advice("height_unit", "mm") + " (or cm, m, in, ft)"


def _weights(table: Table, units_per_pallet: Floats, cases: Floats) -> Floats:
    weight_kg, load_kg = _kilograms(table, "weight"), _kilograms(table, "unit_weight") * units_per_pallet
    if table.has("weight") and not is_of_pallets(table, "weight") and typical(units_per_pallet) > 1:
        is_of_units = typical(weight_kg) < USUAL_KG[0]
        if is_of_units or typical(weight_kg * units_per_pallet) < USUAL_KG[1]:
            meant, other = ("one unit", "weight") if is_of_units else ("a loaded pallet", "unit_weight")
            table.note(
                f"{table.title('weight')} was taken for the weight of {meant}; if it is not, {table.naming(other)}."
            )
        if is_of_units:
            weight_kg, load_kg = np.full_like(weight_kg, np.nan), either(load_kg, weight_kg * units_per_pallet)
    load_kg = either(_kilograms(table, "case_weight") * cases, load_kg)
    if not table.has("base_weight") and np.any(np.isnan(weight_kg) & np.isfinite(load_kg)):
        table.note("weights are those of the goods alone; a column 'Base weight' would add the pallet's own.")
    return either(weight_kg, np.round(load_kg + either(_kilograms(table, "base_weight"), 0.0), 6))


def _kilograms(table: Table, name: str) -> Floats:
    if not table.has(name):
        return np.full(len(table.lines), np.nan)
    header = table.unit(name) or "".join(words(table.header_of(name)))
    unit = _WEIGHT_UNITS.get(table.options.weight_unit or header)
    least_kg = USUAL_KG[0] if name == "weight" and "pallet" in table.header_of(name).lower() else 0
    plausible = USUAL_KG[0] if name == "weight" and not table.has("units_per_pallet") else least_kg
    numbers = read_numbers(
        table,
        _with_units(table, name, "weight_unit"),
        lambda values: plausible <= typical(values) * float(unit or 1) <= (HEAVIEST_KG if plausible else USUAL_KG[0]),
        amounts=True,
    )
    if unit is None and numbers.suffixes is None and np.any(numbers.values > 0):
        advice = table.options.advice("weight_unit", "lb", "t")
        table.note(f"{table.title(name)} has no unit, and was read as kilograms; if it is not, {advice}.")
    weight_kg = scaled(numbers, unit or Decimal(1), _WEIGHT_UNITS)
    return np.where(table.kept & (weight_kg > 0), weight_kg, np.nan)


def is_of_pallets(table: Table, name: str) -> bool:
    return table.is_named(name) or any(word.startswith(("pal", "plt", "load")) for word in words(table.header_of(name)))


def _with_units(table: Table, name: str, unit_column: str) -> pl.Series:
    cells = without_blanks(table.text(name))
    return cells + (" " + table.text(unit_column)).fill_null("") if table.has(unit_column) else cells
