"""A roster: one row a worker. It is short and every row matters, so a faulty row is refused, not skipped."""

import re
from collections.abc import MutableSequence

import numpy as np
import polars as pl

from wareopt.v1.shift_pb2 import Break, Worker
from wareopt_toolkit.errors import quoted
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.problems.scalars import TRUTH
from wareopt_toolkit.tables.dates import DAY_S
from wareopt_toolkit.tables.header import WHEN, WHICH, Column
from wareopt_toolkit.tables.numbers import present, read_numbers, without_blanks
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.rows import locator, ordered
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.stamps import clock_seconds, time_of_day
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times import DATE

COLUMNS = [
    Column("name", "name worker employee person staff operator id", f"{WHICH} full"),
    Column("roles", "roles role skills skill function position job task", "name title", required=True),
    Column("start", "start starts begin begins from in clockin", f"{WHEN} shift", required=True),
    Column("end", "end ends finish stop to until out clockout", f"{WHEN} shift", required=True),
    Column("breaks", "breaks break pause pauses lunch", "time times"),
    Column("break_start", "breakstart breakfrom breakbegin lunchstart pausestart", f"{WHEN} 1"),
    Column("break_end", "breakend breakto breakuntil lunchend pauseend", f"{WHEN} 1"),
    Column("wage_per_hour", "wage rate payrate hourlypay payperhour costperhour", "per hour hourly h rate eur usd gbp"),
    Column("fixed", "fixed locked"),
    Column("priority", "priority rank order"),
    DATE,
]

_SPAN = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"


def read_roster(path: Source, options: TableOptions, roster: MutableSequence[Worker], notes: list[str]) -> Locator:
    table = Table(path, COLUMNS, options, notes)
    if table.text(DATE.name).drop_nulls().n_unique() > 1:
        raise table.fault(0, f"{table.title(DATE.name)} holds several days; a roster is one day's shifts")
    for header in table.unused_headers():
        if re.search(r"(?i)break|lunch|pause", header):
            table.note(f"{quoted(header)} is not read; write all breaks in one column, as 10:00-10:15; 12:30-13:00.")
        elif re.search(r"(?i)wage|pay|cost|rate", header) and not table.has("wage_per_hour"):
            table.note(f"{quoted(header)} is not read; if it is the hourly wage, {table.naming('wage_per_hour')}.")
    names, starts, ends = table.text("name").fill_null(""), _times(table, "start"), _times(table, "end")
    roles, wages = table.text("roles").fill_null(""), _numbers(table, "wage_per_hour")
    if np.isnan(wages).any() and not np.isnan(wages).all():
        raise table.fault(int(np.isnan(wages).argmax()), f"{table.title('wage_per_hour')} is blank, but not for others")
    workers = [
        Worker(
            name=_unescaped(names[row]),
            roles=[_unescaped(role) for role in _listed(roles[row])],
            start=starts[row],
            end=ends[row],
            breaks=breaks,
            wage_per_hour=None if np.isnan(wages[row]) else wages[row],
            fixed=_is_fixed(table, row),
        )
        for row, breaks in enumerate(_breaks(table))
    ]
    # "Sorter 10" comes after "Sorter 9".
    natural = pl.Series([re.sub(r"\d+", lambda digits: digits[0].zfill(12), name) for name in names])
    rows = ordered(table.kept, _numbers(table, "priority"), natural, pl.Series(list(map(str, workers))))
    roster.extend(workers[row] for row in rows)
    return locator(table, rows)


def _listed(cell: str) -> list[str]:
    return [part.strip() for part in re.split(r"[;,|+\n]", cell) if part.strip()]


def _unescaped(text: str) -> str:
    """An export puts an apostrophe before text that a spreadsheet would take for a formula."""
    return re.sub(r"^'(?='*[-=+@])", "", text)


def _clock_readings(cells: pl.Series) -> list[str]:
    """Also takes a bare hour (14), 0600, 6.30, and the fraction of a day that a spreadsheet keeps. Empty if none."""
    fraction = cells.str.extract(r"^0[.,]\d+$|^1[.,]\d{3,}$", 0).str.replace(",", ".").cast(pl.Float64).to_numpy()
    cells = cells.str.replace(r"^(\d{1,2})(?:[.h]?([0-5]\d))?$", "${1}:${2}").str.replace(r":$", ":00")
    seconds = np.where(np.isnan(fraction), clock_seconds(cells), fraction * DAY_S)
    return ["" if np.isnan(value) else time_of_day(value) for value in seconds]


def _times(table: Table, name: str, *, required: bool = True) -> list[str]:
    cells = without_blanks(table.text(name))
    readings = _clock_readings(cells)
    for row, (cell, reading) in enumerate(zip(cells, readings, strict=True)):
        if not reading and (cell or required):
            raise table.fault(row, f"{table.title(name)} must be a time of day such as 06:00, not {quoted(cell or '')}")
    return readings


def _breaks(table: Table) -> list[list[Break]]:
    if table.has("break_start") or table.has("break_end"):
        table.require("break_start", "break_end")
    single = zip(_times(table, "break_start", required=False), _times(table, "break_end", required=False), strict=True)
    breaks = [[Break(start=start, end=end)] if start or end else [] for start, end in single]
    for row, cell in enumerate(without_blanks(table.text("breaks"))):
        for span in _listed(cell or ""):
            ends = _clock_readings(pl.Series(re.split(_SPAN, span)))
            if len(ends) != 2 or not all(ends):
                raise table.fault(row, f"a break needs its start and end, as in 10:45-11:15, not {quoted(span)}")
            breaks[row].append(Break(start=ends[0], end=ends[1]))
    return breaks


def _numbers(table: Table, name: str) -> Floats:
    cells = without_blanks(table.text(name))
    values = read_numbers(table, cells.str.replace_all(r"\p{Sc}|/ ?h\w*$", "").str.strip_chars()).values
    unreadable = present(cells) & np.isnan(values)
    if unreadable.any():
        row = int(unreadable.argmax())
        raise table.fault(row, f"{table.title(name)} must be a number, not {quoted(cells[row])}")
    return values


def _is_fixed(table: Table, row: int) -> bool:
    word = (table.text("fixed")[row] or "no").lower()
    truth = TRUTH | {"y": True, "x": True, "1": True, "n": False, "0": False, "-": False}
    if word not in truth:
        raise table.fault(row, f"{table.title('fixed')} must be yes or no, not {quoted(word)}")
    return truth[word]
