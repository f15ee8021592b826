"""The columns that rosters, people and time off share. Every row of these matters, so a faulty one is refused."""

import re
import unicodedata
from collections.abc import Collection
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from wareopt.v1.shift_pb2 import Shift
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.header import NONE, WHICH, Column
from wareopt_toolkit.tables.numbers import present, read_numbers, without_blanks
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times.dates import DAY_S, EXCEL_1970, EXCEL_DAYS
from wareopt_toolkit.tables.times.stamps import clock_seconds, time_of_day

NAME = Column("name", "name worker employee person staff operator id", f"{WHICH} full")
ROLES = Column("roles", "roles role skills skill function position job task", "name title")
WAGE = Column(
    "wage_per_hour",
    "wage payrate hourlypay payperhour costperhour",
    "per hour hourly h rate eur usd gbp",
    doubtful="rate hourlyrate rateperhour",
)
SPEED = Column("speed", "speed pace", "factor relative work working percent pct")
DASH = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"

_FASTEST = 5  # Times the usual pace. A larger figure is something else, such as picks an hour.
_CLOCK_AT_END = re.compile(
    r"(?i)(?:^|[ T,]+)(\d{1,3}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]\.?m\.?)?|\d{1,2} ?[ap]\.?m\.?)$"
)


def joined(table: Table, name: str) -> list[str]:
    """A column's cells, or those of two that are its halves, such as a date and a time. Empty where blank."""
    parts = table.parts(name)
    if len(parts) != 2 or parts[0].equals(parts[1]):
        return list(without_blanks(table.text(name)).fill_null(""))
    first, second = (without_blanks(part).fill_null("").str.strip_suffix(" 00:00:00") for part in parts)
    has_clock = [bool(part.str.contains(r"\d:\d\d").any()) for part in (first, second)]
    if all(has_clock):
        raise table.ambiguous(name)
    return list((second + " " + first if has_clock[0] else first + " " + second).str.strip_chars())


def moments(table: Table, name: str) -> list[str]:
    """As `joined`, with the numbers that a spreadsheet keeps for dates and times written out."""
    cells = joined(table, name)
    for row, cell in enumerate(cells):
        days = float(cell.replace(",", ".")) if re.fullmatch(r"[0-9]{5}[.,][0-9]+", cell) else 0
        if EXCEL_DAYS[0] <= days <= EXCEL_DAYS[1]:
            cells[row] = str(datetime(1970, 1, 1) + timedelta(minutes=round((days - EXCEL_1970) * DAY_S / 60)))
    return cells


def names(table: Table) -> list[str]:
    # Not `joined` alone, as "NA" or "Nat" may be someone's name.
    cells = joined(table, NAME.name) if len(table.parts(NAME.name)) == 2 else table.text(NAME.name).fill_null("")
    return [_unescaped(cell) for cell in cells]


def as_listed(name: str, known: Collection[str]) -> str | None:
    """The person, role or type that is meant, however its name is spaced or capitalised."""
    if name in known:
        return name
    alike = [other for other in known if _plain(other) == _plain(name)]
    return alike[0] if len(alike) == 1 else None


def _plain(name: str) -> list[str]:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".").split()


def roles(table: Table, shift: Shift) -> list[list[str]]:
    """A role of the process stays whole even if its name holds a comma."""
    known = {step.role for step in shift.process.steps}
    return [
        [
            as_listed(role, known) or role
            for part in map(_unescaped, listed(cell, ";"))
            for role in ([part] if part in known else map(_unescaped, listed(part)))
        ]
        for cell in table.text(ROLES.name).fill_null("")
    ]


def listed(cell: str, separators: str = ";,|+") -> list[str]:
    return [part.strip() for part in re.split(f"[{separators}\n]", cell) if part.strip()]


def _unescaped(text: str) -> str:
    """An export puts an apostrophe before text that a spreadsheet would take for a formula."""
    return re.sub(r"^'(?='*[-=+@])", "", text)


def clocks(written: list[str]) -> list[str]:
    """Also takes a bare hour (14), 0600, 6.30, and the fraction of a day that a spreadsheet keeps. Empty if none."""
    cells = pl.Series([cell or None for cell in written], dtype=pl.String)
    fraction = cells.str.extract(r"^0[.,]\d+$|^1[.,]\d{3,}$", 0).str.replace(",", ".").cast(pl.Float64).to_numpy()
    cells = cells.str.replace(r"^(\d{1,2})(?:[.h]?([0-5]\d))?$", "${1}:${2}").str.replace(r":$", ":00")
    seconds = np.where(np.isnan(fraction), clock_seconds(cells), fraction * DAY_S)
    return ["" if np.isnan(value) else time_of_day(value) for value in seconds]


