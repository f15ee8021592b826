"""A design in the arrays that the moves work on, and the way back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.costs import beams_by_type
from wareopt_optimizers.rack.designs import Design, Group, bay_count, merged
from wareopt_optimizers.rack.model import MAX_BEAMS, Profile, Racking, tidy
from wareopt_optimizers.rack.search.annealing import neighbour_kernel
from wareopt_optimizers.rack.search.annealing.move_kernel import Move, Moves
from wareopt_optimizers.rack.search.annealing.neighbour_kernel import BEAM_STOCK, CURRENT, Neighbours, Slotting, Tariff
from wareopt_optimizers.rack.search.annealing.profile_kernel import LEVEL, ROW, Rules
from wareopt_optimizers.rack.search.assortment import steel_limits
from wareopt_optimizers.rack.search.lanes import LANES, SLOT_CLASS
from wareopt_optimizers.rack.search.scorer import as_records
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.arrays import Floats, Records

MOST_PROFILES = 24
"""That are built, and as many installed ones. Rarer installed profiles stay as the start has them."""
_SEEN = 4093
_SLIGHT = 1e-4
"""Of a bay's price: enough to break a tie."""
_MOVE_OF_A_REBEAMING = 0.02
_FILL_CHANCE, _FILL_CHANCE_IF_INSTALLED = 0.85, 0.4
_ODDS = {
    Move.SHIFT_BAYS: 18, Move.ADD_OR_TAKE_BAYS: 10, Move.BRANCH: 8, Move.SWAP_BETWEEN: 10, Move.HEIGHT: 36,
    Move.ADD_LEVEL: 6, Move.DROP_LEVEL: 6, Move.SLIDE_BEAM: 8, Move.SWAP_WITHIN: 10, Move.BEAM_TYPE: 14, Move.LIMIT: 8,
}  # fmt: skip


class DraftLevel(NamedTuple):
    height_m: float
    beam: int
    """That it stands on."""
    weight_kg: float


class Draft(NamedTuple):
    """What is wanted of some bays, from the floor level to the top one. It need not be buildable."""

    levels: tuple[DraftLevel, ...]
    bays: int


class Snapshot(NamedTuple):
    rows: Records
    levels: Records


