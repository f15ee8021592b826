"""The plain rack, in which every slot takes the tallest and heaviest pallet: the usual design, and a fallback."""

import math
from collections.abc import Iterator

from wareopt_optimizers.rack.costs import price_new
from wareopt_optimizers.rack.designs import Group
from wareopt_optimizers.rack.model import MAX_BEAMS, TOLERANCE_KG, TOLERANCE_M, Profile, Racking
from wareopt_optimizers.rack.search.site import Site


def plain_profile(racking: Racking, site: Site) -> Profile:
    """The one with the most levels that take any pallet, or with prices the cheapest such levels."""
    tallest_m, heaviest_kg = site.assortment.tallest_m, site.assortment.heaviest_kg

    def is_plain(profile: Profile) -> bool:
        under_beams = racking.levels(profile)[:-1]
        carried = all(heaviest_kg <= limit_kg + TOLERANCE_KG for limit_kg in profile.limits_kg)
        return carried and all(tallest_m <= level.usable_m + TOLERANCE_M for level in under_beams)

    def rank(profile: Profile) -> tuple[float, int, int]:
        slots = racking.slots_of([(profile, 1)]).taking(tallest_m, heaviest_kg)
        price = price_new(racking, (Group(profile, 1),))
        return (price / slots if slots else math.inf), -slots, -len(profile.beams)

    stacks = (stack for beam in range(len(racking.beams)) for stack in _stacks(racking, tallest_m, beam, site.even))
    buildable = (profile for profile in map(racking.within_uprights, stacks) if profile is not None)
    return min(filter(is_plain, buildable), key=rank)


def _stacks(racking: Racking, height_m: float, beam: int, even: bool) -> Iterator[Profile]:
    """With no beam of this type, with one, and so on, for as long as there is room for the height."""
    openings_m: list[float] = []
    elevation_m = 0.0
    while elevation_m <= racking.reach_m + TOLERANCE_M and len(openings_m) <= MAX_BEAMS:
        beams = [beam] * len(openings_m)
        yield racking.posted_in_full(racking.even_openings(beams) if even else openings_m, beams)
        rise_m = float(racking.rise_for(height_m, beam, elevation_m))
        openings_m.append(rise_m - racking.beams[beam].thickness_m)
        elevation_m += rise_m
