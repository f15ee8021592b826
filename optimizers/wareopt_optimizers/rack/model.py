"""The geometry of a rack: from a frame and its bays to slots by size."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wareopt.v1.rack_pb2 import BayProfile, Bays, Frame
from wareopt_optimizers.runtime.arrays import Floats, Ints

FIT_TOLERANCE_M = 1e-9
"""A pallet may exceed its opening by this much, so that rounding never decides a fit."""

_LEAST_OPENING_M = 0.001

Metres = TypeVar("Metres", float, Floats)

Profile = tuple[float, ...]
"""The openings under a bay's beams, from the floor up."""


class Slots(NamedTuple):
    """A design as the simulation sees it. A size is an index into these arrays; one past the last is the floor."""

    openings_m: Floats
    tallest_m: Floats
    counts: Ints


def tidy(metres: float) -> float:
    """Drop the last bits, so that 27 * 0.05 - 0.1 is the same opening as 1.25."""
    return round(metres, 12)


def down_to_pitch(frame: Frame, metres: float) -> float:
    return tidy(math.floor(metres / frame.pitch_m + 1e-9) * frame.pitch_m) if frame.pitch_m else metres


def level_for(frame: Frame, height_m: Metres) -> Metres:
    """The least distance from one beam's top to the next that takes a pallet of this height."""
    metres: Any = np.maximum(height_m + frame.clearance_m, _LEAST_OPENING_M) + frame.beam_thickness_m
    if frame.pitch_m:
        metres = np.ceil((metres - FIT_TOLERANCE_M / 2) / frame.pitch_m) * frame.pitch_m
    level_m: Metres = np.round(metres, 12)
    return level_m


def most_beams(frame: Frame, height_m: float) -> int:
    """How many beams a bay can have if each opening must take a pallet of this height."""
    return math.floor(frame.max_beam_height_m / level_for(frame, height_m) + 1e-9)


def even_profile(frame: Frame, beams: int) -> Profile:
    level_m = down_to_pitch(frame, frame.max_beam_height_m / max(beams, 1))
    return (tidy(level_m - frame.beam_thickness_m),) * beams


def profile_of(frame: Frame, bays: Bays) -> Profile:
    return even_profile(frame, bays.even_beams) if bays.HasField("even_beams") else tuple(map(tidy, bays.openings_m))


def as_bays(count: int, profile: Profile, *, fixed: bool = False) -> Bays:
    return Bays(count=count, openings_m=profile, even_beams=None if profile else 0, fixed=fixed)


def elevations(frame: Frame, profile: Profile) -> list[float]:
    return [tidy(metres) for metres in accumulate(opening + frame.beam_thickness_m for opening in profile)]


def top_opening(frame: Frame, profile: Profile) -> float:
    if not frame.HasField("ceiling_m"):
        return math.inf
    return max(0.0, tidy(frame.ceiling_m - sum(profile) - len(profile) * frame.beam_thickness_m))


def tallest_fitting(frame: Frame, opening_m: Metres) -> Metres:
    return opening_m - frame.clearance_m + FIT_TOLERANCE_M


def slots_of(frame: Frame, design: Iterable[tuple[Profile, int]]) -> Slots:
    counts: Counter[float] = Counter()
    for profile, bays in design:
        for opening_m in (*profile, top_opening(frame, profile)):
            counts[opening_m] += bays * frame.pallets_per_level
    sizes = sorted(counts)
    openings_m = np.array(sizes, dtype=np.float64)
    return Slots(
        openings_m, tallest_fitting(frame, openings_m), np.array([counts[size] for size in sizes], dtype=np.int64)
    )


def described(frame: Frame, bays: Bays) -> BayProfile:
    profile = profile_of(frame, bays)
    return BayProfile(
        count=bays.count,
        openings_m=profile,
        beam_elevations_m=elevations(frame, profile),
        top_opening_m=top_opening(frame, profile) if frame.HasField("ceiling_m") else None,
        fixed=bays.fixed,
    )
