"""The part of a roster that a local search works on, and the edits on trial, in Numba."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.engine.state import Record
from wareopt_optimizers.shift.model import KIND, SHIFT
from wareopt_optimizers.shift.rostering.local.order import Order
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.rostering.timesheet import BOOK, CANCEL, OFF, Timesheet, book, fits, records
from wareopt_optimizers.shift.search.chance import pick, uniform
from wareopt_optimizers.shift.times import Span

NEW_ROW = -1
MOST_EDITS = 24
_TRIES_FOR_A_KIND = 16
_CREW_CHANCE = 0.25
"""Of trying a crew or an extra, who would otherwise be lost among many people."""
_MIXER = 0x2545F4914F6CDD1D


class Draft(NamedTuple):
    rows: Ints
    """The roster near the stretch, with room to grow."""
    edits: Records
    """Each puts a kind and a shift in a row. If the kind does not fit, or has to go, another is found."""
    state: Records
    """A single record: the counts of `rows` and `edits`, and the stretch in which the shifts to edit start."""
    kinds: Records
    """Their skills, their place in the order, and a number shared by those that the line cannot tell apart."""
    shift_order: Ints
    """Added to the kind's, this gives a row's place in the list."""
    rng_state: Ints
    people: int
    choosable: int
    start_count: int
    """Over all the days."""
    length_count: int


def draft_of(
    options: Options, order: Order, kinds: Records, roster: Ints, near: Flags, span: Span, rng: np.random.Generator
) -> Draft:
    count = int(near.sum())
    rows = np.zeros((count + min(count // 2 + MOST_EDITS, max(0, options.most_rows - len(roster))), 2), np.int64)
    rows[:count] = roster[near]
    return Draft(
        rows=rows,
        edits=records(row=np.zeros(MOST_EDITS, np.int64), kind=0, shift=0, has_to_go=False),
        state=records(rows=count, edits=0, from_s=float(span[0]), until_s=float(span[1]), names_only=False),
        kinds=kinds,
        shift_order=order.of_shifts,
        rng_state=rng.integers(2**62, size=1),
        people=options.people,
        choosable=options.choosable,
        start_count=options.days * options.start_count,
        length_count=options.length_count,
    )


@kernel_step
def may_edit(draft: Draft, shifts: Records, shift: int) -> bool:
    planned, state = 0 <= shift < draft.start_count * draft.length_count, draft.state[0]
    return bool(planned and state.from_s <= shifts[shift].start_s < state.until_s)


@kernel_step
def apply_edits(draft: Draft, sheet: Timesheet) -> int:
    """Enter the edits in the timesheet. Returns how many went in before one broke a rule."""
    _book_old_rows(draft, sheet, CANCEL)
    for done in range(draft.state[0].edits):
        edit = draft.edits[done]
        if edit.shift != OFF:
            if not may_edit(draft, sheet.shifts, edit.shift) or not _find_kind(draft, sheet, edit):
                return done
            book(sheet, edit.kind, edit.shift, BOOK)
    return int(draft.state[0].edits)


@kernel_step
def undo_edits(draft: Draft, sheet: Timesheet, applied: int) -> None:
    for done in range(applied):
        if draft.edits[done].shift != OFF:
            book(sheet, draft.edits[done].kind, draft.edits[done].shift, CANCEL)
    _book_old_rows(draft, sheet, BOOK)


@kernel_step
def _book_old_rows(draft: Draft, sheet: Timesheet, sign: np.int64) -> None:
    for index in range(draft.state[0].edits):
        row = draft.edits[index].row
        if row != NEW_ROW:
            book(sheet, draft.rows[row, KIND], draft.rows[row, SHIFT], sign)


@kernel_step
def _find_kind(draft: Draft, sheet: Timesheet, edit: Record) -> bool:
    """The edit's own kind if that may stay, or else another that shares a role with it."""
    own, kind, crews = draft.kinds[edit.kind], edit.kind, draft.choosable - draft.people
    for attempt in range(_TRIES_FOR_A_KIND):
        other = draft.kinds[kind]
        suits = other.alike == own.alike if draft.state[0].names_only else other.skills & own.skills != 0
        if suits and (kind != edit.kind or (attempt == 0 and not edit.has_to_go)) and fits(sheet, kind, edit.shift):
            edit.kind = kind
            return True
        among = crews if crews and uniform(draft.rng_state) < _CREW_CHANCE else draft.choosable
        kind = draft.choosable - 1 - pick(draft.rng_state, among)
    return False


@kernel_step
def changes_the_line(draft: Draft) -> bool:
    """False if the edits only change who has which shift, among workers that are alike."""
    difference = 0
    for index in range(draft.state[0].edits):
        edit = draft.edits[index]
        if edit.row == NEW_ROW or edit.shift == OFF:
            return True
        difference += _hashed(draft.kinds[edit.kind].alike, edit.shift)
        difference -= _hashed(draft.kinds[draft.rows[edit.row, KIND]].alike, draft.rows[edit.row, SHIFT])
    return difference != 0


@kernel_step
def _hashed(alike: int, shift: int) -> int:
    mixed = ((alike << 32) + shift) * _MIXER
    return (mixed ^ mixed >> 29) * _MIXER


@kernel_step
def write_edits(draft: Draft, rows: Ints) -> int:
    """Into the draft's rows, or a copy of them. Returns how many there are, with those whose shift is OFF."""
    count: int = draft.state[0].rows
    for index in range(draft.state[0].edits):
        edit = draft.edits[index]
        row = count if edit.row == NEW_ROW else edit.row
        count += edit.row == NEW_ROW
        rows[row, KIND], rows[row, SHIFT] = edit.kind, edit.shift
    return count


@kernel_step
def put_in_order(draft: Draft, rows: Ints, count: int) -> int:
    """Drop the rows that are OFF, and sort the rest by insertion, since few are out of place."""
    kept = 0
    for row in range(count):
        kind, shift, slot = rows[row, KIND], rows[row, SHIFT], kept
        if shift == OFF:
            continue
        order = draft.kinds[kind].order + draft.shift_order[shift]
        while slot and draft.kinds[rows[slot - 1, KIND]].order + draft.shift_order[rows[slot - 1, SHIFT]] > order:
            rows[slot, KIND], rows[slot, SHIFT] = rows[slot - 1, KIND], rows[slot - 1, SHIFT]
            slot -= 1
        rows[slot, KIND], rows[slot, SHIFT] = kind, shift
        kept += 1
    return kept
