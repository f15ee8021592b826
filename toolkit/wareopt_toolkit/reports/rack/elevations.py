"""Each profile from the front, with its heights to scale."""

import math
from dataclasses import dataclass, field

from wareopt.v1.rack_pb2 import BayProfile, Rack, RackEvaluation
from wareopt_toolkit.reports.charts import Axis, Box, Boxes, Chart, Ink, Mark, Note, Rule
from wareopt_toolkit.reports.rack.tables import profile_name
from wareopt_toolkit.reports.wording import Lengths, count

_MOST_IN_A_ROW = 5
_MOST_DRAWN = 25
_MOST_SLOTS_DRAWN = 8
_BAY_WIDTH, _UPRIGHT_WIDTH = 0.56, 0.018  # Of the room that each profile has.
_LABEL_HEIGHT_IN = 0.135
_CAPTION = "Heights are to scale, widths are not. Beside each beam: its top above the floor. Inside: the clear opening."


def drawings(rack: Rack | None, result: RackEvaluation, lengths: Lengths) -> list[Chart]:
    profiles = list(result.profiles[:_MOST_DRAWN])
    if not profiles:
        return []
    slots = result.slot_count // max(1, result.beam_count + result.bay_count)
    open_top_m = max((band.up_to_m for band in result.height_bands), default=1.0)
    top_m = max(_levels(profile, open_top_m)[-1][1] for profile in profiles)
    height_in = min(8.0, max(3.3, 1 + 0.24 * max(len(profile.openings_m) for profile in profiles)))
    charts = []
    in_a_row = math.ceil(len(profiles) / math.ceil(len(profiles) / _MOST_IN_A_ROW))
    room = max(in_a_row, 4)
    for first in range(0, len(profiles), in_a_row):
        row = profiles[first : first + in_a_row]
        sketch = _Sketch(lengths, min(max(slots, 1), _MOST_SLOTS_DRAWN), top_m * _LABEL_HEIGHT_IN / (height_in - 0.4))
        for place, profile in enumerate(row):
            sketch.add(profile, place + (room - len(row)) / 2, profile_name(first + place), open_top_m)
        ceiling_m = 0.0 if rack is None else rack.frame.ceiling_m
        charts.append(
            Chart(
                "Where the beams go" + (", continued" if first else ""),
                _CAPTION + _left_out(result),
                sketch.marks() + ([Rule("Ceiling", "y", lengths.value(ceiling_m))] if ceiling_m else []),
                Axis(low=0, high=room, named_ticks=sketch.names, grid=False),
                Axis(f"Height ({lengths.unit})", 0, lengths.value(top_m) * 1.02, grid=False),
                height_in,
                wide=True,
            )
        )
    return charts


def _left_out(result: RackEvaluation) -> str:
    others = len(result.profiles) - _MOST_DRAWN
    return f" The table has {count(others, 'more profile')}." if others > 0 else ""


def _levels(profile: BayProfile, open_top_m: float) -> list[tuple[float, float]]:
    """The bottom and top of each level's clear space, in metres."""
    top = profile.top_opening_m if profile.HasField("top_opening_m") else open_top_m
    bottoms = [0.0, *profile.beam_elevations_m]
    return [(bottom, bottom + clear) for bottom, clear in zip(bottoms, [*profile.openings_m, top], strict=True)]


@dataclass
class _Sketch:
    lengths: Lengths
    slots: int
    label_height_m: float
    spaces: list[Box] = field(default_factory=list)
    uprights: list[Box] = field(default_factory=list)
    beams: list[Box] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    names: list[tuple[float, str]] = field(default_factory=list)

    def add(self, profile: BayProfile, place: float, name: str, open_top_m: float) -> None:
        left = place + 0.06
        right, middle = left + _BAY_WIDTH, left + _BAY_WIDTH / 2
        levels = _levels(profile, open_top_m)
        self.names.append((middle, f"{name}: {count(profile.count, 'bay')}" + (", fixed" if profile.fixed else "")))
        upright_m = levels[-1][0] + 0.3 * (levels[-1][1] - levels[-1][0])
        self.uprights += [self._box(x, x + _UPRIGHT_WIDTH, 0, upright_m) for x in (left - _UPRIGHT_WIDTH, right)]
        for bottom, top in levels:
            self._add_slots(left, bottom, top)
            unlimited = bottom == levels[-1][0] and not profile.HasField("top_opening_m")
            if top - bottom >= self.label_height_m:
                text = "any height" if unlimited else self.lengths.bare(top - bottom)
                self.notes.append(
                    Note(text, middle, self.lengths.value(0.53 * bottom + 0.47 * top), ink=Ink.BROWN, backing=Ink.SAND)
                )
        labelled_m = -math.inf
        for (_, underside), elevation in zip(levels, profile.beam_elevations_m, strict=False):
            # A beam too thin to see is drawn as a hairline.
            self.beams.append(self._box(left, right, min(underside, elevation - self.label_height_m / 12), elevation))
            if elevation - labelled_m >= self.label_height_m:
                self.notes.append(Note(self.lengths(elevation), right + 0.04, self.lengths.value(elevation), "left"))
                labelled_m = elevation

    def marks(self) -> list[Mark]:
        parts = [("Pallet slot", self.spaces, Ink.SAND), ("Beam", self.beams, Ink.ORANGE)]
        return [*(Boxes(*part) for part in parts), Boxes("Upright", self.uprights, Ink.BLUE), *self.notes]

    def _add_slots(self, left: float, bottom: float, top: float) -> None:
        width, gap = _BAY_WIDTH / self.slots, 0.012
        for slot in range(self.slots):
            start = left + slot * width
            self.spaces.append(self._box(start + gap, start + width - gap, bottom, top - 0.06 * (top - bottom)))

    def _box(self, left: float, right: float, bottom_m: float, top_m: float) -> Box:
        return Box(left, right, self.lengths.value(bottom_m), self.lengths.value(top_m))
