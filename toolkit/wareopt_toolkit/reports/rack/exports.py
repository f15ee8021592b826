"""A rack as tables to take away: its beams, its slots and its materials."""

from collections.abc import Iterator

from wareopt.v1.rack_pb2 import BayLevel, Rack, RackEvaluation
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt_toolkit.reports.document import Cell, Sheet
from wareopt_toolkit.reports.rack import loads
from wareopt_toolkit.reports.rack.profiles import profile_name, slots_per_level
from wareopt_toolkit.reports.wording import Lengths, rounded_down

_MOST_SLOTS = 1_000_000  # As in `list_slots`, and about what a spreadsheet holds.
_DECIMALS = 6
_LIMIT_DECIMALS = 3
_LEAST_BAY_DIGITS = 3


def sheet(rack: Rack | None, response: EvaluateResponse | OptimizeResponse, lengths: Lengths) -> Sheet:
    """A row for each beam; a profile with no beams has one row, so that its bays are not lost."""
    result = _scored(response)
    header: list[Cell] = ["profile", "bays", "fixed", "beam"]
    header += [f"elevation_{lengths.unit}", f"opening_below_{lengths.unit}"]
    if has_limits := loads.has_limits(result):
        header += ["beam_type", f"slot_limit_{lengths.weights.unit}"]
    rows: Sheet = []
    for index, profile in enumerate(result.profiles):
        bays: list[Cell] = [profile_name(index), profile.count, str(profile.fixed).lower()]
        for beam, sizes_m in enumerate(zip(profile.beam_elevations_m, profile.openings_m, strict=True), start=1):
            rows.append([*bays, beam, *(round(lengths.value(size_m), _DECIMALS) for size_m in sizes_m)])
            if has_limits:
                rows[-1] += [profile.levels[beam].beam, _limit(profile.levels[beam], lengths)]
        if not profile.beam_elevations_m:
            rows.append([*bays, *[""] * (len(header) - len(bays))])
    return [header, *rows]


def sheets(rack: Rack | None, response: EvaluateResponse | OptimizeResponse, lengths: Lengths) -> dict[str, Sheet]:
    result = _scored(response)
    materials: Sheet = [["name", "count", "price", "amount", "reused", "left_over"]]
    materials += [
        [line.name, line.count, line.price, round(line.count * line.price, 2), line.reused_count, line.spare_count]
        for line in response.rack.materials
    ]
    slots = list(_slots(result, lengths)) if 0 < result.slot_count <= _MOST_SLOTS else []
    return {name: rows for name, rows in (("slots", slots), ("materials", materials)) if len(rows) > 1}


def _scored(response: EvaluateResponse | OptimizeResponse) -> RackEvaluation:
    return response.rack.evaluation if isinstance(response, OptimizeResponse) else response.rack


def _slots(result: RackEvaluation, lengths: Lengths) -> Iterator[list[Cell]]:
    """From the profiles, so that any result has its slots, whether or not its request had `list_slots`."""
    yield [
        *("location", "bay", "level", "position", "profile"),
        *(f"elevation_{lengths.unit}", f"usable_height_{lengths.unit}", f"limit_{lengths.weights.unit}"),
        "put_away_order",
    ]
    positions = range(1, slots_per_level(result) + 1)
    digits, first = max(len(str(result.bay_count)), _LEAST_BAY_DIGITS), 1
    for index, profile in enumerate(result.profiles):
        levels = [[profile_name(index), *_level(level, lengths)] for level in profile.levels]
        for bay in range(first, first + profile.count):
            for level, cells in enumerate(levels):
                # With its letters, no spreadsheet takes a location for a date.
                yield from ([f"B{bay:0{digits}}-L{level:02}-P{at}", bay, level, at, *cells] for at in positions)
        first += profile.count


def _level(level: BayLevel, lengths: Lengths) -> list[Cell]:
    usable = round(lengths.value(max(level.usable_height_m, 0)), _DECIMALS)
    return [
        round(lengths.value(level.elevation_m), _DECIMALS),
        usable if level.HasField("usable_height_m") else "",
        _limit(level, lengths),
        level.put_away_order,
    ]


def _limit(level: BayLevel, lengths: Lengths) -> Cell:
    return rounded_down(lengths.weights.value(level.limit_kg), _LIMIT_DECIMALS) if level.HasField("limit_kg") else ""
