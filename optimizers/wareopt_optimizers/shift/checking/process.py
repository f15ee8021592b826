"""What makes a Process sound."""

import math
from collections.abc import Collection, Sequence, Sized
from itertools import islice

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.shift_pb2 import JobType, Place, Process, Step
from wareopt_optimizers.runtime.faults import Faults, quoted
from wareopt_optimizers.shift.times import WEEK_S
from wareopt_optimizers.simulation.distribution_checks import check_distribution

MAX_STEPS = 50
MAX_PLACES = 30
MAX_TYPES = 10_000
MAX_PARTS = 100
MAX_COUNT = 1_000_000
MAX_NAME = 200
_SHARE_TOLERANCE = 1e-3
"""Lets three thirds be written 0.333."""


def check_process(faults: Faults, process: Process) -> None:
    """Raises BadRequest at once if the process is missing or too large to look through."""
    sizes_sound = (
        check_count(faults.at("steps"), process.steps, 1, MAX_STEPS)
        & check_count(faults.at("places"), process.places, 0, MAX_PLACES)
        & check_count(faults.at("job_types"), process.job_types, 1, MAX_TYPES)
    )
    if not sizes_sound:
        faults.refuse_if_any()
    _check_names(faults, "steps", process.steps)
    _check_names(faults, "places", process.places)
    _check_names(faults, "job_types", process.job_types)
    steps = {step.name: index for index, step in enumerate(process.steps)}
    for index, step in enumerate(process.steps):
        _check_step(faults.at("steps", index), step)
    for index, place in enumerate(process.places):
        _check_place(faults.at("places", index), place, steps, process.steps)
    for index, job_type in enumerate(process.job_types):
        _check_type(faults.at("job_types", index), job_type, steps)


def check_count(faults: Faults, entries: Sized, fewest: int, most: int) -> bool:
    return faults.require(len(entries) >= fewest, "is empty; give at least one") and faults.require(
        len(entries) <= most, f"has {len(entries):,} entries; the most is {most:,}"
    )


def check_label(faults: Faults, text: str) -> bool:
    return faults.require(len(text) <= MAX_NAME, f"is longer than {MAX_NAME} characters")


def check_known(faults: Faults, name: str, known: Collection[str], noun: str) -> bool:
    if name in known:
        return True
    listed = ", ".join(map(quoted, islice(filter(None, known), 8))) + (" and more" if len(known) > 8 else "")
    faults.add(f"{quoted(name)} is not a {noun} of the process, which has {listed}")
    return False


def check_shares(faults: Faults, shares: Sequence[float]) -> bool:
    total = math.fsum(shares)
    return faults.require(abs(total - 1) <= _SHARE_TOLERANCE + 1e-12, f"the shares must sum to 1, not {total:g}")


def _check_names(faults: Faults, field: str, entries: Sequence[Step | Place | JobType]) -> None:
    seen: set[str] = set()
    for index, entry in enumerate(entries):
        place = faults.at(field, index).at("name")
        if place.require(entry.name, "is missing") and check_label(place, entry.name):
            place.require(entry.name not in seen, f"{quoted(entry.name)} is used twice; names must differ")
        seen.add(entry.name)


def _check_step(faults: Faults, step: Step) -> None:
    if faults.at("role").require(step.role, "is missing; name who does this step"):
        check_label(faults.at("role"), step.role)
    _check_duration(faults.at("duration_s"), step.duration_s)
    if step.HasField("batch"):
        faults.at("batch").at("max_size").number(step.batch.max_size, at_least=1, at_most=MAX_COUNT)
        _check_duration(faults.at("batch").at("duration_s"), step.batch.duration_s)


def _check_duration(faults: Faults, duration_s: Distribution) -> None:
    if duration_s.WhichOneof("kind"):
        check_distribution(faults, duration_s, at_most=WEEK_S, hint="in seconds")


def _check_place(faults: Faults, place: Place, order: dict[str, int], steps: Sequence[Step]) -> None:
    """Places are taken in the order of the steps, so only one that is never free or never freed can deadlock."""
    name = quoted(place.name)
    hint = f"with none of {name} the line would deadlock" if place.count < 1 else ""
    faults.at("count").number(place.count, at_least=1, at_most=MAX_COUNT, hint=hint)
    ends_known = check_known(faults.at("from_step"), place.from_step, order, "step") & check_known(
        faults.at("to_step"), place.to_step, order, "step"
    )
    if not ends_known:
        return
    first, last = order[place.from_step], order[place.to_step]
    faults.at("to_step").require(
        first <= last,
        f"{quoted(place.to_step)} comes before {quoted(place.from_step)}, so {name} would never be given back "
        "and the line would deadlock",
    )
    for step in steps[first:last]:
        faults.require(
            not step.splits,
            f"step {quoted(step.name)} splits jobs while they hold one of {name}; only a span's last step may split",
        )


def _check_type(faults: Faults, job_type: JobType, steps: Collection[str]) -> None:
    if check_count(faults.at("per_piece_s"), job_type.per_piece_s, 0, MAX_STEPS):
        for name, seconds in sorted(job_type.per_piece_s.items()):
            if check_known(faults.at("per_piece_s"), name, steps, "step"):
                faults.at("per_piece_s").number(seconds, at_most=WEEK_S, hint=f"for {quoted(name)}")
    if check_count(faults.at("skips"), job_type.skips, 0, MAX_STEPS):
        for index, name in enumerate(job_type.skips):
            check_known(faults.at("skips", index), name, steps, "step")
    shares, place = job_type.split_shares, faults.at("split_shares")
    if (
        shares
        and check_count(place, shares, 0, MAX_PARTS)
        and faults.column("split_shares", np.array(shares), at_most=1, hint="0.25 means 25%")
    ):
        check_shares(place, shares)
