"""The local search's steps from one roster to a similar one."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.shift.model import KIND, SHIFT

_SLIDE, _RESIZE, _REDRAW, _ALIGN, _TRADE, _SWAP, _DROP, _MERGE, _ADD, _SPLIT, _RETRAIN, _SLIDE_ALL = range(12)
_UP_TO = np.cumsum([18, 18, 4, 6, 8, 12, 7, 6, 6, 4, 3, 8]) / 100
"""How often each move is tried."""
_ONE_MORE_MOVE = 0.35


class Bounds(NamedTuple):
    """What a roster may be. Its first `fixed` rows stay; shift `start * len(lengths_s) + length` is on the grid."""

    fewest: Ints
    most: Ints
    fixed: int
    room: int
    needed_steps: int
    starts: int
    start_step_s: float
    lengths_s: Floats


@kernel
def vary(bounds: Bounds, skills: Ints, roster: Ints, size: int, dice: Ints) -> int:
    """Change the first `size` rows in place. Returns their new number, or 0 if that roster is not allowed."""
    size = _move(bounds, skills, roster, size, dice)
    while roll(dice) < _ONE_MORE_MOVE:
        size = _move(bounds, skills, roster, size, dice)
    held = 0
    for worker in range(size):
        held |= skills[roster[worker, KIND]]
    for crew in range(len(bounds.most)):
        members = 0
        for worker in range(size):
            members += roster[worker, KIND] == crew
        if not bounds.fewest[crew] <= members <= bounds.most[crew]:
            return 0
    return 0 if bounds.needed_steps & ~held else size


@kernel
def _move(bounds: Bounds, skills: Ints, roster: Ints, size: int, dice: Ints) -> int:
    lengths, planned = len(bounds.lengths_s), size - bounds.fixed
    move, chance = 0, roll(dice)
    while move < _SLIDE_ALL and _UP_TO[move] < chance:
        move += 1
    any_crew, any_shift = _pick(dice, len(bounds.most)), _pick(dice, bounds.starts * lengths)
    if not planned:
        return _insert(bounds, roster, size, any_crew, any_shift, dice)
    one = bounds.fixed + _pick(dice, planned)
    peer = _peer(bounds, skills, roster, size, one, dice)
    shift, peers_shift = roster[one, SHIFT], roster[peer, SHIFT]
    start_s, end_s = _span(bounds, shift)
    peers_start_s, peers_end_s = _span(bounds, peers_shift)
    stride, either = _stride(dice), roll(dice) < 0.5

    if move == _SLIDE:
        roster[one, SHIFT] = _starting(bounds, start_s + stride * bounds.start_step_s, shift % lengths)
    elif move == _RESIZE:
        roster[one, SHIFT] = _resized(bounds, shift, stride, dice)
    elif move == _REDRAW:
        roster[one, SHIFT] = any_shift
    elif move == _ALIGN:
        length = shift % lengths if either else any_shift % lengths
        roster[one, SHIFT] = _starting(bounds, peers_end_s - bounds.lengths_s[length], length)
    elif move == _TRADE:
        other = peer if either else bounds.fixed + _pick(dice, planned)
        roster[one, SHIFT] = _resized(bounds, shift, -abs(stride), dice)
        roster[other, SHIFT] = _resized(bounds, roster[other, SHIFT], np.int64(1), dice)
    elif move == _SWAP:
        roster[one, KIND], roster[peer, KIND] = roster[peer, KIND], roster[one, KIND]
        roster[one, SHIFT], roster[peer, SHIFT] = peers_shift, shift
    elif move in (_DROP, _MERGE):
        if move == _MERGE:
            first_s = max(end_s, peers_end_s) - bounds.lengths_s[-1] if either else min(start_s, peers_start_s)
            roster[peer, SHIFT] = _starting(bounds, first_s, lengths - 1)
        size -= 1
        for worker in range(one, size):
            roster[worker, KIND], roster[worker, SHIFT] = roster[worker + 1, KIND], roster[worker + 1, SHIFT]
    elif move == _ADD:
        length = _pick(dice, 1 + any_shift % lengths)
        ending_alike = _starting(bounds, end_s - bounds.lengths_s[length], length)
        size = _insert(bounds, roster, size, any_crew, ending_alike if either else any_shift, dice)
    elif move == _SPLIT:
        length = _pick(dice, max(1, shift % lengths))
        roster[one, SHIFT] = _starting(bounds, end_s - bounds.lengths_s[length], length)
        first_half = _starting(bounds, start_s, _pick(dice, length + 1))
        size = _insert(bounds, roster, size, roster[one, KIND], first_half, dice)
    elif move == _RETRAIN:
        roster[one, KIND] = any_crew
    else:
        whole_team = roll(dice) < 0.3
        for worker in range(bounds.fixed, size):
            own_start_s, own_end_s = _span(bounds, roster[worker, SHIFT])
            if (whole_team or roster[worker, KIND] == roster[one, KIND]) and (either or own_end_s == end_s):
                later_s = own_start_s + stride * bounds.start_step_s
                roster[worker, SHIFT] = _starting(bounds, later_s, roster[worker, SHIFT] % lengths)
    return size


@kernel
def _span(bounds: Bounds, shift: int) -> tuple[float, float]:
    """In seconds from the earliest start."""
    start_s = shift // len(bounds.lengths_s) * bounds.start_step_s
    return start_s, start_s + bounds.lengths_s[shift % len(bounds.lengths_s)]


@kernel
def _starting(bounds: Bounds, start_s: float, length: int) -> int:
    """The nearest shift of that length."""
    start = min(max(int(start_s / bounds.start_step_s + 0.5), 0), bounds.starts - 1)
    return start * len(bounds.lengths_s) + length


@kernel
def _resized(bounds: Bounds, shift: int, stride: int | np.int64, dice: Ints) -> int:
    """Keeps either the start or the end."""
    length = int(min(max(shift % len(bounds.lengths_s) + stride, 0), len(bounds.lengths_s) - 1))
    start_s, end_s = _span(bounds, shift)
    return _starting(bounds, start_s if roll(dice) < 0.4 else end_s - bounds.lengths_s[length], length)


@kernel
def _insert(bounds: Bounds, roster: Ints, size: int, crew: int, shift: int, dice: Ints) -> int:
    if size == bounds.room:
        return size
    row = size if roll(dice) < 0.5 else bounds.fixed + _pick(dice, size - bounds.fixed + 1)
    for worker in range(size, row, -1):
        roster[worker, KIND], roster[worker, SHIFT] = roster[worker - 1, KIND], roster[worker - 1, SHIFT]
    roster[row, KIND], roster[row, SHIFT] = crew, shift
    return size + 1


@kernel
def _peer(bounds: Bounds, skills: Ints, roster: Ints, size: int, one: int, dice: Ints) -> int:
    """Any other planned worker who shares a role with this one; failing that, this one."""
    peer, seen = one, 0
    for worker in range(bounds.fixed, size):
        if worker != one and skills[roster[worker, KIND]] & skills[roster[one, KIND]]:
            seen += 1
            peer = worker if _pick(dice, seen) == 0 else peer
    return peer


@kernel
def _stride(dice: Ints) -> int:
    """Mostly one step either way, but a tail long enough to cross a fine grid."""
    steps = int(min(1000.0, (1 - roll(dice)) ** -0.8))
    return steps if roll(dice) < 0.5 else -steps


@kernel
def _pick(dice: Ints, count: int) -> int:
    return int(roll(dice) * count)


@kernel
def roll(dice: Ints) -> float:
    """From 0 to below 1, by the top bits of Knuth's 64-bit congruential generator, whose state is one number."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return float(dice[0] >> 24 & (1 << 40) - 1) / (1 << 40)
