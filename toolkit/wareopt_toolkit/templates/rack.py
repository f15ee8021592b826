"""A rack problem that replays a table's history."""

import dataclasses
import math
import os
import re
from pathlib import Path
from typing import Any

import yaml
from google.protobuf.json_format import MessageToDict

from wareopt.v1.rack_pb2 import History
from wareopt.v1.service_pb2 import CalibrateResponse
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.problems.reader import EVALUATE_ONLY
from wareopt_toolkit.problems.references import TABLE
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.templates.draft import Draft, as_data, as_yaml, comment, flag, setting
from wareopt_toolkit.templates.options import FRAME_DEFAULTS, RackOptions

# Each option's field, and what it means.
_SETTINGS = {
    "max_beam_height": ("frame.max_beam_height_m", "the highest that a beam may be: the truck's reach"),
    "beam_thickness": ("frame.beam_thickness_m", "a beam's own height"),
    "pallets_per_level": ("frame.pallets_per_level", "slots side by side in a bay"),
    "pitch": ("frame.pitch_m", "between the holes in an upright; leave out for any elevation"),
    "clearance": ("frame.clearance_m", "kept free above each pallet"),
    "ceiling": ("frame.ceiling_m", "where the top level ends; leave out for no limit"),
    "target_share": ("goal.target_share", "of the pallets must get a slot"),
    "max_profiles": ("goal.max_profiles", "different beam layouts"),
}


class RackDraft(Draft):
    def __init__(self, options: RackOptions, table: object, reading: TableOptions) -> None:
        super().__init__("rack", table, reading)
        self._options, self._rack = options, self.problem.rack
        for option, (path, _) in _SETTINGS.items():
            value = getattr(options, option) or FRAME_DEFAULTS.get(option)
            self.take(option, None if value == "none" else value, self.problem, path)
        self.origins.locators["rack", "bays"] = lambda _: "--bays"
        for written in options.bays or ():
            if not (bays := re.fullmatch(r"(\d{1,9}) ?[x*] ?(\d{1,9})", written.lower())):
                raise InputError(f"--bays: {quoted(written)} is not a count of bays and of beams in each, such as 60x6")
            self._rack.bays.add(count=int(bays[1]), even_beams=int(bays[2]))
        if 0 < self._rack.goal.target_share < 1:
            self.request.rack.target_share = self._rack.goal.target_share
        history = self._rack.history
        history.arrival_s[:], history.departure_s[:], history.height_m[:] = [0], [1], [0.5]

    def text(self, response: CalibrateResponse, folder: Path | None) -> str:
        in_files = len(self.table.files) == len(self.table.parts)
        return self._text(
            response,
            self._reference(folder) if in_files else MessageToDict(self._history(), preserving_proto_field_name=True),
        )

    def as_problem(self, response: CalibrateResponse) -> dict[str, Any]:
        problem: dict[str, Any] = yaml.safe_load(self._text(response, {}))
        if not self._options.fitted:
            problem["rack"]["history"] = self._history()
        return problem

    def _history(self) -> History:
        log = self.request.rack
        return History(**{name: getattr(log, name) for name in History.DESCRIPTOR.fields_by_name})

    def _text(self, response: CalibrateResponse, history: dict[str, Any]) -> str:
        fit = response.rack
        fitted, installed = self._options.fitted, bool(self._rack.bays)
        given = [{"count": bays.count, "even_beams": bays.even_beams} for bays in self._rack.bays]
        bays = {"bays": given or [self._plain_bays(fit.replay_slots)]}
        lines = [
            comment(f"A rack for the {fit.pallet_count:,} pallets in {self.table.name}."),
            comment("Values marked DEFAULT were not given. Put in your own before you rely on the answer."),
            "rack:",
            *self._section("frame"),
            *self._section("goal"),
            "  # growth_factor: 1.2  # what if 20% more pallets come?",
            comment("Installed bays: `evaluate` scores them, and `optimize` adds to them and moves their beams.", 2),
            as_yaml(bays, 2, commented=not installed),
            comment("The pallets as they came. Keep this or `demand`.", 2),
            as_yaml({"history": history}, 2, commented=fitted),
            comment(
                f"Distributions fitted to them. With {fit.model_slots:,} slots these promise to rack "
                f"{fit.model_share:.1%}, where the history racks {fit.replay_share:.1%}.",
                2,
            ),
            as_yaml({"demand": as_data(fit.demand)}, 2, commented=not fitted),
        ]
        if not installed:
            lines += [
                comment(
                    "Only `evaluate` reads this. DEFAULT: a plain rack whose every opening fits the tallest pallet."
                ),
                comment("Take it out if you give installed bays above."),
                as_yaml({EVALUATE_ONLY: {"rack": bays}}, 0),
            ]
        return "\n".join(lines) + "\n"

    def defaults(self) -> list[str]:
        unset = {option: value for option, value in FRAME_DEFAULTS.items() if not getattr(self._options, option)}
        return [f"{flag(option)} {value.replace(' ', '')}" for option, value in unset.items()]

    def _reference(self, folder: Path | None) -> dict[str, Any]:
        table = self.table.files[0].resolve()
        # Beside or below each other, the two files can be moved together.
        near = folder and (table.is_relative_to(folder.resolve()) or table.is_relative_to(Path.cwd()))
        name = Path(os.path.relpath(table, folder.resolve())) if folder and near else table
        options = {key: value for key, value in dataclasses.asdict(self.reading).items() if value}
        if "columns" in options:
            options["columns"] = dict(entry.split("=", 1) for entry in options["columns"])
        return {TABLE: name.as_posix(), **options}

    def _section(self, section: str) -> list[str]:
        values = {field.name: value for field, value in getattr(self._rack, section).ListFields()}
        lines = [f"  {section}:"]
        for option, (path, meaning) in _SETTINGS.items():
            if path.startswith(section):
                name, mark = path.partition(".")[2], "" if getattr(self._options, option) else "DEFAULT: "
                lines.append(setting(name, values.get(name), mark + meaning))
        return lines

    def _plain_bays(self, slots: int) -> dict[str, int]:
        frame = self._rack.frame
        needed_m = max(height for height in self.request.rack.height_m if height > 0) + frame.clearance_m
        pitch_m = frame.pitch_m or 1e-6
        level_m = math.ceil((needed_m + frame.beam_thickness_m) / pitch_m - 1e-6) * pitch_m
        beams = math.floor(frame.max_beam_height_m / level_m + 1e-9)
        top_m = math.floor(frame.max_beam_height_m / max(beams, 1) / pitch_m + 1e-6) * pitch_m * beams
        top_fits = not frame.HasField("ceiling_m") or frame.ceiling_m - top_m >= needed_m - 1e-9
        count = math.ceil(slots / (max(beams + top_fits, 1) * frame.pallets_per_level))
        return {"count": max(count, 1), "even_beams": beams}
