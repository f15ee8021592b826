"""Shared by ledgers and by pallets' moves: when each row happened, whether it did, and which way it went."""

import numpy as np
import polars as pl

from wareopt_toolkit.errors import InputError
from wareopt_toolkit.tables.columns import words
from wareopt_toolkit.tables.numbers import without_blanks
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock.events import IN, OUT, meanings
from wareopt_toolkit.tables.stock.items import distinct, listed, looked_up
from wareopt_toolkit.tables.stock.periods import PERIOD_DAYS
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times import read_times
from wareopt_toolkit.tables.times.dates import DAY_S
from wareopt_toolkit.tables.times.zones import Times

_NOT_DONE = (
    r"(?i)^(cancel|draft|new$|waiting|(partially )?available|assigned|confirmed$|ready|planned|void|deleted|storn)"
)
_DONE = r"(?i)^(done|posted|complete|submitted|erledigt)"


def pair_locations(table: Table) -> None:
    """Beside a destination, a plain location is where the goods came from."""
    if table.has("to") and table.has("location") and not table.has("from") and not table.is_named("location"):
        table.take_for("location", "from")


def skip_undone(table: Table) -> None:
    status = table.text("status")
    if table.has("status") and status.str.contains(_DONE).any():
        table.skip(status.str.contains(_NOT_DONE).fill_null(False).to_numpy(), "a move that was not done", status)
    elif table.has("status"):
        table.skip(
            status.str.contains("(?i)^(cancel|void|deleted|draft)").fill_null(False).to_numpy(), "a cancelled move"
        )
    if table.has("cancelled"):
        table.skip(
            table.text("cancelled").str.contains("(?i)^(1|x|y|yes|true)$").fill_null(False).to_numpy(),
            "a cancelled move",
        )


def move_times(table: Table) -> Times:
    """One time a row. Where the date stands apart, a row with no time of day is at its midnight."""
    if table.has("time") and table.has("date") and not without_blanks(table.text("time")).count():
        table.drop("time")
    name = "date" if table.has("date") and not table.has("time") else "time"
    table.require(name)
    times = read_times(table, name, midnight_if_blank=name == "time" and table.has("date"))
    days = PERIOD_DAYS.get("".join(words(table.header_of(name))))
    if days and not times.dated and not table.options.time_unit:
        return Times(times.elapsed_s * days * DAY_S, times.wall_s * days * DAY_S, dated=False)
    return times


def skip_overlap(table: Table, time_s: Floats) -> None:
    """Exports of one period after another often share a day. Two sites' files share only a row by chance."""
    if len(table.part_names) == 1:
        return
    rows = pl.DataFrame({"row": table.fingerprints(), "part": table.part_numbers})
    rows = rows.with_columns(turn=pl.int_range(pl.len()).over("row", "part"))
    seen_before = ~rows.select(pl.struct("row", "turn").is_first_distinct()).to_series().to_numpy()
    repeated, spans = np.zeros_like(table.kept), list[tuple[float, float]]()
    bounds = np.searchsorted(table.part_numbers, np.arange(len(table.part_names) + 1))
    for part in map(slice, bounds, bounds[1:]):
        if len(known := time_s[part][np.isfinite(time_s[part])]):
            shared = sum((np.count_nonzero((first <= known) & (known <= last)) for first, last in spans), 0)
            repeated[part] = seen_before[part] & (2 * seen_before[part].sum() > min(shared, len(known)))
            spans.append((known.min(), known.max()))
    table.skip(repeated, "being in an earlier file too")


def direction_column(table: Table, options: HistoryOptions) -> str | None:
    """The column whose words say best which way a row goes."""
    there = [name for name in ("direction", "event", "status") if table.has(name)]
    if named := [name for name in there if table.is_named(name) and name != "status"]:
        return named[0]
    telling = [name for name in there if {IN, OUT} & set(meanings(distinct(table.text(name))[0], options))]
    return next(iter(telling or [name for name in there if name != "status"]), None)


def directions(table: Table, name: str, options: HistoryOptions) -> Floats:
    """IN, OUT or WITHIN for each row; NaN where its word is not known."""
    written, codes = distinct(table.text(name))
    return looked_up(np.array(meanings(written, options), float), codes)


def unknown_events(table: Table, name: str, options: HistoryOptions, rows: Mask) -> InputError:
    found = listed(table.text(name).filter(rows & table.kept).fill_null("").unique().sort().to_list())
    advice = options.advice("events", "IN,OUT")
    return table.fault(
        int((rows & table.kept).argmax()),
        f"{table.title(name)} has {found}; to say which bring stock in and which take it out, {advice}, "
        "with + between several, as in 101+561,601",
    )
