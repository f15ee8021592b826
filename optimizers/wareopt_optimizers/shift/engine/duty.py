"""Who is on duty and who is free, in the kernel. Sets of workers are bit masks, so "the first" is one operation."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wareopt.v1.shift_pb2 import OVERTIME_ALL_STAY, OVERTIME_NONE
from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.shift.engine.state import WORD_BITS, LineState, Record
from wareopt_optimizers.shift.model import KIND, SHIFT, Team
from wareopt_optimizers.shift.times import HOUR_S

NOBODY = -1
_GAP_RATIO = 3


@lean_kernel
def post_roster(team: Team, roster: Ints, state: LineState) -> None:
    """Prepare the state for any number of periods with this roster."""
    changes, count = state.changes, 0
    for number in range(len(roster)):
        worker, kind, shift = state.workers[number], roster[number, KIND], roster[number, SHIFT]
        worker.speed, worker.end_s = team.speed[kind], team.end_s[shift]
        worker.overtime_wage_per_s = team.premium * team.wage_per_hour[kind] / HOUR_S
        worker.first_break, worker.end_break = team.first_break[shift], team.first_break[shift + 1]
        _put(changes[count], (team.start_s[shift], number, 0))
        _put(changes[count + 1], (worker.end_s, number, int(team.overtime != OVERTIME_NONE)))
        count += 2
        for pause in range(worker.first_break, worker.end_break):
            _put(changes[count], (team.breaks_s[pause, 0], number, 0))
            _put(changes[count + 1], (team.breaks_s[pause, 1], number, 0))
            count += 2
    changes[count].time_s = np.inf
    _sort_by_time(changes, count)
    for step in range(len(state.able)):
        _mark_able(state.able[step], state.workers, team.skills, roster, step, team.overtime)


@kernel_step
def _put(change: Record, values: tuple[float, int, int]) -> None:
    change.time_s, change.worker, change.stays_on = values


@kernel_step
def _sort_by_time(changes: Records, count: int) -> None:
    """Shell's sort, which needs no room and is quick for a few changes and for thousands."""
    gap = 1
    while gap * _GAP_RATIO**2 < count:
        gap = _GAP_RATIO * gap + 1
    while gap:
        for unsorted in range(gap, count):
            moved, slot = changes[unsorted], unsorted
            values = (moved.time_s, int(moved.worker), int(moved.stays_on))
            while slot >= gap and changes[slot - gap].time_s > values[0]:
                changes[slot] = changes[slot - gap]
                slot -= gap
            _put(changes[slot], values)
        gap //= _GAP_RATIO


@kernel_step
def _mark_able(able: Records, workers: Records, skills: Ints, roster: Ints, step: int, overtime: int) -> None:
    for word in range(len(able)):
        able[word].skilled = able[word].stays = 0
    last_end_s = 0.0
    for number in range(len(roster)):
        if skills[roster[number, KIND]] >> step & 1:
            able[number // WORD_BITS].skilled |= 1 << number % WORD_BITS
            last_end_s = max(last_end_s, workers[number].end_s)
    for number in range(len(roster)):
        if overtime == OVERTIME_ALL_STAY or workers[number].end_s == last_end_s:
            able[number // WORD_BITS].stays |= able[number // WORD_BITS].skilled & 1 << number % WORD_BITS


@kernel_step
def change_duty(progress: Record, changes: Records, words: Records, now: float) -> None:
    """Shifts and breaks start and end."""
    while changes[progress.next_change].time_s == now:
        change = changes[progress.next_change]
        word, bit = words[change.worker // WORD_BITS], change.worker % WORD_BITS
        word.on_duty ^= 1 << bit
        word.past_end |= change.stays_on << bit
        progress.next_change += 1
    progress.first_word, progress.end_word = len(words), 0
    for index in range(len(words)):
        if words[index].on_duty | words[index].past_end:
            progress.first_word, progress.end_word = min(progress.first_word, index), index + 1


@kernel_step
def first_free(progress: Record, words: Records, able: Records) -> int:
    """The first idle worker for a step who is on duty, or else who stays for overtime, or else NOBODY."""
    stayer = NOBODY
    for index in range(np.uint64(progress.first_word), np.uint64(progress.end_word)):
        word, first = words[index], WORD_BITS * np.int64(index)
        on_duty = word.idle & word.on_duty & able[index].skilled
        if on_duty:
            return int(first + trailing_zeros(on_duty))
        staying = word.idle & word.past_end & able[index].stays
        if staying and stayer == NOBODY:
            stayer = first + trailing_zeros(staying)
    return stayer


@kernel_step
def toggle_idle(words: Records, worker: np.uint64) -> None:
    words[worker // np.uint64(WORD_BITS)].idle ^= 1 << np.int64(worker % np.uint64(WORD_BITS))


@kernel_step
def after_breaks(worker: Record, breaks_s: Floats, now: float, end_s: float) -> float:
    """When work ends that would end at `end_s` if it did not pause."""
    for pause in range(worker.first_break, worker.end_break):
        if now < breaks_s[pause, 0] < end_s:
            end_s += breaks_s[pause, 1] - breaks_s[pause, 0]
    return end_s
