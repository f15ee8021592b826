"""Whether the station's intervals hold the truth as often as they claim, and how often an impossible goal passes.

`SEEDS=20 python benchmarks/run.py station_honesty` gives a quick look.
"""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import Figure
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_OPTIMAL

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from station.calls import calibrate_plant, evaluate, optimize, single_totes
from station.plants import TWO_PEAKS, Plant
from station.theory import erlang_flow_s, full_buffer_flow_s, one_picker_flow_s

SEEDS = range(int(os.environ.get("SEEDS", 200)))
RUN = {"length": 20_000}
"""A fifth of the default length, which is harder on the intervals."""
FIXED, HEAVY = {"constant": 20}, {"lognormal": {"mean": 20, "scv": 9}}
KNOWN = {
    "fixed times, 30% load": (single_totes(FIXED, utilization=0.3), one_picker_flow_s(20, 0, 0.3)),
    "fixed times, 95% load": (single_totes(FIXED, utilization=0.95), one_picker_flow_s(20, 0, 0.95)),
    "heavy-tailed times, 30% load": (single_totes(HEAVY, utilization=0.3), one_picker_flow_s(20, 9, 0.3)),
    "heavy-tailed times, 85% load": (single_totes(HEAVY, utilization=0.85), one_picker_flow_s(20, 9, 0.85)),
    "a buffer of 10, 150% load": (single_totes(utilization=1.5, buffer_totes=10), full_buffer_flow_s(20, 10, 1.5)),
    "three pickers, 85% load": (single_totes(utilization=0.85) | {"pickers": 3}, erlang_flow_s(20, 3, 0.85)),
}
SHORT_LOGS = {
    "one picker": (Plant(), 0.85),
    "three pickers": (Plant(3, open_orders=6), 0.85),
    "two pickers, two peaks": (Plant(2, factors=TWO_PEAKS), 0.7),
}
SEARCHES = 50
LOGS, LOG_TOTES, TRUE_TOTES = 50, 8_000, 3_000_000


def measure() -> Iterator[Figure]:
    yield from coverage()
    yield from impossible_goals()
    yield from short_logs()


def coverage() -> Iterator[Figure]:
    for what, (station, true_s) in KNOWN.items():
        flows = [evaluate(station, seed=seed, **RUN).station.order_flow_s for seed in SEEDS]
        share = np.mean([flow.low <= true_s <= flow.high for flow in flows])
        yield Figure(
            f"station, 95% interval holds the truth: {what}", f"{share:.1%}", "92% to 98%", 0.92 <= share <= 0.98
        )


def impossible_goals() -> Iterator[Figure]:
    """Each goal is a thousandth beyond what the station can do."""
    station, true_s = KNOWN["heavy-tailed times, 85% load"]
    yield _passes(
        "Evaluate, heavy-tailed times",
        [evaluate(station | {"goal": {"order_flow_s": 0.999 * true_s}}, seed=seed, **RUN).meets_goal for seed in SEEDS],
    )
    # In M/M/1 at half load, flow time is exponential with a mean of 40 s.
    rare = single_totes(utilization=0.5) | {"goal": {"order_flow_s": 0.999 * 40 * math.log(1e4), "percentile": 0.9999}}
    yield _passes("Evaluate, 99.99% of orders", [evaluate(rare, seed=seed, length=2_000).meets_goal for seed in SEEDS])

    goal = {"order_flow_s": 0.999 * erlang_flow_s(20, 3, 0.7), "choose_pickers": True}
    team = single_totes(utilization=0.7) | {"pickers": 3, "goal": goal}
    plans = [optimize(team, run={"seed": seed, "length": 2_000}) for seed in SEEDS]
    yield _passes("Optimize, too few pickers", [_is_met(plan) and plan.station.pickers <= 3 for plan in plans])
    # The mean flow time of M/M/1 is 3,600 / (180 - rate), so 100 s allows 144 an hour.
    plans = [
        optimize(single_totes() | {"goal": {"order_flow_s": 100}}, run={"seed": seed} | RUN)
        for seed in SEEDS[:SEARCHES]
    ]
    yield _passes("Optimize, too high a rate", [_is_met(plan) and plan.station.totes_per_hour > 144 for plan in plans])
    shortfall = 1 - np.median([plan.station.totes_per_hour for plan in plans]) / 144
    yield Figure("station Optimize, the planned rate below the true highest", f"{shortfall:.1%}")


def short_logs() -> Iterator[Figure]:
    """Each seed is another synthetic log, in whole seconds and with no picker column."""
    for what, (plant, load) in SHORT_LOGS.items():
        true_s, flows, alarms = plant.log(TRUE_TOTES, load, seed=10**6).order_flow_s(), [], 0
        for seed in SEEDS[:LOGS]:
            model = calibrate_plant(plant.log(LOG_TOTES, load, seed).cut_to(1)).station.stations[0].model
            model.arrivals.totes_per_hour, alarms = plant.rate(load), alarms + bool(model.basis.warning)
            flows.append(evaluate(model, seed=seed, **RUN).station.order_flow_s)
        share = np.mean([flow.low <= true_s <= flow.high for flow in flows])
        width = np.median([(flow.high - flow.low) / 2 / flow.mean for flow in flows])
        yield Figure(
            f"a model from {LOG_TOTES:,} totes at {load:.0%} load: {what}",
            f"holds the truth {share:.0%}, ±{width:.1%}; {alarms} of {len(flows)} said not to match",
            "90%, ±12%",
            share >= 0.9 and width <= 0.12,
        )


def _is_met(plan) -> bool:
    return plan.outcome in (OUTCOME_FEASIBLE, OUTCOME_OPTIMAL)


def _passes(what: str, passed: list[bool]) -> Figure:
    return Figure(
        f"station {what}: an impossible goal passes",
        f"{sum(passed)} of {len(passed)}",
        "2.5%",
        np.mean(passed) <= 0.025,
    )