class Neighbourhood:
    def __init__(self, site: Site, racking: Racking, start: Design, *, resizes: bool, seed: int) -> None:
        self._site, self._racking, self._installed = site, racking, site.installed[:MOST_PROFILES]
        rare = dict(site.installed[MOST_PROFILES:])
        self._frozen = tuple(group for group in start if group.profile in rare)
        counts = {profile: bays for profile, bays in start if profile not in rare}
        groups = [Group(profile, counts.pop(profile, 0)) for profile, _ in self._installed]
        groups += [Group(*group) for group in counts.items()]
        row_count = max(len(groups), len(self._installed) + min(site.max_profiles, MOST_PROFILES))
        shortest_m = float(site.assortment.heights_m[0])
        most_beams = max(racking.most_beams(shortest_m, beam) for beam in range(len(racking.beams)))
        level_count = 1 + max([min(most_beams + 1, MAX_BEAMS), *(len(group.profile.beams) for group in groups)])

        fixed, there = (
            as_records([racking.slots_of([*site.fixed, *self._frozen])])[0],
            racking.slots_of([*start, *site.installed, *site.fixed]),
        )
        self.classes_m = np.union1d(
            site.assortment.classes_m, there.usable_m[there.usable_m >= site.assortment.lowest_m]
        )
        self.classes_kg = np.unique(
            np.concatenate([site.assortment.weights_kg, steel_limits(racking), there.limits_kg])
        )
        self._slotting = Slotting(
            fixed, np.union1d(self.classes_m, [np.inf]), racking.per_level, len(site.assortment.weights_kg) > 0
        )
        self._rules, self._tariff = _rules(site, racking), _tariff(racking, self._installed)
        self._moves = self._allowed_moves(resizes)
        self.lanes = Neighbours(
            rows=np.zeros((LANES + 1, row_count), ROW),
            levels=np.zeros((LANES + 1, row_count, level_count), LEVEL),
            slots=np.zeros((LANES, len(fixed) + row_count * level_count + 1), SLOT_CLASS),
            prices=np.zeros(LANES),
            seen=np.zeros(_SEEN, np.int64),
        )
        for row, group in enumerate(groups):
            self._load(row, group)
        self.lanes.rows["installed"][CURRENT, : len(self._installed)] = [group.bays for group in self._installed]
        neighbour_kernel.seed_moves(seed)

    def propose(self, first_moved: int = 0, *, is_draft: bool = False) -> None:
        neighbour_kernel.propose(
            self._rules, self._moves, self._tariff, self._slotting, self.lanes, first_moved, is_draft
        )

    def adopt(self, lane: int) -> None:
        self.lanes.rows[CURRENT], self.lanes.levels[CURRENT] = self.lanes.rows[lane], self.lanes.levels[lane]

    def snapshot(self, lane: int) -> Snapshot:
        return Snapshot(self.lanes.rows[lane].copy(), self.lanes.levels[lane].copy())

    def built(self, drafts: Sequence[Draft]) -> Design:
        """The nearest that can be built, for a neighbourhood that started from no bays."""
        rows, levels = (each[CURRENT, len(self._installed) :] for each in (self.lanes.rows, self.lanes.levels))
        for row, draft in enumerate(drafts[: len(rows)]):
            wanted = draft.levels[: levels.shape[1]]
            rows["bays"][row], rows["beams"][row] = draft.bays, len(wanted) - 1
            for field, column in zip(("wanted_m", "beam", "wanted_kg"), zip(*wanted, strict=True), strict=True):
                levels[field][row, : len(wanted)] = column
        self.propose(LANES, is_draft=True)
        return self.design(self.snapshot(CURRENT))

    def design(self, snapshot: Snapshot) -> Design:
        counts = snapshot.rows["bays"].tolist()
        groups = [(group.profile, bays) for group, bays in zip(self._installed, counts, strict=False)]
        for row in range(len(groups), len(counts)):
            if counts[row]:
                groups.append((self._profile(snapshot.levels[row, : snapshot.rows["beams"][row] + 1]), counts[row]))
        return merged([*groups, *self._frozen])

    def _profile(self, levels: Records) -> Profile:
        racking, beams = self._racking, levels["beam"][1:].tolist()
        rises_m = np.diff(levels["elevation_m"]).tolist()
        if not self._order_matters():  # The largest loads are easiest to handle at the floor.
            rises_m.sort(reverse=True)
        openings_m = (
            tidy(rise_m - racking.beams[beam].thickness_m) for rise_m, beam in zip(rises_m, beams, strict=True)
        )
        profile = racking.posted_in_full(openings_m, beams)
        if len(self._rules.weights_kg):
            profile = profile._replace(limits_kg=tuple(map(min, profile.limits_kg, levels["limit_kg"][1:].tolist())))
        return racking.within_uprights(profile) or Profile()

    def _load(self, row: int, group: Group) -> None:
        levels, profile = self._racking.levels(group.profile), group.profile
        self.lanes.rows["bays"][CURRENT, row], self.lanes.rows["beams"][CURRENT, row] = group.bays, len(profile.beams)
        loaded = self.lanes.levels[CURRENT, row, : len(levels)]
        loaded["beam"] = [*(profile.beams[:1] or [0]), *profile.beams]
        loaded["elevation_m"], _, loaded["usable_m"], loaded["limit_kg"] = zip(*levels, strict=True)
        loaded["wanted_m"], loaded["wanted_kg"] = loaded["usable_m"], loaded["limit_kg"]
        loaded["wanted_m"][-1] = min(levels[-1].usable_m, self._rules.heights_m[-1])

    def _order_matters(self) -> bool:
        frame = self._site.frame
        return bool(len(frame.beams) > 1 or frame.clearances or frame.lift_limits or frame.uprights or self._installed)

    def _allowed_moves(self, resizes: bool) -> Moves:
        site, heights_m = self._site, self._rules.heights_m
        allowed = {
            Move.ADD_OR_TAKE_BAYS: resizes,
            Move.SWAP_WITHIN: self._order_matters(),
            Move.BEAM_TYPE: len(self._racking.beams) > 1,
            Move.LIMIT: len(self._rules.weights_kg) > 0,
        } | dict.fromkeys((Move.HEIGHT, Move.SLIDE_BEAM, Move.SWAP_BETWEEN), not site.even)
        frozen = bay_count(self._frozen)
        return Moves(
            up_to=np.cumsum([float(_ODDS[kind] * allowed.get(kind, True)) for kind in Move]),
            installed_rows=len(self._installed),
            max_profiles=site.profiles_allowed - len(self._frozen),
            fewest_bays=site.fewest_bays - frozen,
            most_bays=site.most_bays - frozen,
            beam_types=len(self._racking.beams),
            step_m=max(site.frame.pitch_m, float(np.diff(heights_m).min(initial=heights_m[-1])), _SLIGHT),
            fill_chance=_FILL_CHANCE_IF_INSTALLED if self._installed else _FILL_CHANCE,
        )


def _rules(site: Site, racking: Racking) -> Rules:
    uprights = [(span_m, capacity_kg / racking.per_level) for span_m, capacity_kg in racking.uprights]
    listed = (
        racking.clearances,
        racking.lift_limits,
        uprights,
        [(beam.thickness_m, beam.slot_kg) for beam in racking.beams],
    )
    tables = np.full((len(listed), max(map(len, listed)) + 1, 2), math.inf)
    for table, rows in zip(tables, listed, strict=True):
        table[: len(rows)] = rows
    weights_kg: Floats = site.assortment.weights_kg if site.frame.uprights else np.empty(0)
    return Rules(
        site.assortment.heights_m, weights_kg, tables, racking.reach_m, racking.ceiling_m, site.frame.pitch_m, site.even
    )


def _tariff(racking: Racking, installed: Design) -> Tariff:
    """Without prices the number of bays is fixed, and what counts is how many are re-beamed."""
    beams, there = np.zeros(len(racking.beams), BEAM_STOCK), beams_by_type(installed)
    beams["price"], beams["installed"] = (
        [beam.price for beam in racking.beams],
        [there[beam] for beam in range(len(beams))],
    )
    if not racking.has_prices:
        return Tariff(beams, 0.0, _MOVE_OF_A_REBEAMING, 1.0)
    slight = _SLIGHT * (racking.frame.bay_price + float(beams["price"].max()))
    return Tariff(beams, racking.frame.bay_price + slight, racking.frame.beam_move_price + slight, slight)
