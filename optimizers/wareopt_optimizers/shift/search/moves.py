"""The local search's steps from one roster to a similar one. Each changes the first `size` rows in place."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.search import grid
from wareopt_optimizers.shift.search.chance import heads, pick, stride, uniform

_SLIDE, _RESIZE, _REDRAW, _ALIGN, _TRADE, _SWAP, _DROP, _MERGE, _ADD, _SPLIT, _RETRAIN, _SLIDE_ALL = range(12)
_UP_TO = np.cumsum([18, 18, 4, 6, 8, 12, 7, 6, 6, 4, 3, 8]) / 100
"""How often each move is tried. Below, how often some of their variants are."""
_ONE_MORE_MOVE = 0.35
_MOVES_A_FIXED_WORKER = 0.03
_SLIDES_WHOLE_TEAM = 0.3
_UNUSUAL_START = 0.2


class Bounds(NamedTuple):
    """What a roster may be. Kinds past the crews are fixed workers; shift `start * lengths + length` is on the grid."""

    fewest: Ints
    most: Ints
    fixed: int
    room: int
    needed_steps: int
    starts_s: Floats
    usual_starts: int
    """How many of them are worth trying most of the time."""
    lengths_s: Floats


@kernel_step
def vary(bounds: Bounds, skills: Ints, roster: Ints, size: int, rng_state: Ints) -> int:
    """Returns the new size, or 0 if that roster is not allowed."""
    while True:
        if bounds.fixed and uniform(rng_state) < _MOVES_A_FIXED_WORKER:
            _move_fixed_worker(roster, size, len(bounds.most), rng_state)
        else:
            size = _move(bounds, skills, roster, size, rng_state)
        if uniform(rng_state) >= _ONE_MORE_MOVE:
            return size if _allowed(bounds, skills, roster, size) else 0


@kernel_step
def fixed_in_front(roster: Ints, size: int, crews: int) -> int:
    """How many of the fixed workers lead the list, in their own order."""
    count = 0
    while count < size and roster[count, KIND] == crews + count:
        count += 1
    return count


@kernel_step
def _allowed(bounds: Bounds, skills: Ints, roster: Ints, size: int) -> bool:
    held = 0
    for row in range(size):
        held |= skills[roster[row, KIND]]
    for crew in range(len(bounds.most)):
        members = 0
        for row in range(size):
            members += roster[row, KIND] == crew
        if not bounds.fewest[crew] <= members <= bounds.most[crew]:
            return False
    return not bounds.needed_steps & ~held


@kernel_step
def _move(bounds: Bounds, skills: Ints, roster: Ints, size: int, rng_state: Ints) -> int:
    crews, starts_s, lengths_s = len(bounds.most), bounds.starts_s, bounds.lengths_s
    move, chance = 0, uniform(rng_state)
    while move < _SLIDE_ALL and _UP_TO[move] < chance:
        move += 1
    starts = len(starts_s) if uniform(rng_state) < _UNUSUAL_START else bounds.usual_starts
    new_crew, new_shift = pick(rng_state, crews), pick(rng_state, starts * len(lengths_s))
    if size == bounds.fixed:
        return _insert(roster, size, crews, new_crew, new_shift, rng_state)
    one = _any_planned(roster, size, crews, rng_state)
    peer, shift = _peer(skills, roster, size, crews, one, rng_state), roster[one, SHIFT]
    if move == _SLIDE:
        roster[one, SHIFT] = grid.slid(len(starts_s), len(lengths_s), shift, stride(rng_state))
    elif move == _RESIZE:
        roster[one, SHIFT] = grid.resized(starts_s, lengths_s, shift, stride(rng_state), rng_state)
    elif move == _REDRAW:
        roster[one, SHIFT] = new_shift
    elif move == _ALIGN:
        length = (shift if heads(rng_state) else new_shift) % len(lengths_s)
        roster[one, SHIFT] = grid.aligned(starts_s, lengths_s, roster[peer, SHIFT], length, rng_state)
    elif move == _TRADE:
        other = peer if heads(rng_state) else _any_planned(roster, size, crews, rng_state)
        roster[one, SHIFT] = grid.resized(starts_s, lengths_s, shift, -abs(stride(rng_state)), rng_state)
        roster[other, SHIFT] = grid.resized(starts_s, lengths_s, roster[other, SHIFT], np.int64(1), rng_state)
    elif move == _SWAP:
        _swap(roster, one, peer)
    elif move in (_DROP, _MERGE):
        if move == _MERGE:
            roster[peer, SHIFT] = grid.merged(starts_s, lengths_s, shift, roster[peer, SHIFT], rng_state)
        return _remove(roster, size, one)
    elif move == _ADD:
        alike = grid.aligned(starts_s, lengths_s, shift, pick(rng_state, 1 + new_shift % len(lengths_s)), rng_state)
        return _insert(roster, size, crews, new_crew, alike if heads(rng_state) else new_shift, rng_state)
    elif move == _SPLIT:
        first_half, roster[one, SHIFT] = grid.halves(starts_s, lengths_s, shift, rng_state)
        return _insert(roster, size, crews, roster[one, KIND], first_half, rng_state)
    elif move == _RETRAIN:
        roster[one, KIND] = new_crew
    else:
        _slide_together(starts_s, lengths_s, roster, size, crews, one, rng_state)
    return size


@kernel_step
def _slide_together(
    starts_s: Floats, lengths_s: Floats, roster: Ints, size: int, crews: int, one: int, rng_state: Ints
) -> None:
    """One worker's crew or the whole team, and of those either all or the ones who end with that worker."""
    steps, whole_team, any_end = stride(rng_state), uniform(rng_state) < _SLIDES_WHOLE_TEAM, heads(rng_state)
    end_s = grid.end_of_s(starts_s, lengths_s, roster[one, SHIFT])
    for row in range(size):
        kind, shift = roster[row, KIND], roster[row, SHIFT]
        among = kind < crews if whole_team else kind == roster[one, KIND]
        if among and (any_end or grid.end_of_s(starts_s, lengths_s, shift) == end_s):
            roster[row, SHIFT] = grid.slid(len(starts_s), len(lengths_s), shift, steps)


