"""Numbers as they are typed anywhere: with either decimal mark, grouped thousands, and a unit beside them."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from wareopt_toolkit.errors import quoted
from wareopt_toolkit.tables.table import Floats, Mask, Table

_BLANKS = ["-", "--", "\u2013", "\u2014", "n/a", "na", "null", "(null)", "\\n", "none", "nan", "nat", "<na>"]
_GRAMMAR = r"^[+-]?([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)({mark}[0-9]*)?(e[+-]?[0-9]+)?$"
_COULD_BE_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}$"
_UNIT = r"""(\p{L}+\.?|["'])$"""


class Numbers(NamedTuple):
    values: Floats
    """NaN where a cell is blank or unreadable."""
    suffixes: pl.Series | None
    """The word after each number, if any cell has one."""


def without_blanks(cells: pl.Series) -> pl.Series:
    """Null for each of the ways in which exports write "nothing"."""
    blank = (cells.str.len_bytes() <= 6).fill_null(False)
    words = [word for word in cells.filter(blank).unique() if word.lower() in _BLANKS]
    return cells.set(cells.is_in(words).fill_null(False), None) if words else cells


def present(cells: pl.Series) -> Mask:
    return cells.is_not_null().to_numpy()


def read_numbers(table: Table, cells: pl.Series, plausible: Callable[[Floats], bool] | None = None) -> Numbers:
    """`plausible` may settle whether 1.422 is about one or over a thousand. `cells` may be several columns on end."""
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count() and not cells.str.contains(_COULD_BE_THOUSANDS).any():
        return Numbers(_finite(plain), None)
    distinct = cells.drop_nulls().unique()
    text = distinct.str.normalize("NFKC").str.to_lowercase().str.replace("\u2212", "-", literal=True)
    digits = text.str.replace(_UNIT, "").str.strip_chars().str.replace_all("[ '\u2019]([0-9]{3})", "${1}")
    readings = pl.DataFrame(
        {
            "cell": distinct,
            "point": _with_mark(digits, ".", ","),
            "comma": _with_mark(digits, ",", "."),
            "suffix": text.str.extract(_UNIT).str.strip_suffix("."),
        }
    )
    rows = cells.to_frame("cell").join(readings, on="cell", how="left", maintain_order="left")
    values = {mark: _finite(rows[mark].fill_null(rows[_other(mark)])) for mark in ("point", "comma")}
    suffixes = rows["suffix"] if readings["suffix"].is_not_null().any() else None
    return Numbers(values[table.options.decimal or _decimal_mark(table, rows, values, plausible)], suffixes)


def scaled(numbers: Numbers, unit: Decimal | None, units: dict[str, Decimal]) -> Floats:
    """In metres or seconds, by each cell's own unit or else the column's. NaN where there is no such unit."""
    factors: Floats | float = np.nan if unit is None else float(unit)
    if numbers.suffixes is not None:
        known = {name: float(size) for name, size in units.items()}
        own = numbers.suffixes.replace_strict(known, default=np.nan, return_dtype=pl.Float64).to_numpy()
        factors = np.where(present(numbers.suffixes), own, factors)
    # Rounding makes 1400 mm exactly 1.4 m.
    with np.errstate(over="ignore"):
        return numbers.values if np.all(factors == 1) else np.round(numbers.values * factors, 9)


def _with_mark(digits: pl.Series, mark: str, group: str) -> pl.Series:
    valid = digits.str.contains(_GRAMMAR.format(mark=f"[{mark}]", group=f"[{group}]"))
    plain = digits.str.replace_all(group, "", literal=True).str.replace(mark, ".", literal=True)
    return plain.cast(pl.Float64, strict=False).set(~valid, None)


def _finite(values: pl.Series) -> Floats:
    array = values.to_numpy()
    return np.where(np.isfinite(array), array, np.nan)


def _decimal_mark(
    table: Table, rows: pl.DataFrame, values: dict[str, Floats], plausible: Callable[[Floats], bool] | None
) -> str:
    """The other numbers decide; failing that their size; failing that the custom of comma-separated files."""
    doubtful = (rows["point"] != rows["comma"]).fill_null(False)
    if not doubtful.any():
        return "point"
    marks = [mark for mark in values if (rows[mark].is_not_null() & rows[_other(mark)].is_null()).any()]
    if len(marks) != 1 and plausible:
        marks = [mark for mark in values if plausible(values[mark][doubtful.to_numpy()])]
    if len(marks) == 1:
        return marks[0]
    has_commas = rows["cell"].str.contains(",", literal=True).any()
    if not marks and (table.separator == "," or (table.separator != ";" and not has_commas)):
        return "point"
    row = int(doubtful.arg_true()[0])
    raise table.fault(
        row % len(table.lines),
        f"{quoted(rows['cell'][row])} could be {values['point'][row]:g} or {values['comma'][row]:g}; "
        f"{table.options.advice('decimal', 'point', 'comma')} to give the decimal mark",
    )


def _other(mark: str) -> str:
    return "comma" if mark == "point" else "point"