def spans(written: list[str]) -> list[tuple[str, str] | None]:
    """The two ends of each `06:00-14:00`, or None."""
    pairs = [ends if len(ends := re.split(DASH, cell)) == 2 else ["", ""] for cell in written]
    readings = clocks([end for pair in pairs for end in pair])
    return [(start, end) if start and end else None for start, end in zip(readings[::2], readings[1::2], strict=True)]


def seconds_of(clock: str) -> int:
    """Of one of `clocks`."""
    return sum(int(part) * unit_s for part, unit_s in zip(clock.split(":"), (3600, 60, 1), strict=False))


def day_and_clock(cell: str) -> tuple[str, str]:
    """`2026-03-02 06:00` in its two parts, either of which may be empty."""
    clock = _CLOCK_AT_END.search(cell)
    return (cell[: clock.start()], clock[1]) if clock else (cell, "")


def numbers(table: Table, name: str, ornaments: str = r"\p{Sc}|/ ?h\w*$") -> Floats:
    cells = without_blanks(table.text(name))
    values = read_numbers(table, cells.str.replace_all(ornaments, "").str.strip_chars()).values
    unreadable = present(cells) & np.isnan(values)
    if unreadable.any():
        row = int(unreadable.argmax())
        raise table.fault(row, f"{table.title(name)} must be a number, not {quoted(cells[row])}")
    return values


def refuse_another_period(table: Table, name: str, meant: str, *others: str) -> None:
    """Whatever stands in a header's brackets is passed over as its unit, even "per month"."""
    periods = "|".join(("day", "daily", "shift", "fortnight", "month", "year", "annual", *others))
    if table.has(name) and not table.is_named(name) and re.search(periods, table.unit(name)):
        advice = table.options.advice("columns", f"{name}={NONE}")
        raise InputError(f"{table.path}: {table.title(name)} must be for {meant}; convert it, or {advice}")


def wages(table: Table, paid_elsewhere: Collection[int] = ()) -> list[float | None]:
    """A blank among wages would count as 1 an hour, and make that worker the cheapest by far."""
    for header in () if table.has(WAGE.name) or table.is_named(WAGE.name) else table.unused_headers():
        if re.search(r"(?i)wage|pay|cost|rate", header):
            table.note(f"{quoted(header)} is not read; if it is the hourly wage, {table.naming(WAGE.name)}.")
    refuse_another_period(table, WAGE.name, "an hour", "week")
    values = _optional(numbers(table, WAGE.name))
    own = [row for row in range(len(values)) if row not in paid_elsewhere]
    blank = [row for row in own if values[row] is None]
    if blank and len(blank) < len(own):
        raise table.fault(blank[0], f"{table.title(WAGE.name)} is blank, but not for others")
    return values


def speeds(table: Table) -> list[float | None]:
    """As 0.5 or 50%. A column that holds anything else is left out, with a warning."""
    cells = without_blanks(table.text(SPEED.name))
    if not table.has(SPEED.name):
        return [None] * len(cells)
    values = read_numbers(table, cells.str.replace(r"\s*[%x\u00d7]$", ""), lambda sizes: sizes.max() <= _FASTEST).values
    in_percent = bool(re.search(r"(?i)%|percent|pct", table.header_of(SPEED.name)))
    values = np.where(in_percent | cells.str.ends_with("%").fill_null(False).to_numpy(), values / 100, values)
    odd = present(cells) & ~((values > 0) & (values <= _FASTEST))
    if not odd.any():
        return _optional(values)
    row = int(odd.argmax())
    fault = f"{table.title(SPEED.name)} must be a share of the usual pace, such as 0.8 or 80%, not {quoted(cells[row])}"
    if table.is_named(SPEED.name) or 2 * odd.sum() <= present(cells).sum():
        raise table.fault(row, fault)
    table.note(f"{fault}; so it is not read, and everyone works at the usual pace.")
    table.drop(SPEED.name)
    return [None] * len(cells)


def _optional(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]
