"""A design as its installer, its buyer and a location master need it."""

import math
from collections import Counter
from collections.abc import Iterator

from wareopt.v1 import rack_pb2
from wareopt.v1.rack_pb2 import BayLevel, BayProfile, Bays, Material, RackEvaluation
from wareopt_optimizers.rack.costs import beams_by_type, price_new
from wareopt_optimizers.rack.designs import Design, Group, bay_count
from wareopt_optimizers.rack.model import Level, Racking

MAX_LISTED_SLOTS = 1_000_000


def finite(value: float | None) -> float | None:
    """The contract leaves out a limit that there is not."""
    return value if value is not None and value < math.inf else None


def described(racking: Racking, bays: Bays, classes: dict[Level, int]) -> BayProfile:
    profile = racking.profile_of(bays)
    levels, beams = racking.levels(profile), [None, *(racking.beams[beam] for beam in profile.beams)]
    return BayProfile(
        count=bays.count,
        openings_m=profile.openings_m,
        beam_elevations_m=racking.elevations(profile),
        top_opening_m=finite(levels[-1].opening_m),
        fixed=bays.fixed,
        levels=[
            BayLevel(
                elevation_m=level.elevation_m,
                beam=beam.name if beam else "",
                beam_thickness_m=beam.thickness_m if beam else 0,
                opening_m=finite(level.opening_m),
                usable_height_m=finite(max(0.0, level.usable_m)),
                limit_kg=finite(level.limit_kg),
                put_away_order=classes[level] + 1,
            )
            for level, beam in zip(levels, beams, strict=True)
        ],
        load_kg=finite(racking.load(profile)),
        span_m=racking.span(profile),
        upright_capacity_kg=finite(racking.upright_capacity(racking.span(profile))) if profile.beams else None,
        cost=price_new(racking, (Group(profile, 1),)) if racking.has_prices else None,
    )


def materials(racking: Racking, design: Design, installed: Design = (), fixed: Design = ()) -> Iterator[Material]:
    """The bays, and each type of beam that is wanted or stands there. `design` leaves out the `fixed` bays."""

    def line(
        name: str, kind: rack_pb2.MaterialKind.ValueType, price: float, wanted: int, there: int, kept: int
    ) -> Material:
        reused = min(wanted, there)
        return Material(
            name=name,
            kind=kind,
            price=price,
            count=wanted - reused,
            reused_count=reused + kept,
            spare_count=there - reused,
        )

    parts = design, installed, fixed
    yield line("bay", rack_pb2.MATERIAL_KIND_BAY, racking.frame.bay_price, *map(bay_count, parts))
    counts: list[Counter[int]] = [beams_by_type(part) for part in parts]
    for number, beam in enumerate(racking.beams):
        if any(each[number] for each in counts):
            yield line(beam.name or "beam", rack_pb2.MATERIAL_KIND_BEAM, beam.price, *(each[number] for each in counts))


def list_slots(evaluation: RackEvaluation, per_level: int) -> Iterator[str]:
    """Fill in the evaluation's `slots`, or yield a warning that they are too many."""
    if evaluation.slot_count > MAX_LISTED_SLOTS:
        yield (
            f"The slots are not listed: there are {evaluation.slot_count:,}, and a list has at most "
            f"{MAX_LISTED_SLOTS:,}."
        )
        return
    bay = 0
    for profile in evaluation.profiles:
        one_bay = [
            rack_pb2.Slot(
                level=number,
                position=position + 1,
                usable_height_m=level.usable_height_m if level.HasField("usable_height_m") else None,
                limit_kg=level.limit_kg if level.HasField("limit_kg") else None,
                put_away_order=level.put_away_order,
                elevation_m=level.elevation_m,
            )
            for number, level in enumerate(profile.levels)
            for position in range(per_level)
        ]
        for _ in range(profile.count):
            bay += 1
            for slot in one_bay:
                slot.bay = bay
            evaluation.slots.extend(one_bay)
