"""A job list: one row a job, for one day or many."""

from collections.abc import MutableSequence
from datetime import timedelta

import numpy as np
import polars as pl

from wareopt.v1.shift_pb2 import Day, Job, Shift
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.problems.document import Keys
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.header import WHEN, WHICH, Column
from wareopt_toolkit.tables.numbers import present, read_amounts, without_blanks
from wareopt_toolkit.tables.options import FileTableOptions, JobListOptions
from wareopt_toolkit.tables.rows import Indices, id_keys, locator, ordered
from wareopt_toolkit.tables.shift.cells import as_listed
from wareopt_toolkit.tables.shift.deadlines import DUE, PRIORITY, DueTimes, read_priorities
from wareopt_toolkit.tables.shift.job_days import JobDay, dated_period, named_period
from wareopt_toolkit.tables.shift.period import EPOCH
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times import DATE, read_times
from wareopt_toolkit.tables.times.dates import DAY_S
from wareopt_toolkit.tables.times.plain import stated_units
from wareopt_toolkit.tables.times.stamps import clock_seconds, read_stamps, time_of_day

COLUMNS = [
    Column(
        "arrival",
        "arrival arrived arrive arrives received receipt inbound delivered delivery eta in timestamp datetime time",
        f"{WHEN} job",
        required=True,
    ),
    Column(
        "type", "type kind category class group product goods article sku item", f"{WHICH} job pallet product goods"
    ),
    Column("pieces", "pieces piece pcs quantity qty units items cartons cases count", "number no of per count job"),
    Column("job_id", "job pallet lpn sscc id", WHICH),
    DATE,
    PRIORITY,
    DUE,
]
_MOST_SPELLINGS = 4


def read_days(
    path: Source, options: JobListOptions, days: MutableSequence[Day], notes: list[str], shift: Shift
) -> Locator:
    jobs = _JobList(Table(path, COLUMNS, options, notes), options, shift)
    groups = jobs.by_day()
    if shift.consecutive_days and jobs.dated:
        groups = dated_period(jobs.table, groups, shift, options.last_date)
    elif options.last_date:
        raise InputError(f"{path}: last_date is for a job list with dates, in a problem with `consecutive_days: true`")
    elif shift.consecutive_days:
        groups = named_period(jobs.table, groups, shift)
    days.extend(Day(name=name, jobs=jobs.messages(rows, midnight_s)) for name, rows, midnight_s in groups)

    def place(keys: Keys) -> str:
        return locator(jobs.table, groups[keys[0]].rows)(keys[1:]) if keys and isinstance(keys[0], int) else str(path)

    return place


def read_jobs(
    path: Source, options: FileTableOptions, day: MutableSequence[Job], notes: list[str], shift: Shift
) -> Locator:
    """All the rows as one day, which may run on past midnight."""
    jobs = _JobList(Table(path, COLUMNS, options, notes), options, shift)
    groups = jobs.by_day()
    if len(groups) > 1 and not (jobs.dated and np.ptp(jobs.arrival_s[jobs.rows]) < DAY_S):
        raise InputError(f"{path}: holds {len(groups):,} days; name it under `days`, not under one day's `jobs`")
    day.extend(jobs.messages(jobs.rows, groups[0].midnight_s))
    return locator(jobs.table, jobs.rows)


class _JobList:
    def __init__(self, table: Table, options: FileTableOptions, shift: Shift) -> None:
        self.table = table
        times = read_times(table, "arrival", named_days=True)
        self.dated, self.arrival_s = times.dated, times.wall_s[0]
        table.skip(np.isnan(self.arrival_s), "a missing arrival")
        table.skip((self.arrival_s < 0) & (not self.dated), "a negative arrival")
        if not self.dated and not stated_units(table, ("arrival",)) and _are_bare_seconds(table, self.arrival_s):
            table.note(
                f"arrivals were read as seconds from midnight; if not, {options.advice('time_unit', 'h', 'min')}."
            )
        self._day_start_s = _day_start_s(table, options.day_start)
        if not self.dated:
            self.arrival_s = self.arrival_s + DAY_S * (self.arrival_s < self._day_start_s)
        for name, instead in (("type", "all jobs are of one type"), ("pieces", "each job is one piece")):
            if not table.has(name) and table.unused_headers():
                table.note(f"no column gives the {name}, so {instead}; if one does, {table.naming(name)}.")
        self._types, self._pieces = _types(table, shift), self._read_pieces()
        self._priorities, self._due = read_priorities(table), DueTimes(table, shift, self.arrival_s, dated=self.dated)
        ties = *id_keys(table.text("job_id")), self._types, self._pieces, self._priorities, *self._due.sort_keys()
        self.rows = ordered(table.kept, self.arrival_s, *ties)

    def by_day(self) -> list[JobDay]:
        if not self.dated:
            labels = self.table.text(DATE.name).fill_null("").gather(self.rows)
            names = sorted(labels.unique(), key=lambda name: (len(name), name))
            return [JobDay(name, self.rows[(labels == name).to_numpy()], 0.0) for name in names]
        day = (self.arrival_s - self._day_start_s) // DAY_S
        if self.table.has(DATE.name) and not self._day_start_s:
            # A night's jobs belong to the working day that the table gives them.
            written = read_stamps(self.table, self.table.text(DATE.name)).day
            day = np.where(day - written == 1, written, day)
        day = day[self.rows]
        return [
            JobDay(str(EPOCH + timedelta(number)), self.rows[day == number], number * DAY_S)
            for number in np.unique(day).tolist()
        ]

    def messages(self, rows: Indices, midnight_s: float) -> list[Job]:
        columns = (self.arrival_s[rows] - midnight_s).tolist(), self._types.gather(rows), self._pieces[rows].tolist()
        urgency = self._priorities[rows].astype(int).tolist(), self._due.of(rows, midnight_s)
        return [
            Job(
                arrival=time_of_day(seconds),
                type=kind,
                pieces=None if pieces != pieces else pieces,
                priority=rank,
                due=due,
            )
            for seconds, kind, pieces, rank, due in zip(*columns, *urgency, strict=True)
        ]

    def _read_pieces(self) -> Floats:
        cells = without_blanks(self.table.text("pieces"))
        pieces = read_amounts(self.table, "pieces")
        self.table.skip(present(cells) & ~(pieces >= 0), "an unreadable or negative number of pieces", cells)
        blank = self.table.kept & ~present(cells)
        if self.table.has("pieces") and blank.any():
            self.table.note(f"jobs with blank pieces count as one piece: {blank.sum():,} ({self.table.where(blank)}).")
        return pieces


def _types(table: Table, shift: Shift) -> pl.Series:
    cells, known = table.text("type").fill_null(""), {kind.name for kind in shift.process.job_types}
    written = cells.unique().to_list()
    if len(written) > _MOST_SPELLINGS * len(known):  # Then it holds something else, and the service will say so.
        return cells
    return cells.replace({cell: as_listed(cell, known) or cell for cell in written})


def _are_bare_seconds(table: Table, arrival_s: Floats) -> bool:
    return bool(np.any(table.parts("arrival")[0].cast(pl.Float64, strict=False).to_numpy() == arrival_s))


def _day_start_s(table: Table, written: str | None) -> float:
    seconds = float(clock_seconds(pl.Series([written or "00:00"]))[0])
    if not seconds < DAY_S:
        raise InputError(f"{table.path}: day_start must be a time of day such as 06:00, not {quoted(written)}")
    return seconds
