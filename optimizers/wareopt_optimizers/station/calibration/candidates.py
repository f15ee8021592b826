"""Variations on a model that is being fitted."""

import copy
from typing import TypeAlias

from wareopt.v1 import station_pb2
from wareopt.v1.station_pb2 import Station
from wareopt_optimizers.simulation.listing import rounded
from wareopt_optimizers.station import checks
from wareopt_optimizers.station.model import Model

Rule: TypeAlias = station_pb2.ReleaseRule.ValueType

_HIGHEST_LOAD, _HIGHEST_LOAD_WITH_BUFFER = 0.98, 100


def sustained(model: Model, rate: float) -> float:
    """The nearest rate at which the model can be simulated."""
    highest = _HIGHEST_LOAD_WITH_BUFFER if model.buffer_totes else _HIGHEST_LOAD
    return rounded(min(max(rate, 2 * checks.LEAST_LOAD * model.capacity), highest * model.capacity))


def changed(station: Station, **fields: station_pb2.EptPicker | station_pb2.ModelBasis) -> Station:
    changed = copy.deepcopy(station)
    for field, value in fields.items():
        getattr(changed, field).CopyFrom(value)
    return changed


def rule_of(station: Station) -> Rule:
    rules = {"sequence": station_pb2.RELEASE_RULE_SEQUENCE, "buckets": station_pb2.RELEASE_RULE_BUCKETS}
    return rules.get(station.arrivals.WhichOneof("release") or "", station_pb2.RELEASE_RULE_STREAMS)


def keeping_open(station: Station, active_orders: int) -> Station:
    """A picker who keeps several orders open cannot have times off duty."""
    found = changed(station)
    if active_orders > 1:
        found.active_orders = active_orders
        found.ClearField("off_duty")
    return found
