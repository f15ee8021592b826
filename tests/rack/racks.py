"""Racks for the tests, as dictionaries in the shape of a request."""

import math

import numpy as np
from google.protobuf.json_format import MessageToDict, ParseDict

from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

PAPER_FRAME = {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2}
DOCK_FRAME = {**PAPER_FRAME, "pallets_per_level": 3, "pitch_m": 0.05, "clearance_m": 0.1, "ceiling_m": 9.5}
LOADED_FRAME = {  # Synthetic, and no supplier's.
    "max_beam_height_m": 5.5,
    "pallets_per_level": 3,
    "pitch_m": 0.05,
    "clearance_m": 0.075,
    "ceiling_m": 7.2,
    "clearances": [{"above_m": 3, "clearance_m": 0.1}],
    "beams": [
        {"name": "light", "thickness_m": 0.08, "capacity_kg": 1500, "price": 60},
        {"name": "heavy", "thickness_m": 0.15, "capacity_kg": 3600, "price": 120},
    ],
    "uprights": [{"max_span_m": 1.5, "capacity_kg": 9000}, {"max_span_m": 2.2, "capacity_kg": 7000}],
    "lift_limits": [{"above_m": 4, "max_kg": 800}],
    "bay_price": 600,
}


def evaluate(rack, **run):
    request = ParseDict({"rack": rack, "run": run}, EvaluateRequest())
    return catalog.prepare_evaluate(request)(Context(InlineWorkers()))


def optimize(rack, run=None, context=None, **search):
    request = ParseDict({"rack": rack, "run": run or {}, "search": search}, OptimizeRequest())
    return catalog.prepare_optimize(request)(context or Context(InlineWorkers()))


def calibrate(log):
    return catalog.prepare_calibrate(ParseDict({"rack": log}, CalibrateRequest()))(Context(InlineWorkers()))


def poisson(load, height=None, dwell=None):
    return {
        "interarrival_s": {"exponential": {"mean": 21600 / load}},
        "dwell_s": dwell or {"exponential": {"mean": 21600}},
        "height_m": height or {"constant": 1},
    }


def paper_instance(number, **goal):
    """Table 1 of the paper."""
    index = number - 1
    load, lowest, spread = 42 * (1 + index // 12), 1 + index // 6 % 2, 1 + index // 3 % 2
    height = {"triangular": {"min": lowest, "mode": lowest + spread * (index % 3 + 1) / 4, "max": lowest + spread}}
    return {"demand": poisson(load, height), "frame": PAPER_FRAME, "goal": {"target_share": 0.9, **goal}}


def erlang_share(slots, load):
    """By the recursion, which shares no code with the product's closed form."""
    lost = 1.0
    for slot in range(1, slots + 1):
        lost = load * lost / (slot + load * lost)
    return 1 - lost


def history(arrival_s, departure_s, height_m, weight_kg=()):
    departure_s = ["Infinity" if time == math.inf else float(time) for time in departure_s]
    return {
        "arrival_s": list(map(float, arrival_s)),
        "departure_s": departure_s,
        "height_m": list(map(float, height_m)),
        "weight_kg": list(map(float, weight_kg)),
    }


def bursty_history(days=12, a_day=150, growth=0.0):
    """Synthetic: every pallet of a day comes within two hours, and stays about five."""
    generator = np.random.default_rng(5)
    day = np.repeat(np.arange(days), [round(a_day * (1 + growth * day / days)) for day in range(days)])
    arrival_s = np.sort(86400 * day + generator.integers(0, 120, len(day)) * 60)
    dwell_s = generator.gamma(2, 9000, len(day)).round()
    return history(arrival_s, arrival_s + dwell_s, generator.triangular(0.5, 0.9, 1.8, len(day)).round(2))


def as_request(bays):
    return [MessageToDict(each, preserving_proto_field_name=True) for each in bays]
