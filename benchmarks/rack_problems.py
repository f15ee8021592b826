"""The racks that the benchmarks solve."""

import json
import os
from pathlib import Path

import numpy as np
from google.protobuf.json_format import ParseDict

from wareopt.v1.ledger_pb2 import Ledger
from wareopt.v1.rack_pb2 import Frame, History, Rack, RackGoal

DOCK_FRAME = Frame(
    max_beam_height_m=8, beam_thickness_m=0.1, pallets_per_level=3, pitch_m=0.05, clearance_m=0.1, ceiling_m=9.5
)


def paper_rack(number: int, **frame: float) -> Rack:
    """An instance from Table 1 of Vélez Gallego and others (2012)."""
    index = number - 1
    lowest, spread = 1 + index // 6 % 2, 1 + index // 3 % 2
    heights = {"min": lowest, "mode": lowest + spread * (index % 3 + 1) / 4, "max": lowest + spread}
    rack = {
        "demand": {
            "interarrival_s": {"exponential": {"mean": 3600 / 7}},
            "dwell_s": {"exponential": {"mean": 21_600 * (1 + index // 12)}},
            "height_m": {"triangular": heights},
        },
        "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2, **frame},
        "goal": {"target_share": 0.9, "max_profiles": 20},
    }
    return ParseDict(rack, Rack())


def four_heights() -> Rack:
    rack = {
        "demand": {
            "interarrival_s": {"exponential": {"mean": 240}},
            "dwell_s": {"lognormal": {"mean": 72_000, "scv": 2}},
            "height_m": {"empirical": {"values": [0.8, 1.15, 1.6, 2.2], "weights": [4, 3, 2, 1]}},
        },
        "frame": {
            "max_beam_height_m": 7.5, "beam_thickness_m": 0.125, "pallets_per_level": 3,
            "pitch_m": 0.075, "clearance_m": 0.1, "ceiling_m": 9,
        },
        "goal": {"target_share": 0.97, "max_profiles": 3},
    }  # fmt: skip
    return ParseDict(rack, Rack())


def synthetic_history(pallets: int) -> Rack:
    """Half a year of day shifts with a season, and stays of two weeks: 500,000 pallets need about 2,000 bays."""
    generator = np.random.default_rng(1)
    season = 1 + 0.25 * np.sin(np.arange(180) / 180 * 2 * np.pi)
    days = generator.choice(180, pallets, p=season / season.sum())
    arrival_s = np.sort(days * 86_400 + generator.uniform(6, 18, pallets) * 3600).round()
    departure_s = arrival_s + generator.lognormal(np.log(14 * 86_400) - 0.5, 1, pallets).round()
    height_m = generator.triangular(0.4, 1.0, 1.9, pallets).round(3)
    history = History(arrival_s=arrival_s.tolist(), departure_s=departure_s.tolist(), height_m=height_m.tolist())
    return Rack(history=history, frame=DOCK_FRAME, goal=RackGoal(target_share=0.95))


def recorded(name: str, message):
    """The message, as JSON, in the file that this variable names. The repository holds no real pallets."""
    if name not in os.environ:
        return None
    path = Path(os.environ[name])
    fields = json.loads(path.read_text())
    if "$include" in fields:
        fields = json.loads((path.parent / fields.pop("$include")).read_text()) | fields
    return ParseDict(fields, message)


def recorded_history() -> Rack | None:
    history = recorded("BENCH_HISTORY", History())
    if history is None:
        return None
    history.ClearField("weight_kg")
    return Rack(history=history, frame=DOCK_FRAME, goal=RackGoal(target_share=0.95))


def daily_counts() -> Rack | None:
    """Cardona and Gue's sample as a Ledger, in their 20 ft rack."""
    ledger = recorded("BENCH_COUNTS", Ledger())
    frame = Frame(
        max_beam_height_m=6.096, beam_thickness_m=0.1016, pallets_per_level=2,
        pitch_m=0.0508, clearance_m=0.1016, ceiling_m=7.62,
    )  # fmt: skip
    goal = RackGoal(target_clear_floor_share=0.975)
    return None if ledger is None else Rack(ledger=ledger, frame=frame, floor_moves_in=True, goal=goal)


def priced_frame() -> Frame:
    """Synthetic, in the range of suppliers' tables. Nobody may build from it."""
    beams = ("light", 0.08, 1500, 62), ("medium", 0.11, 2400, 84), ("heavy", 0.15, 3600, 118)
    frame = Frame(
        max_beam_height_m=7.5, pallets_per_level=3, pitch_m=0.05, clearance_m=0.075, ceiling_m=9.2, bay_price=640
    )
    for name, thickness_m, capacity_kg, price in beams:
        frame.beams.add(name=name, thickness_m=thickness_m, capacity_kg=capacity_kg, price=price)
    for above_m, clearance_m in (3, 0.1), (6, 0.125):
        frame.clearances.add(above_m=above_m, clearance_m=clearance_m)
    for max_span_m, capacity_kg in (1.5, 12_000), (2, 9500), (2.5, 7000):
        frame.uprights.add(max_span_m=max_span_m, capacity_kg=capacity_kg)
    frame.lift_limits.add(above_m=5, max_kg=800)
    return frame


def stock_list(max_profiles: int) -> Rack:
    """Synthetic: 1,940 pallets of eight kinds, heaviest first."""
    kinds = [
        (2.0, 1150, 90),
        (1.6, 1150, 150),
        (0.9, 1150, 140),
        (1.6, 750, 380),
        (1.3, 750, 420),
        (2.0, 450, 190),
        (1.3, 450, 260),
        (0.9, 450, 310),
    ]
    height_m, weight_kg = np.repeat([kind[:2] for kind in kinds], [kind[2] for kind in kinds], axis=0).T.tolist()
    count = len(height_m)
    history = History(arrival_s=[0] * count, departure_s=[np.inf] * count, height_m=height_m, weight_kg=weight_kg)
    return Rack(history=history, frame=priced_frame(), goal=RackGoal(target_share=1, max_profiles=max_profiles))
