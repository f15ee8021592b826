"""A rack's tables, and its beam elevations for export."""

from collections.abc import Callable, Iterable
from string import ascii_uppercase

from wareopt.v1.rack_pb2 import BayProfile, Rack, RackEvaluation, RackPlan
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt_toolkit.reports.document import Sheet, Table
from wareopt_toolkit.reports.wording import Lengths, percent, with_spread

_COMPARED: dict[str, Callable[[RackEvaluation], str]] = {
    "Pallets racked": lambda result: with_spread(result.racked_share, percent),
    "Bays": lambda result: f"{result.bay_count:,}",
    "Beam pairs": lambda result: f"{result.beam_count:,}",
    "Pallet slots": lambda result: f"{result.slot_count:,}",
    "Mean pallets on the floor": lambda result: with_spread(result.floor_pallets),
    "Time with a clear floor": lambda result: with_spread(result.clear_floor_share, percent),
}


def profile_name(index: int) -> str:
    """A to Z, then AA, as a spreadsheet names its columns."""
    return (profile_name(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]


def profiles(result: RackEvaluation, lengths: Lengths) -> Table:
    rows = [
        [
            profile_name(index) + (" (fixed)" if profile.fixed else ""),
            f"{profile.count:,}",
            _heights(profile.beam_elevations_m, lengths),
            _heights(profile.openings_m, lengths),
            lengths.bare(profile.top_opening_m) if profile.HasField("top_opening_m") else "no limit",
        ]
        for index, profile in enumerate(result.profiles)
    ]
    columns = [
        "Profile",
        "Bays",
        *(f"{name} ({lengths.unit})" for name in ("Beam elevations", "Openings", "Top level")),
    ]
    caption = "From the floor up. An elevation is to the top of the beam; an opening is the clear height under it."
    return Table("Bay profiles", columns, rows, "<><<", caption, main=True)


def openings(result: RackEvaluation, lengths: Lengths, *, main: bool) -> Table:
    rows = [
        [
            lengths(use.opening_m) if use.HasField("opening_m") else "top level",
            f"{use.slot_count:,}",
            percent(use.utilization),
            percent(use.pallet_share),
        ]
        for use in result.openings
    ]
    return Table("Use of each opening size", ["Opening", "Slots", "Occupied", "Share of arrivals"], rows, main=main)


def height_bands(result: RackEvaluation, lengths: Lengths, *, main: bool) -> Table:
    rows = [
        [
            f"{lengths.bare(band.above_m)} to {lengths(band.up_to_m)}",
            *map(percent, (band.pallet_share, band.racked_share)),
        ]
        for band in result.height_bands
    ]
    return Table("Pallets by height", ["Height", "Share of arrivals", "Racked"], rows, main=main)


def before_and_after(design: RackPlan) -> Table:
    rows = [[name, show(design.baseline), show(design.evaluation)] for name, show in _COMPARED.items()]
    shown = rows if design.HasField("baseline") else []
    return Table("Before and after", ["", "Installed", "Planned"], shown, main=True)


def work(design: RackPlan, lengths: Lengths) -> Table:
    """What to keep, re-beam and buy, where a rack is installed."""
    planned = design.evaluation.profiles
    to_buy, to_keep = [profile.count for profile in planned], [profile.count for profile in design.baseline.profiles]
    rows = []
    for job in design.rebeamings:
        to_buy[job.planned_index] -= job.count
        to_keep[job.installed_index] -= job.count
        moves = _heights(job.remove_elevations_m, lengths), _heights(job.add_elevations_m, lengths)
        rows.append(
            [f"Re-beam, group {job.installed_index + 1}", f"{job.count:,}", profile_name(job.planned_index), *moves]
        )
    for group, installed in enumerate(design.baseline.profiles):
        for index, profile in enumerate(planned):
            if _same_bays(installed, profile) and (kept := min(to_keep[group], to_buy[index])):
                to_buy[index] -= kept
                to_keep[group] -= kept
                rows.append([f"Keep, group {group + 1}", f"{kept:,}", profile_name(index), "", ""])
    for index, bays in enumerate(to_buy):
        if bays and design.HasField("baseline"):
            rows.append(
                ["Buy", f"{bays:,}", profile_name(index), "", _heights(planned[index].beam_elevations_m, lengths)]
            )
    columns = ["Work", "Bays", "Profile", f"Take out beams at ({lengths.unit})", f"Put in beams at ({lengths.unit})"]
    caption = "The groups of installed bays are numbered from 1, in the order in which they were given."
    return Table("What to do", columns, rows, "<><<<", caption, main=True)


def _same_bays(one: BayProfile, other: BayProfile) -> bool:
    first, second = one.beam_elevations_m, other.beam_elevations_m
    alike = len(first) == len(second) and all(abs(a - b) < 1e-6 for a, b in zip(first, second, strict=True))
    return alike and one.fixed == other.fixed


def frontier(design: RackPlan, target: float | None) -> Table:
    rows = [[f"{point.bay_count:,}", percent(point.racked_share, target)] for point in design.frontier]
    caption = "The best design found for each size, as the search scored it."
    return Table("What more or fewer bays would do", ["Bays", "Pallets racked"], rows, caption=caption)


def sheet(rack: Rack | None, response: EvaluateResponse | OptimizeResponse, lengths: Lengths) -> Sheet:
    """A row for each beam; a profile with no beams has one row, so that its bays are not lost."""
    result = response.rack.evaluation if isinstance(response, OptimizeResponse) else response.rack
    rows: Sheet = [["profile", "bays", "fixed", "beam", f"elevation_{lengths.unit}", f"opening_below_{lengths.unit}"]]
    for index, profile in enumerate(result.profiles):
        beams: Sheet = [
            [beam + 1, lengths.value(elevation), lengths.value(profile.openings_m[beam])]
            for beam, elevation in enumerate(profile.beam_elevations_m)
        ]
        for cells in beams or [["", "", ""]]:
            rows.append([profile_name(index), profile.count, str(profile.fixed).lower(), *cells])
    return rows


def _heights(metres: Iterable[float], lengths: Lengths) -> str:
    return ", ".join(map(lengths.bare, metres)) or "none"
