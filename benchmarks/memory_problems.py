"""Synthetic requests, each large in one of the ways in which a request can be."""

from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

from wareopt._messages import as_message
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

Request = EvaluateRequest | OptimizeRequest | CalibrateRequest

_FRAME = {"max_beam_height_m": 8, "pallets_per_level": 2, "pitch_m": 0.05}
_BEAMS = [{"name": "standard", "thickness_m": 0.1, "capacity_kg": 2000}]


def example(name: str, kind: Any) -> Any:
    request = kind()
    read_problem(files("wareopt_toolkit") / f"examples/{name}.yaml", request, Origins())
    return request


def _rack(kind: Any, stock: int, **pallets: object) -> Any:
    design = {"bays": [{"count": stock // 10, "even_beams": 4}]} if kind is EvaluateRequest else {}
    rack = {"frame": {**_FRAME, "beams": _BEAMS}, "goal": {"target_share": 0.95}, **design, **pallets}
    return as_message({"rack": rack}, kind)


def drawn(kind: Any, stock: int, **more: object) -> Any:
    gaps, stays = ({"exponential": {"mean": mean}} for mean in (1, stock))
    demand = {"interarrival_s": gaps, "dwell_s": stays, "height_m": {"uniform": {"min": 1, "max": 1.9}}}
    return _rack(kind, stock, demand=demand, **more)


def history(kind: Any, pallets: int, **more: object) -> Any:
    rng, stock = np.random.default_rng(0), pallets // 20
    arrival_s = rng.uniform(0, pallets, pallets)
    columns = {"arrival_s": arrival_s, "departure_s": arrival_s + rng.exponential(stock, pallets)}
    columns |= {"height_m": rng.uniform(1, 1.9, pallets).round(2), "weight_kg": rng.uniform(100, 1000, pallets).round()}
    if kind is CalibrateRequest:
        return as_message({"rack": columns}, kind)
    return _rack(kind, stock, history=columns, **more)


def ledger(kind: Any, rows: int, pallets_a_receipt: int) -> Any:
    names = [f"item-{number:06}" for number in range(rows // 20)]
    items = [{"id": name, "height_m": 1 + at % 9 / 10, "weight_kg": 200 + at % 700} for at, name in enumerate(names)]
    quantity = np.repeat(np.tile([pallets_a_receipt, -pallets_a_receipt], 10), len(names))
    moves = {"items": items, "item_id": names * 20, "time_s": np.arange(rows), "quantity": quantity}
    return _rack(kind, len(names) * pallets_a_receipt, ledger=moves)


def tote_log(totes: int) -> CalibrateRequest:
    departure_s = 20.0 * np.arange(totes) + np.random.default_rng(0).uniform(5, 15, totes)
    log = {"order_id": [f"order-{row // 3}" for row in range(totes)], "tote_id": [f"T{row}" for row in range(totes)]}
    times = {"arrival_s": 20.0 * np.arange(totes), "departure_s": departure_s}
    return as_message({"station": log | times}, CalibrateRequest)


def crowded_station() -> EvaluateRequest:
    arrivals = {"utilization": 0.8, "order_size": {"constant": 90}, "open_orders": 1000}
    station = {"arrivals": arrivals, "ept": {"rest_s": {"exponential": {"mean": 10}}}}
    run = {"replications": 2, "length": 5_000_000, "warmup": 0}
    return as_message({"station": station, "run": run}, EvaluateRequest)


def weeks(kind: Any, count: int, busier: int) -> Any:
    request = example("shift-week", kind)
    for day in request.shift.days:
        if day.HasField("drawn"):
            day.drawn.jobs_per_hour[:] = [busier * rate for rate in day.drawn.jobs_per_hour]
    request.shift.days.extend(list(request.shift.days) * (count - 1))
    for crew in request.shift.staffing.crews:
        crew.max_workers *= busier * 3
    return request


def recorded_days(kind: Any, days: int, jobs: int) -> Any:
    request = example("shift", kind)
    listed = [{"arrival": f"{6 + job * 8 // jobs:02}:{job % 60:02}"} for job in range(jobs)]
    del request.shift.days[:]
    for _ in range(days):
        request.shift.days.add(jobs=[{**job, "type": request.shift.process.job_types[0].name} for job in listed])
    return request


_E, _O, _C = EvaluateRequest, OptimizeRequest, CalibrateRequest
PROBLEMS: dict[str, Callable[[], Request]] = {
    "rack, Evaluate: a mean stock of 100": partial(drawn, _E, 100),
    "rack, Evaluate: a mean stock of 900,000": partial(drawn, _E, 900_000),
    "rack, Evaluate: 200,000 listed slots": partial(drawn, _E, 200_000, list_slots=True),
    "rack, Evaluate: a history of a million": partial(history, _E, 1_000_000, floor_moves_in=True),
    "rack, Evaluate: a ledger of a million rows": partial(ledger, _E, 1_000_000, 1),
    "rack, Evaluate: a short ledger of two million pallets": partial(ledger, _E, 2_000, 2_000),
    "rack, Calibrate: a history of a million": partial(history, _C, 1_000_000),
    "rack, Optimize: the example": partial(example, "rack", _O),
    "rack, Optimize: a mean stock of 15,000": partial(drawn, _O, 15_000),
    "rack, Optimize: a mean stock of 900,000": partial(drawn, _O, 900_000),
    "rack, Optimize: a history of 200,000": partial(history, _O, 200_000),
    "station, Evaluate: the example": partial(example, "station", _E),
    "station, Evaluate: 1,000 open orders of 90 totes": crowded_station,
    "station, Calibrate: a log of a million": partial(tote_log, 1_000_000),
    "station, Optimize: the example of a team": partial(example, "station-team", _O),
    "shift, Evaluate: the example": partial(example, "shift", _E),
    "shift, Evaluate: 100 recorded days of 3,000 jobs": partial(recorded_days, _E, 100, 3000),
    "shift, Evaluate: six weeks of 100,000 jobs": partial(weeks, _E, 6, 100),
    "shift, Optimize: the example": partial(example, "shift", _O),
    "shift, Optimize: the example of a week": partial(example, "shift-week", _O),
    "shift, Optimize: six weeks of 10,000 jobs": partial(weeks, _O, 6, 10),
}
