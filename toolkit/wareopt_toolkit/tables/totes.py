"""A tote log: one row a tote, or one row an event, as a controller writes it."""

import re
import unicodedata

import numpy as np
import polars as pl

from wareopt.v1.station_pb2 import StationLog
from wareopt_toolkit.errors import quoted
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.header import WHEN, WHICH, Column
from wareopt_toolkit.tables.numbers import present, read_numbers, without_blanks
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.rows import Indices, id_keys, locator, ordered, repeats
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.table import Floats, Mask, Table
from wareopt_toolkit.tables.times import DATE, read_times
from wareopt_toolkit.tables.times.dates import DAY_S
from wareopt_toolkit.tables.times.zones import Times

_ARRIVING = "arrival arrived arrive arrives arr in entry enter entered inbound received ankunft"
_LEAVING = "departure departed depart departs dep out exit exited left leave outbound completed finished done abgang"

_COARSE_CLOCK_S = 30

COLUMNS = [
    Column("order_id", "order ordernumber auftrag auftragsnummer", f"{WHICH} pick customer"),
    Column("arrival", f"{_ARRIVING} start", f"{WHEN} tote"),
    Column("departure", f"{_LEAVING} end", f"{WHEN} tote"),
    Column("station_id", "station workstation ws port workplace", f"{WHICH} pick picking"),
    Column("tote_id", "tote bin container carrier lpn", WHICH),
    Column(
        "picker_id",
        "picker pickedby operator user employee worker packer associate kommissionierer benutzer mitarbeiter",
        WHICH,
        first_wins=True,
    ),
    Column("order_size", "ordersize orderlength totesinorder totesperorder ordertotes totecount totes"),
    Column("event", "event eventtype type action direction status", "code name kind"),
    Column("time", "timestamp eventtime time datetime eventtimestamp eventdatetime ts t zeit zeitstempel", "utc local"),
    DATE,
]


def read_totes(path: Source, options: TableOptions, log: StationLog, notes: list[str]) -> Locator:
    """Faulty totes are reported here, with their lines, and sent all the same: the response counts them by station."""
    table = Table(path, COLUMNS, options, notes)
    if table.has("event") and not (table.has("arrival") or table.has("departure")):
        (arrival, departure), totes, pickers = _from_events(table)
    else:
        table.require("arrival", "departure")
        (arrival, departure), totes = _seconds(read_times(table, "arrival", "departure")), np.ones_like(table.kept)
        pickers = without_blanks(table.text("picker_id"))
        table.drop("event", "time")
        table.skip(np.isnan(arrival), "a missing arrival")
        table.skip(np.isnan(departure), "a missing departure")
    ids = {name: table.text(name) for name in ("station_id", "order_id", "tote_id") if table.has(name)}
    if table.has("picker_id"):
        ids["picker_id"] = pickers
    if table.has("station_id"):
        _note_lookalikes(table, ids["station_id"])
    if table.has("order_id"):
        table.skip(~present(ids["order_id"]) & totes, "a missing order")
    table.skip(departure < arrival, "a departure before the arrival")
    # On a coarse clock, two totes of one order can look alike. The service judges those.
    is_coarse = not np.any(np.nan_to_num([arrival, departure]) % _COARSE_CLOCK_S)
    if table.has("tote_id") or (table.has("order_id") and not is_coarse):
        table.skip(repeats(table, arrival, departure, *ids.values()) & totes, "repeating a tote")

    rows = ordered(totes, arrival, departure, *(key for column in ids.values() for key in id_keys(column)))
    log.arrival_s.extend(arrival[rows].tolist())
    log.departure_s.extend(departure[rows].tolist())
    for name, column in ids.items():
        getattr(log, name).extend(column.gather(rows).fill_null("").to_list())
    if not table.has("order_id"):
        table.drop("order_size")
        table.note(
            f"has no order column, so each tote is an order of its own; if it has one, {table.naming('order_id')}."
        )
        log.order_id.extend(_own_orders(table, rows, arrival, departure, ids))
    if table.has("order_size"):
        log.order_size.extend(read_numbers(table, without_blanks(table.text("order_size"))).values[rows].tolist())
    return locator(table, rows)


def _own_orders(
    table: Table, rows: Indices, arrival: Floats, departure: Floats, ids: dict[str, pl.Series]
) -> list[str]:
    """A repeated tote shares the number of the row before it, so that the service counts it as a repeat too."""
    keys = pl.DataFrame({"arrival": arrival, "departure": departure, **ids})[rows]
    numbers = pl.struct(pl.all()).rle_id() if table.has("tote_id") else pl.int_range(pl.len())
    return keys.select((numbers + 1).cast(pl.String)).to_series().to_list()


