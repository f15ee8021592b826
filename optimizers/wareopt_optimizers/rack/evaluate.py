"""Scores one rack design."""

from collections.abc import Sequence
from functools import partial

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Bays, OpeningUse, Rack, RackEvaluation, StockSample
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.checks import check_rack
from wareopt_optimizers.rack.designs import design_of
from wareopt_optimizers.rack.engine import replay
from wareopt_optimizers.rack.engine.pallets import Pallets, RandomDemand, growth_of, history_of
from wareopt_optimizers.rack.figures.bands import Bands
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.simulation.runs import with_defaults
from wareopt_optimizers.simulation.statistics import clipped
from wareopt_optimizers.simulation.steady_state import Measurement, SteadyState


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    faults = Faults()
    check_rack(faults, request.rack, request.run)
    faults.at("rack").at("bays").require(request.rack.bays, "is empty; Evaluate needs a design to score")
    faults.refuse_if_any()
    return lambda context: Evaluator(request.rack, request.run.seed).evaluate(context, request.rack.bays, request.run)


class Evaluator:
    """Scores any design against one rack's pallets, drawn or recorded."""

    def __init__(self, rack: Rack, seed: int) -> None:
        self.rack = rack
        self.source = RandomDemand(rack.demand, growth_of(rack)) if rack.HasField("demand") else history_of(rack, seed)
        self.history = self.source if isinstance(self.source, Pallets) else None
        self._bands = Bands(
            self.source.height_m if isinstance(self.source, Pallets) else self.source.height_m.evenly(1000)
        )

    def evaluate(
        self, context: Context, design: Sequence[Bays], run: Run, purpose: str = "evaluate"
    ) -> EvaluateResponse:
        slots = model.slots_of(self.rack.frame, design_of(self.rack.frame, design))
        measured = self._measure(context, slots, run, purpose)
        evaluation = self._described(design, slots, measured)
        return EvaluateResponse(rack=evaluation, run=measured.run, warnings=measured.warnings)

    def steady_state(self, slots: model.Slots) -> SteadyState[replay.RackTally]:
        assert isinstance(self.source, RandomDemand)
        replicate = partial(replay.replicate, self.rack.demand, self.source.growth, slots, self._bands.edges_m)
        return SteadyState(replicate, self.source.settling_pallets())

    def _measure(self, context: Context, slots: model.Slots, asked: Run, purpose: str) -> Measurement[replay.RackTally]:
        if self.history is None:
            return self.steady_state(slots).measure(context, asked, purpose)
        run = with_defaults(asked)
        run.replications, run.warmup, run.length = 1, asked.warmup, len(self.history.arrival_s) - asked.warmup
        tally = context.run_one(replay.replay_history(self.history, slots, self._bands.edges_m, run.warmup, run.engine))
        ignored = asked.replications > 1 or asked.length not in (0, run.length)
        warnings = ["A history is replayed once and whole, so run.replications and run.length have no effect."]
        return Measurement(tally, run, batches=1, warnings=warnings if ignored else [])

    def _described(
        self, design: Sequence[Bays], slots: model.Slots, measured: Measurement[replay.RackTally]
    ) -> RackEvaluation:
        tally = measured.tally
        profiles = [model.described(self.rack.frame, bays) for bays in design]
        span_s, pallets = float(tally.weights[:, replay.FLOOR_PALLETS].sum()), int(tally.taken.sum())
        return RackEvaluation(
            racked_share=clipped(measured.estimate(replay.RACKED_SHARE), highest=1),
            bay_count=sum(profile.count for profile in profiles),
            slot_count=int(slots.counts.sum()),
            beam_count=sum(profile.count * len(profile.openings_m) for profile in profiles),
            floor_pallets=clipped(measured.estimate(replay.FLOOR_PALLETS)),
            peak_floor_pallets=tally.peak_floor,
            clear_floor_share=clipped(measured.estimate(replay.CLEAR_FLOOR_SHARE), highest=1),
            openings=[
                OpeningUse(
                    opening_m=opening_m if opening_m < float("inf") else None,
                    slot_count=count,
                    utilization=min(1.0, tally.held_s[size] / count / span_s) if span_s else 0.0,
                    pallet_share=tally.taken[size] / pallets,
                )
                for size, (opening_m, count) in enumerate(
                    zip(slots.openings_m.tolist(), slots.counts.tolist(), strict=True)
                )
            ],
            height_bands=self._bands.described(tally.by_band),
            profiles=profiles,
            stock=[
                StockSample(time_s=time_s, racked_pallets=int(racked), floor_pallets=int(floored))
                for time_s, racked, floored in tally.stock.tolist()
            ],
        )
