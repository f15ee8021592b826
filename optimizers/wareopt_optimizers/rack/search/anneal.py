"""The local search: simulated annealing on the share racked by a given number of bays."""

import math
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.checks import MAX_BEAMS
from wareopt_optimizers.rack.designs import Design, Group, bay_count, merged
from wareopt_optimizers.rack.search import move_kernel
from wareopt_optimizers.rack.search.levels import even_profiles, profile_from, useful_levels
from wareopt_optimizers.rack.search.score_kernel import LANES
from wareopt_optimizers.rack.search.scorer import Allowance, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.simulation.streams import stream

_MOST_PROFILES = 24
_COOLING = 30
"""The first temperature over the last."""


class Layout(NamedTuple):
    built: Design
    """Bays that are bought or re-beamed."""
    kept: Design = ()
    """Installed bays that stay as they are."""

    @property
    def whole(self) -> Design:
        return merged([*self.built, *self.kept])


class Chain(NamedTuple):
    start: Layout
    seed: int
    number: int
    heat: float
    """The first temperature, as a share of the pallets."""
    installed: Design = ()


class Annealed(NamedTuple):
    layout: Layout
    evaluations: int


@task
def anneal_chain(tick: Tick, site: Site, chain: Chain, allowance: Allowance) -> Annealed:
    scorer = Scorer(tick, site, allowance)
    return Annealed(anneal(scorer, chain, scorer.left), scorer.spent)


def anneal(scorer: Scorer, chain: Chain, evaluations: int) -> Layout:
    """Each step scores a lane of neighbours, and moves to the best of them if the temperature allows."""
    steps = min(evaluations, scorer.left) // LANES
    if steps < 2:
        return chain.start
    site, generator = scorer.site, stream(chain.seed, "anneal", chain.number)
    rows = _rows(site, chain)
    rules = _rules(scorer, chain, rows)
    bays, levels_m = _as_arrays(site, rows, rules.useful_m)
    next_bays, next_levels_m = np.tile(bays, (LANES, 1)), np.tile(levels_m, (LANES, 1, 1))
    slots, classes = np.empty((LANES, len(rules.classes_m)), np.int64), scorer.classes(rules.classes_m)
    seen = np.zeros(4093, np.int64)
    tolerated = chain.heat * np.geomspace(1, 1 / _COOLING, steps) * generator.standard_exponential(steps)
    move_kernel.seed_moves(int(generator.integers(2**32)))
    share, best_share, best = -math.inf, -math.inf, (bays, levels_m)
    for step, loss in enumerate(tolerated.tolist()):
        if not scorer.left:
            break
        move_kernel.propose(rules, bays, levels_m, seen, next_bays, next_levels_m, slots)
        if step == 0:
            next_bays[0], next_levels_m[0] = bays, levels_m
            move_kernel.count_slots(rules, bays, levels_m, slots[0])
        shares = scorer.shares(classes, slots)
        lane = int(shares.argmax())
        if shares[lane] >= share - loss:
            share, bays, levels_m = float(shares[lane]), next_bays[lane].copy(), next_levels_m[lane].copy()
            if share > best_share:
                best_share, best = share, (bays, levels_m)
    return _as_layout(site, rows, len(chain.installed), *best)


def new_profiles(site: Site, installed: Design) -> int:
    """How many profiles may be built beside these installed ones."""
    return max(1, site.max_profiles - len(installed))


def _rows(site: Site, chain: Chain) -> list[Group]:
    """The installed profiles, then the built ones, with empty rows for those that a move may bring in."""
    kept, built = dict(chain.start.kept), dict(chain.start.built)
    rows = [Group(group.profile, kept.get(group.profile, 0)) for group in chain.installed]
    if site.even:
        profiles = sorted({*even_profiles(site.frame, site.stream.typical_m[0]), *built}, key=len)
        return rows + [Group(profile, built.get(profile, 0)) for profile in profiles]
    most = min(new_profiles(site, chain.installed), bay_count(chain.start.built), _MOST_PROFILES)
    return [*rows, *chain.start.built, *[Group((), 0)] * (most - len(built))]


def _rules(scorer: Scorer, chain: Chain, rows: list[Group]) -> move_kernel.Rules:
    site, frame = scorer.site, scorer.site.frame
    useful_m = np.empty(0) if site.even else useful_levels(frame, site.stream.typical_m)
    openings_m = [useful_m - frame.beam_thickness_m, model.slots_of(frame, [*rows, *site.fixed]).openings_m]
    if frame.HasField("ceiling_m") and len(useful_m):
        step_m = frame.pitch_m * math.ceil(0.01 / frame.pitch_m) if frame.pitch_m else 0.01
        openings_m.append(frame.ceiling_m - np.arange(0, frame.max_beam_height_m + step_m, step_m))
    # A class ends at a pallet's height at the most, so that slots which take every pallet are all one class.
    tallest_m = np.minimum(model.tallest_fitting(frame, np.concatenate(openings_m)), site.stream.typical_m[-1])
    classes_m = np.unique(tallest_m[tallest_m >= site.stream.typical_m[0]])
    return move_kernel.Rules(
        useful_m=useful_m,
        installed_bays=np.array([group.bays for group in chain.installed], dtype=np.int64),
        max_profiles=new_profiles(site, chain.installed),
        reach_m=frame.max_beam_height_m,
        ceiling_m=model.top_opening(frame, ()),
        thickness_m=frame.beam_thickness_m,
        spare_m=-model.tallest_fitting(frame, 0.0),
        pallets_per_level=frame.pallets_per_level,
        classes_m=classes_m,
        fixed_slots=scorer.fixed_slots(classes_m),
    )


def _as_arrays(site: Site, rows: list[Group], useful_m: Floats) -> tuple[Ints, Floats]:
    room = min(site.frame.max_beam_height_m / useful_m[0] + 1e-6, MAX_BEAMS) if len(useful_m) else 1
    levels_m = np.zeros((len(rows), max([int(room), *(len(group.profile) for group in rows)])))
    for row, group in zip(levels_m, rows, strict=True):
        row[: len(group.profile)] = np.array(group.profile) + site.frame.beam_thickness_m
    return np.array([group.bays for group in rows], dtype=np.int64), levels_m


def _as_layout(site: Site, rows: list[Group], installed: int, bays: Ints, levels_m: Floats) -> Layout:
    kept = [group.profile for group in rows[:installed]]
    built = [profile_from(site.frame, row) for row in levels_m[installed:]]
    counts = bays.tolist()
    return Layout(
        merged(zip(built, counts[installed:], strict=True)), merged(zip(kept, counts[:installed], strict=True))
    )
