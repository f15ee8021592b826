"""The memory that a station's work takes, beyond its request's entries."""

from wareopt.v1.station_pb2 import StationLog
from wareopt_optimizers.runtime.memory import MIB, Footprint
from wareopt_optimizers.station.engine.draws import MAX_BACKLOG_TOTES
from wareopt_optimizers.station.model import Model

_SIMULATION = Footprint(2 * MIB, 8 * MIB)
_A_PICKER = Footprint(0, 50_000)
_A_WAITING_TOTE = Footprint(0, 50)
_ORDERS_WAITING_FOR_EACH_OPEN_ONE = 4
_A_LOGGED_TOTE = Footprint(420, 0)


def for_calibrating(log: StationLog) -> Footprint:
    return _SIMULATION * 2 + _A_LOGGED_TOTE * len(log.arrival_s)


def for_simulating(model: Model) -> Footprint:
    """The backlog is that of the open orders, and of a cycle's whole work if its hours are uneven."""
    of_orders = _ORDERS_WAITING_FOR_EACH_OPEN_ONE * model.open_orders * model.order_size.mean
    of_peaks = model.capacity * len(model.cycle.factors) if model.cycle.shaped else 0
    backlog = min(of_orders + of_peaks + (model.buffer_totes or 0), MAX_BACKLOG_TOTES)
    return _SIMULATION + _A_PICKER * model.pickers + _A_WAITING_TOTE * backlog
