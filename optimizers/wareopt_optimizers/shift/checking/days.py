"""Checks the days and reads them in one pass, since they can hold a million jobs."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache

import numpy as np

from wareopt.v1 import shift_pb2
from wareopt.v1.shift_pb2 import DrawnJobs, Job, Shift
from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.checking.process import MAX_TYPES, check_count, check_known, check_label, check_shares
from wareopt_optimizers.shift.engine.days import Day, Jobs, drawn_day
from wareopt_optimizers.simulation.distribution_checks import check_distribution

MAX_DAYS = 1_000
MAX_CONSECUTIVE_DAYS = 42
MAX_DAY_JOBS = 100_000
MAX_RECORDED_JOBS = 1_000_000
MAX_MIX_ENTRIES = 50_000
MAX_PIECES = 1e9
_NAMED_ROWS = 3
_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}")


def read_days(faults: Faults, shift: Shift) -> list[Day]:
    """The days of the Shift at `faults`. They mean nothing if a fault was found."""
    types = {job_type.name: index for index, job_type in enumerate(shift.process.job_types)}
    if len(types) == 1:
        types[""] = 0
    if shift.first_date:
        _check_date(faults.at("first_date"), shift.first_date)
    most = MAX_CONSECUTIVE_DAYS if shift.consecutive_days else MAX_DAYS
    if not (check_count(faults.at("days"), shift.days, 1, most) and _check_totals(faults.at("days"), shift)):
        return []
    seconds = cache(times.seconds)
    days = [_read_day(faults.at("days", index), day, types, seconds) for index, day in enumerate(shift.days)]
    return [day for day in days if day is not None]


def _check_date(faults: Faults, text: str) -> None:
    try:
        date.fromisoformat(text if _DATE.fullmatch(text) else "")
    except ValueError:
        faults.add(f"must be a date as YYYY-MM-DD, not {quoted(text)}")


def _check_totals(faults: Faults, shift: Shift) -> bool:
    jobs = sum(len(day.jobs) for day in shift.days)
    entries = sum(len(day.drawn.mix or shift.process.job_types) for day in shift.days if day.HasField("drawn"))
    return faults.require(
        jobs <= MAX_RECORDED_JOBS, f"hold {jobs:,} jobs in all; the most is {MAX_RECORDED_JOBS:,}"
    ) and faults.require(
        entries <= MAX_MIX_ENTRIES, f"draw from {entries:,} mix entries in all; the most is {MAX_MIX_ENTRIES:,}"
    )


def _read_day(faults: Faults, day: shift_pb2.Day, types: dict[str, int], seconds: Callable[[str], float]) -> Day | None:
    check_label(faults.at("name"), day.name)
    if not day.HasField("drawn"):
        return (
            _read_jobs(faults, day.jobs, types, seconds)
            if check_count(faults.at("jobs"), day.jobs, 0, MAX_DAY_JOBS)
            else None
        )
    faults.require(not day.jobs, "has both jobs and drawn; give one")
    sound = _check_rates(faults.at("drawn"), day.drawn) & _check_mix(faults.at("drawn"), day.drawn, types)
    return drawn_day(day.drawn, types) if sound else None


def _read_jobs(faults: Faults, jobs: Sequence[Job], types: dict[str, int], seconds: Callable[[str], float]) -> Day:
    jobs = list(jobs)  # Each pass over a message's list would wrap its entries anew.
    arrival_s = np.array([seconds(job.arrival) for job in jobs], float)
    job_type = np.array([types.get(job.type, -1) for job in jobs], np.int64)
    pieces = np.array([job.pieces if job.HasField("pieces") else 1 for job in jobs], float)
    priority = np.array([job.priority for job in jobs], np.int64)
    due_s = np.array([seconds(job.due) if job.due else math.inf for job in jobs], float)
    unsound = np.isnan(arrival_s) | np.isnan(due_s) | (job_type < 0) | ~((pieces >= 0) & (pieces <= MAX_PIECES))
    rows = np.flatnonzero(unsound).tolist()
    for row in rows[:_NAMED_ROWS]:
        place = faults.at("jobs", row)
        times.check_time(place.at("arrival"), jobs[row].arrival)
        times.check_time_if_given(place.at("due"), jobs[row].due)
        check_known(place.at("type"), jobs[row].type, types, "job type")
        place.at("pieces").number(jobs[row].pieces, at_most=MAX_PIECES)
    faults.at("jobs").require(len(rows) <= _NAMED_ROWS, f"{len(rows):,} of these jobs have faults")
    order = np.argsort(arrival_s, kind="stable")
    return Day(Jobs(arrival_s[order], job_type[order], pieces[order], priority[order], due_s[order], order))


def _check_rates(faults: Faults, drawn: DrawnJobs) -> bool:
    start, rates, place = drawn.start or "00:00", drawn.jobs_per_hour, faults.at("jobs_per_hour")
    return (
        times.check_time(faults.at("start"), start)
        and check_count(place, rates, 1, math.ceil((times.WEEK_S - times.seconds(start)) / times.HOUR_S))
        and faults.column("jobs_per_hour", np.array(rates), at_most=MAX_DAY_JOBS)
        and place.require(sum(rates) <= MAX_DAY_JOBS, f"sum to {sum(rates):,.0f} jobs; the most is {MAX_DAY_JOBS:,}")
    )


def _check_mix(faults: Faults, drawn: DrawnJobs, types: dict[str, int]) -> bool:
    if not check_count(faults.at("mix"), drawn.mix, 0, MAX_TYPES):
        return False
    sound, with_shares = True, any(entry.HasField("share") for entry in drawn.mix)
    for index, entry in enumerate(drawn.mix):
        place = faults.at("mix", index)
        sound &= check_known(place.at("type"), entry.type, types, "job type")
        sound &= place.at("share").require(
            entry.HasField("share") == with_shares, "is missing; give all shares or none"
        )
        sound &= place.at("share").number(entry.share, at_most=1, hint="0.25 means 25%")
        sound &= times.check_time_if_given(place.at("due"), entry.due)
        if entry.pieces.WhichOneof("kind"):
            sound &= check_distribution(place.at("pieces"), entry.pieces, at_most=MAX_PIECES)
    return sound and (not with_shares or check_shares(faults.at("mix"), [entry.share for entry in drawn.mix]))
