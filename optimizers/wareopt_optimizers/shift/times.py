"""Times of day as text and as seconds from the first midnight."""

import math
import re

from wareopt.v1.shift_pb2 import Worker
from wareopt_optimizers.runtime.faults import Faults, quoted

HOUR_S = 3600
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S

_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")

Span = tuple[float, float]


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


def written(time_s: float) -> str:
    minutes, second = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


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
