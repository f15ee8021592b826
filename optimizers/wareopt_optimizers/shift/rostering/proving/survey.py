"""What the work of some periods shows before any roster is made."""

from typing import NamedTuple

import numpy as np

from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.shift.engine.workload import Sample, draw
from wareopt_optimizers.shift.rostering.cover.windows import windows_of
from wareopt_optimizers.shift.rostering.options import Options
from wareopt_optimizers.shift.times import SAME_TIME_S

_ROUNDING_S = 100 * SAME_TIME_S
"""Each of a job's steps may end a microsecond sooner, on the second."""


class Survey(NamedTuple):
    """By period, if no job ever waited for anything but the next shift that the staffing allows."""

    jobs: Floats
    late_jobs: Floats
    stranded_jobs: Floats
    """That cannot be finished before the last shift is over."""
    finish_s: Floats
    work_s: Floats
    """By step too."""
    longest_task_s: float
    waits_for_a_shift: bool
    first_late_s: float
    first_stranded_s: float
    """When the first such job of any period arrives."""


@task
def survey_of(tick: Tick, sample: Sample, options: Options) -> Survey:
    work = draw(sample)
    windows, period, periods = windows_of(work, options, np.inf), work.period_of_jobs(), work.period_count
    stranded = np.isinf(windows.job_end_s)
    late = stranded | (windows.job_end_s > work.jobs["due_s"] + _ROUNDING_S)
    finish_s, tasks = np.zeros(periods), work.tasks
    np.maximum.at(finish_s, period, windows.job_end_s - _ROUNDING_S)
    work_s = [np.bincount(period[tasks["job"][each]], windows.work_s[each], periods) for each in work.by_step()]
    return Survey(
        jobs=np.diff(work.first_job).astype(float),
        late_jobs=np.bincount(period, late, periods).astype(float),
        stranded_jobs=np.bincount(period, stranded, periods).astype(float),
        finish_s=finish_s,
        work_s=np.column_stack(work_s).astype(float),
        longest_task_s=float((tasks["work_s"] * work.batch_size[tasks["step"]] + tasks["batch_s"]).max(initial=0)),
        waits_for_a_shift=windows.waits_for_a_shift,
        first_late_s=float(work.jobs["arrival_s"][late].min(initial=np.inf)),
        first_stranded_s=float(work.jobs["arrival_s"][stranded].min(initial=np.inf)),
    )
