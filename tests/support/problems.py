"""Small requests for tests of the service, which care little what is asked."""

RACK = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 514.2857}},
        "dwell_s": {"exponential": {"mean": 21600}},
        "height_m": {"uniform": {"min": 1, "max": 2}},
    },
    "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2},
    "bays": [{"count": 5, "even_beams": 4}],
    "goal": {"target_share": 0.9},
}
SMALL_EVALUATE = {"rack": RACK, "run": {"replications": 2, "length": 1000, "warmup": 200}}
LONG_EVALUATE = {"rack": RACK, "run": {"replications": 4, "length": 1_000_000_000, "warmup": 200}}
SMALL_OPTIMIZE = {**SMALL_EVALUATE, "rack": {**RACK, "bays": []}, "search": {"method": "METHOD_BEAM_REMOVAL"}}
LONG_OPTIMIZE = {
    "rack": {**RACK, "demand": {**RACK["demand"], "dwell_s": {"exponential": {"mean": 2_000_000}}}},
    "search": {"method": "METHOD_OPTUNA", "max_evaluations": 10_000_000},
}
