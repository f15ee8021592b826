"""What a problem needs that a log cannot tell. Values are text, as in a problem file, so that they can have units."""

from dataclasses import dataclass
from typing import Annotated, Literal

from wareopt_toolkit.options import Option

FRAME_DEFAULTS = {
    "max_beam_height": "8 m",
    "beam_thickness": "100 mm",
    "pallets_per_level": "3",
    "pitch": "50 mm",
    "clearance": "100 mm",
    "target_share": "0.95",
    "max_profiles": "4",
}


def _option(metavar: str | None, description: str, default: str | None = None) -> Option:
    ending = f" Default: {FRAME_DEFAULTS.get(default, default)}." if default else ""
    return Option(description + ending, "The problem", metavar)


Text = str | None


@dataclass(frozen=True)
class RackOptions:
    max_beam_height: Annotated[Text, _option("LENGTH", "The truck's reach, such as 8m.", "max_beam_height")] = None
    beam_thickness: Annotated[Text, _option("LENGTH", "A beam's own height.", "beam_thickness")] = None
    pallets_per_level: Annotated[Text, _option("N", "Slots side by side in a bay.", "pallets_per_level")] = None
    pitch: Annotated[Text, _option("LENGTH", "Between the holes in an upright, or none.", "pitch")] = None
    clearance: Annotated[Text, _option("LENGTH", "Kept free above a pallet.", "clearance")] = None
    ceiling: Annotated[Text, _option("LENGTH", "Where the top level ends.", "no limit")] = None
    target_share: Annotated[Text, _option("SHARE", "Of the pallets, to get a slot.", "target_share")] = None
    target_stock_share: Annotated[Text, _option("SHARE", "Of the stock, to be in the rack.", "as --target-share")] = (
        None
    )
    max_profiles: Annotated[Text, _option("N", "Different beam layouts.", "max_profiles")] = None
    fitted: Annotated[bool, Option("Draw pallets from the fitted distributions.", "The problem", "", ("--fitted",))] = (
        False
    )
    bays: Annotated[
        list[str] | None, _option("BAYSxBEAMS", "Installed bays with even beams, such as 60x6. May be repeated.")
    ] = None


@dataclass(frozen=True)
class StationOptions:
    station: Annotated[Text, _option("ID", "The station whose model is written.", "the one with most totes")] = None
    order_flow: Annotated[Text, _option("TIME", "The goal, such as 20min.", "a quarter more than today's mean")] = None
    percentile: Annotated[Text, _option("SHARE", "Of the orders, to be that fast.", "the goal is for the mean")] = None
    demand: Annotated[Text, _option("N", "Totes an hour for all stations together.", "one station is planned")] = None
    choose_pickers: Annotated[
        bool, Option("Plan the fewest pickers, not the highest rate.", "The problem", "", ("--choose-pickers",))
    ] = False
    pickers: Annotated[Text, _option("N", "Pickers at a station, if no column names them.", "from the times")] = None
    max_gap: Annotated[Text, _option("TIME", "Any longer time with no event is a break.", "15 min, but jams")] = None
    release_rule: Annotated[
        Literal["streams", "buckets", "sequence"] | None, _option(None, "How orders mix.", "whichever predicts best")
    ] = None
    ept_form: Annotated[
        Literal["gamma", "empirical"] | None, _option(None, "The form of the EPTs.", "gamma where it fits")
    ] = None
