"""From a design and its tally to a RackEvaluation."""

import math
from collections.abc import Iterator, Sequence

from wareopt.v1.common_pb2 import Estimate
from wareopt.v1.rack_pb2 import Bays, OpeningUse, RackEvaluation, StockSample
from wareopt_optimizers.rack.costs import price_new
from wareopt_optimizers.rack.designs import Design, bay_count, beam_count, design_of
from wareopt_optimizers.rack.engine import books
from wareopt_optimizers.rack.engine.books import RackTally
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.figures.profiles import described, finite, materials
from wareopt_optimizers.rack.figures.shares import shares_of
from wareopt_optimizers.rack.model import Level, Racking, Slots, tidy
from wareopt_optimizers.simulation.statistics import clipped
from wareopt_optimizers.simulation.steady_state import Measurement


def unscored(racking: Racking, bays: Sequence[Bays], classes: dict[Level, int]) -> RackEvaluation:
    """What can be said of a design without its pallets."""
    design = design_of(racking, bays)
    return RackEvaluation(
        bay_count=bay_count(design),
        beam_count=beam_count(design),
        slot_count=racking.per_level * (bay_count(design) + beam_count(design)),
        profiles=[described(racking, each, classes) for each in bays],
        cost=price_new(racking, design) if racking.has_prices else None,
        materials=materials(racking, design),
    )


def evaluation_of(
    racking: Racking, bays: Sequence[Bays], slots: Slots, classes: dict[Level, int],
    source: RandomDemand | Recording, measured: Measurement[RackTally],
) -> RackEvaluation:  # fmt: skip
    tally, shares = measured.tally, shares_of(measured, source, slots)
    stock_pallets, floor_pallets = (
        clipped(measured.estimate(each)) for each in (books.STOCK_PALLETS, books.FLOOR_PALLETS)
    )
    if floor_pallets.high == 0:
        floor_pallets = Estimate(high=stock_pallets.mean * (1 - shares.stock.low), replicates=floor_pallets.replicates)
    evaluation = RackEvaluation(
        racked_share=shares.racked,
        stock_share=shares.stock,
        clear_floor_share=shares.clear_floor,
        peak_floor_pallets=tally.peak_floor,
        floor_pallets=floor_pallets,
        stock_pallets=stock_pallets,
        unfit_share=tally.unfit / max(1, int(tally.taken.sum())),
        openings=_uses(slots, tally),
        room_height_m=_room_height(racking, design_of(racking, bays), source),
        window=source.window if isinstance(source, Recording) else None,
        stock=[
            StockSample(time_s=time_s, racked_pallets=int(racked), floor_pallets=int(floored))
            for time_s, racked, floored in tally.stock.tolist()
        ],
    )
    evaluation.MergeFrom(unscored(racking, bays, classes))
    return evaluation


def _uses(slots: Slots, tally: RackTally) -> Iterator[OpeningUse]:
    span_s, pallets = float(tally.weights[:, books.FLOOR_PALLETS].sum()), max(1, int(tally.taken.sum()))
    columns = *slots, tally.held_s[:-1], tally.taken[:-1]
    for opening_m, usable_m, limit_kg, count, held_s, taken in zip(*(each.tolist() for each in columns), strict=True):
        yield OpeningUse(
            opening_m=finite(opening_m),
            usable_height_m=finite(max(0.0, usable_m)),
            limit_kg=finite(limit_kg),
            slot_count=count,
            utilization=min(1.0, held_s / count / span_s) if span_s else 0.0,
            pallet_share=taken / pallets,
        )


def _room_height(racking: Racking, design: Design, source: RandomDemand | Recording) -> float | None:
    if racking.ceiling_m < math.inf:
        return None
    tops = {racking.levels(profile)[-1] for profile, _ in design}
    tallest_m = {limit_kg: source.tallest_within(limit_kg) for limit_kg in {top.limit_kg for top in tops}}
    return tidy(max(top.elevation_m + racking.clearance_at(top.elevation_m) + tallest_m[top.limit_kg] for top in tops))
