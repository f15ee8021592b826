"""A roster: a row a shift, or a grid with a column a day. A faulty row is refused, not skipped."""

import re
from collections.abc import MutableSequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from wareopt.v1.shift_pb2 import Break, Shift, Worker
from wareopt_toolkit.errors import quoted
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.problems.scalars import TRUTH
from wareopt_toolkit.tables.header import WHEN, Column, Layout
from wareopt_toolkit.tables.numbers import without_blanks
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.rows import locator, natural, ordered
from wareopt_toolkit.tables.shift import cells, shifts
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.table import Table

_BREAKS = [
    Column("breaks", "breaks break pause pauses lunch", "time times"),
    Column("break_start", "breakstart breakfrom breakbegin lunchstart pausestart", f"{WHEN} 1"),
    Column("break_end", "breakend breakto breakuntil lunchend pauseend", f"{WHEN} 1"),
]
_OTHERS = [cells.WAGE, cells.SPEED, Column("fixed", "fixed locked"), Column("priority", "priority rank order")]
_TICKS = TRUTH | {"y": True, "x": True, "1": True, "n": False, "0": False, "-": False}


class _Entry(NamedTuple):
    row: int
    worker: Worker


def read_roster(
    path: Source, options: TableOptions, roster: MutableSequence[Worker], notes: list[str], shift: Shift
) -> Locator:
    # Named people bring their roles with them.
    who = [cells.NAME, replace(cells.ROLES, required=not shift.staffing.people)]
    layouts = [
        Layout([*who, *when, *_BREAKS, *_OTHERS], name, suits, keeps_spare=not when, may_be_wordy=not when)
        for when, name, suits in shifts.LAYOUTS
    ]
    table = Table(path, layouts, options, notes)
    workers, priorities = _workers(table, shift), cells.numbers(table, "priority")
    entries = _entries(table, shift, workers, priorities.tolist())
    rows = np.array([entry.row for entry in entries], dtype=np.int64)
    names, others = [entry.worker.name for entry in entries], pl.Series([str(entry.worker) for entry in entries])
    order = ordered(np.ones(len(rows), dtype=bool), priorities[rows], natural(names), others)
    roster.extend(entries[place].worker for place in order)
    return locator(table, rows[order])


def _workers(table: Table, shift: Shift) -> list[Worker]:
    """All that each row says but its times and days."""
    people = {person.name for person in shift.staffing.people}
    roles, names = cells.roles(table, shift), cells.names(table)
    for row, name in enumerate(names):
        person = cells.as_listed(name, people)
        if people and not roles[row] and person is None:
            raise table.fault(row, f"{quoted(name)} is not one of the people, and so needs a role")
        # With a role of their own, "driver 1" may be an agency's worker beside the person "Driver 1".
        names[row] = person if person and not roles[row] else name
        if person and person != names[row] and not table.text(cells.WAGE.name)[row]:
            table.note(f"{quoted(name)} is not spelled as the person {quoted(person)} is, and counts as someone else.")
    wages = cells.wages(table, {row for row, name in enumerate(names) if name in people})
    columns = names, roles, _breaks(table), wages, cells.speeds(table), _fixed(table)
    return [
        Worker(name=name, roles=own_roles, breaks=breaks, wage_per_hour=wage, speed=speed, fixed=fixed)
        for name, own_roles, breaks, wage, speed, fixed in zip(*columns, strict=True)
    ]


def _entries(table: Table, shift: Shift, workers: list[Worker], priorities: list[float]) -> list[_Entry]:
    """A person's shifts that differ only in their day are one entry."""
    entries: list[_Entry] = []
    alike: dict[tuple[str, str], list[Worker]] = {}
    for row, start, end, days in shifts.read_shifts(table, shift):
        worker = Worker(start=start, end=end)
        worker.MergeFrom(workers[row])
        twins = alike.setdefault((str(worker), str(priorities[row] if worker.name else row)), [])
        twin = next((other for other in twins if days and not set(days) & set(other.days)), None)
        if twin is None:
            twins.append(twin := worker)
            entries.append(_Entry(row, worker))
        twin.days[:] = sorted([*twin.days, *days])
    return entries


def _breaks(table: Table) -> list[list[Break]]:
    for header in table.unused_headers():
        if re.search(r"(?i)break|lunch|pause", header):
            table.note(f"{quoted(header)} is not read; write all breaks in one column, as 10:00-10:15; 12:30-13:00.")
    if table.has("break_start") or table.has("break_end"):
        table.require("break_start", "break_end")
    single = zip(*(shifts.clocks(table, name, required=False) for name in ("break_start", "break_end")), strict=True)
    breaks = [[Break(start=start, end=end)] if start or end else [] for start, end in single]
    column = without_blanks(table.text("breaks")).fill_null("")
    written = [(row, span) for row, cell in enumerate(column) for span in cells.listed(cell)]
    for (row, span), ends in zip(written, cells.spans([span for _, span in written]), strict=True):
        if ends is None:
            raise table.fault(row, f"a break needs its start and end, as in 10:45-11:15, not {quoted(span)}")
        breaks[row].append(Break(start=ends[0], end=ends[1]))
    return breaks


def _fixed(table: Table) -> list[bool]:
    words = table.text("fixed").fill_null("no").str.to_lowercase().to_list()
    for row, word in enumerate(words):
        if word not in _TICKS:
            raise table.fault(row, f"{table.title('fixed')} must be yes or no, not {quoted(word)}")
    return [_TICKS[word] for word in words]
