"""The rules of a rack's steel: from a frame and its bays to slots, each with a usable height and a weight limit."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wareopt.v1.rack_pb2 import Bays, Frame
from wareopt_optimizers.runtime.arrays import Floats, Ints

TOLERANCE_M = TOLERANCE_KG = 1e-9
"""Lengths or weights this close are equal, so that rounding never decides a fit."""
SLACK = 1e-6
"""The checks let a design be this many metres or kilograms outside the rules, for figures that were typed short."""
LEAST_OPENING_M = 0.001
MAX_BAYS = 100_000
MAX_BEAMS = 100

Metres = TypeVar("Metres", float, Floats)


class BeamType(NamedTuple):
    name: str
    thickness_m: float
    slot_kg: float
    """One slot's part of the pair's capacity."""
    price: float


class Profile(NamedTuple):
    """One bay, with an entry for each beam from the floor up."""

    openings_m: tuple[float, ...] = ()
    """Under the beam."""
    beams: tuple[int, ...] = ()
    """Its place in `Racking.beams`."""
    limits_kg: tuple[float, ...] = ()
    """Posted for one slot on it."""


class Level(NamedTuple):
    elevation_m: float
    opening_m: float
    usable_m: float
    limit_kg: float


class Slots(NamedTuple):
    """Classes of alike slots in put-away order. A class is an index into these; one past the last is the floor."""

    openings_m: Floats
    usable_m: Floats
    limits_kg: Floats
    counts: Ints

    def taking(self, height_m: float, weight_kg: float) -> int:
        """How many take such a pallet."""
        return int(
            self.counts[(height_m <= self.usable_m + TOLERANCE_M) & (weight_kg <= self.limits_kg + TOLERANCE_KG)].sum()
        )


def tidy(metres: float) -> float:
    """Drop the last bits, so that 27 * 0.05 - 0.1 is the same opening as 1.25."""
    return round(metres, 12)


class Racking:
    """A frame's rules. What it leaves out has no limit: with no catalogue, its one beam carries anything."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.reach_m, self.per_level = frame, frame.max_beam_height_m, frame.pallets_per_level
        self.ceiling_m = frame.ceiling_m if frame.HasField("ceiling_m") else math.inf
        self.beams = [
            BeamType(beam.name, beam.thickness_m, beam.capacity_kg / self.per_level, beam.price) for beam in frame.beams
        ] or [BeamType("", frame.beam_thickness_m, math.inf, 0.0)]
        self.has_prices = frame.bay_price > 0 or any(beam.price > 0 for beam in self.beams)
        # Each table starts with a row for the floor level, and ascends.
        self.clearances = [(-1.0, frame.clearance_m), *sorted((r.above_m, r.clearance_m) for r in frame.clearances)]
        self.lift_limits = [(-1.0, math.inf), *sorted((row.above_m, row.max_kg) for row in frame.lift_limits)]
        self.uprights = sorted((row.max_span_m, row.capacity_kg) for row in frame.uprights) or [(math.inf, math.inf)]
        self._levels: dict[Profile, list[Level]] = {}

    def clearance_at(self, elevation_m: float) -> float:
        return _row_below(self.clearances, elevation_m)

    def lift_at(self, elevation_m: float) -> float:
        return _row_below(self.lift_limits, elevation_m)

    def upright_capacity(self, span_m: float) -> float | None:
        """None if a bay of this span cannot be built."""
        return next((kg for max_span_m, kg in self.uprights if span_m <= max_span_m + TOLERANCE_M), None)

    def down_to_pitch(self, metres: float) -> float:
        pitch_m = self.frame.pitch_m
        return tidy(math.floor(metres / pitch_m + TOLERANCE_M) * pitch_m) if pitch_m else metres

    def rise_for(self, height_m: Metres, beam: int = 0, elevation_m: float = 0.0) -> Metres:
        """The least distance from an elevation to the top of the next beam that takes a pallet of this height."""
        opening_m = np.maximum(height_m + self.clearance_at(elevation_m), LEAST_OPENING_M)
        metres: Any = opening_m + self.beams[beam].thickness_m
        if self.frame.pitch_m:
            metres = np.ceil((metres - TOLERANCE_M / 2) / self.frame.pitch_m) * self.frame.pitch_m
        rise_m: Metres = np.round(metres, 12)
        return rise_m

    def most_beams(self, height_m: float, beam: int = 0) -> int:
        """How many beams of a type a bay can have if each rise is the one that this pallet needs on the floor."""
        return min(math.floor(self.reach_m / self.rise_for(height_m, beam) + TOLERANCE_M), MAX_BEAMS)

    def even_openings(self, beams: Sequence[int]) -> tuple[float, ...]:
        rise_m = self.down_to_pitch(self.reach_m / max(len(beams), 1))
        return tuple(tidy(rise_m - self.beams[beam].thickness_m) for beam in beams)

    def rises(self, profile: Profile) -> list[float]:
        under = zip(profile.openings_m, profile.beams, strict=True)
        return [opening_m + self.beams[beam].thickness_m for opening_m, beam in under]

    def elevations(self, profile: Profile) -> list[float]:
        return [tidy(metres) for metres in accumulate(self.rises(profile))]

    def span(self, profile: Profile) -> float:
        return tidy(max(self.rises(profile), default=0.0))

    def load(self, profile: Profile) -> float:
        return self.per_level * sum(profile.limits_kg)

    def posted_in_full(self, openings_m: Iterable[float], beams: Iterable[int]) -> Profile:
        """With the highest limits that the beams and the truck allow."""
        bare = Profile(tuple(map(tidy, openings_m)), tuple(beams))
        placed = zip(bare.beams, self.elevations(bare), strict=True)
        return bare._replace(
            limits_kg=tuple(min(self.beams[beam].slot_kg, self.lift_at(at_m)) for beam, at_m in placed)
        )

    def within_uprights(self, profile: Profile) -> Profile | None:
        """With its highest limits levelled down until the uprights carry it; None if its span cannot be built."""
        capacity_kg = self.upright_capacity(self.span(profile))
        if capacity_kg is None:
            return None
        if self.load(profile) <= capacity_kg + TOLERANCE_KG:
            return profile
        ascending_kg = sorted(profile.limits_kg)
        level_kg = max(
            (capacity_kg / self.per_level - sum(ascending_kg[:kept])) / (len(ascending_kg) - kept)
            for kept in range(len(ascending_kg))
        )
        whole_kg = math.floor(level_kg + TOLERANCE_KG) or level_kg
        return profile._replace(limits_kg=tuple(float(min(limit_kg, whole_kg)) for limit_kg in profile.limits_kg))

    def levels(self, profile: Profile) -> list[Level]:
        """From the floor up: one more than there are beams."""
        if profile not in self._levels:
            elevations_m = [0.0, *self.elevations(profile)]
            openings_m = [*profile.openings_m, max(0.0, tidy(self.ceiling_m - elevations_m[-1]))]
            self._levels[profile] = [
                Level(at_m, opening_m, tidy(opening_m - self.clearance_at(at_m)), limit_kg)
                for at_m, opening_m, limit_kg in zip(
                    elevations_m, openings_m, [math.inf, *profile.limits_kg], strict=True
                )
            ]
        return self._levels[profile]

    def slots_of(self, design: Iterable[tuple[Profile, int]]) -> Slots:
        return self.classes_of(design)[0]

    def classes_of(self, design: Iterable[tuple[Profile, int]]) -> tuple[Slots, dict[Level, int]]:
        """The classes of slot, and the class of each level."""
        counts: Counter[Level] = Counter()
        for profile, bays in design:
            for level in self.levels(profile):
                counts[level] += bays * self.per_level
        alike: dict[tuple[float, float], list[Level]] = {}
        usable_m = -math.inf
        for level in sorted(counts, key=lambda each: each.usable_m):
            usable_m = level.usable_m if level.usable_m > usable_m + TOLERANCE_M else usable_m
            alike.setdefault((usable_m, level.limit_kg), []).append(level)
        order = sorted(alike)
        slots = Slots(
            np.array([min(level.opening_m for level in alike[key]) for key in order], np.float64),
            np.array([usable_m for usable_m, _ in order], np.float64),
            np.array([limit_kg for _, limit_kg in order], np.float64),
            np.array([sum(counts[level] for level in alike[key]) for key in order], np.int64),
        )
        return slots, {level: slot_class for slot_class, key in enumerate(order) for level in alike[key]}

    def profile_of(self, bays: Bays) -> Profile:
        names = [beam.name for beam in self.beams]
        beams = [names.index(name) for name in bays.beams] or [0] * (bays.even_beams or len(bays.openings_m))
        profile = self.posted_in_full(bays.openings_m or self.even_openings(beams), beams)
        return profile._replace(limits_kg=tuple(bays.slot_limits_kg)) if bays.slot_limits_kg else profile

    def as_bays(self, count: int, profile: Profile, *, fixed: bool = False) -> Bays:
        return Bays(
            count=count,
            openings_m=profile.openings_m,
            even_beams=None if profile.beams else 0,
            fixed=fixed,
            beams=[self.beams[beam].name for beam in profile.beams] if self.frame.beams else (),
            slot_limits_kg=profile.limits_kg if any(map(math.isfinite, profile.limits_kg)) else (),
        )


def _row_below(rows: list[tuple[float, float]], elevation_m: float) -> float:
    return next(value for above_m, value in reversed(rows) if above_m < elevation_m - TOLERANCE_M)
