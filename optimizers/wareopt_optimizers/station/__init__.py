"""Picking workstations, after Andriansyah, Etman and Rooda."""

from google.protobuf.json_format import ParseDict

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.station.calibrate import prepare_calibrate
from wareopt_optimizers.station.evaluate import prepare_evaluate
from wareopt_optimizers.station.optimize import prepare_optimize

__all__ = ["compile_kernels", "prepare_calibrate", "prepare_evaluate", "prepare_optimize"]


def compile_kernels(context: Context) -> None:
    """Between them, three small stations use every kernel and every sampler."""
    picker = {
        "pick_s": {"gamma": {"mean": 10, "scv": 1}},
        "setup_s": {"triangular": {"min": 1, "mode": 2, "max": 3}},
        "time_to_outage_s": {"constant": 100},
        "outage_s": {"empirical": {"values": [1, 2], "weights": [2, 1]}},
    }
    buckets = {"by_size": [{"order_size": 2, "following_totes": [0]}]}
    held_up = {"buffer_totes": 2, "buckets": buckets, "hourly_factors": [1, 2]}
    for variant, team in (({}, {}), (held_up, {}), ({}, {"off_duty": [{"to_s": 60}]})):
        arrivals = {"utilization": 0.5, "order_size": {"constant": 2}, "open_orders": 2, **variant}
        request = {
            "station": {"arrivals": arrivals, "detailed": picker, **team},
            "run": {"replications": 2, "length": 5_000, "warmup": 0},
        }
        prepare_evaluate(ParseDict(request, EvaluateRequest()))(context)
