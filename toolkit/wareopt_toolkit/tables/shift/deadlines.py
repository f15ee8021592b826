"""A job list's priorities and due times. A job is never lost for a fault in either."""

import re

import numpy as np
import polars as pl

from wareopt.v1.shift_pb2 import Shift
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.tables.header import WHEN, Column
from wareopt_toolkit.tables.numbers import present, without_blanks
from wareopt_toolkit.tables.rows import Indices
from wareopt_toolkit.tables.shift.cells import clocks, joined, seconds_of
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times import DATE
from wareopt_toolkit.tables.times.dates import DAY_S, NEVER
from wareopt_toolkit.tables.times.plain import read_plain_times, stated_units
from wareopt_toolkit.tables.times.stamps import read_stamps, time_of_day
from wareopt_toolkit.tables.times.zones import zoned

PRIORITY = Column("priority", "priority prio prioritat", "job level class code")
DUE = Column("due", "due deadline cutoff", f"{WHEN} by job")

_RANKS = {
    -2: "urgent rush express critical highest",
    -1: "high yes y true x",
    0: "normal medium standard regular no n false",
    1: "low",
    2: "lowest",
}
_WORDS = {word: rank for rank, words in _RANKS.items() for word in words.split()}
_NUMBERED = re.compile(r"(?:p|prio|priority)? ?(-?\d{1,9})(?:[.,]0+)?(?:\W+\D*)?")
_LATEST_S = 168 * 3600 - 1  # The last time of day that the service takes.


def read_priorities(table: Table) -> Floats:
    """The lowest goes first."""
    cells = without_blanks(table.text(PRIORITY.name)).str.to_lowercase()
    written = sorted(cells.drop_nulls().unique())
    ranks = _ranks(written)
    if not written or len(ranks) < len(written):
        if unknown := [cell for cell in written if cell not in ranks]:
            title, example = table.title(PRIORITY.name), quoted(unknown[0])
            table.note(f"{title} is not read: a priority is a whole number, or a word such as high, not {example}.")
            table.drop(PRIORITY.name)
        return np.zeros(len(cells))
    # Among ranks from 1, a blank as 0 would jump every queue.
    blank = max(ranks.values()) + 1 if min(ranks.values()) > 0 and not set(ranks) & set(_WORDS) else 0
    if blank and cells.null_count():
        table.note(f"jobs with no priority go after all others ({table.where(~present(cells))}).")
    if set(ranks) == {"0", "1"}:
        table.note(f"under {table.title(PRIORITY.name)}, 0 goes before 1; if 1 marks a rush job, write yes and no.")
    return cells.replace_strict(ranks, default=blank, return_dtype=pl.Float64).fill_null(blank).to_numpy()


def _ranks(written: list[str]) -> dict[str, int]:
    """On one scale: numbers, words or letters, whichever reads the most."""
    numbers = {cell: int(match[1]) for cell in written if (match := _NUMBERED.fullmatch(cell[:80]))}
    words = {cell: _WORDS[cell] for cell in written if cell in _WORDS}
    letters = {cell: "abcde".index(cell) + 1 for cell in written if cell in tuple("abcde")}
    return max(numbers, words, letters, key=len)


class DueTimes:
    def __init__(self, table: Table, shift: Shift, arrival_s: Floats, *, dated: bool) -> None:
        self._wall_s = self._clock_s = np.full(len(arrival_s), np.nan)
        if not table.has(DUE.name):
            return
        try:
            self._wall_s, self._clock_s = _read_due(table, shift, dated=dated)
        except InputError as error:
            if table.is_named(DUE.name):
                raise
            table.note(
                f"{table.title(DUE.name)} is not read as the jobs' due time: {error.args[0].split(': ', 1)[-1]}."
            )
            table.drop(DUE.name)
        if (overdue := table.kept & (self._wall_s < arrival_s)).any():
            table.note(
                f"jobs that are due before they arrive count as late: {overdue.sum():,} ({table.where(overdue)})."
            )
            self._wall_s = np.where(overdue, arrival_s, self._wall_s)

    def sort_keys(self) -> tuple[Floats, Floats]:
        return self._wall_s, self._clock_s

    def of(self, rows: Indices, midnight_s: float) -> list[str]:
        seconds = np.where(np.isnan(self._wall_s[rows]), self._clock_s[rows], self._wall_s[rows] - midnight_s)
        return ["" if due_s != due_s else time_of_day(min(due_s, _LATEST_S)) for due_s in seconds.tolist()]


def _read_due(table: Table, shift: Shift, *, dated: bool) -> tuple[Floats, Floats]:
    """Each job's due time on the arrivals' clock if it has a date, and otherwise as a time of day."""
    cells = pl.Series([cell or None for cell in joined(table, DUE.name)], dtype=pl.String)
    nothing = np.full(len(cells), np.nan)
    is_number = cells.str.contains(r"^\d+([.,]\d+)?$").all() and not cells.str.contains(r"^(19|20)\d{6}$").all()
    if is_number and (stated_units(table, (DUE.name, "arrival")) or not cells.str.contains(r"^\d{1,4}$").all()):
        times = read_plain_times(table, (DUE.name,), cells)
        wall_s, clock_s = (times.wall_s[0], nothing) if times.dated else (nothing, times.wall_s[0])
    elif is_number:
        written = clocks(cells.fill_null("").to_list())
        wall_s, clock_s = nothing, np.array([seconds_of(clock) if clock else np.nan for clock in written])
    else:
        wall_s, clock_s = _from_stamps(table, shift, cells)
    if np.isfinite(wall_s).any() and not dated:
        raise InputError(f"{table.path}: due times have dates, but arrivals have none")
    unread = table.kept & present(cells) & np.isnan(wall_s) & np.isnan(clock_s)
    if 2 * unread.sum() > present(cells).sum():
        raise table.fault(row := int(unread.argmax()), f"{quoted(cells[row])} is not a time such as 16:00")
    if unread.any():
        table.note(f"jobs with an unreadable due time count as having none: {unread.sum():,} ({table.where(unread)}).")
    return wall_s, clock_s


def _from_stamps(table: Table, shift: Shift, cells: pl.Series) -> tuple[Floats, Floats]:
    # The arrivals' dates help to tell day from month.
    others = [part for name in ("arrival", DATE.name) for part in table.parts(name)]
    stamps = read_stamps(table, pl.concat([column.alias("cell") for column in (cells, *others)]))
    day, clock_s, offset_s = (part[: len(cells)] for part in stamps[:3])
    has_date = np.isfinite(day) & (day != NEVER)
    if has_date.any() and not np.nan_to_num(clock_s[has_date]).any():
        # A bare "Due date" is as often the supplier's, so it is not taken unasked.
        if not (table.is_named(DUE.name) or shift.goal.HasField("on_time_share") or shift.consecutive_days):
            advice = table.options.advice("columns", f"{DUE.name}={table.header_of(DUE.name)}")
            raise InputError(f"{table.path}: it has only dates; if jobs are due by the end of those days, {advice}")
        clock_s = np.where(has_date, np.nan, clock_s)
    wall_s = np.where(has_date, day * DAY_S + np.nan_to_num(clock_s, nan=DAY_S), np.nan)
    return zoned(table, wall_s[None], offset_s[None]).wall_s[0], np.where(np.isnan(day), clock_s, np.nan)
