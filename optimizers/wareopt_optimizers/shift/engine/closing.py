"""The kernel's last steps in a period, once the line stands still."""

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Records
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.shift.engine import queues
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.state import LineState, Record
from wareopt_optimizers.shift.times import SAME_TIME_S


@kernel_step
def leave_unfinished(tasks: Records, state: LineState, log: Log) -> None:
    for step in range(len(state.queues)):
        queue = state.queues[step]
        while queue.head < queue.tail:
            left = state.waiting[queue.head]
            state.job_end_s[tasks[left.task].job] = np.inf
            if len(log.worker):
                log.queued_s[left.task] = left.joined_s
            queues.drop_head(queue, state.waiting, state.overtakers)


@kernel_step
def count_late_jobs(jobs: Records, first: int, end: int, job_end_s: Floats, result: Record) -> None:
    late_jobs, late_s = 0, 0.0
    for job in range(np.uint64(first), np.uint64(end)):
        if job_end_s[job] == np.inf:
            late_jobs += 1
        elif job_end_s[job] > jobs[job].due_s + SAME_TIME_S:
            late_jobs, late_s = late_jobs + 1, late_s + job_end_s[job] - jobs[job].due_s
    result.jobs, result.late_jobs, result.late_s = end - first, late_jobs, late_s


@kernel_step
def count_overtime(workers: Records, count: int, result: Record) -> None:
    result.overtime_s = result.overtime_cost = 0
    for number in range(count):
        worker = workers[number]
        overtime_s = max(0.0, worker.last_finish_s - worker.end_s)
        result.overtime_s += overtime_s
        result.overtime_cost += overtime_s * worker.overtime_wage_per_s
        worker.last_finish_s = 0  # For the next period.
