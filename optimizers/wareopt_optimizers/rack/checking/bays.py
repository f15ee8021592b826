"""Whether a design can be built from its frame. A refusal names the bay, the level and by how much."""

import math
from collections.abc import Sequence

import numpy as np

from wareopt.v1.rack_pb2 import Bays
from wareopt_optimizers.rack.checking.frame import MAX_REACH_M
from wareopt_optimizers.rack.checking.limits import IN_METRES
from wareopt_optimizers.rack.model import MAX_BAYS, MAX_BEAMS, SLACK, Profile, Racking
from wareopt_optimizers.runtime.faults import Faults, quoted

MAX_BAY_ENTRIES = 5_000
MAX_DISTINCT_LIMITS = 1_000


def check_design(faults: Faults, racking: Racking, design: Sequence[Bays]) -> None:
    """`faults` is at the rack."""
    whole = faults.at("bays")
    if not whole.require(
        len(design) <= MAX_BAY_ENTRIES, f"has {len(design):,} entries; at most {MAX_BAY_ENTRIES:,} are allowed"
    ):
        return
    for index, bays in enumerate(design):
        place = faults.at("bays", index)
        place.at("count").number(bays.count, at_least=1, at_most=MAX_BAYS)
        if _check_lists(place, racking, bays):
            profile = racking.profile_of(bays)
            if _check_elevations(place, racking, bays, profile) and _check_limits(place, racking, profile):
                _check_uprights(place, racking, profile)
    total, limits = sum(bays.count for bays in design), len({kg for bays in design for kg in bays.slot_limits_kg})
    whole.require(total <= MAX_BAYS, f"adds up to {total:,} bays; at most {MAX_BAYS:,} are allowed")
    whole.require(
        limits <= MAX_DISTINCT_LIMITS, f"posts {limits:,} different limits; at most {MAX_DISTINCT_LIMITS:,} are allowed"
    )


def _check_lists(faults: Faults, racking: Racking, bays: Bays) -> bool:
    count = bays.even_beams or len(bays.openings_m)
    if not (
        faults.require(bays.HasField("even_beams") != bool(bays.openings_m), "needs either even_beams or openings_m")
        and faults.at("even_beams").number(bays.even_beams, at_most=MAX_BEAMS)
        and faults.at("openings_m").require(
            count <= MAX_BEAMS, f"lists {count:,} openings; at most {MAX_BEAMS} are allowed"
        )
        and faults.column("openings_m", np.array(bays.openings_m), above=0, at_most=MAX_REACH_M, hint=IN_METRES)
    ):
        return False
    limits = len(bays.slot_limits_kg)
    return _check_beam_names(faults, racking, bays.beams, count) & faults.at("slot_limits_kg").require(
        limits in (0, count),
        f"has {limits:,} entries, but the bay has {count} beams; give one for each, from the floor up",
    )


def _check_beam_names(faults: Faults, racking: Racking, names: Sequence[str], count: int) -> bool:
    known = [beam.name for beam in racking.frame.beams]
    if not names and len(known) <= 1:
        return True
    listed = ", ".join(map(quoted, known))
    if not (
        faults.at("beams").require(known, "names beams, but the frame has no catalogue; give frame.beams")
        and faults.at("beams").require(
            len(names) == count,
            f"has {len(names):,} entries, but the bay has {count} beams; name each from the floor up, out of {listed}",
        )
    ):
        return False
    for index, name in enumerate(names):
        if name not in known:
            faults.at("beams", index).add(f"is {quoted(name)} for level {index + 1}, but frame.beams has only {listed}")
            return False
    return True


def _check_elevations(faults: Faults, racking: Racking, bays: Bays, profile: Profile) -> bool:
    if bays.HasField("even_beams"):
        room = all(opening_m > 0 for opening_m in profile.openings_m)
        return faults.at("even_beams").require(room, f"leaves no opening between {bays.even_beams} beams; use fewer")
    pitch_m = racking.frame.pitch_m
    for index, elevation_m in enumerate(racking.elevations(profile)):
        place, beam = faults.at("openings_m", index), f"puts the top of beam {index + 1} at {elevation_m:.7g} m"
        if elevation_m > racking.reach_m + SLACK:
            return place.require(False, f"{beam}, above max_beam_height_m of {racking.reach_m:g}")
        hole_m = racking.down_to_pitch(elevation_m + SLACK)
        if pitch_m and elevation_m - hole_m > SLACK:
            return place.require(False, f"{beam}, between the holes at {hole_m:.7g} and {hole_m + pitch_m:.7g} m")
    return True


def _check_limits(faults: Faults, racking: Racking, profile: Profile) -> bool:
    sound = True
    for index, (elevation_m, *_, limit_kg) in enumerate(racking.levels(profile)[1:]):
        place, beam = faults.at("slot_limits_kg", index), racking.beams[profile.beams[index]]
        most_kg = min(beam.slot_kg, racking.lift_at(elevation_m))
        if not limit_kg > 0:
            sound = place.require(False, f"must be above 0 kg for level {index + 1}, not {limit_kg:g}")
        elif limit_kg > most_kg + SLACK:
            cause = (
                f"its {quoted(beam.name)} beam carries {_kg(most_kg)} a slot"
                if most_kg == beam.slot_kg
                else f"the truck lifts {_kg(most_kg)} to {elevation_m:.7g} m"
            )
            sound = place.require(
                False, f"posts {_kg(limit_kg)} on level {index + 1}, but {cause}: {_kg(limit_kg - most_kg)} too much"
            )
    return sound


def _check_uprights(faults: Faults, racking: Racking, profile: Profile) -> None:
    span_m, load_kg, rises_m = racking.span(profile), racking.load(profile), racking.rises(profile)
    if not rises_m:
        return
    where = f"its span of {span_m:.7g} m, up to level {rises_m.index(max(rises_m)) + 1}"
    capacity_kg = racking.upright_capacity(span_m)
    if capacity_kg is None:
        longest_m = racking.uprights[-1][0]
        faults.add(
            f"cannot be built: {where}, is {span_m - longest_m:.7g} m more than the {longest_m:g} m that "
            "frame.uprights goes to"
        )
    elif load_kg == math.inf > capacity_kg:
        faults.at("slot_limits_kg").add(
            f"is needed: a beam has no limit, and the uprights carry {_kg(capacity_kg)} at {where}"
        )
    elif load_kg > capacity_kg + SLACK:
        faults.add(
            f"is posted for {_kg(load_kg)}, but its uprights carry {_kg(capacity_kg)} at {where}: "
            f"{_kg(load_kg - capacity_kg)} too much. Post lower slot_limits_kg, or shorten that span"
        )


def _kg(kilograms: float) -> str:
    return f"{kilograms:,.7g} kg"
