"""The records that the kernel works in. They are made once, so that simulating allocates nothing."""

from typing import Any, NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats, Ints, Records
from wareopt_optimizers.shift.engine.workload import Workload
from wareopt_optimizers.shift.model import Team

Record = Any
"""One entry of some Records. In a kernel its fields are attributes, and assigning to one changes the array."""

WORD_BITS = 64
"""Sets of workers are bit masks, of this many workers to a word."""


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


RESULT = record(
    finish_s=float,  # When the last finished job ended.
    overtime_s=float,
    overtime_cost=float,
    tasks_left=float,
    jobs=float,
    late_jobs=float,  # Those left unfinished among them.
    late_s=float,  # Summed over the jobs that finished late.
    flow_s=float,  # Summed over the finished jobs and parts,
    finished=float,  # which are this many.
)
"""How a period went. All floats, so that a task can carry results as a plain array."""

_PROGRESS = record(
    next_job=np.uint64,
    jobs_end=np.uint64,
    next_change=np.uint64,
    busy_workers=np.int64,
    waiting_steps=np.int64,  # A bit for each step with a queue.
    full_places=np.int64,
    first_word=np.int64,  # Outside these words nobody can take work.
    end_word=np.int64,
    tasks_left=np.int64,
)
_WORKER = record(
    speed=float,
    end_s=float,
    overtime_wage_per_s=float,
    last_finish_s=float,
    first_break=np.uint32,
    end_break=np.uint32,
    first_in_hand=np.uint32,
    tasks_in_hand=np.uint32,
)
_WORD = record(idle=np.int64, on_duty=np.int64, past_end=np.int64)
_ABLE = record(skilled=np.int64, stays=np.int64)
_CHANGE = record(time_s=float, worker=np.uint32, stays_on=np.uint32)
_BUSY = record(until_s=float, worker=np.uint64)
_QUEUE = record(base=np.uint32, head=np.uint32, tail=np.uint32, overtakers=np.uint32, batch_size=np.uint32)
_WAITING = record(joined_s=float, priority=np.int32, task=np.uint32)


class LineState(NamedTuple):
    progress: Records
    """A single record of counters."""
    workers: Records
    words: Records
    """For each word of workers: who is idle, who is on shift and not on a break, and who is past their end."""
    able: Records
    """By step and word: who can do the step, and who does it in overtime."""
    changes: Records
    """Each moment at which a worker goes on or off duty, in order, and then one that never comes."""
    busy: Records
    """The busy workers, the last to finish first, behind one entry that never finishes."""
    queues: Records
    """For each step, its stretch of `waiting` and of `overtakers`."""
    waiting: Records
    overtakers: Records
    next_in_hand: Records
    """For a task in a batch, the next one."""
    free_places: Ints
    job_end_s: Floats
    """Infinite for a job that is left unfinished."""


def state_for(work: Workload, team: Team, most_workers: int) -> LineState:
    steps, words = len(work.batch_size), most_workers // WORD_BITS + 1
    room, queues = np.diff(work.first_task).max(axis=1), np.zeros(steps, _QUEUE)
    queues["base"], queues["batch_size"] = np.cumsum(room) - room, work.batch_size
    busy = np.zeros(most_workers + 1, _BUSY)
    busy["until_s"] = np.inf
    most_breaks = int(np.diff(team.first_break).max(initial=0))
    return LineState(
        progress=np.zeros(1, _PROGRESS),
        workers=np.zeros(most_workers, _WORKER),
        words=np.zeros(words, _WORD),
        able=np.zeros((steps, words), _ABLE),
        changes=np.zeros(2 * most_workers * (1 + most_breaks) + 1, _CHANGE),
        busy=busy,
        queues=queues,
        waiting=np.zeros(room.sum(), _WAITING),
        overtakers=np.zeros(room.sum(), _WAITING),
        next_in_hand=np.zeros(len(work.tasks), np.uint32),
        free_places=work.place_count.copy(),
        job_end_s=np.zeros(len(work.jobs)),
    )