@kernel_step
def _move_fixed_worker(roster: Ints, size: int, crews: int, rng_state: Ints) -> None:
    """Only their place in the list can change."""
    row = pick(rng_state, size)
    while roster[row, KIND] < crews:
        row = pick(rng_state, size)
    _swap(roster, row, pick(rng_state, size))


@kernel_step
def _swap(roster: Ints, row: int, other: int) -> None:
    roster[row, KIND], roster[other, KIND] = roster[other, KIND], roster[row, KIND]
    roster[row, SHIFT], roster[other, SHIFT] = roster[other, SHIFT], roster[row, SHIFT]


@kernel_step
def _insert(roster: Ints, size: int, crews: int, crew: int, shift: int, rng_state: Ints) -> int:
    if size == len(roster):
        return size
    first = fixed_in_front(roster, size, crews)
    place = size if heads(rng_state) else first + pick(rng_state, size - first + 1)
    roster[size, KIND], roster[size, SHIFT] = crew, shift
    for row in range(size, place, -1):
        _swap(roster, row, row - 1)
    return size + 1


@kernel_step
def _remove(roster: Ints, size: int, place: int) -> int:
    for row in range(place, size - 1):
        _swap(roster, row, row + 1)
    return size - 1


@kernel_step
def _any_planned(roster: Ints, size: int, crews: int, rng_state: Ints) -> int:
    row = pick(rng_state, size)
    while roster[row, KIND] >= crews:
        row = pick(rng_state, size)
    return row


@kernel_step
def _peer(skills: Ints, roster: Ints, size: int, crews: int, one: int, rng_state: Ints) -> int:
    """Any other planned worker who shares a role with this one; failing that, this one."""
    peer, seen = one, 0
    for row in range(size):
        if row != one and roster[row, KIND] < crews and skills[roster[row, KIND]] & skills[roster[one, KIND]]:
            seen += 1
            peer = row if pick(rng_state, seen) == 0 else peer
    return peer
