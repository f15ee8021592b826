"""Tries every evenly spaced design with a given number of bays, where they are few."""

import math
from collections import Counter
from itertools import combinations_with_replacement, islice

from wareopt_optimizers.rack.designs import merged
from wareopt_optimizers.rack.model import Profile
from wareopt_optimizers.rack.search.levels import even_profiles
from wareopt_optimizers.rack.search.scorer import Allowance, Found, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.tasks import Tick, task

_BATCH = 64


def even_design_count(site: Site, bays: int) -> int:
    return math.comb(bays + len(_profiles(site)) - 1, bays)


@task
def best_even_design(tick: Tick, site: Site, bays: int, part: int, parts: int, allowance: Allowance) -> Found | None:
    """The best in one of several parts of the space; None if that part is empty."""
    scorer, best = Scorer(tick, site, allowance), None
    choices = islice(combinations_with_replacement(_profiles(site), bays), part, None, parts)
    designs = (merged(mix.items()) for mix in map(Counter, choices) if len(mix) <= site.max_profiles)
    while batch := list(islice(designs, min(_BATCH, scorer.left))):
        best = max([*scorer.scored(batch), *([best] if best else [])], key=lambda each: each.share)
    return Found(best, scorer.spent) if best else None


def _profiles(site: Site) -> list[Profile]:
    """With no ceiling, fewer beams than the tallest pallet allows can only lose slots."""
    profiles = even_profiles(site.frame, site.stream.typical_m[0])
    roomy = len(even_profiles(site.frame, site.stream.typical_m[-1])) - 1
    return profiles if site.frame.HasField("ceiling_m") else profiles[roomy:]
