"""Coverage-guided fuzzing of the readers, outside CI. The only right outcomes are a sound result and an InputError.

    pip install atheris
    python tests/fuzzing/fuzz_readers.py times FOLDER [SECONDS]

Each new kind of failure is saved in FOLDER with its traceback, and the run goes on to its end.
"""

import math
import os
import re
import sys
import time
import traceback
import warnings
from importlib.resources import files
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["wareopt_toolkit"], exclude=["wareopt_toolkit.reports"]):
    from wareopt.v1.rack_pb2 import Rack
    from wareopt.v1.service_pb2 import EvaluateRequest
    from wareopt.v1.station_pb2 import StationLog
    from wareopt_toolkit import units
    from wareopt_toolkit.errors import InputError
    from wareopt_toolkit.problems.origins import Origins
    from wareopt_toolkit.problems.reader import read_problem
    from wareopt_toolkit.tables.options import HistoryOptions, ToteLogOptions
    from wareopt_toolkit.tables.source import Source
    from wareopt_toolkit.tables.stock import names, read_stock
    from wareopt_toolkit.tables.totes import read_totes

from wareopt_optimizers.rack.ledger import check_ledger, stays_of
from wareopt_optimizers.runtime.faults import Faults

TIMES = [
    "2025-03-13 06:00",
    "13.03.2025",
    "3/14/25 2:05 PM",
    "2025-03-15T06:00:09.5+01:00",
    "20250313",
    "060000",
    "14:00",
]
TIMES += ["45729.25", "1700000000", "31-JAN-24", "January 31, 2024", "1970-01-01", "0", "90 min", "", "24:00 CEST"]
NUMBERS = ["40", "40-", "(40)", "1.200,5", "1,200", "68,000", "-3", "1e3", "0", "1 200 mm", "1.2", "0,75 t", "", "n/a"]
WORDS = [
    "P1",
    "P2",
    "007",
    "A",
    "in",
    "out",
    "101",
    "601",
    "311",
    "Vendors",
    "WH/Stock",
    "A-01",
    "EUR",
    "Done",
    "PAL",
    "",
]
HEADERS = [alias for column in vars(names).values() for alias in getattr(column, "aliases", "").split()[:3]]
HEADERS += ["Height (mm)", "Weight (lb)", "Layers", "UPP", "Case height (cm)", "2025-03-13", "Day 2", "Mar-25", "order"]
TABLES = [
    "Pallet;Received;Shipped;Height (m);Weight\nP1;2025-03-03;2025-03-05;1;300\nP1;2025-03-03;;1,2;\nP2;;2025-03-04;;4",
    "Date;Item;Type;Qty;Balance;Bin\n2025-03-13;A;in;40;50;X\n2025-03-14;A;out;5;45;X\n2025-03-14;007;in;1;1;Y",
    "Date;Time;Material;In;Out;UoM\n13.03.2025;06:00;A;4;;PAL\n14.03.2025;;A;;3;EA",
    "Date;LPN;From;To;Qty\n2025-03-13;P1;Vendors;WH/Stock;4\n2025-03-14;P1;WH/Stock;Customers;4\n2025-03-14;P2;WH/Stock;;4",
    "SKU;2025-03-13;2025-03-14;2025-03-15\nA;4;;0\n007;1;2;3",
    "Date;A;007\n2025-03-13;4;1\n2025-03-14;0;2",
    "SKU;Pallets;Height (cm);Weight (kg)\nA;2;140;300\n007;1;;1100",
    "Day;SKU;On hand\n1;A;3\n2;A;0",
    "order;tote;event;time;picker\no;P1;in;08:00;\no;P1;out;08:01;A",
    "Pallet;Event;Time;Height (m)\nP1;in;5;1\nP1;out;9;1\nP2;out;7;",
]
ITEMS = "Item;Height (m);UPP;Weight (kg);Layers;Opening\nA;1,2;40;500;4;\n007;1;5;;;9"
SEEDS = {
    "times": ["\n".join([text] * 2) for text in TIMES] + ["\n".join(TIMES[:4])],
    "numbers": ["\n".join(NUMBERS[at : at + 3]) for at in range(len(NUMBERS))],
    "headers": [*TABLES, *(table.replace(";", "\t") for table in TABLES)],
    "units": ["1400 mm", "5 ft 6 in", "1 h 30 min", "1:30:00", "-2.5e3 lb", "0.8 t"],
    "problems": [path.read_text()[:3000] for path in (files("wareopt_toolkit") / "examples").glob("*.yaml")]
    + ['{"rack": {"ledger": {"table": "t.csv", "items": {"table": "i.csv"}, "counts": true}}}'],
    "stock": [bytes([number]).decode() * 3 for number in range(len(TABLES))],
}


def saved(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode("utf-8", "replace"))
    return Path(name)


