"""What to buy, and the work on an installed rack."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from wareopt.v1.rack_pb2 import MATERIAL_KIND_BAY, MATERIAL_KIND_BEAM_MOVE, BayProfile, Material, Rack, RackPlan
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.rack.profiles import profile_name
from wareopt_toolkit.reports.wording import Lengths, money

_SAME_ELEVATION_M = 1e-6


def materials(rack: Rack | None, lines: Sequence[Material], lengths: Lengths, *, is_order: bool) -> Table:
    is_priced = any(line.price for line in lines)
    reuses = any(line.reused_count or line.spare_count for line in lines)
    columns: dict[str, Callable[[Material], str]] = {"Item": lambda line: _item(rack, line, lengths)}
    if reuses:
        columns["Reused"] = lambda line: f"{line.reused_count:,}"
        columns["Left over"] = lambda line: f"{line.spare_count:,}"
    columns["To order" if is_order else "Count"] = lambda line: f"{line.count:,}"
    if is_priced:
        columns["Price each"] = lambda line: money(line.price)
        columns["Amount"] = lambda line: money(line.count * line.price)
    rows = [[show(line) for show in columns.values()] for line in lines]
    if is_priced:
        rows.append(["Total", *[""] * (len(columns) - 2), money(sum(line.count * line.price for line in lines))])
    caption = "Beams count in pairs, front and back. The upright frame that ends each row is not counted."
    # Without prices or types of beam, the key figures have said it all.
    adds_more = is_priced or reuses or (rack is not None and bool(rack.frame.beams))
    return Table("Materials", list(columns), rows, "<", caption, adds_more, leading=is_priced, has_total=is_priced)


def _item(rack: Rack | None, line: Material, lengths: Lengths) -> str:
    if line.kind == MATERIAL_KIND_BAY:
        return "Bay, without beams"
    if line.kind == MATERIAL_KIND_BEAM_MOVE:
        return "Moving a beam pair"
    for beam in () if rack is None else rack.frame.beams:
        if beam.name == line.name:
            return f"Beam pair: {beam.name} ({lengths(beam.thickness_m)}, {lengths.weights.limit(beam.capacity_kg)})"
    return "Beam pair" if line.name == "beam" else f"Beam pair: {line.name}"


def work(design: RackPlan, lengths: Lengths) -> Table:
    """What to keep, re-beam and buy, where a rack is installed."""
    columns = ["Work", "Bays", "Profile", f"Take out beams at ({lengths.unit})", f"Put in beams at ({lengths.unit})"]
    caption = "The groups of installed bays are numbered from 1, in the order in which they were given."
    rows = list(_jobs(design, lengths)) if design.HasField("baseline") else []
    return Table("What to do", columns, rows, "<><<<", caption, main=True)


def _jobs(design: RackPlan, lengths: Lengths) -> Iterator[list[str]]:
    installed, planned = design.baseline.profiles, design.evaluation.profiles
    to_keep, to_buy = [profile.count for profile in installed], [profile.count for profile in planned]

    def assign(action: str, group: int, index: int, bays: int) -> list[str]:
        to_keep[group] -= bays
        to_buy[index] -= bays
        return [f"{action}, group {group + 1}", f"{bays:,}", profile_name(index)]

    for job in design.rebeamings:
        yield [
            *assign("Re-beam", job.installed_index, job.planned_index, job.count),
            _beams(job.remove_elevations_m, job.remove_beams, lengths),
            _beams(job.add_elevations_m, job.add_beams, lengths),
        ]
    for action, matches in (("Keep", _same_limits), ("Post new limits", _same_steel)):
        for group, before in enumerate(installed):
            for index, after in enumerate(planned):
                if (bays := min(to_keep[group], to_buy[index])) > 0 and matches(before, after):
                    yield [*assign(action, group, index, bays), "", ""]
    for index, (profile, bays) in enumerate(zip(planned, to_buy, strict=True)):
        if bays:
            beams = _beams(profile.beam_elevations_m, [level.beam for level in profile.levels[1:]], lengths)
            yield ["Buy", f"{bays:,}", profile_name(index), "", beams]


def _beams(elevations_m: Sequence[float], types: Sequence[str], lengths: Lengths) -> str:
    beams = zip_longest(map(lengths.bare, elevations_m), types)
    return ", ".join(f"{elevation} ({name})" if name else elevation for elevation, name in beams) or "none"


def _same_steel(one: BayProfile, other: BayProfile) -> bool:
    first, second = one.beam_elevations_m, other.beam_elevations_m
    return (
        (one.fixed, len(first)) == (other.fixed, len(second))
        and all(abs(a - b) < _SAME_ELEVATION_M for a, b in zip(first, second, strict=True))
        and [level.beam for level in one.levels] == [level.beam for level in other.levels]
    )


def _same_limits(one: BayProfile, other: BayProfile) -> bool:
    levels = zip(one.levels, other.levels, strict=False)
    return _same_steel(one, other) and all(math.isclose(a.limit_kg, b.limit_kg) for a, b in levels)
