"""The station's three calls on plain dictionaries, and the stations that several test files use."""

from google.protobuf.json_format import ParseDict

from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt.v1.station_pb2 import Station, StationLog
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

INLINE = Context(InlineWorkers())
PAPER_PICKER = {
    "pick_s": {"gamma": {"mean": 17.5, "scv": 0.8}},
    "setup_s": {"uniform": {"min": 10, "max": 15}},
    "time_to_outage_s": {"exponential": {"mean": 1800}},
    "outage_s": {"exponential": {"mean": 120}},
}


def single_totes(ept_s=None, **arrivals):
    """A plain queue; by default M/M/1 with a capacity of 180 an hour."""
    ept_s = ept_s or {"exponential": {"mean": 20}}
    return {"arrivals": {"order_size": {"constant": 1}, **arrivals}, "ept": {"rest_s": ept_s}}


def paper_station(order_size=None, **arrivals):
    order_size = order_size or {"uniform_int": {"min": 1, "max": 20}}
    return {"arrivals": {"order_size": order_size, "open_orders": 3, **arrivals}, "detailed": PAPER_PICKER}


def evaluate(station, **run):
    request = ParseDict({"run": run}, EvaluateRequest())
    request.station.CopyFrom(station if isinstance(station, Station) else ParseDict(station, Station()))
    return catalog.prepare_evaluate(request)(INLINE)


def optimize(station, context=INLINE, **fields):
    return catalog.prepare_optimize(ParseDict({"station": station, **fields}, OptimizeRequest()))(context)


def calibrate_plant(log, *, named=False, **fields):
    pickers = [f"Picker {picker + 1}" for picker in log.picker_id] if named else []
    return calibrate(log.order_id, log.arrival_s, log.departure_s, picker_id=pickers, **fields)


def calibrate(order_id, arrival_s, departure_s, **fields):
    log = StationLog(order_id=map(str, order_id), arrival_s=arrival_s, departure_s=departure_s, **fields)
    return catalog.prepare_calibrate(CalibrateRequest(station=log))(INLINE)
