"""The steps from one roster to a similar one. They only write down edits: draft.py holds those against the rules."""

import numpy as np

from wareopt_optimizers.runtime.arrays import Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.rostering.local.draft import MOST_EDITS, NEW_ROW, Draft, may_edit
from wareopt_optimizers.shift.rostering.timesheet import OFF
from wareopt_optimizers.shift.search.chance import heads, pick, stride, uniform

_GIVE, _SWAP, _EXCHANGE, _SLIDE, _RESIZE, _REDRAW, _DROP, _ADD, _TRADE, _MERGE, _SPLIT = range(11)
_UP_TO = np.cumsum([6, 6, 2, 20, 26, 5, 7, 8, 8, 7, 5]) / 100
"""How often each move is tried. The first three change only who works a shift."""
_RESIZED_AT_START = (0.0, 0.0, 0.5, 1.0, 1.0)
"""How much of a change in length falls on the start: one of these, at random."""
_ONE_MORE_MOVE = 0.45
_NEIGHBOUR_CHANCE = 0.75
_NEIGHBOURS = 3
_TRIES_FOR_A_ROW = 12
_MOST_MOVES = 4
_LONGEST_EXCHANGE_DAYS = 7
_ROWS_WORTH_A_SCAN = 200
"""An exchange reads all the rows, so among more it is tried less often."""


@kernel_step
def propose(draft: Draft, shifts: Records) -> None:
    """A move, often followed by more on shifts near by, since a saving seldom comes from one alone."""
    state, row = draft.state[0], np.int64(NEW_ROW)
    state.edits = 0
    for _ in range(_MOST_MOVES):
        move, chance = 0, uniform(draft.rng_state) * (_UP_TO[_EXCHANGE] if state.names_only else 1.0)
        while move < _SPLIT and _UP_TO[move] < chance:
            move += 1
        row = _row_near(draft, shifts, row)
        peer = _row_near(draft, shifts, row) if move in (_SWAP, _EXCHANGE, _TRADE, _MERGE) else row
        if move == _ADD or row == NEW_ROW:
            _add(draft, shifts, row)
        elif peer != NEW_ROW and move <= _EXCHANGE:
            _rename(draft, shifts, move, row, peer)
        elif peer != NEW_ROW:
            _retime(draft, shifts, move, row, peer)
        if uniform(draft.rng_state) > _ONE_MORE_MOVE:
            break


@kernel_step
def _row_near(draft: Draft, shifts: Records, row: np.int64) -> np.int64:
    """Another row to edit, or NEW_ROW. Neighbours in the list have the same day and roles, and end at like times."""
    count, near = draft.state[0].rows, row != NEW_ROW and uniform(draft.rng_state) < _NEIGHBOUR_CHANCE
    for _ in range(_TRIES_FOR_A_ROW):
        other = pick(draft.rng_state, count)
        if near:
            other = int(row) + stride(draft.rng_state) * (1 + pick(draft.rng_state, _NEIGHBOURS))
        if 0 <= other < count and other != row and may_edit(draft, shifts, draft.rows[other, SHIFT]):
            return np.int64(other)
    return np.int64(NEW_ROW)


@kernel_step
def _rename(draft: Draft, shifts: Records, move: int, row: np.int64, peer: np.int64) -> None:
    """Give a shift away, swap two, or let two people exchange all their shifts over some days."""
    rows, count = draft.rows, draft.state[0].rows
    one, other = rows[row, KIND], rows[peer, KIND]
    if move == _GIVE:
        _edit(draft, row, one, rows[row, SHIFT], np.bool_(True))
    elif move == _SWAP or max(one, other) >= draft.people or pick(draft.rng_state, count) > _ROWS_WORTH_A_SCAN:
        _edit(draft, row, other, rows[row, SHIFT], np.bool_(False))
        _edit(draft, peer, one, rows[peer, SHIFT], np.bool_(False))
    else:
        first_day = shifts[rows[row, SHIFT]].day - int(uniform(draft.rng_state) * _LONGEST_EXCHANGE_DAYS)
        for each in range(count):
            kind, shift = rows[each, KIND], rows[each, SHIFT]
            if (kind == one or kind == other) and may_edit(draft, shifts, shift):  # noqa: SIM102, SIM109
                if 0 <= shifts[shift].day - first_day < _LONGEST_EXCHANGE_DAYS:
                    _edit(draft, each, one + other - kind, shift, np.bool_(False))


