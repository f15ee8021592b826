"""Pallet racks, after Vélez Gallego, Valencia Ramírez and Castro Zuluaga (2012)."""

import numpy as np

from wareopt.v1.common_pb2 import Distribution, Run, Search
from wareopt.v1.rack_pb2 import Demand, Frame, History, Rack, RackGoal
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_optimizers.rack.calibrate import prepare_calibrate
from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.evaluate import prepare_evaluate
from wareopt_optimizers.rack.optimize import prepare_optimize
from wareopt_optimizers.runtime.workers import Context

__all__ = ["compile_kernels", "prepare_calibrate", "prepare_evaluate", "prepare_optimize"]


def compile_kernels(context: Context) -> None:
    frame = Frame(max_beam_height_m=3, beam_thickness_m=0.1, pallets_per_level=1, pitch_m=0.1)
    history = History(arrival_s=[0, 1, 2, 3], departure_s=[5, 5, 5, 5], height_m=[1, 2, 1, 1])
    rack = Rack(history=history, frame=frame, goal=RackGoal(target_share=1), floor_moves_in=True)
    prepare_optimize(OptimizeRequest(rack=rack, search=Search(max_evaluations=400)))(context)
    each = Distribution(triangular=Distribution.Triangular(min=1, mode=1, max=2))
    gaps = Distribution(exponential=Distribution.Exponential(mean=1))
    drawn = Rack(demand=Demand(interarrival_s=gaps, dwell_s=each, height_m=each), frame=frame)
    drawn.bays.add(count=1, even_beams=1)
    # Long runs, and many heights, have kernels of their own.
    prepare_evaluate(EvaluateRequest(rack=drawn, run=Run(replications=2, length=10_000, warmup=0)))(context)
    count_below(np.arange(1000.0), np.zeros(1))