def stock(*tables, **options):
    rack = Rack()
    source = Source.of([saved(f"t{number or ''}.csv", table) for number, table in enumerate(tables)])
    read_stock(source, HistoryOptions(**options), None, [], rack)
    history = rack.history
    for came, went, height in zip(history.arrival_s, history.departure_s, history.height_m, strict=True):
        assert math.isfinite(came) and came <= went and 0 < height <= 10
    assert len(history.weight_kg) in (0, len(history.height_m)) and all(map(math.isfinite, history.weight_kg))
    assert history.height_m or rack.ledger.items
    if rack.HasField("ledger") and (checked := check_ledger(Faults(), rack.ledger)):
        stays = stays_of(checked)
        assert (stays.arrival_s <= stays.departure_s).all()


def totes(table):
    log = StationLog()
    read_totes(Source.of(saved("t.csv", table)), ToteLogOptions(), log, [])
    assert len(log.order_id) == len(log.arrival_s) == len(log.departure_s)


def cells(data):
    return [cell.replace('"', "").replace("|", "") for cell in data.decode("utf-8", "replace").split("\n")[:8]] + [""]


def fuzz_times(data):
    pairs = zip(cells(data), cells(data)[1:], strict=False)
    if len(data) % 3 == 0:
        stock("sep=|\nin|out|height_m\n" + "".join(f"{came}|{went}|1\n" for came, went in pairs))
    elif len(data) % 3 == 1:
        stock("sep=|\ndate|time|item|qty\n" + "".join(f"{d}|{t}|A|-1\n" for d, t in pairs), pallet_height="1")
    else:
        totes("sep=|\ndate|in|out\n" + "".join(f"{day}|{clock}|{clock}\n" for day, clock in pairs))


def fuzz_numbers(data):
    rows = "".join(f"{number}|A|{cell}\n" for number, cell in enumerate(cells(data)))
    header = ["time_s|item|qty", "in|out|height (mm)", "id|item|weight", "id|item|pallets"][len(data) % 4]
    stock(f"sep=|\n{header}\n{rows.replace('|A|', '|9|')}", pallet_height="1", units_per_pallet="50")


def fuzz_headers(data):
    totes(data) if len(data) % 4 == 0 else stock(data, pallet_height="1")


def fuzz_units(data):
    for table in (units.METRES, units.SECONDS, units.KILOGRAMS):
        try:
            assert not math.isnan(units.quantity(data.decode("utf-8", "replace"), table))
        except ValueError as error:
            assert "is not a" in str(error)


def fuzz_problems(data):
    problem, _, change = data.partition(b"\n@")
    path, _, value = change.decode("utf-8", "replace").partition("=")
    # A name with a slash could lead out of the run's folder.
    read_problem(
        saved("p.yaml", problem.replace(b"/", b"")),
        EvaluateRequest(),
        Origins(),
        {path: value.replace("/", "")} if path else None,
    )


def fuzz_stock(data):
    """Sound tables with some cells and headers swapped, which reach deeper than random bytes do."""
    choices = atheris.FuzzedDataProvider(data)

    def changed(table):
        rows = [line.split(";") for line in table.split("\n")]
        for _ in range(choices.ConsumeIntInRange(0, 5)):
            row = choices.ConsumeIntInRange(0, len(rows) - 1)
            pool = HEADERS if row == 0 else choices.PickValueInList([TIMES, NUMBERS, WORDS])
            rows[row][choices.ConsumeIntInRange(0, len(rows[row]) - 1)] = choices.PickValueInList(pool)
            rows += [list(rows[-1])] * (choices.ConsumeIntInRange(0, 5) == 1)
        return "\n".join(map(";".join, rows))

    table = choices.PickValueInList(TABLES)
    options = [
        {},
        {"counts": True},
        {"store": "WH*,X"},
        {"events": "in,out"},
        {"skip_unlisted": True},
        {"pallet_height": "1"},
    ]
    tables = [changed(table) for _ in range(1 + (choices.ConsumeIntInRange(0, 3) == 1))]
    stock(*tables, items=saved("i.csv", changed(ITEMS)), **choices.PickValueInList(options))


def main(target, folder, seconds="600"):
    Path(folder, target).mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    for number, seed in enumerate(SEEDS[target]):
        saved(f"{target}/seed-{number}", seed)
    saved("t.csv", TABLES[4]), saved("i.csv", ITEMS)
    warnings.simplefilter("error", RuntimeWarning)
    failures, runs, began, cpu_before = set(), 0, time.monotonic(), time.process_time()

    def run(data):
        nonlocal runs
        runs += 1
        try:
            globals()[f"fuzz_{target}"](data)
        except InputError:
            pass
        except BaseException as error:  # A panic in Polars is no Exception.
            last = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if re.search("wareopt|fuzz_", frame.filename)
            ][-1]
            if (
                name := f"failure-{target}-{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}"
            ) not in failures:
                failures.add(name)
                saved(name, f"{data!r}\n{Path('t.csv').read_bytes()[:600]!r}\n{traceback.format_exc()}")
        if time.monotonic() - began > float(seconds):
            print(
                f"{target}: {runs:,} inputs in {time.process_time() - cpu_before:.0f} CPU s, {len(failures)} failures",
                flush=True,
            )
            os._exit(bool(failures))

    atheris.Setup(
        [
            sys.argv[0],
            target,
            "-max_len=3000" if target == "problems" else "-max_len=300",
            "-verbosity=0",
            "-report_slow_units=60",
        ],
        run,
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
