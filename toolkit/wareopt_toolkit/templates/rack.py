"""A rack problem that replays a table's history."""

import math
import os
import re
from pathlib import Path
from typing import Any

import yaml
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from wareopt.v1.rack_pb2 import History, RackCalibration
from wareopt.v1.service_pb2 import CalibrateResponse
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.problems.reader import EVALUATE_ONLY
from wareopt_toolkit.problems.references import TABLE
from wareopt_toolkit.reports.rack.fits import mismatch
from wareopt_toolkit.tables.options import Companion, HistoryOptions, TableOptions
from wareopt_toolkit.tables.source import Source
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
    "target_share": ("goal.target_share", "of the pallets must get a slot as they come"),
    "target_stock_share": ("goal.target_stock_share", "of the stock must be in the rack"),
    "max_profiles": ("goal.max_profiles", "different beam layouts"),
}


class RackDraft(Draft):
    def __init__(self, options: RackOptions, table: object, reading: TableOptions) -> None:
        super().__init__("rack", table, reading)
        self._options, self._rack = options, self.problem.rack
        for option, (path, _) in _SETTINGS.items():
            value = getattr(options, option) or FRAME_DEFAULTS.get(option)
            if option == "target_stock_share" and not value:
                option, value = "target_share", options.target_share or FRAME_DEFAULTS["target_share"]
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
        items = self._items()
        sources = [self.table, *([items.source] if items else [])]
        if all(len(source.files) == len(source.parts) for source in sources):
            return self._text(response, {self._key(): self._reference(folder)})
        data = {key: MessageToDict(value, preserving_proto_field_name=True) for key, value in self._pallets().items()}
        return self._text(response, data)

    def as_problem(self, response: CalibrateResponse) -> dict[str, Any]:
        problem: dict[str, Any] = yaml.safe_load(self._text(response, {self._key(): {}}))
        if "demand" not in problem["rack"]:
            problem["rack"] |= self._pallets()
        return problem

    def defaults(self) -> list[str]:
        unset = {option: value for option, value in FRAME_DEFAULTS.items() if not getattr(self._options, option)}
        return [f"{flag(option)} {value.replace(' ', '')}" for option, value in unset.items()]

    def _key(self) -> str:
        return "ledger" if self.request.rack.HasField("ledger") else "history"

    def _items(self) -> Companion | None:
        return self.reading.item_table() if isinstance(self.reading, HistoryOptions) else None

    def _pallets(self) -> dict[str, Message]:
        """What the table came to, as fields of a Rack."""
        log = self.request.rack
        if log.HasField("ledger"):
            return {"ledger": log.ledger}
        history = History(**{name: getattr(log, name) for name in History.DESCRIPTOR.fields_by_name})
        return {"history": history, **({"window": log.window} if log.HasField("window") else {})}

    def _text(self, response: CalibrateResponse, pallets: dict[str, Any]) -> str:
        fit, installed = response.rack, bool(self._rack.bays)
        given = [{"count": bays.count, "even_beams": bays.even_beams} for bays in self._rack.bays]
        bays = {"bays": given or [self._plain_bays(max(fit.replay_slots, self._slots_for_stock(fit)))]}
        lines = [
            *([comment(f"WARNING: {mismatch(fit)}")] if mismatch(fit) else []),
            comment(f"A rack for the {fit.pallet_count:,} pallets in {self.table.name}."),
            comment("Values marked DEFAULT were not given. Put in your own before you rely on the answer."),
            "rack:",
            *self._section("frame"),
            *self._weights_hint(),
            *self._section("goal"),
            "  floor_moves_in: true  # a pallet on the floor takes the next free slot that fits it",
            "  # growth_factor: 1.2  # what if 20% more pallets come?",
            comment("Installed bays: `evaluate` scores them, and `optimize` adds to them and moves their beams.", 2),
            as_yaml(bays, 2, commented=not installed),
            *self._pallet_lines(fit, pallets),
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

    def _pallet_lines(self, fit: RackCalibration, pallets: dict[str, Any]) -> list[str]:
        if not fit.HasField("demand"):
            if self._options.fitted:
                raise InputError(f"--fitted: {self.table} has no flow of pallets to fit distributions to; leave it out")
            return [comment("The pallets as they were.", 2), as_yaml(pallets, 2)]
        promise = (
            f" With {fit.model_slots:,} slots these promise to rack {fit.model_share:.1%}, where the history racks "
            f"{fit.replay_share:.1%}."
        )
        return [
            comment("The pallets as they came. Keep this or `demand`.", 2),
            as_yaml(pallets, 2, commented=self._options.fitted),
            comment(f"Distributions fitted to them.{promise if fit.model_slots else ''}", 2),
            as_yaml({"demand": as_data(fit.demand)}, 2, commented=not self._options.fitted),
        ]

    def _weights_hint(self) -> list[str]:
        log = self.request.rack
        hint = (
            "The pallets have weights. To have them checked, put your supplier's `beams` in place of "
            "beam_thickness_m, as in `wareopt example rack-priced`."
        )
        return [comment(hint, 4)] if log.weight_kg or any(item.weight_kg for item in log.ledger.items) else []

    def _slots_for_stock(self, fit: RackCalibration) -> int:
        """That share of the peak holds at least that share of the stock at every moment."""
        return math.ceil(self._rack.goal.target_stock_share * fit.peak_stock_pallets)

    def _reference(self, folder: Path | None) -> dict[str, Any]:
        reference = _table_reference(self.table, self.reading, folder)
        if items := self._items():
            listing = _table_reference(items.source, TableOptions(columns=items.options.columns), folder)
            reference["items"] = listing if len(listing) > 1 else listing[TABLE]
        return reference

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
        log = self.request.rack
        needed_m = max(log.height_m or [item.height_m for item in log.ledger.items]) + frame.clearance_m
        pitch_m = frame.pitch_m or 1e-6
        level_m = math.ceil((needed_m + frame.beam_thickness_m) / pitch_m - 1e-6) * pitch_m
        beams = math.floor(frame.max_beam_height_m / level_m + 1e-9)
        top_m = math.floor(frame.max_beam_height_m / max(beams, 1) / pitch_m + 1e-6) * pitch_m * beams
        top_fits = not frame.HasField("ceiling_m") or frame.ceiling_m - top_m >= needed_m - 1e-9
        count = math.ceil(slots / (max(beams + top_fits, 1) * frame.pallets_per_level))
        return {"count": max(count, 1), "even_beams": beams}


def _table_reference(source: Source, options: TableOptions, folder: Path | None) -> dict[str, Any]:
    given = {key: value for key, value in vars(options).items() if value or (key, value) == ("counts", False)}
    given = {key: value for key, value in given.items() if key not in ("items", "item_columns")}
    if "columns" in given:
        given["columns"] = dict(entry.split("=", 1) for entry in given["columns"])
    names = [_name_from(folder, path.resolve()) for path in source.files]
    return {TABLE: names if names[1:] else names[0], **given}


def _name_from(folder: Path | None, table: Path) -> str:
    # Beside or below each other, the two files can be moved together.
    near = folder and (table.is_relative_to(folder.resolve()) or table.is_relative_to(Path.cwd()))
    return (Path(os.path.relpath(table, folder.resolve())) if folder and near else table).as_posix()
