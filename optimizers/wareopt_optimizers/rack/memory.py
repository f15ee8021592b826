"""The memory that a rack's work takes, beyond its request's entries."""

from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt_optimizers.runtime.memory import MIB, Footprint
from wareopt_optimizers.simulation.distributions import variate

_TASK_BYTES_A_PALLET_IN_STOCK = 200


def footprint(request: EvaluateRequest | OptimizeRequest | CalibrateRequest) -> Footprint:
    if isinstance(request, CalibrateRequest) or not request.rack.demand.HasField("dwell_s"):
        return Footprint(MIB, 4 * MIB)
    demand = request.rack.demand
    stock = (request.rack.growth_factor or 1) * variate(demand.dwell_s).mean / variate(demand.interarrival_s).mean
    return Footprint(MIB, 4 * MIB + round(stock * _TASK_BYTES_A_PALLET_IN_STOCK))
