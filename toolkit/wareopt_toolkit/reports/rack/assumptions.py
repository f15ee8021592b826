"""What a rack's figures rest on."""

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import SPACING_EVEN, Demand, Frame, Rack
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.wording import Lengths, count, distribution, duration, stated_percent

_PUT_AWAY = (
    "A pallet takes the smallest free slot that it fits. If there is none, it stays on the floor until it leaves."
)


def of_goal(rack: Rack | None) -> list[tuple[str, str]]:
    if rack is None:
        return []
    spacing = "evenly spaced beams" if rack.goal.spacing == SPACING_EVEN else "freely spaced beams"
    target = f"The fewest bays that rack {stated_percent(rack.goal.target_share)} of arriving pallets"
    return [("Goal", f"{target}, with {spacing} in at most {count(rack.goal.max_profiles or 4, 'new profile')}.")]


def of_rack(rack: Rack | None, run: Run, lengths: Lengths) -> list[tuple[str, str]]:
    if rack is None:
        return [("Put-away", _PUT_AWAY)]
    growth = [("Volume", f"{rack.growth_factor:g} times the above")] if rack.HasField("growth_factor") else []
    drawn = rack.HasField("demand")
    return [
        *(of_demand(rack.demand, lengths) if drawn else _of_history(rack, run, lengths)),
        *growth,
        *_of_frame(rack.frame, lengths),
        ("Put-away", _PUT_AWAY),
        *(certainty.steady_run(run, "pallet") if drawn else []),
    ]


def of_demand(demand: Demand, lengths: Lengths) -> list[tuple[str, str]]:
    return [
        ("Time between arrivals", distribution(demand.interarrival_s, duration)),
        ("Length of stay", distribution(demand.dwell_s, duration)),
        ("Pallet height", distribution(demand.height_m, lengths)),
    ]


def _of_history(rack: Rack, run: Run, lengths: Lengths) -> list[tuple[str, str]]:
    arrivals, heights = rack.history.arrival_s, rack.history.height_m
    if not arrivals:
        return []
    replay = f"{count(len(arrivals), 'pallet')} over {duration(max(arrivals) - min(arrivals))}"
    uncounted = f"; the first {run.warmup:,} are not counted" if run.warmup else ""
    return [
        ("History", f"{replay}, replayed from an empty rack{uncounted}"),
        ("Pallet height", f"from {lengths(min(heights))} to {lengths(max(heights))}"),
    ]


def _of_frame(frame: Frame, lengths: Lengths) -> list[tuple[str, str]]:
    holes = f"in steps of {lengths(frame.pitch_m)}" if frame.pitch_m else "at any elevation"
    return [
        ("Beams", f"{lengths(frame.beam_thickness_m)} thick, {holes}, up to {lengths(frame.max_beam_height_m)}"),
        ("Pallets on a level", f"{frame.pallets_per_level:,} in each bay"),
        ("Clearance", lengths(frame.clearance_m) if frame.clearance_m else "none"),
        (
            "Ceiling",
            lengths(frame.ceiling_m) if frame.ceiling_m else "none: the top level takes a pallet of any height",
        ),
    ]
