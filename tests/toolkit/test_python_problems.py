"""Problems and tables that a program holds in memory, and changes made to a problem by path."""

import math
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from wareopt.v1.rack_pb2 import Frame, History, Rack
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

HISTORY = History(arrival_s=[0, 3600], departure_s=[7200, math.inf], height_m=[1.2, 1.422])
COLUMNS = {
    "Received": [datetime(2024, 1, 31, 6), datetime(2024, 1, 31, 7)],
    "Shipped": [datetime(2024, 1, 31, 8), None],
    "Height (m)": [1.2, 1.422],
}
SHIFT = {
    "shift": {
        "process": {"job_types": [{"name": "box", "per_piece_s": {"pack": 20}}]},
        "roster": [{"name": name, "roles": ("packer",), "start": time(6), "end": "14:00"} for name in ("A", "B")],
    }
}


def read(problem, changes=None, kind=EvaluateRequest):
    request = kind()
    read_problem(problem, request, Origins(), changes)
    return request


@pytest.mark.parametrize(
    "table",
    [
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS),
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).set_index("Received"),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).astype({"Height (m)": "float32"}),
        pd.DataFrame(COLUMNS).apply(lambda c: c.dt.tz_localize("Europe/Berlin") if c.dtype.kind == "M" else c),
        {"table": pd.DataFrame(COLUMNS).rename(columns={"Received": "Came"}), "columns": {"arrival": "Came"}},
        pd.DataFrame({"arrival_s": [0, 3600], "departure_s": [7200, math.inf], "height_m": [1.2, 1.422]}),
        {"arrival_s": np.array([0, 1], "m8[h]"), "departure_s": ("2 h", np.inf), "height_m": np.float32([1.2, 1.422])},
        HISTORY,
    ],
    ids=lambda table: type(table).__name__,
)
def test_a_history_in_memory(table):
    assert read({"rack": {"history": table}}).rack.history == HISTORY


def test_python_values_and_units(write):
    path = write("p.csv", "arrival_s,departure_s,height_m\n0,7200,1.2\n3600,,1.422\n")
    frame = {"pallets_per_level": np.int64(2), "lift_limits": ({"above_m": "10 ft", "max_kg": "1000 lb"},)}
    rack = read({"rack": {"history": Path(path), "frame": frame, "window": {"to_s": timedelta(hours=1)}}}).rack
    assert (rack.history, rack.window.to_s) == (HISTORY, 3600)
    assert rack.frame == Frame(pallets_per_level=2, lift_limits=[{"above_m": 3.048, "max_kg": 453.59237}])


@pytest.mark.parametrize("text", ["rack: {frame: &a {x: 1}, goal: &a {}}", "---\n---\nrack: {x: 1}\n---"])
def test_a_fault_in_unusual_yaml_is_still_named(write, text):
    with pytest.raises(InputError, match=r"p.yaml.*unknown key 'x'"):
        read(write("p.yaml", text))


@pytest.mark.parametrize("items_as", [list, pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize("rows_as", [dict, lambda rows: {"table": pd.DataFrame(rows)}])
def test_a_ledger_in_memory(items_as, rows_as):
    rows = {"item_id": ["A", "A"], "time_s": [0, 5], "quantity": [50, -1.125]}
    items = [{"id": "A", "height_m": 1.2, "weight_kg": 500, "units_per_pallet": 40, "opening_units": 3}]
    request = read({"rack": {"ledger": {"items": items_as(items), **rows_as(rows)}}})
    assert request.rack == Rack(ledger={"items": items, **rows})


def test_a_message_is_copied_and_serves_both_calls():
    given = OptimizeRequest(rack=Rack(history=HISTORY), search={"max_evaluations": 5}, run={"seed": 3})
    expected = EvaluateRequest(rack=Rack(history=HISTORY, growth_factor=1.2), run={"seed": 3})
    assert read(given, {"rack.growth_factor": "1.2", "search.max_evaluations": 9}) == expected
    assert not given.rack.HasField("growth_factor")
    assert read(given.rack).rack == given.rack


def test_changes_reach_entries_by_place_name_or_all_at_once():
    changes = {
        "shift.roster[*].start": "07:00",
        "shift.roster[0].end": "15:00",
        "shift.roster[B].roles": "[packer, driver]",
        "shift.process.job_types[box].per_piece_s.pack": "1 min",
    }
    shift = read(SHIFT, changes).shift
    assert [(w.start, w.end, w.roles) for w in shift.roster] == [
        ("07:00", "15:00", ["packer"]),
        ("07:00", "14:00", ["packer", "driver"]),
    ]
    assert shift.process.job_types[0].per_piece_s == {"pack": 60}
    assert [worker.name for worker in read(SHIFT, {"shift.roster[0]": "null"}).shift.roster] == ["B"]


def test_a_change_counts_when_a_table_is_read_and_reaches_its_rows():
    friday_and_monday = pl.DataFrame({"arrival": ["2026-03-06 08:00", "2026-03-09 08:00"]})
    changes = {"shift.days[3].jobs[0].arrival": "09:00", "shift.consecutive_days": "true"}
    shift = read({"shift": {"days": friday_and_monday}}, changes).shift
    assert [[job.arrival for job in day.jobs] for day in shift.days] == [["08:00"], [], [], ["09:00"]]


def test_a_table_that_is_changed_for_another_is_never_read():
    assert read({"rack": {"history": "gone.csv"}}, {"rack.history": pl.DataFrame(COLUMNS)}).rack.history == HISTORY


def test_a_change_keeps_the_unit_of_its_distribution():
    problem = {"rack": {"demand": {"dwell_s": {"gamma": {"mean": 1, "scv": 0.5}}}}}
    dwell = read(problem, {"rack.demand.dwell_s.gamma.mean": "2 h"}).rack.demand.dwell_s
    assert (dwell.gamma.mean, dwell.gamma.scv) == (7200, 0.5)


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("shift.roster[2].end", "write [0] to [1]"),
        ("shift.rooster", "did you mean 'roster'"),
        ("rack.growth_factor", "has shift here, not rack"),
        ("shift.overtime_premium", "must be a number"),
        ("shift.roster[0].end.hour", "single value"),
    ],
)
def test_a_change_that_cannot_be_made_names_its_field(path, said):
    with pytest.raises(InputError) as refusal:
        read(SHIFT, {path: "x"})
    assert refusal.value.args[0].field == path
    assert said in refusal.value.args[0].description
