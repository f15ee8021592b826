"""The levels worth building: a level is the distance from one beam's top to the next."""

import math

import numpy as np

from wareopt.v1.rack_pb2 import Frame
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.checks import MAX_BEAMS
from wareopt_optimizers.rack.model import Profile
from wareopt_optimizers.runtime.arrays import Floats

_MOST_LEVELS = 160
_ROUND_STEPS_M = (0.001, 0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2)


def useful_levels(frame: Frame, typical_m: Floats) -> Floats:
    """The least level for each height that a beam can span; on a coarser grid if there would be very many."""
    levels_m = np.unique(model.level_for(frame, typical_m))
    levels_m = levels_m[levels_m <= frame.max_beam_height_m + model.FIT_TOLERANCE_M]
    for step_m in _ROUND_STEPS_M:
        if len(levels_m) <= _MOST_LEVELS:
            break
        grid_m = frame.pitch_m * math.ceil(step_m / frame.pitch_m - 1e-9) if frame.pitch_m else step_m
        coarser_m = np.unique(np.ceil(levels_m / grid_m - 1e-9)) * grid_m
        if len(coarser_m) <= _MOST_LEVELS or step_m == _ROUND_STEPS_M[-1]:
            levels_m = coarser_m[coarser_m <= frame.max_beam_height_m + model.FIT_TOLERANCE_M].round(12)
    return levels_m


def profile_from(frame: Frame, levels_m: Floats) -> Profile:
    """The tallest opening goes at the floor, where the largest loads are easiest to handle."""
    return tuple(
        model.tidy(level - frame.beam_thickness_m) for level in sorted(levels_m.tolist(), reverse=True) if level
    )


def even_profiles(frame: Frame, lowest_m: float) -> list[Profile]:
    """By number of beams, from none to as many as the lowest pallet allows."""
    return [model.even_profile(frame, beams) for beams in range(min(model.most_beams(frame, lowest_m), MAX_BEAMS) + 1)]


def profile_for_all(frame: Frame, height_m: float, *, even: bool) -> Profile:
    """The profile with the most levels that take a pallet of this height, and no beam that does not."""

    def levels_that_fit(profile: Profile) -> int:
        return len(profile) + (model.tallest_fitting(frame, model.top_opening(frame, profile)) >= height_m)

    profiles = even_profiles(frame, height_m)
    if not even:
        opening_m = model.tidy(float(model.level_for(frame, height_m)) - frame.beam_thickness_m)
        profiles = [(opening_m,) * len(profile) for profile in profiles]
    return max(reversed(profiles), key=levels_that_fit)
