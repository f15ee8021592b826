"""Reading large tables, and the command line as a whole process."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from harness import WAREOPT, Figure, best_seconds
from wareopt.v1.rack_pb2 import Rack
from wareopt.v1.station_pb2 import StationLog
from wareopt_toolkit.tables.options import HistoryOptions, TableOptions
from wareopt_toolkit.tables.source import Source
from wareopt_toolkit.tables.stock import read_stock
from wareopt_toolkit.tables.totes import read_totes

ROWS = 1_000_000


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _tables(Path(folder) / "table.csv")
        yield from _processes(Path(folder) / "rack.yaml")


def synthetic_tables() -> Iterator[tuple[str, pl.DataFrame, dict]]:
    """A year of stays in shuffled rows, each with the way to write it as CSV."""
    random = np.random.default_rng(0)
    arrival_ms = 1_704_067_200_000 + random.integers(0, 365 * 86_400_000, ROWS)
    stays = pl.DataFrame({"in": arrival_ms, "out": arrival_ms + random.integers(1000, 9_000_000, ROWS)})
    stays = stays.cast(pl.Datetime("ms")).with_columns(id="P" + pl.int_range(ROWS).cast(pl.String))
    pallets = stays.select(Pallet="id", Received="in", Shipped="out").with_columns(
        pl.Series("Height (m)", random.integers(400, 2000, ROWS) / 1000)
    )
    yield "pallets, ISO times", pallets, {"datetime_format": "%F %T"}
    european = {"datetime_format": "%d.%m.%Y %T", "separator": ";", "decimal_comma": True, "quote_style": "always"}
    yield "pallets, day first, decimal commas, quoted", pallets, european
    unused = {f"Field {number}": "SKU-" + (pl.int_range(ROWS) % 9973).cast(pl.String) for number in range(12)}
    yield "pallets, 16 columns", pallets.with_columns(**unused), {"datetime_format": "%F %T"}
    totes = stays.select(order=pl.int_range(ROWS) // 5, tote="id", station=pl.int_range(ROWS) % 3, arrival="in")
    precise = {"datetime_format": "%FT%T%.3f+01:00"}
    yield "totes, milliseconds and offsets", totes.with_columns(departure=stays["out"]), precise
    half = totes.head(ROWS // 2).rename({"arrival": "time"})
    leaving = half.with_columns(time=stays["out"].head(ROWS // 2), event=pl.lit("departure"))
    yield "tote events", pl.concat([half.with_columns(event=pl.lit("arrival")), leaving]), precise


def _tables(path: Path) -> Iterator[Figure]:
    """From the file on disk to the filled request message: decoding, checks and sorting included. Best of three."""
    for name, table, style in synthetic_tables():
        table.write_csv(path, **style)
        if name.startswith("pallets"):
            seconds = best_seconds(lambda: read_stock(Source.of(path), HistoryOptions(), None, [], Rack()))
        else:
            seconds = best_seconds(lambda: read_totes(Source.of(path), TableOptions(), StationLog(), []))
        yield Figure(f"reading a million-row CSV: {name}", f"{seconds:.1f} s", "under 5 s", seconds < 5)


def _processes(path: Path) -> Iterator[Figure]:
    """From start to exit with no server, output to a pipe. Best of three, so the kernels are cached."""
    path.write_bytes(_run("example", "rack"))
    seconds = best_seconds(lambda: _run("optimize", str(path)))
    yield Figure(
        "`wareopt optimize` on the example `rack`, whole process", f"{seconds:.1f} s", "under 3 s", seconds < 3
    )
    seconds = best_seconds(lambda: _run("--help"))
    yield Figure("`wareopt --help`, whole process", f"{seconds:.2f} s")


def _run(*arguments: str) -> bytes:
    return subprocess.run([WAREOPT, *arguments], check=True, capture_output=True).stdout
