"""The local search's moves.

A design here is `bays[row]` and `levels_m[row, beam]`, a row for each profile, with zeros after its last beam. The
first rows are installed profiles: they keep their beams, and trade bays only among themselves.
"""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel

_TOLERANCE_M = 1e-10


class Rules(NamedTuple):
    useful_m: Floats
    """The levels that a move may choose; empty if no beam may move."""
    installed_bays: Ints
    max_profiles: int
    reach_m: float
    ceiling_m: float
    thickness_m: float
    spare_m: float
    """An opening less this is the tallest pallet that it takes."""
    pallets_per_level: int
    classes_m: Floats
    fixed_slots: Ints


@kernel
def seed_moves(seed: int) -> None:
    """Numba keeps a generator for each thread, and a task stays on one thread."""
    np.random.seed(seed)


@kernel
def propose(
    rules: Rules, bays: Ints, levels_m: Floats, seen: Ints, next_bays: Ints, next_levels_m: Floats, slots: Ints
) -> None:
    """Fill each lane of the last three arrays with a neighbour, going further out if the near ones have been `seen`."""
    for lane in range(len(slots)):
        for row in range(len(bays)):
            next_bays[lane, row] = bays[row]
            for beam in range(levels_m.shape[1]):
                next_levels_m[lane, row, beam] = levels_m[row, beam]
        for _ in range(12):
            _move(rules, next_bays[lane], next_levels_m[lane])
            count_slots(rules, next_bays[lane], next_levels_m[lane], slots[lane])
            if np.random.random() < 0.8 and _is_new(seen, slots[lane]):
                break


@kernel
def fit_to_reach(useful_m: Floats, reach_m: float, profile_m: Floats, spared: int, fill: bool) -> None:
    """Lower beams at random, but for `spared`, until the profile is within reach; then perhaps use up what is left."""
    while profile_m.sum() > reach_m + _TOLERANCE_M:
        chosen, seen = -1, 0
        for beam in range(_beams(profile_m)):
            if beam != spared and profile_m[beam] > useful_m[0] + _TOLERANCE_M:
                seen += 1
                chosen = beam if _any_below(seen) == 0 else chosen
        if chosen >= 0:
            profile_m[chosen] = useful_m[_rank(useful_m, profile_m[chosen] - 2 * _TOLERANCE_M) - 1]
        else:
            _drop_beam(profile_m, _any_below(_beams(profile_m)))
    beams = _beams(profile_m)
    for _ in range(3 * beams if fill else 0):
        beam = _any_below(beams)
        now = _rank(useful_m, profile_m[beam]) - 1
        highest = _rank(useful_m, profile_m[beam] + reach_m - profile_m.sum()) - 1
        if highest > now:
            profile_m[beam] = useful_m[now + 1 + _any_below(highest - now)]


@kernel
def _move(rules: Rules, bays: Ints, levels_m: Floats) -> None:
    installed, chance = len(rules.installed_bays), np.random.random()
    source = _row_in_use(bays, installed, len(bays))
    if installed > 1 and (source < 0 or np.random.random() < 0.2):
        source, target = _row_in_use(bays, 0, installed), _any_below(installed)
        if source >= 0:
            _shift_bays(bays, source, target, min(_stride(bays[source]), rules.installed_bays[target] - bays[target]))
        return
    if source < 0:
        return
    target = installed + _any_below(len(bays) - installed)
    if len(rules.useful_m) == 0:
        if chance < 0.7:  # The rows are in order of beams, and a near one is the likeliest gain.
            target = min(max(source + (1 if chance < 0.35 else -1), installed), len(bays) - 1)
        at_limit = bays[target] == 0 and np.count_nonzero(bays[installed:]) >= rules.max_profiles
        _shift_bays(bays, source, target, bays[source] if at_limit else _stride(bays[source]))
    elif chance < 0.3 and target != source:
        is_new = bays[target] == 0
        _shift_bays(bays, source, target, _stride(bays[source]))
        if is_new:
            for beam in range(levels_m.shape[1]):
                levels_m[target, beam] = levels_m[source, beam]
            _move_beam(rules, levels_m[target])
    elif chance < 0.4 and target != source and bays[target]:
        _swap_levels(rules, levels_m[source], levels_m[target])
    else:
        _move_beam(rules, levels_m[source])


