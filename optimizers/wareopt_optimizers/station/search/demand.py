"""How many stations a demand needs, and how they fare when it is split evenly among them."""

import math
from collections.abc import Sequence

import numpy as np

from wareopt.v1.station_pb2 import LoadPoint, StationPlan
from wareopt_optimizers.station.checks import LEAST_LOAD
from wareopt_optimizers.station.goal import Goal
from wareopt_optimizers.station.model import Model

_MOST_STATIONS = 2**31 - 1


def station_count(model: Model, point: LoadPoint) -> int:
    done_per_hour = point.totes_per_hour
    if model.buffer_totes is not None and point.done_per_hour.mean:
        done_per_hour = min(done_per_hour, point.done_per_hour.low or point.done_per_hour.mean, model.capacity)
    stations = model.station.goal.demand_totes_per_hour / done_per_hour
    return min(max(1, math.ceil(stations - 1e-9)), _MOST_STATIONS)


def even_rate(model: Model, stations: int, curve: Sequence[LoadPoint]) -> float:
    """The rate to send at so that each station does its share. `curve` rises to the planned rate."""
    rate = model.station.goal.demand_totes_per_hour / stations
    if model.buffer_totes is not None:
        done = np.maximum.accumulate([0, *(point.done_per_hour.mean for point in curve)])
        rate = float(np.interp(rate, done, [0, *(point.totes_per_hour for point in curve)]))
    return max(rate, LEAST_LOAD * model.capacity)


def split_missed(model: Model, goal: Goal, plan: StationPlan) -> str:
    share, split = model.station.goal.demand_totes_per_hour / plan.station_count, plan.even_split
    found = (
        f"An even split gives each of {plan.station_count:,} stations {share:,.1f} totes an hour, where the "
        f"{goal.name} is {split.goal_flow_s:,.0f} s."
    )
    cure = "orders wait too long for their own totes. Run the stations faster for fewer hours, or mix fewer orders."
    if split.totes_per_hour < plan.lowest_totes_per_hour:
        return f"{found} That is below the lowest rate that meets the goal, {plan.lowest_totes_per_hour:,.1f}: {cure}"
    if split.goal_flow_s > goal.flow_s:
        return f"{found} At that lower rate, {cure}"
    return f"{found} That is too close to the goal to be sure of."
