"""The flow line in Numba. Sets of workers, steps and places are bit masks, so "the first who is free" is one step."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from wareopt.v1.shift_pb2 import OVERTIME_ALL_STAY, OVERTIME_LAST_SHIFT_STAYS
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.compiled import inlined, kernel
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import GIVES, NEXT, PARTS, STEP, TAKES, Indices, Workload
from wareopt_optimizers.shift.model import KIND, SHIFT, Team
from wareopt_optimizers.shift.times import HOUR_S

FINISH_S, OVERTIME_S, OVERTIME_COST, TASKS_LEFT = range(4)
"""The columns of a day's result."""
RESULTS = 4

_IDLE, _ON_SHIFT, _PAST_END = range(3)
_SKILLED, _STAYS = range(2)
_HEAD, _TAIL, _BASE = range(3)


class Floor(NamedTuple):
    """Room to simulate in, so that a day allocates nothing. A word of a mask holds 64 workers."""

    status: Ints
    """By word: who is idle, on shift, and past their end."""
    able: Ints
    """By step and word: who can do the step, and who does it in overtime."""
    change_s: Floats
    changes: Indices
    """Who goes on or off shift at each of those times: twice their number, plus 1 at the shift's end."""
    due_s: Floats
    due_worker: Indices
    """The busy workers, the last to finish first, behind one entry that is never due."""
    in_hand: Indices
    """By worker, the stretch of `queue` that they took."""
    last_finish_s: Floats
    queue: Indices
    joined_s: Floats
    ends: Indices
    """By step: the head and tail of its queue, and where its stretch of `queue` begins."""
    free_places: Ints


def floor_for(work: Workload, team: Team, most_workers: int) -> Floor:
    steps, words = len(work.batch_size), most_workers // 64 + 1
    room = np.diff(work.first_task).max(axis=1)
    ends = np.zeros((steps, 3), np.uint32)
    ends[:, _BASE] = np.cumsum(room) - room
    changes = 2 * most_workers * (1 + int(np.diff(team.first_break).max())) + 1
    return Floor(
        status=np.zeros((words, 3), np.int64),
        able=np.zeros((steps, words, 2), np.int64),
        change_s=np.zeros(changes),
        changes=np.zeros(changes, np.uint32),
        due_s=np.full(most_workers + 1, np.inf),
        due_worker=np.zeros(most_workers + 1, np.uint32),
        in_hand=np.zeros((most_workers, 2), np.uint32),
        last_finish_s=np.zeros(most_workers),
        queue=np.zeros(room.sum(), np.uint32),
        joined_s=np.zeros(room.sum()),
        ends=ends,
        free_places=work.place_count.copy(),
    )


