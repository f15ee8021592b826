"""What became of each job and of each of its parts, from an engine's log."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.shift.engine.arrivals import rank_within
from wareopt_optimizers.shift.engine.log import Log
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.times import SAME_TIME_S


class Parts(NamedTuple):
    """A job that is not split is one part. One that skips every step ends as it arrives."""

    job: Ints
    """For each part that was finished."""
    end_s: Floats
    flow_s: Floats
    last_task: Ints
    """For those of them that had a task, which come first."""
    left_job: Ints
    """For each part that was left in a queue."""

    def job_end_s(self, jobs: int) -> Floats:
        """Infinite for a job with a part left."""
        end_s = np.zeros(jobs)
        np.maximum.at(end_s, self.job, self.end_s)
        end_s[self.left_job] = np.inf
        return end_s


def parts_of(work: Workload, log: Log) -> Parts:
    done, job_of = log.worker >= 0, work.tasks["job"]
    last, stepless = np.flatnonzero((work.tasks["parts"] == 0) & done), np.flatnonzero(work.jobs["entry"] < 0)
    job = np.concatenate([job_of[last], stepless])
    end_s = np.concatenate([log.end_s[last], work.jobs["arrival_s"][stepless]])
    left_job = job_of[np.isfinite(log.queued_s) & ~done].astype(np.int64)
    return Parts(job, end_s, end_s - work.jobs["arrival_s"][job], last, left_job)


def late_jobs(work: Workload, job_end_s: Floats) -> Flags:
    late: Flags = np.isinf(job_end_s) | (job_end_s > work.jobs["due_s"] + SAME_TIME_S)
    return late


def waits_s(work: Workload, log: Log, parts: Parts) -> Floats:
    """For each finished part, its time in queues: its own, and its job's before a split."""
    waited_s = np.subtract(log.start_s, log.queued_s, out=np.zeros(len(log.worker)), where=log.worker >= 0)
    for step in work.by_step():
        following = work.tasks["parts"][step]
        parents = np.repeat(np.arange(step.start, step.stop), following)
        siblings = rank_within(parents) if following.max(initial=0) > 1 else 0
        waited_s[work.tasks["next"][parents] + siblings] += waited_s[parents]
    return np.concatenate([waited_s[parts.last_task], np.zeros(len(parts.job) - len(parts.last_task))])
