"""The tables of a rack's profiles and of how it is used."""

from collections.abc import Callable

from wareopt.v1.rack_pb2 import BayProfile, OpeningUse, RackEvaluation, RackPlan
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.rack import loads
from wareopt_toolkit.reports.rack.measures import ARRIVALS, CLEAR_FLOOR, PEAK_FLOOR, STOCK
from wareopt_toolkit.reports.rack.profiles import heights, limit, profile_name, usable_height
from wareopt_toolkit.reports.wording import Lengths, percent, with_spread

_COMPARED: dict[str, Callable[[RackEvaluation], str]] = {
    ARRIVALS.label: lambda result: with_spread(result.racked_share, percent),
    STOCK.label: lambda result: with_spread(result.stock_share, percent),
    "Mean on the floor": lambda result: with_spread(result.floor_pallets),
    PEAK_FLOOR.label: lambda result: f"{result.peak_floor_pallets:,}",
    CLEAR_FLOOR.label: lambda result: with_spread(result.clear_floor_share, percent),
    "Bays": lambda result: f"{result.bay_count:,}",
    "Beam pairs": lambda result: f"{result.beam_count:,}",
    "Pallet slots": lambda result: f"{result.slot_count:,}",
}


def profiles(result: RackEvaluation, lengths: Lengths) -> Table:
    columns: dict[str, Callable[[BayProfile], str]] = {
        f"Beam elevations ({lengths.unit})": lambda profile: heights(profile.beam_elevations_m, lengths)
    }
    if loads.has_limits(result):
        columns["Beams"] = lambda profile: " / ".join(level.beam for level in profile.levels[1:] if level.beam)
        columns[f"Slot limits ({lengths.weights.unit})"] = lambda profile: " / ".join(
            limit(level, lengths) for level in profile.levels[1:]
        )
        caption = "From the floor up. An elevation is to the top of the beam; a limit is for one pallet on it."
    else:
        columns[f"Openings ({lengths.unit})"] = lambda profile: heights(profile.openings_m, lengths)
        columns[f"Top level ({lengths.unit})"] = lambda profile: (
            lengths.bare(profile.top_opening_m) if profile.HasField("top_opening_m") else "no limit"
        )
        caption = "From the floor up. An elevation is to the top of the beam; an opening is the clear height under it."
    rows = [
        [
            profile_name(index) + (" (fixed)" if profile.fixed else ""),
            f"{profile.count:,}",
            *(show(profile) for show in columns.values()),
        ]
        for index, profile in enumerate(result.profiles)
    ]
    align = "<><<<" if loads.has_limits(result) else "<><<"
    return Table("Bay profiles", ["Profile", "Bays", *columns], rows, align, caption, main=True)


def openings(result: RackEvaluation, lengths: Lengths, *, main: bool) -> Table:
    columns: dict[str, Callable[[OpeningUse], str]] = {
        "Opening": lambda use: lengths(use.opening_m) if use.HasField("opening_m") else "top level"
    }
    if loads.has_limits(result):
        columns[f"Tallest pallet ({lengths.unit})"] = lambda use: usable_height(use, lengths)
        columns[f"Limit ({lengths.weights.unit})"] = lambda use: limit(use, lengths)
    columns["Slots"] = lambda use: f"{use.slot_count:,}"
    columns["Occupied"] = lambda use: percent(use.utilization)
    columns["Share of arrivals"] = lambda use: percent(use.pallet_share)
    rows = [[show(use) for show in columns.values()] for use in result.openings]
    caption = "In put-away order: a pallet takes the first of these that it fits and that has a free slot."
    return Table("Use of each kind of slot", list(columns), rows, caption=caption, main=main)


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
    rows = [row for row in rows if row[0] != STOCK.label or design.evaluation.HasField("stock_share")]
    shown = rows if design.HasField("baseline") and design.evaluation.slot_count else []
    return Table("Before and after", ["", "Installed", "Planned"], shown, main=True)
