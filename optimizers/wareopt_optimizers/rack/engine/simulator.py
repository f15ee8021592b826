"""Scores any design against one rack's pallets, drawn or recorded."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Bays, Rack
from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_optimizers.rack.designs import design_of
from wareopt_optimizers.rack.engine import replay
from wareopt_optimizers.rack.engine.books import RackTally
from wareopt_optimizers.rack.engine.demand import RandomDemand, growth_of
from wareopt_optimizers.rack.engine.history import Recording, recording_of
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.figures.bands import Bands
from wareopt_optimizers.rack.figures.evaluation import evaluation_of
from wareopt_optimizers.rack.ledger.checks import CheckedLedger
from wareopt_optimizers.rack.model import Racking, Slots
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.simulation.runs import with_defaults
from wareopt_optimizers.simulation.steady_state import Measurement, SteadyState

_HEIGHT_QUANTILES = 1000

Source = RandomDemand | Recording


def source_of(rack: Rack, run: Run, recorded: Pallets | CheckedLedger | None) -> Source:
    """`recorded` is what the checks made of the rack's history or ledger."""
    if recorded is None:
        return RandomDemand(rack.demand, growth_of(rack))
    return recording_of(recorded, rack.window, growth=growth_of(rack), seed=run.seed, warmup=run.warmup)


class Simulator:
    def __init__(self, racking: Racking, source: Source, moves_in: bool) -> None:
        self.racking, self.source, self.moves_in = racking, source, moves_in
        self._bands = Bands(
            source.pallets.height_m
            if isinstance(source, Recording)
            else np.concatenate([kind.height_m.evenly(_HEIGHT_QUANTILES) for kind in source.kinds])
        )

    def evaluate(self, context: Context, bays: Sequence[Bays], run: Run, purpose: str = "evaluate") -> EvaluateResponse:
        slots, classes = self.racking.classes_of(design_of(self.racking, bays))
        measured = self._measure(context, slots, run, purpose)
        evaluation = evaluation_of(self.racking, bays, slots, classes, self.source, measured)
        evaluation.height_bands.extend(self._bands.described(measured.tally.by_band))
        return EvaluateResponse(rack=evaluation, run=measured.run, warnings=measured.warnings)

    def steady_state(self, slots: Slots, asked: Run) -> SteadyState[RackTally]:
        """A warm-up of 0 asks for a rack that starts empty."""
        demand, from_empty = self.source, asked.HasField("warmup") and asked.warmup == 0
        assert isinstance(demand, RandomDemand)
        replicate = partial(replay.replicate, demand.message, demand.growth, self._setup(slots), from_empty)
        return SteadyState(replicate, demand.settling_pallets())

    def _measure(self, context: Context, slots: Slots, asked: Run, purpose: str) -> Measurement[RackTally]:
        if not isinstance(self.source, Recording):
            return self.steady_state(slots, asked).measure(context, asked, purpose)
        run = with_defaults(asked)
        run.replications, run.warmup, run.length = 1, asked.warmup, self.source.counted
        tally = context.run_one(replay.replay_history(self.source, self._setup(slots), run.engine))
        ignored = asked.replications > 1 or asked.length not in (0, run.length)
        warnings = ["A history is replayed once and whole, so run.replications and run.length have no effect."]
        return Measurement(tally, run, batches=1, warnings=warnings if ignored else [])

    def _setup(self, slots: Slots) -> replay.Setup:
        return replay.Setup(slots, self.moves_in, self._bands.edges_m)
