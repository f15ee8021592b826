"""A large ledger, from a CSV on disk to its pallets' stays."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import Figure

ROWS = 5_000_000
ITEMS = 50_000


def measure() -> Iterator[Figure]:
    """Each step in a process of its own, so that its peak memory is its own."""
    with tempfile.TemporaryDirectory() as folder:
        seconds = {}
        for style, rows in (("plain", ROWS // 5), ("plain", ROWS), ("SAP", ROWS)):
            _in_a_process("write", folder, style, str(rows))
            run = json.loads(_in_a_process("read", folder))
            seconds[style, rows] = total_s = run["reading_s"] + run["following_s"]
            yield Figure(
                f"a {style} CSV ledger of {rows:,} rows and {ITEMS:,} items becomes {run['pallets']:,} pallets",
                f"{total_s:.1f} s ({run['following_s']:.1f} s of it in the service; {run['cpu_s']:.1f} s of CPU), "
                f"{run['gigabytes']:.2f} GB",
                "20 s and 2 GB" if rows == ROWS else "",
                total_s <= 20 and run["gigabytes"] <= 2 if rows == ROWS else None,
            )
        ratio = seconds["plain", ROWS] / seconds["plain", ROWS // 5]
        yield Figure("five times the ledger's rows take", f"{ratio:.1f} times as long", "about 5", ratio < 6.5)


def _in_a_process(*arguments: str) -> bytes:
    return subprocess.run([sys.executable, __file__, *arguments], check=True, stdout=subprocess.PIPE).stdout


def write(folder: str, style: str, count: str) -> None:
    """A synthetic year, in time order: a third of the rows are receipts of one or two pallets."""
    import numpy as np
    import polars as pl

    random, rows = np.random.default_rng(0), int(count)
    ids = pl.Series(np.arange(ITEMS)).cast(pl.String).str.zfill(8)
    units, item = random.integers(20, 900, ITEMS), random.integers(0, ITEMS, rows)
    loads = {
        "Pallet height (cm)": random.integers(60, 200, ITEMS),
        "Pallet weight (kg)": random.integers(90, 990, ITEMS),
    }
    pl.DataFrame({"Material": ids, "Units per pallet": units, **loads}).write_csv(Path(folder, "items.csv"))
    pallets = np.where(random.random(rows) < 1 / 3, random.integers(1, 3, rows), -1.5 * random.random(rows))
    moments = pl.Series(1000 * (1_735_689_600 + np.sort(random.integers(0, 365 * 86_400, rows)))).cast(
        pl.Datetime("ms")
    )
    ledger = pl.DataFrame(
        {"Time": moments, "Item": ids.gather(item), "Quantity": np.floor(pallets * units[item]).astype(int)}
    )
    if style == "plain":
        ledger.write_csv(Path(folder, "ledger.csv"), datetime_format="%F %T")
        return
    out = pl.col("Quantity") < 0
    ledger.select(
        pl.col("Item").alias("Material"),
        pl.when(out).then(601).otherwise(101).alias("Movement type"),
        pl.col("Time").dt.to_string("%d.%m.%Y").alias("Posting date"),
        pl.col("Time").dt.to_string("%T").alias("Time of entry"),
        pl.col("Quantity").abs().cast(pl.String) + pl.when(out).then(pl.lit(",000-")).otherwise(pl.lit(",000")),
    ).write_csv(Path(folder, "ledger.csv"), separator=";")


def read(folder: str) -> None:
    from wareopt.v1.service_pb2 import EvaluateRequest
    from wareopt_optimizers.rack.ledger import check_ledger, stays_of
    from wareopt_optimizers.runtime.faults import Faults
    from wareopt_toolkit.problems.origins import Origins
    from wareopt_toolkit.problems.reader import read_problem

    request, began = EvaluateRequest(), time.perf_counter()
    read_problem(
        {"rack": {"ledger": {"table": f"{folder}/ledger.csv", "items": f"{folder}/items.csv"}}}, request, Origins()
    )
    was_read = time.perf_counter()
    stays = stays_of(check_ledger(Faults(), request.rack.ledger))
    times = {"reading_s": was_read - began, "following_s": time.perf_counter() - was_read, "cpu_s": time.process_time()}
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(json.dumps({**times, "gigabytes": gigabytes, "pallets": len(stays.arrival_s)}))


if __name__ == "__main__":
    {"write": write, "read": read}[sys.argv[1]](*sys.argv[2:])
