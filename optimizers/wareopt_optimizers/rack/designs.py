"""A design as the searches hold it: so many bays of each profile."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Bays
from wareopt_optimizers.rack.model import Profile, Racking


class Group(NamedTuple):
    profile: Profile
    bays: int


Design = tuple[Group, ...]

NO_BEAMS: Design = (Group(Profile(), 1),)


def merged(groups: Iterable[tuple[Profile, int]]) -> Design:
    """One group a profile, the commonest first, so that equal designs compare equal."""
    counts: Counter[Profile] = Counter()
    for profile, bays in groups:
        counts[profile] += bays
    return tuple(sorted((Group(*group) for group in counts.items() if group[1]), key=lambda g: (-g.bays, g.profile)))


def design_of(racking: Racking, listed: Iterable[Bays]) -> Design:
    return merged((racking.profile_of(bays), bays.count) for bays in listed)


def listed(racking: Racking, design: Design, fixed: Design = ()) -> list[Bays]:
    return [
        racking.as_bays(bays, profile, fixed=is_fixed)
        for is_fixed, part in ((True, fixed), (False, design))
        for profile, bays in part
    ]


def bay_count(design: Design) -> int:
    return sum(group.bays for group in design)


def beam_count(design: Design) -> int:
    return sum(group.bays * len(group.profile.beams) for group in design)


def scaled(design: Design, bays: int) -> Design:
    """The same mix of profiles in another number of bays, rounded by largest remainder."""
    design = design or NO_BEAMS
    whole, remainder = np.divmod(np.array([group.bays for group in design], np.int64) * bays, bay_count(design))
    whole[np.argsort(-remainder, kind="stable")[: bays - whole.sum()]] += 1
    return merged(zip((group.profile for group in design), whole.tolist(), strict=True))
