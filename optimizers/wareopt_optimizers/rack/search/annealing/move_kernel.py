"""The moves from one design to its neighbours.

A design here is a row for each profile, with its levels. The first rows are the installed profiles: their bays come and
go, but their beams stay.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.lookup import count_at_most
from wareopt_optimizers.rack.model import TOLERANCE_M
from wareopt_optimizers.rack.search.annealing.profile_kernel import (
    NO_LEVEL,
    Rules,
    any_below,
    chance,
    choice_within,
    clearance_at,
    drop_level,
    fill_reach,
    fill_uprights,
    mend,
)
from wareopt_optimizers.runtime.arrays import Floats, Records
from wareopt_optimizers.runtime.compiled import called_step

_NO_ROW = -1
_UPWARDS = 0.6
_KEEP_TOP = 0.6
"""How often a move under a ceiling leaves the top level as tall as it was."""
_LEAP_SHARE = 1 / 3
"""Of the range of heights or weights: the longest move."""


class Move(IntEnum):
    """Those from HEIGHT on change a profile."""

    SHIFT_BAYS = 0
    ADD_OR_TAKE_BAYS = 1
    BRANCH = 2
    SWAP_BETWEEN = 3
    HEIGHT = 4
    ADD_LEVEL = 5
    DROP_LEVEL = 6
    SLIDE_BEAM = 7
    SWAP_WITHIN = 8
    BEAM_TYPE = 9
    LIMIT = 10


class Moves(NamedTuple):
    up_to: Floats
    """By move: its chance and that of those before it."""
    installed_rows: int
    max_profiles: int
    fewest_bays: int
    most_bays: int
    beam_types: int
    step_m: float
    fill_chance: float


@called_step
def move(rules: Rules, moves: Moves, rows: Records, levels: Records) -> None:
    kind, source = _any_move(moves, Move.SHIFT_BAYS.value), _row_in_use(rows, 0)
    if source == _NO_ROW:
        return
    if kind == Move.SHIFT_BAYS:
        _shift_bays(rules, moves, rows, source)
        return
    if kind == Move.ADD_OR_TAKE_BAYS:
        _add_or_take_bays(rules, moves, rows, source)
        return
    if kind == Move.BRANCH or source < moves.installed_rows:
        source, kind = _branch(moves, rows, levels, source), _any_move(moves, Move.HEIGHT.value)
        if source == _NO_ROW:
            return
    number, other = any_below(rows[source]["beams"] + 1), _row_in_use(rows, moves.installed_rows)
    reach_m = _reach(rules, rows[source], levels[source])
    if kind == Move.SWAP_BETWEEN:
        theirs, their_reach_m = any_below(rows[other]["beams"] + 1), _reach(rules, rows[other], levels[other])
        _swap(rules, levels[source, number], levels[other, theirs])
        settle(rules, rows[other], levels[other], theirs, their_reach_m, chance() < moves.fill_chance)
    else:
        number, reach_m = _change_profile(rules, moves, kind, rows[source], levels[source], number, reach_m)
    settle(rules, rows[source], levels[source], number, reach_m, chance() < moves.fill_chance)


@called_step
def settle(rules: Rules, row: Any, levels: Records, spared: int, reach_m: float, fill: bool) -> None:
    mend(rules, row, levels, spared, reach_m)
    if fill and not rules.even:
        fill_reach(rules, row, levels, reach_m)
        mend(rules, row, levels, spared, reach_m)
    fill_uprights(rules, row, levels)


@called_step
def _change_profile(
    rules: Rules, moves: Moves, kind: int, row: Any, levels: Records, number: int, reach_m: float
) -> tuple[int, float]:
    """Returns the level that it changed, and how high the top beam may then be."""
    beams, on_a_beam = row["beams"], 1 + any_below(row["beams"])
    if (kind == Move.ADD_LEVEL or beams == 0) and beams + 1 < len(levels):
        return _add_level(rules, row, levels, number), reach_m
    if beams == 0:
        return NO_LEVEL, reach_m
    if kind == Move.DROP_LEVEL:
        drop_level(row, levels, on_a_beam - 1)
        return NO_LEVEL, reach_m
    if kind == Move.SWAP_WITHIN:
        _swap(rules, levels[number], levels[on_a_beam])
        return NO_LEVEL, reach_m
    if kind == Move.BEAM_TYPE:
        level = levels[on_a_beam]
        level["beam"], level["wanted_kg"] = (
            (level["beam"] + 1 + any_below(moves.beam_types - 1)) % moves.beam_types,
            np.inf,
        )
        return (on_a_beam if chance() < 0.5 else NO_LEVEL), reach_m
    if kind == Move.LIMIT:
        level, leap = levels[on_a_beam], _stride(int(len(rules.weights_kg) * _LEAP_SHARE) + 1)
        rank = count_at_most(rules.weights_kg, level["limit_kg"]) - 1 + (leap if chance() < _UPWARDS else -leap)
        level["wanted_kg"] = rules.weights_kg[min(max(rank, 0), len(rules.weights_kg) - 1)]
        return on_a_beam, reach_m
    by_m = moves.step_m * _stride(int((rules.heights_m[-1] - rules.heights_m[0]) * _LEAP_SHARE / moves.step_m) + 1)
    if kind == Move.SLIDE_BEAM:
        by_m = by_m if chance() < 0.5 else -by_m
        levels[on_a_beam - 1]["wanted_m"] = max(levels[on_a_beam - 1]["usable_m"] + by_m, rules.heights_m[0])
        levels[on_a_beam]["wanted_m"] = max(levels[on_a_beam]["usable_m"] - by_m, rules.heights_m[0])
        return NO_LEVEL, rules.reach_m
    number = number if rules.ceiling_m < np.inf else on_a_beam - 1
    level = levels[number]
    if chance() < _UPWARDS:
        rank = count_at_most(rules.heights_m, level["usable_m"] + by_m - moves.step_m)
        level["wanted_m"] = rules.heights_m[min(rank, len(rules.heights_m) - 1)]
    else:
        level["wanted_m"] = choice_within(rules.heights_m, level["usable_m"] - by_m)
    return number, (_reach_under(rules, level) if number == beams else reach_m)


@called_step
def _add_level(rules: Rules, row: Any, levels: Records, number: int) -> int:
    """It is like the one that it comes under, but mostly short, and as often as not is cut out of that one."""
    for above in range(row["beams"], number - 1, -1):
        levels[above + 1] = levels[above]
    row["beams"] += 1
    below, above = levels[number], levels[number + 1]
    if chance() < 0.5:
        above["wanted_m"] = rules.heights_m[_stride(len(rules.heights_m)) - 1]
        below["wanted_m"] = choice_within(rules.heights_m, below["usable_m"] - above["wanted_m"])
        return NO_LEVEL
    below["wanted_m"] = rules.heights_m[_stride(len(rules.heights_m)) - 1]
    above["wanted_m"] = choice_within(rules.heights_m, above["usable_m"])
    return number


@called_step
def _swap(rules: Rules, one: Any, other: Any) -> None:
    """Two levels trade what they hold."""
    one["wanted_m"] = choice_within(rules.heights_m, other["usable_m"])
    other["wanted_m"] = choice_within(rules.heights_m, one["usable_m"])
    if one["elevation_m"] and other["elevation_m"] and chance() < 0.8:
        one["beam"], other["beam"] = other["beam"], one["beam"]
        one["wanted_kg"], other["wanted_kg"] = other["wanted_kg"], one["wanted_kg"]


@called_step
def _reach(rules: Rules, row: Any, levels: Records) -> float:
    """How high the top beam may be after a move."""
    top = levels[row["beams"]]
    top["wanted_m"] = choice_within(rules.heights_m, top["usable_m"])
    return _reach_under(rules, top) if chance() < _KEEP_TOP else rules.reach_m


@called_step
def _reach_under(rules: Rules, top: Any) -> float:
    reach_m: float = rules.ceiling_m - top["wanted_m"] - clearance_at(rules, top["elevation_m"])
    return min(rules.reach_m, reach_m + TOLERANCE_M / 4)


@called_step
def _shift_bays(rules: Rules, moves: Moves, rows: Records, source: int) -> None:
    target = any_below(moves.installed_rows) if moves.installed_rows and chance() < 0.5 else _row_in_use(rows, 0)
    bays = _stride(rows[source]["bays"])
    if rows[target]["bays"] == 0 and _profiles(rows) >= moves.max_profiles:
        bays = rows[source]["bays"]
    if not _exceeds_installed(rules, rows[target], bays):
        rows[source]["bays"] -= bays
        rows[target]["bays"] += bays


@called_step
def _add_or_take_bays(rules: Rules, moves: Moves, rows: Records, source: int) -> None:
    total = 0
    for row in range(len(rows)):
        total += rows[row]["bays"]
    bays = min(_stride(total // 50 + 1), rows[source]["bays"]) * (1 if chance() < 0.5 else -1)
    if max(1, moves.fewest_bays) <= total + bays <= moves.most_bays and not _exceeds_installed(
        rules, rows[source], bays
    ):
        rows[source]["bays"] += bays


@called_step
def _exceeds_installed(rules: Rules, row: Any, more: int) -> bool:
    """More bays of an installed profile may be built, unless beams have to be evenly spaced."""
    return bool(rules.even and 0 < row["installed"] < row["bays"] + more)


@called_step
def _branch(moves: Moves, rows: Records, levels: Records, source: int) -> int:
    """Copy a profile to a row that may change, with some of its bays, or with those of a profile that gives way."""
    target, bays = moves.installed_rows, _stride(rows[source]["bays"])
    while target < len(rows) and rows[target]["bays"]:
        target += 1
    if target == len(rows) or _profiles(rows) >= moves.max_profiles:
        if target < len(rows) and source < moves.installed_rows and chance() < 0.5:
            bays = rows[source]["bays"]
        else:
            target, bays = _row_in_use(rows, moves.installed_rows), 0
    if target != _NO_ROW:
        rows[source]["bays"] -= bays
        rows[target]["bays"] += bays
        rows[target]["beams"] = rows[source]["beams"]
        for number in range(rows[source]["beams"] + 1):
            levels[target, number] = levels[source, number]
    return target


@called_step
def _profiles(rows: Records) -> int:
    count = 0
    for row in range(len(rows)):
        count += rows[row]["bays"] > 0
    return count


@called_step
def _row_in_use(rows: Records, first: int) -> int:
    chosen, seen = _NO_ROW, 0
    for row in range(first, len(rows)):
        if rows[row]["bays"]:
            seen += 1
            chosen = row if any_below(seen) == 0 else chosen
    return chosen


@called_step
def _any_move(moves: Moves, first: int) -> int:
    lowest = moves.up_to[first - 1] if first else 0.0
    kind, drawn = first, lowest + chance() * (moves.up_to[-1] - lowest)
    while moves.up_to[kind] <= drawn and kind + 1 < len(moves.up_to):
        kind += 1
    return kind


@called_step
def _stride(most: int) -> int:
    """From 1 to `most`, evenly on a logarithmic scale: mostly fine steps, and now and then a leap."""
    return min(int((most + 1.0) ** chance()), most)
