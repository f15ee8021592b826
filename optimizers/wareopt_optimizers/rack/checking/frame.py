"""What makes a frame and its supplier's tables sound, and their limits."""

from collections.abc import Callable, Sequence
from typing import Any

from wareopt.v1.rack_pb2 import Beam, Clearance, Frame, LiftLimit, Upright
from wareopt_optimizers.rack.checking.limits import IN_KILOGRAMS, IN_METRES
from wareopt_optimizers.runtime.faults import Faults, quoted

MAX_ROWS = 32
MAX_REACH_M = 100
MAX_LOAD_KG = 10_000_000
_MAX_NAME = 100
_MAX_PRICE = 1e12
_MAX_THICKNESS_M, _MAX_CLEARANCE_M = 1, 2


def check_frame(faults: Faults, frame: Frame) -> bool:
    reach_sound = faults.at("max_beam_height_m").number(
        frame.max_beam_height_m, above=0, at_most=MAX_REACH_M, hint=IN_METRES
    )
    sound = (
        reach_sound
        & faults.at("beam_thickness_m").number(frame.beam_thickness_m, at_most=_MAX_THICKNESS_M, hint=IN_METRES)
        & faults.at("pallets_per_level").number(frame.pallets_per_level, at_least=1, at_most=100)
        & faults.at("clearance_m").number(frame.clearance_m, at_most=_MAX_CLEARANCE_M, hint=IN_METRES)
        & faults.at("bay_price").number(frame.bay_price, at_most=_MAX_PRICE)
        & faults.at("beam_move_price").number(frame.beam_move_price, at_most=_MAX_PRICE)
        & faults.at("beam_thickness_m").require(
            not (frame.beams and frame.beam_thickness_m), "stands beside beams, which have their own; leave it out"
        )
        & _check_table(faults, "beams", frame.beams, "name", _check_beam)
        & _check_table(faults, "clearances", frame.clearances, "above_m", _check_clearance)
        & _check_table(faults, "lift_limits", frame.lift_limits, "above_m", _check_lift_limit)
        & _check_table(faults, "uprights", frame.uprights, "max_span_m", _check_upright)
    )
    if frame.HasField("pitch_m"):
        hint = f"{IN_METRES}; leave it out to allow any elevation"
        sound &= faults.at("pitch_m").number(frame.pitch_m, at_least=0.001, at_most=2, hint=hint)
    if frame.HasField("ceiling_m") and reach_sound:
        hint = "no beam can be above the ceiling, so lower max_beam_height_m or raise this"
        sound &= faults.at("ceiling_m").number(
            frame.ceiling_m, at_least=frame.max_beam_height_m, at_most=200, hint=hint
        )
    return sound


def _check_table(
    faults: Faults, field: str, rows: Sequence[Any], key: str, check_row: Callable[[Faults, Any], bool]
) -> bool:
    """No two rows may have the same `key`."""
    if not faults.at(field).require(len(rows) <= MAX_ROWS, f"has {len(rows):,} rows; at most {MAX_ROWS} are allowed"):
        return False
    sound, first_with = True, dict[str | float, int]()
    for index, row in enumerate(rows):
        place, value = faults.at(field, index), getattr(row, key)
        sound &= check_row(place, row)
        if value in first_with:
            shown = quoted(value) if isinstance(value, str) else f"{value:g} m"
            sound &= place.at(key).require(False, f"is {shown}, as in {field}[{first_with[value]}]; each needs its own")
        first_with.setdefault(value, index)
    return sound


def _check_beam(faults: Faults, beam: Beam) -> bool:
    return (
        faults.at("name").require(0 < len(beam.name) <= _MAX_NAME, f"must have 1 to {_MAX_NAME} characters")
        & faults.at("thickness_m").number(beam.thickness_m, at_most=_MAX_THICKNESS_M, hint=IN_METRES)
        & _check_load(faults.at("capacity_kg"), beam.capacity_kg)
        & faults.at("price").number(beam.price, at_most=_MAX_PRICE)
    )


def _check_clearance(faults: Faults, row: Clearance) -> bool:
    above_sound = faults.at("above_m").number(row.above_m, at_most=MAX_REACH_M, hint=IN_METRES)
    return above_sound & faults.at("clearance_m").number(row.clearance_m, at_most=_MAX_CLEARANCE_M, hint=IN_METRES)


def _check_lift_limit(faults: Faults, row: LiftLimit) -> bool:
    above_sound = faults.at("above_m").number(row.above_m, at_most=MAX_REACH_M, hint=IN_METRES)
    return above_sound & _check_load(faults.at("max_kg"), row.max_kg)


def _check_upright(faults: Faults, row: Upright) -> bool:
    span_sound = faults.at("max_span_m").number(row.max_span_m, above=0, at_most=MAX_REACH_M, hint=IN_METRES)
    return span_sound & _check_load(faults.at("capacity_kg"), row.capacity_kg)


def _check_load(faults: Faults, kilograms: float) -> bool:
    return faults.number(kilograms, above=0, at_most=MAX_LOAD_KG, hint=f"{IN_KILOGRAMS}, and there is no default")