@kernel
def post_roster(team: Team, roster: Ints, floor: Floor) -> None:
    """Prepare the floor for any number of days with this roster."""
    count = 0
    for worker in range(len(roster)):
        shift = roster[worker, SHIFT]
        count = _post_change(floor, count, team.start_s[shift], 2 * worker)
        for pause in range(2 * team.first_break[shift], 2 * team.first_break[shift + 1]):
            count = _post_change(floor, count, team.breaks_s[pause // 2, pause % 2], 2 * worker)
        count = _post_change(floor, count, team.end_s[shift], 2 * worker + 1)
    floor.change_s[count] = np.inf
    floor.able[:] = 0
    for step in range(len(floor.able)):
        last_end_s = 0.0
        for worker in range(len(roster)):
            if team.skills[roster[worker, KIND]] >> step & 1:
                floor.able[step, worker >> 6, _SKILLED] |= 1 << (worker & 63)
                last_end_s = max(last_end_s, team.end_s[roster[worker, SHIFT]])
        for worker in range(len(roster)):
            ends_last = team.end_s[roster[worker, SHIFT]] == last_end_s
            if team.overtime == OVERTIME_ALL_STAY or (team.overtime == OVERTIME_LAST_SHIFT_STAYS and ends_last):
                floor.able[step, worker >> 6, _STAYS] |= floor.able[step, worker >> 6, _SKILLED] & 1 << (worker & 63)


@inlined
def _post_change(floor: Floor, count: int, time_s: float, change: int) -> int:
    slot = count
    while slot > 0 and floor.change_s[slot - 1] > time_s:
        floor.change_s[slot], floor.changes[slot] = floor.change_s[slot - 1], floor.changes[slot - 1]
        slot -= 1
    floor.change_s[slot], floor.changes[slot] = time_s, change
    return count + 1


@kernel
def run_day(work: Workload, day: int, team: Team, roster: Ints, floor: Floor, log: Log, result: Floats) -> None:
    """Simulate one day with the posted roster. A log of no entries is left alone.

    This is one long function on purpose: Numba counts references to every array that a helper is given.
    """
    status, able, change_s, changes, due_s, due_worker, in_hand, last_finish_s, queue, joined_s, ends, free = floor
    links, arrival_s, logging = work.links, work.arrival_s, len(log.worker) > 0
    job, jobs_end, words = work.first_job[day], work.first_job[day + 1], (len(roster) + 63) >> 6
    tasks_left = _clear(work, day, floor)
    change = busy = waiting_steps = full_places = 0
    finish_s = 0.0
    while True:
        next_arrival_s = arrival_s[job] if job < jobs_end else np.inf
        now = min(due_s[busy], next_arrival_s, change_s[change])
        if now == np.inf:
            break

        while change_s[change] == now:
            worker, past_end = changes[change] >> 1, changes[change] & 1
            status[worker >> 6, _ON_SHIFT] ^= 1 << (worker & 63)
            status[worker >> 6, _PAST_END] |= past_end << (worker & 63)
            change += 1

        while job < jobs_end and arrival_s[job] == now:
            task = work.entry[job]
            if task < 0:
                finish_s = now
            else:
                waiting_steps |= _join(queue, joined_s, ends, links[task, STEP], task, now)
            job += 1

        while due_s[busy] == now:
            worker = due_worker[busy]
            busy -= 1
            status[worker >> 6, _IDLE] |= 1 << (worker & 63)
            last_finish_s[worker] = now
            for slot in range(in_hand[worker, 0], in_hand[worker, 1]):
                task = queue[slot]
                tasks_left -= 1
                given: Any = np.int64(links[task, GIVES])
                full_places &= ~given
                while given:
                    free[trailing_zeros(given)] += 1
                    given &= given - 1
                first, parts = links[task, NEXT], links[task, PARTS]
                finish_s = finish_s if parts else now
                for part in range(first, first + parts):
                    waiting_steps |= _join(queue, joined_s, ends, links[part, STEP], part, now)

        unserved = waiting_steps
        while unserved:
            step = 63 - leading_zeros(unserved)
            first = head = ends[step, _HEAD]
            worker = _first_free(status, able, step, words)
            if worker < 0 or links[queue[head], TAKES] & full_places:
                unserved ^= 1 << step
                continue
            work_s = work.batch_s[queue[head]]
            batch_end = min(ends[step, _TAIL], head + work.batch_size[step])
            while head < batch_end and not links[queue[head], TAKES] & full_places:
                work_s += work.work_s[queue[head]]
                taken = np.int64(links[queue[head], TAKES])
                while taken:
                    place = trailing_zeros(taken)
                    free[place] -= 1
                    full_places |= (free[place] == 0) << place
                    taken &= taken - 1
                head += 1
            ends[step, _HEAD], in_hand[worker, 0], in_hand[worker, 1] = head, first, head
            emptied = (head == ends[step, _TAIL]) << step
            unserved ^= emptied
            waiting_steps ^= emptied
            status[worker >> 6, _IDLE] ^= 1 << (worker & 63)

            end_s = now + work_s
            if end_s > change_s[change]:
                shift = roster[worker, SHIFT]
                for pause in range(team.first_break[shift], team.first_break[shift + 1]):
                    if now < team.breaks_s[pause, 0] < end_s:
                        end_s += team.breaks_s[pause, 1] - team.breaks_s[pause, 0]
            slot = busy = busy + 1
            while due_s[slot - 1] < end_s:
                due_s[slot], due_worker[slot] = due_s[slot - 1], due_worker[slot - 1]
                slot -= 1
            due_s[slot], due_worker[slot] = end_s, worker

            if logging:
                log.busy_s[queue[first]] = work_s
                for slot in range(first, head):
                    task = queue[slot]
                    log.queued_s[task], log.start_s[task], log.end_s[task] = joined_s[slot], now, end_s
                    log.worker[task] = worker

    for step in range(len(ends) if logging else 0):
        for slot in range(ends[step, _HEAD], ends[step, _TAIL]):
            log.queued_s[queue[slot]] = joined_s[slot]
    result[FINISH_S], result[TASKS_LEFT], result[OVERTIME_S], result[OVERTIME_COST] = finish_s, tasks_left, 0, 0
    for worker in range(len(roster)):
        overtime_s = max(0.0, last_finish_s[worker] - team.end_s[roster[worker, SHIFT]])
        result[OVERTIME_S] += overtime_s
        result[OVERTIME_COST] += overtime_s * team.premium * team.wage_per_hour[roster[worker, KIND]] / HOUR_S


@inlined
def _clear(work: Workload, day: int, floor: Floor) -> int:
    """Empty the floor, and count the day's tasks."""
    floor.last_finish_s[:] = 0
    for word in range(len(floor.status)):
        floor.status[word, _IDLE], floor.status[word, _ON_SHIFT], floor.status[word, _PAST_END] = -1, 0, 0
    for place in range(len(floor.free_places)):
        floor.free_places[place] = work.place_count[place]
    tasks = 0
    for step in range(len(floor.ends)):
        floor.ends[step, _HEAD] = floor.ends[step, _TAIL] = floor.ends[step, _BASE]
        tasks += work.first_task[step, day + 1] - work.first_task[step, day]
    return tasks


@inlined
def _join(queue: Indices, joined_s: Floats, ends: Indices, step: int, task: int, now: float) -> int:
    """Queue a task behind those that came earlier or have a lower number. Returns the step's bit."""
    slot = ends[step, _TAIL]
    ends[step, _TAIL] += 1
    joined_s[slot] = now
    while slot > ends[step, _HEAD] and joined_s[slot - 1] == now and queue[slot - 1] > task:
        queue[slot] = queue[slot - 1]
        slot -= 1
    queue[slot] = task
    return 1 << step


@inlined
def _first_free(status: Ints, able: Ints, step: int, words: int) -> int:
    """The first idle worker for the step who is on shift, or else in overtime, or else -1."""
    regular = late = -1
    for word in range(words - 1, -1, -1):
        on_shift = status[word, _IDLE] & status[word, _ON_SHIFT] & able[step, word, _SKILLED]
        past_end = status[word, _IDLE] & status[word, _PAST_END] & able[step, word, _STAYS]
        regular = 64 * word + trailing_zeros(on_shift) if on_shift else regular
        late = 64 * word + trailing_zeros(past_end) if past_end else late
    return regular if regular >= 0 else late
