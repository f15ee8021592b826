"""The flow line in Numba. It must match reference.py task for task."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.runtime.compiled import kernel_step, lean_kernel
from wareopt_optimizers.shift.engine import closing, duty, queues
from wareopt_optimizers.shift.engine.duty import NOBODY, post_roster
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.state import WORD_BITS, LineState, Record
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.model import Team
from wareopt_optimizers.shift.times import on_the_second

__all__ = ["post_roster", "run_period"]

_EVERYONE = -1


@lean_kernel
def run_period(
    work: Workload, period: int, team: Team, roster: Ints, state: LineState, log: Log, results: Records
) -> None:
    """Simulate one period with the posted roster, into its entry of `results`. A log of no entries is left alone."""
    progress, result = state.progress[0], results[period]
    _clear(work, period, state, result)
    while True:
        now = _next_event_s(progress, work.jobs, state.busy, state.changes)
        if now == np.inf:
            break
        if state.changes[progress.next_change].time_s == now:
            duty.change_duty(progress, state.changes, state.words, now)
        while progress.next_job < progress.jobs_end and work.jobs[progress.next_job].arrival_s == now:
            _arrive(work, state, result, now)
        while state.busy[progress.busy_workers].until_s == now:
            _finish_work(work, state, result, now)
        _hand_out(work.tasks, team.breaks_s, state, log, now)
    closing.leave_unfinished(work.tasks, state, log)
    closing.count_late_jobs(work.jobs, work.first_job[period], work.first_job[period + 1], state.job_end_s, result)
    closing.count_overtime(state.workers, len(roster), result)
    result.tasks_left = progress.tasks_left


@kernel_step
def _clear(work: Workload, period: int, state: LineState, result: Record) -> None:
    progress = state.progress[0]
    progress.next_job, progress.jobs_end = work.first_job[period], work.first_job[period + 1]
    progress.next_change = progress.waiting_steps = progress.full_places = progress.end_word = progress.tasks_left = 0
    result.finish_s = result.flow_s = result.finished = 0
    for word in range(len(state.words)):
        state.words[word].idle, state.words[word].on_duty, state.words[word].past_end = _EVERYONE, 0, 0
    for place in range(len(state.free_places)):
        state.free_places[place] = work.place_count[place]
    for step in range(len(state.queues)):
        queue = state.queues[step]
        queue.head, queue.tail, queue.overtakers = queue.base, queue.base, 0
        progress.tasks_left += work.first_task[step, period + 1] - work.first_task[step, period]


@kernel_step
def _next_event_s(progress: Record, jobs: Records, busy: Records, changes: Records) -> float:
    arrival_s = jobs[progress.next_job].arrival_s if progress.next_job < progress.jobs_end else np.inf
    return float(min(busy[progress.busy_workers].until_s, arrival_s, changes[progress.next_change].time_s))


@kernel_step
def _arrive(work: Workload, state: LineState, result: Record, now: float) -> None:
    progress = state.progress[0]
    job = work.jobs[progress.next_job]
    if job.entry < 0:
        _end_job(result, state.job_end_s, np.uint32(progress.next_job), now, now)
    else:
        _join_queue(work.tasks, state, np.uint32(job.entry), now)
    progress.next_job += 1


@kernel_step
def _finish_work(work: Workload, state: LineState, result: Record, now: float) -> None:
    """The next worker to finish is free again, and what they had in hand moves on."""
    progress = state.progress[0]
    number = state.busy[progress.busy_workers].worker
    worker = state.workers[number]
    progress.busy_workers -= 1
    progress.tasks_left -= worker.tasks_in_hand
    duty.toggle_idle(state.words, number)
    worker.last_finish_s, in_hand = now, worker.first_in_hand
    for _ in range(worker.tasks_in_hand):
        task, in_hand = work.tasks[in_hand], state.next_in_hand[in_hand]
        _give_back_places(progress, state.free_places, np.int64(task.gives))
        if not task.parts:
            _end_job(result, state.job_end_s, task.job, work.jobs[task.job].arrival_s, now)
        for part in range(task.parts):
            _join_queue(work.tasks, state, np.uint32(task.next + part), now)


@kernel_step
def _end_job(result: Record, job_end_s: Floats, job: np.uint32, arrival_s: float, now: float) -> None:
    """Or one of its parts."""
    result.finish_s = job_end_s[job] = now
    result.flow_s += now - arrival_s
    result.finished += 1


@kernel_step
def _join_queue(tasks: Records, state: LineState, number: np.uint32, now: float) -> None:
    task = tasks[number]
    queues.join(state.queues[task.step], state.waiting, state.overtakers, (task.priority, now, number))
    state.progress[0].waiting_steps |= 1 << task.step


@kernel_step
def _hand_out(tasks: Records, breaks_s: Floats, state: LineState, log: Log, now: float) -> None:
    """From the last step to the first, for as long as a step has a queue, a free worker and free places."""
    progress = state.progress[0]
    unserved = progress.waiting_steps
    while unserved:
        step = np.uint32(WORD_BITS - 1 - leading_zeros(unserved))
        queue, number = state.queues[step], duty.first_free(progress, state.words, state.able[step])
        if number == NOBODY or tasks[state.waiting[queue.head].task].takes & progress.full_places:
            unserved ^= 1 << step
            continue
        worker = state.workers[np.uint64(number)]
        work_s = _take_batch(tasks, state, log, queue, worker) / worker.speed
        end_s = on_the_second(now + work_s)
        if end_s > state.changes[progress.next_change].time_s:
            end_s = duty.after_breaks(worker, breaks_s, now, end_s)
        _set_busy(progress, state.busy, state.words, np.uint64(number), end_s)
        if len(log.worker):
            _write_down(log, state.next_in_hand, worker, number, now, end_s, work_s)
        emptied = (queue.head == queue.tail) << step
        unserved ^= emptied
        progress.waiting_steps ^= emptied


@kernel_step
def _take_batch(tasks: Records, state: LineState, log: Log, queue: Record, worker: Record) -> float:
    """The head of the queue, and those behind it while they fit. Returns their seconds of work at speed 1."""
    progress = state.progress[0]
    worker.first_in_hand = number = state.waiting[queue.head].task
    work_s, count = tasks[number].batch_s, 0
    while True:
        if len(log.worker):
            log.queued_s[number] = state.waiting[queue.head].joined_s
        work_s, count = work_s + tasks[number].work_s, count + 1
        _take_places(progress, state.free_places, np.int64(tasks[number].takes))
        queues.drop_head(queue, state.waiting, state.overtakers)
        if count == queue.batch_size or queue.head == queue.tail:
            break
        following = state.waiting[queue.head].task
        if tasks[following].takes & progress.full_places:
            break
        state.next_in_hand[number], number = following, following
    worker.tasks_in_hand = count
    return float(work_s)


@kernel_step
def _take_places(progress: Record, free_places: Ints, places: np.int64) -> None:
    while places:
        place = np.uint32(trailing_zeros(places))
        free_places[place] -= 1
        progress.full_places |= (free_places[place] == 0) << place
        places &= places - 1


@kernel_step
def _give_back_places(progress: Record, free_places: Ints, places: np.int64) -> None:
    progress.full_places &= ~places
    while places:
        free_places[np.uint32(trailing_zeros(places))] += 1
        places &= places - 1


@kernel_step
def _set_busy(progress: Record, busy: Records, words: Records, worker: np.uint64, until_s: float) -> None:
    duty.toggle_idle(words, worker)
    slot = progress.busy_workers = progress.busy_workers + 1
    while busy[np.uint64(slot - 1)].until_s < until_s:
        busy[np.uint64(slot)] = busy[np.uint64(slot - 1)]
        slot -= 1
    busy[np.uint64(slot)].until_s, busy[np.uint64(slot)].worker = until_s, worker


@kernel_step
def _write_down(
    log: Log, next_in_hand: Records, worker: Record, number: int, start_s: float, end_s: float, work_s: float
) -> None:
    task = worker.first_in_hand
    log.busy_s[task] = work_s
    for _ in range(worker.tasks_in_hand):
        log.start_s[task], log.end_s[task], log.worker[task] = start_s, end_s, number
        task = next_in_hand[task]
