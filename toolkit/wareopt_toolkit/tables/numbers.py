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
_MARKS = {"point": ".", "comma": ","}
_SMALL_WHOLE = r"^[^\d.,]*[1-9]\d{0,2}[^\d.,]*$"
_MANY_WHOLE = 5
_ROUND = r"[.,]\d\d0(\D|$)"
_UNIT = r"""(\p{L}+\.?|["'])$"""
_MINUS_ELSEWHERE = r"^(?:([0-9.,]+) ?-|\( ?([0-9.,]+) ?\)|[-\u2013] ?([0-9.,]+))$"
"""As SAP writes it, as accountants do, and as typed."""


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


def read_amounts(table: Table, name: str) -> Floats:
    """A column of quantities, which may be of any size. NaN throughout if there is no such column."""
    if not table.has(name):
        return np.broadcast_to(np.nan, len(table.lines))
    return read_numbers(table, without_blanks(table.text(name)), amounts=True).values


def read_numbers(
    table: Table, cells: pl.Series, plausible: Callable[[Floats], bool] | None = None, *, amounts: bool = False
) -> Numbers:
    """`plausible` may settle whether 1.422 is about one or over a thousand, and with `amounts` so may its zeros.

    `cells` may be several columns on end.
    """
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count() and not cells.str.contains(_COULD_BE_THOUSANDS).any():
        return Numbers(_finite(plain), None)
    distinct = cells.drop_nulls().unique()
    text = distinct.str.normalize("NFKC").str.to_lowercase().str.replace("\u2212", "-", literal=True)
    digits = text.str.replace(_UNIT, "").str.strip_chars().str.replace_all("[ '\u2019]([0-9]{3})", "${1}")
    digits = digits.str.replace(_MINUS_ELSEWHERE, "-${1}${2}${3}")
    readings = pl.DataFrame(
        {
            "cell": distinct,
            "point": _with_mark(digits, ".", ","),
            "comma": _with_mark(digits, ",", "."),
            "suffix": text.str.extract(_UNIT).str.strip_suffix("."),
        }
    )
    codes = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.UInt32).fill_null(len(distinct)).to_numpy()
    values = {mark: np.append(_finite(readings[mark].fill_null(readings[_other(mark)])), np.nan) for mark in _MARKS}
    doubtful = np.append((readings["point"] != readings["comma"]).fill_null(False).to_numpy(), False)
    mark: str | None = table.options.decimal or ("point" if not doubtful.any() else None)
    rows = doubtful[codes]
    suits = None if plausible is None else lambda mark: plausible(values[mark][codes[rows]])
    mark = mark or _decimal_mark(table, readings.filter(doubtful[:-1]), readings, suits, amounts=amounts)
    if mark is None:
        row = int(rows.argmax())
        raise table.fault(
            row % len(table.lines),
            f"{quoted(cells[row])} could be {values['point'][codes[row]]:g} or {values['comma'][codes[row]]:g}; "
            f"{table.options.advice('decimal', 'point', 'comma')} to give the decimal mark",
        )
    suffixes = readings["suffix"].clone().extend_constant(None, 1)
    return Numbers(values[mark][codes], suffixes.gather(codes) if suffixes.count() else None)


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
    table: Table, doubtful: pl.DataFrame, readings: pl.DataFrame, suits: Callable[[str], bool] | None, *, amounts: bool
) -> str | None:
    """The other numbers decide; failing that their size, or their zeros; failing that the custom of the separator."""
    marks = [mark for mark in _MARKS if (readings[mark].is_not_null() & readings[_other(mark)].is_null()).any()]
    if len(marks) != 1 and suits:
        marks = list(filter(suits, _MARKS))
    if len(marks) == 1:
        return marks[0]
    has_commas = readings["cell"].str.contains(",", literal=True).any()
    if amounts and not has_commas and table.separator in (",", "") and not doubtful["cell"].str.contains(_ROUND).any():
        return "point"
    if amounts and (mark := _by_zeros(table, doubtful["cell"], readings["cell"])):
        return mark
    is_usual = table.separator == "," or (table.separator != ";" and not has_commas)
    return "point" if (amounts or not marks) and is_usual else None


def _by_zeros(table: Table, doubtful: pl.Series, cells: pl.Series) -> str | None:
    """A system that writes 40 for forty means thousands by 1,200. One that writes 68,000 for all means decimals."""
    used = [mark for mark, sign in _MARKS.items() if doubtful.str.contains(sign, literal=True).any()]
    if len(used) != 1 or (used == ["point"] and table.separator == ","):
        return None
    if cells.str.contains(_SMALL_WHOLE).any():
        # Decimals would come in other lengths too, and a system that groups thousands groups them all.
        only_these = cells.str.contains(_SMALL_WHOLE).sum() >= _MANY_WHOLE and not cells.str.contains(r"\d{4}").any()
        return _other(used[0]) if only_these or doubtful.str.contains(_ROUND).any() else None
    return used[0] if table.separator != "," and 2 * doubtful.str.contains(r"[.,]000").sum() > len(doubtful) else None


def _other(mark: str) -> str:
    return "comma" if mark == "point" else "point"
