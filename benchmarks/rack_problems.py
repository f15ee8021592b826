"""The racks that the benchmarks solve."""

import os
from pathlib import Path

import numpy as np
from google.protobuf.json_format import Parse, ParseDict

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


def recorded_history() -> Rack | None:
    """The History, as JSON, in the file that BENCH_HISTORY names. The repository holds no real one."""
    if "BENCH_HISTORY" not in os.environ:
        return None
    history = Parse(Path(os.environ["BENCH_HISTORY"]).read_text(), History())
    return Rack(history=history, frame=DOCK_FRAME, goal=RackGoal(target_share=0.95))