def _note_lookalikes(table: Table, stations: pl.Series) -> None:
    seen: dict[str, str] = {}
    for station in stations.drop_nulls().unique(maintain_order=True).head(1000):
        plain = re.sub(r"\W", "", unicodedata.normalize("NFKC", station)).casefold()
        if (twin := seen.setdefault(plain, station)) != station:
            table.note(
                f"{quoted(twin)} and {quoted(station)} count as two stations; if they are one, spell them alike."
            )


def _seconds(times: Times) -> Floats:
    """From the first midnight, so that the hours of the log's clock are those of the day."""
    if np.isnan(times.elapsed_s).all():
        return times.elapsed_s
    first = np.nanargmin(times.elapsed_s)
    return times.since(round(times.elapsed_s.flat[first] - times.wall_s.flat[first] % DAY_S))


def _from_events(table: Table) -> tuple[Floats, Mask, pl.Series]:
    """Each arrival's row becomes a tote. So does a departure that has no arrival, for the response to count."""
    name = "time" if table.has("time") or not table.has(DATE.name) else DATE.name
    table.require(name)
    arrives, leaves = _event_kinds(table)
    (time,) = _seconds(read_times(table, name))
    table.skip(np.isnan(time), "a missing time")
    if table.has("tote_id"):
        keys = [table.text(name) for name in ("station_id", "order_id", "tote_id")]
        table.skip(repeats(table, time, *keys, pl.Series(arrives)) & present(keys[2]), "repeating an event")
    came, went = _pairs(table, time, arrives)
    arrival, departure = np.where(arrives, time, np.nan), np.where(leaves, time, np.nan)
    departure[came] = time[went]
    totes = table.kept.copy()
    totes[went] = False
    table.skip(totes & np.isnan(departure), "an arrival with no departure")
    table.skip(totes & np.isnan(arrival), "a departure with no arrival")
    # Nobody has a tote as it arrives, so the picker is the one at its departure.
    pickers, leaving = without_blanks(table.text("picker_id")), np.arange(len(time))
    leaving[came] = went
    return np.array([arrival, departure]), totes, pickers.gather(leaving).fill_null(pickers)


def _event_kinds(table: Table) -> tuple[Mask, Mask]:
    events = table.text("event")
    written = events.drop_nulls().unique(maintain_order=True).head(1000).to_list()
    if table.options.events:
        names = [[name for name in written if name.casefold() in codes] for codes in table.options.event_codes()]
    else:
        kinds = [Column("", words, "tote station event at from") for words in (f"{_ARRIVING} a", f"{_LEAVING} d")]
        names = [[name for name in written if kind.rank(name) is not None] for kind in kinds]
    if not all(names) or names[0] == names[1]:
        found, advice = ", ".join(map(quoted, written[:6])) or "nothing", table.options.advice("events", "IN,OUT")
        raise table.fault(
            0, f"{table.title('event')} has {found}; to say which is an arrival and a departure, {advice}"
        )
    arrives, leaves = (events.is_in(kind).fill_null(False).to_numpy() for kind in names)
    table.skip(~(arrives | leaves), "an event that is neither arrival nor departure", events)
    return arrives, leaves


def _pairs(table: Table, time: Floats, arrives: Mask) -> tuple[Indices, Indices]:
    """The rows of arrivals, and of the departures that belong to them."""
    events = pl.DataFrame([table.text(name) for name in ("station_id", "order_id", "tote_id")])
    events = events.with_columns(time=time, leaves=~arrives).with_row_index("row").filter(table.kept)
    if events["tote_id"].is_null().all():
        table.note("there are no tote ids, so the totes of an order were taken to leave in the order they came.")
        turn = pl.int_range(pl.len()).over("station_id", "order_id", "leaves", order_by="time")
        whole = (2 * pl.col("leaves").sum() == pl.len()).over("station_id", "order_id")
        events = events.with_columns(tote_id=pl.when(whole).then(turn))
    # Some controllers write the order only as a tote arrives.
    by_order = events.filter("leaves")["order_id"].is_not_null().any()
    tote = ["station_id", "tote_id", *(["order_id"] if by_order else [])]
    same_tote = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift(-1)) for name in tote)
    pairs = (
        events.drop_nulls("tote_id")
        .sort(pl.struct(tote).hash(), "time", "leaves")
        .with_columns(next_row=pl.col("row").shift(-1))
        .filter(same_tote & ~pl.col("leaves") & pl.col("leaves").shift(-1))
    )
    return pairs["row"].to_numpy().astype(np.int64), pairs["next_row"].to_numpy().astype(np.int64)
