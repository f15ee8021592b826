"""The people who can be scheduled: one row a person. A faulty row is refused, not skipped."""

import re
from collections.abc import MutableSequence
from dataclasses import replace

import numpy as np

from wareopt.v1.shift_pb2 import Person, Shift
from wareopt_toolkit.errors import quoted
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.header import Column, Layout
from wareopt_toolkit.tables.options import PeopleOptions
from wareopt_toolkit.tables.rows import locator, natural, ordered
from wareopt_toolkit.tables.shift import cells, time_off
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.table import Table

_A_WEEK = "hours hour hrs h per a week weekly wk contract contracted paid"
_LEAST = Column("min_hours", "min minimum least guaranteed", _A_WEEK)
_MOST = Column("max_hours", "max maximum most", _A_WEEK)
_CONTRACT = Column(
    "hours",
    "contracthours contractedhours hours hrs wochenstunden contract contracted",
    "per a week weekly wk",
    holds=r"\d",
)
COLUMNS = [
    replace(cells.NAME, required=True),
    replace(cells.ROLES, required=True),
    cells.WAGE,
    cells.SPEED,
    _LEAST,
    _MOST,
    _CONTRACT,
    time_off.UNAVAILABLE,
]

_HOUR_S, _WEEK_H = 3600, 168
_HOURS = re.compile(r"(?i)(\d{1,6})(?::([0-5]\d)(?::00)?|[.,](\d+))? ?(?:h|hrs?|hours?)?")


def read_people(
    path: Source, options: PeopleOptions, people: MutableSequence[Person], notes: list[str], shift: Shift
) -> Locator:
    table = Table(path, [Layout(COLUMNS, may_be_wordy=True)], options, notes)
    names = cells.names(table)
    if "" in names:
        raise table.fault(names.index(""), f"{table.title(cells.NAME.name)} is blank")
    columns = names, cells.roles(table, shift), cells.wages(table), cells.speeds(table), _contracts(table)
    read = [
        Person(name=name, roles=roles, wage_per_hour=wage, speed=speed, min_paid_s=least_s or 0, max_paid_s=most_s)
        for name, roles, wage, speed, (least_s, most_s) in zip(*columns, strict=True)
    ]
    away = time_off.of_people(table, shift)
    if options.time_off:
        away += time_off.read_time_off(options.time_off, names, shift, notes)
    time_off.add(read, away, shift)
    rows = ordered(table.kept, np.zeros(len(names)), natural(names))
    people.extend(read[row] for row in rows)
    return locator(table, rows)


def _contracts(table: Table) -> list[tuple[float | None, float | None]]:
    """The least and the most seconds a week."""
    for header in table.unused_headers():
        if re.search(r"(?i)hours|\bfte\b", header) and not any(table.has(c.name) for c in (_MOST, _CONTRACT)):
            table.note(f"{quoted(header)} is not read; if it is hours a week, {table.naming(_MOST.name)}.")
    for column in (_LEAST, _MOST, _CONTRACT):
        cells.refuse_another_period(table, column.name, "a week")
    contracts, exact = [], []
    written = zip(*(cells.joined(table, column.name) for column in (_LEAST, _MOST, _CONTRACT)), strict=True)
    for row, (least, most, contract) in enumerate(written):
        ends = re.split(cells.DASH, contract, maxsplit=1)
        exact.append(bool(contract) and len(ends) == 1 and not (least or most))
        contracts.append(
            (
                _seconds(table, row, _LEAST, least) if least else _seconds(table, row, _CONTRACT, ends[0]),
                _seconds(table, row, _MOST, most) if most else _seconds(table, row, _CONTRACT, ends[-1]),
            )
        )
    if any(exact):
        table.note(
            f"one figure under {table.title(_CONTRACT.name)} is both the least and the most hours a week "
            f"({table.where(np.array(exact))}); write a range such as 32-40, or if it is only the most, "
            f"{table.options.advice('columns', f'{_MOST.name}={table.header_of(_CONTRACT.name)}')}."
        )
    return contracts


def _seconds(table: Table, row: int, column: Column, cell: str) -> float | None:
    """Of `38`, `38.5`, `38,5 h` or `38:30`."""
    if not cell:
        return None
    if parts := _HOURS.fullmatch(cell):
        amount = float(f"{parts[1]}.{parts[3] or 0}") + int(parts[2] or 0) / 60
        seconds = round(amount * (1 if table.unit(column.name) == "s" else _HOUR_S), 3)
        if seconds <= _WEEK_H * _HOUR_S:
            return seconds
    raise table.fault(row, f"{table.title(column.name)} must be hours a week, such as 38.5, not {quoted(cell)}")
