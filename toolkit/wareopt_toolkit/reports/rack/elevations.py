"""Each profile from the front, with its heights to scale."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from wareopt.v1.rack_pb2 import BayLevel, BayProfile, Rack, RackEvaluation
from wareopt_toolkit.reports.charts import Axis, Box, Boxes, Chart, Ink, Mark, Note, Rule
from wareopt_toolkit.reports.rack import loads
from wareopt_toolkit.reports.rack.profiles import profile_name, slots_per_level
from wareopt_toolkit.reports.wording import Lengths, count, shortened

_MOST_IN_A_ROW, _LEAST_ROOM = 5, 4
_MOST_DRAWN = 25
_MOST_SLOTS_DRAWN = 8
_BAY_WIDTH, _UPRIGHT_WIDTH = 0.56, 0.018  # Of the room that each profile has.
_LABEL_HEIGHT_IN = 0.135
_LONGEST_BEAM_NAME = 12
_BEAM_INKS = (Ink.ORANGE, Ink.GREEN, Ink.PURPLE, Ink.RED, Ink.OLIVE, Ink.PINK, Ink.DARK)
_CAPTION = (
    "Heights are to scale, widths are not. Beside each beam: its top above the floor{}. Inside: the clear opening{}."
)


def drawings(rack: Rack | None, result: RackEvaluation, lengths: Lengths) -> list[Chart]:
    profiles = list(result.profiles[:_MOST_DRAWN])
    if not profiles:
        return []
    slots, has_limits = slots_per_level(result), loads.has_limits(result)
    caption = _CAPTION.format(*((", and its type", ", and one pallet's limit") if has_limits else ("", "")))
    open_top_m = max((band.up_to_m for band in result.height_bands), default=1.0)
    top_m = max(_levels(profile, open_top_m)[-1][1] for profile in profiles)
    level_in = _LABEL_HEIGHT_IN * (4 if has_limits else 1.8)
    height_in = min(8.0, max(3.3, 1 + level_in * max(len(profile.openings_m) for profile in profiles)))
    inks = _beam_inks(profiles)
    charts = []
    in_a_row = math.ceil(len(profiles) / math.ceil(len(profiles) / (_LEAST_ROOM if has_limits else _MOST_IN_A_ROW)))
    room = max(in_a_row, _LEAST_ROOM)
    for first in range(0, len(profiles), in_a_row):
        row = profiles[first : first + in_a_row]
        sketch = _Sketch(lengths, min(max(slots, 1), _MOST_SLOTS_DRAWN), top_m * _LABEL_HEIGHT_IN / (height_in - 0.4))
        for place, profile in enumerate(row):
            sketch.add(profile, place + (room - len(row)) / 2, profile_name(first + place), open_top_m)
        ceiling_m = 0.0 if rack is None else rack.frame.ceiling_m
        charts.append(
            Chart(
                "Where the beams go" + (", continued" if first else ""),
                caption + _left_out(result),
                sketch.marks(inks) + ([Rule("Ceiling", "y", lengths.value(ceiling_m))] if ceiling_m else []),
                Axis(low=0, high=room, named_ticks=sketch.names, grid=False),
                Axis(f"Height ({lengths.unit})", 0, lengths.value(top_m) * 1.02, grid=False),
                height_in,
                wide=True,
            )
        )
    return charts


def _beam_inks(profiles: list[BayProfile]) -> dict[str, Ink]:
    """A colour for each type of beam, from the thinnest; or none, if the types are too many to tell apart."""
    types = sorted({(level.beam_thickness_m, level.beam) for each in profiles for level in each.levels if level.beam})
    return (
        {} if len(types) > len(_BEAM_INKS) else {name: ink for (_, name), ink in zip(types, _BEAM_INKS, strict=False)}
    )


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
    beams: dict[str, list[Box]] = field(default_factory=lambda: defaultdict(list))
    notes: list[Note] = field(default_factory=list)
    names: list[tuple[float, str]] = field(default_factory=list)

    def add(self, profile: BayProfile, place: float, name: str, open_top_m: float) -> None:
        left = place + 0.06
        right, middle = left + _BAY_WIDTH, left + _BAY_WIDTH / 2
        levels = _levels(profile, open_top_m)
        self.names.append((middle, f"{name}: {count(profile.count, 'bay')}" + (", fixed" if profile.fixed else "")))
        upright_m = levels[-1][0] + 0.3 * (levels[-1][1] - levels[-1][0])
        self.uprights += [self._box(x, x + _UPRIGHT_WIDTH, 0, upright_m) for x in (left - _UPRIGHT_WIDTH, right)]
        details = list(profile.levels) or [BayLevel()] * len(levels)
        for (bottom, top), level in zip(levels, details, strict=True):
            self._add_slots(left, bottom, top)
            unlimited = bottom == levels[-1][0] and not profile.HasField("top_opening_m")
            self._label_opening("any" if unlimited else self.lengths.bare(top - bottom), level, middle, bottom, top)
        labelled_m = -math.inf
        for (_, underside), (elevation, _), level in zip(levels, levels[1:], details[1:], strict=False):
            # A beam too thin to see is drawn as a hairline.
            bottom = min(underside, elevation - self.label_height_m / 12)
            self.beams[level.beam].append(self._box(left, right, bottom, elevation))
            lines = [self.lengths(elevation), *([shortened(level.beam, _LONGEST_BEAM_NAME)] if level.beam else [])]
            for line, text in enumerate(lines[: int(min((elevation - labelled_m) / self.label_height_m, len(lines)))]):
                at = self.lengths.value(elevation - line * self.label_height_m)
                self.notes.append(Note(text, right + 0.04, at, "left"))
            if elevation - labelled_m >= self.label_height_m:
                labelled_m = elevation

    def marks(self, inks: dict[str, Ink]) -> list[Mark]:
        beams = [Boxes(f"Beam: {name}", self.beams[name], ink) for name, ink in inks.items()] or [
            Boxes("Beam", [box for boxes in self.beams.values() for box in boxes], Ink.ORANGE)
        ]
        spaces, uprights = Boxes("Pallet slot", self.spaces, Ink.SAND), Boxes("Upright", self.uprights, Ink.BLUE)
        return [spaces, *beams, uprights, *self.notes]

    def _label_opening(self, height: str, level: BayLevel, x: float, bottom: float, top: float) -> None:
        text = f"{height} | {self.lengths.weights.limit(level.limit_kg)}" if level.HasField("limit_kg") else height
        if top - bottom >= self.label_height_m:
            y = self.lengths.value(0.53 * bottom + 0.47 * top)
            self.notes.append(Note(text, x, y, ink=Ink.BROWN, backing=Ink.SAND))

    def _add_slots(self, left: float, bottom: float, top: float) -> None:
        width, gap = _BAY_WIDTH / self.slots, 0.012
        for slot in range(self.slots):
            start = left + slot * width
            self.spaces.append(self._box(start + gap, start + width - gap, bottom, top - 0.06 * (top - bottom)))

    def _box(self, left: float, right: float, bottom_m: float, top_m: float) -> Box:
        return Box(left, right, self.lengths.value(bottom_m), self.lengths.value(top_m))
