"""Times of day as text and as seconds from the first midnight."""

import math
import re
from functools import lru_cache

import numpy as np

from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.compiled import kernel_step
from wareopt_optimizers.runtime.faults import Faults, quoted

HOUR_S = 3600
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
SAME_TIME_S = 1e-6
"""Times that differ by no more than this are equal."""

_REMEMBERED_TIMES = 4_096
"""A long roster repeats a few times of day, and is read several times over."""
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")

Span = tuple[float, float]


@lru_cache(maxsize=_REMEMBERED_TIMES)
def seconds(text: str) -> float:
    """NaN if the text is not a time of day."""
    found = _TIME.fullmatch(text.strip())
    value = int(found[1]) * HOUR_S + int(found[2]) * 60 + int(found[3] or 0) if found else WEEK_S
    return float(value) if value < WEEK_S else math.nan


def check_time(faults: Faults, text: str) -> bool:
    return faults.require(
        not math.isnan(seconds(text)),
        f"must be a time of day as HH:MM or HH:MM:SS, not {quoted(text)} (hours from 24 to 167 mean the next days)",
    )


def check_time_if_given(faults: Faults, text: str) -> bool:
    return not text or check_time(faults, text)


def length(seconds: float) -> str:
    """For a sentence."""
    if seconds < HOUR_S:
        return f"{math.ceil(seconds)} s" if 0 < seconds < 60 else f"{math.ceil(seconds / 60)} min"
    return f"{seconds / HOUR_S:,.2f}".rstrip("0").rstrip(".") + " h"


def written(time_s: float) -> str:
    minutes, second = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


@kernel_step
def on_the_second(time_s: float) -> float:
    """Shifts, breaks and recorded arrivals fall on whole seconds, and rounding must not put work across one."""
    second = float(np.rint(time_s))
    return second if abs(time_s - second) <= SAME_TIME_S else time_s


def next_from(time_s: float, earliest_s: float) -> float:
    """The time itself, or else the same time on the first later day that is not before `earliest_s`."""
    return time_s + DAY_S * max(0, math.ceil((earliest_s - time_s) / DAY_S))


def shift_of(worker: Worker) -> Span:
    start_s = seconds(worker.start)
    return start_s, next_from(seconds(worker.end), start_s + 1)


def breaks_of(worker: Worker) -> list[Span]:
    """As listed, each on the first day that puts it after the shift's start."""
    starts_s = [next_from(seconds(pause.start), seconds(worker.start)) for pause in worker.breaks]
    return [
        (start_s, next_from(seconds(pause.end), start_s + 1))
        for start_s, pause in zip(starts_s, worker.breaks, strict=True)
    ]