@kernel
def _move_beam(rules: Rules, profile_m: Floats) -> None:
    useful_m, beams, chance = rules.useful_m, _beams(profile_m), np.random.random()
    beam = _any_below(beams)
    if beams < len(profile_m) and (chance < 0.1 or beams == 0):
        beam = beams
        profile_m[beam] = useful_m[_stride(len(useful_m)) - 1]
    elif chance < 0.18:
        _drop_beam(profile_m, beam)
    else:
        stride = _stride(max(1, len(useful_m) // 3)) * (1 if chance < 0.7 else -1)
        profile_m[beam] = useful_m[min(max(_rank(useful_m, profile_m[beam]) - 1 + stride, 0), len(useful_m) - 1)]
        if chance < 0.23 and beam < beams - 1:  # Pay for the taller level with a whole beam.
            _drop_beam(profile_m, beam + 1 + _any_below(beams - beam - 1))
    # Under a ceiling, height that the beams leave goes to the top level, so it is not always wasted.
    fit_to_reach(useful_m, rules.reach_m, profile_m, beam, np.isinf(rules.ceiling_m) or np.random.random() < 0.6)


@kernel
def _swap_levels(rules: Rules, one_m: Floats, other_m: Floats) -> None:
    if one_m[0] and other_m[0]:
        one, other = _any_below(_beams(one_m)), _any_below(_beams(other_m))
        one_m[one], other_m[other] = other_m[other], one_m[one]
        fit_to_reach(rules.useful_m, rules.reach_m, one_m, one, np.isinf(rules.ceiling_m) or np.random.random() < 0.8)
        fit_to_reach(
            rules.useful_m, rules.reach_m, other_m, other, np.isinf(rules.ceiling_m) or np.random.random() < 0.8
        )


@kernel
def count_slots(rules: Rules, bays: Ints, levels_m: Floats, slots: Ints) -> None:
    classes_m = rules.classes_m
    for slot_class in range(len(slots)):
        slots[slot_class] = rules.fixed_slots[slot_class]
    for row in range(len(bays)):
        beams, elevation_m = _beams(levels_m[row]), 0.0
        for level in range(beams + 1 if bays[row] else 0):
            opening_m = levels_m[row, level] - rules.thickness_m if level < beams else rules.ceiling_m - elevation_m
            elevation_m += opening_m + rules.thickness_m
            slot_class = _rank(classes_m, opening_m - rules.spare_m) - 1
            if slot_class >= 0:
                slots[slot_class] += bays[row] * rules.pallets_per_level


@kernel
def _is_new(seen: Ints, slots: Ints) -> bool:
    """Look the slots' hash up in a table that forgets on a collision, and enter it."""
    digest = 1
    for count in slots:
        digest = (digest + count) * 6364136223846793005
        digest ^= digest >> 29
    place = digest % len(seen)
    was, seen[place] = seen[place], digest
    return bool(was != digest)


@kernel
def _shift_bays(bays: Ints, source: int, target: int, count: int) -> None:
    bays[source] -= count
    bays[target] += count


@kernel
def _drop_beam(profile_m: Floats, beam: int) -> None:
    last = _beams(profile_m) - 1
    profile_m[beam] = profile_m[last]
    profile_m[last] = 0.0


@kernel
def _beams(profile_m: Floats) -> int:
    beams = 0
    while beams < len(profile_m) and profile_m[beams]:
        beams += 1
    return beams


@kernel
def _rank(ascending_m: Floats, metres: float) -> int:
    """How many entries are at most `metres`."""
    low, high = 0, len(ascending_m)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending_m[middle] <= metres + _TOLERANCE_M else (low, middle)
    return low


@kernel
def _row_in_use(bays: Ints, first: int, end: int) -> int:
    """Any row of the range that has bays, or -1."""
    chosen, seen = -1, 0
    for row in range(first, end):
        if bays[row]:
            seen += 1
            chosen = row if _any_below(seen) == 0 else chosen
    return chosen


@kernel
def _any_below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _stride(most: int) -> int:
    """From 1 to `most`, evenly on a logarithmic scale: mostly fine steps, and now and then a leap."""
    return min(int((most + 1.0) ** np.random.random()), most)
