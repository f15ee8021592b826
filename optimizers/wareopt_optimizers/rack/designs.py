"""A design as the searches hold it: so many bays of each profile."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wareopt.v1.rack_pb2 import Bays, Frame
from wareopt_optimizers.rack.model import Profile, as_bays, profile_of


class Group(NamedTuple):
    profile: Profile
    bays: int


Design = tuple[Group, ...]


class Scored(NamedTuple):
    design: Design
    share: float

    @property
    def bays(self) -> int:
        return bay_count(self.design)

    def rank(self, aim: float) -> tuple[float, int, float]:
        """Sorts the best first: reaching `aim`, then with few bays, then with a high share."""
        return -min(self.share, aim), self.bays, -self.share


def merged(groups: Iterable[tuple[Profile, int]]) -> Design:
    """One group a profile, the commonest first, so that equal designs compare equal."""
    counts: Counter[Profile] = Counter()
    for profile, bays in groups:
        counts[profile] += bays
    return tuple(sorted((Group(*group) for group in counts.items() if group[1]), key=lambda g: (-g.bays, g.profile)))


def design_of(frame: Frame, listed: Iterable[Bays]) -> Design:
    return merged((profile_of(frame, bays), bays.count) for bays in listed)


def listed(design: Design, fixed: Design = ()) -> list[Bays]:
    return [
        as_bays(bays, profile, fixed=is_fixed)
        for is_fixed, part in ((True, fixed), (False, design))
        for profile, bays in part
    ]


def bay_count(design: Design) -> int:
    return sum(group.bays for group in design)


def beam_count(design: Design) -> int:
    return sum(group.bays * len(group.profile) for group in design)


def scaled(design: Design, bays: int) -> Design:
    """The same mix of profiles in another number of bays, rounded by largest remainder."""
    whole, remainder = np.divmod(np.array([group.bays for group in design], np.int64) * bays, max(1, bay_count(design)))
    whole[np.argsort(-remainder, kind="stable")[: bays - whole.sum()]] += 1
    return merged(zip((group.profile for group in design), whole.tolist(), strict=True))
