"""How profiles and their levels are named, wherever they appear."""

from collections.abc import Iterable
from string import ascii_uppercase

from wareopt.v1.rack_pb2 import BayLevel, OpeningUse, RackEvaluation
from wareopt_toolkit.reports.wording import Lengths, rounded_down


def profile_name(index: int) -> str:
    """A to Z, then AA, as a spreadsheet names its columns."""
    letters = len(ascii_uppercase)
    return (profile_name(index // letters - 1) if index >= letters else "") + ascii_uppercase[index % letters]


def heights(metres: Iterable[float], lengths: Lengths) -> str:
    return ", ".join(map(lengths.bare, metres)) or "none"


def usable_height(level: BayLevel | OpeningUse, lengths: Lengths) -> str:
    """Never more than it is, as a pallet of the height shown must fit."""
    if not level.HasField("usable_height_m"):
        return "any"
    shown = rounded_down(lengths.value(max(level.usable_height_m, 0)), 2 if lengths.inches else 3)
    return lengths.bare(shown / lengths.value(1))


def limit(slot: BayLevel | OpeningUse, lengths: Lengths) -> str:
    return lengths.weights.bare_limit(slot.limit_kg) if slot.HasField("limit_kg") else "not set"


def slots_per_level(result: RackEvaluation) -> int:
    return result.slot_count // max(1, result.beam_count + result.bay_count)