@kernel_step
def _retime(draft: Draft, shifts: Records, move: int, row: np.int64, peer: np.int64) -> None:
    rng_state, kind, shift = draft.rng_state, draft.rows[row, KIND], draft.rows[row, SHIFT]
    own, peers, any_length = shifts[shift], shifts[draft.rows[peer, SHIFT]], shifts[pick(rng_state, draft.length_count)]
    start_s, length_s, new_length_s = own.start_s, own.end_s - own.start_s, any_length.end_s - any_length.start_s
    second_start_s = second_length_s = 0.0
    if move == _RESIZE:
        resized = shifts[(shift + stride(rng_state)) % draft.length_count]
        length_s = resized.end_s - resized.start_s
        start_s += (own.end_s - length_s - start_s) * _RESIZED_AT_START[
            int(uniform(rng_state) * len(_RESIZED_AT_START))
        ]
    elif move == _REDRAW:
        start_s = _any_start_s(draft.state[0].from_s, draft.state[0].until_s, rng_state)
    elif move == _TRADE:
        length_s, second_start_s, second_length_s = peers.end_s - start_s, peers.start_s, own.end_s - peers.start_s
    elif move == _MERGE:
        length_s += peers.end_s - peers.start_s
        start_s = min(start_s, peers.start_s) if heads(rng_state) else max(own.end_s, peers.end_s) - length_s
    elif move == _SPLIT:
        length_s, second_start_s = new_length_s, start_s + new_length_s
        second_length_s = own.end_s - second_start_s
    moved = _nearest_shift(draft, shifts, start_s, length_s)
    if move == _SLIDE:
        moved = max(0, shift + stride(rng_state) * draft.length_count)
    _edit(draft, row, kind, OFF if move == _DROP else moved, np.bool_(False))
    if move >= _TRADE:
        second = _nearest_shift(draft, shifts, second_start_s, second_length_s) if second_length_s > 0 else OFF
        _edit(draft, NEW_ROW if move == _SPLIT else peer, draft.rows[peer, KIND], second, np.bool_(False))


@kernel_step
def _add(draft: Draft, shifts: Records, row: np.int64) -> None:
    """Anyone at any time in the stretch, or one more like this row, about then."""
    state, rng_state = draft.state[0], draft.rng_state
    kind, any_length = pick(rng_state, draft.choosable), shifts[pick(rng_state, draft.length_count)]
    from_s, until_s, length_s = state.from_s, state.until_s, any_length.end_s - any_length.start_s
    if row != NEW_ROW and heads(rng_state):
        kind, near = draft.rows[row, KIND], shifts[draft.rows[row, SHIFT]]
        from_s, until_s = near.start_s - length_s, near.end_s
    shift = _nearest_shift(draft, shifts, _any_start_s(from_s, until_s, rng_state), length_s)
    _edit(draft, np.int64(NEW_ROW), kind, shift, np.bool_(False))


@kernel_step
def _any_start_s(from_s: float, until_s: float, rng_state: Ints) -> float:
    return from_s + uniform(rng_state) * (until_s - from_s)


@kernel_step
def _nearest_shift(draft: Draft, shifts: Records, start_s: float, length_s: float) -> int:
    lengths, low, high = draft.length_count, 0, draft.start_count - 1
    while low < high:
        middle = (low + high) // 2
        if 2 * start_s > shifts[middle * lengths].start_s + shifts[(middle + 1) * lengths].start_s:
            low = middle + 1
        else:
            high = middle
    shift = low * lengths
    twice_end_s = 2 * (shifts[shift].start_s + length_s)
    while shift + 1 < (low + 1) * lengths and twice_end_s > shifts[shift].end_s + shifts[shift + 1].end_s:
        shift += 1
    return shift


@kernel_step
def _edit(draft: Draft, row: int | np.int64, kind: int, shift: int, has_to_go: np.bool_) -> None:
    """A second edit of one row is left out, as is one for which there is no room."""
    state = draft.state[0]
    wanted = state.edits < MOST_EDITS and (row != NEW_ROW or state.rows + state.edits < len(draft.rows))
    for earlier in range(state.edits):
        wanted &= row == NEW_ROW or draft.edits[earlier].row != row
    if wanted:
        edit = draft.edits[state.edits]
        edit.row, edit.kind, edit.shift, edit.has_to_go = row, kind, shift, has_to_go
        state.edits += 1
