"""What a rack's figures rest on."""

from collections.abc import Iterable

from wareopt.v1.common_pb2 import Distribution, Run
from wareopt.v1.rack_pb2 import SPACING_EVEN, Demand, Frame, PalletKind, Rack, RackEvaluation, RackPlan
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.rack import measures
from wareopt_toolkit.reports.wording import Format, Lengths, count, distribution, duration, money, percent

Topics = list[tuple[str, str]]

_DEFAULT_PROFILES = 4


def is_stock_list(rack: Rack) -> bool:
    arrivals = rack.history.arrival_s
    return bool(arrivals) and min(arrivals) == max(arrivals)


def has_weights(rack: Rack) -> bool:
    return bool(_weights_kg(rack)) or any(kind.HasField("weight_kg") for kind in rack.demand.kinds)


def recorded(rack: Rack) -> str:
    """The pallets that were replayed, as a noun."""
    if rack.HasField("history"):
        pallets = count(len(rack.history.arrival_s), "pallet")
        return f"the {'stock list' if is_stock_list(rack) else 'history'} of {pallets}"
    return f"the ledger of {count(len(rack.ledger.time_s), 'row')} and {count(len(rack.ledger.items), 'item')}"


def of_goal(rack: Rack | None, design: RackPlan) -> Topics:
    if rack is None:
        return []
    aim = "The least cost" if design.HasField("cost") else "The fewest bays"
    spacing = "evenly" if rack.goal.spacing == SPACING_EVEN else "freely"
    profiles = count(rack.goal.max_profiles or _DEFAULT_PROFILES, "new profile")
    return [("Goal", f"{aim} with {measures.asked(rack.goal)}; beams {spacing} spaced, in at most {profiles}.")]


def of_rack(rack: Rack | None, result: RackEvaluation, run: Run, lengths: Lengths) -> Topics:
    if rack is None:
        return []
    growth = [("Volume", f"{rack.growth_factor:g} times the above")] if rack.HasField("growth_factor") else []
    drawn = rack.HasField("demand")
    return [
        *(of_demand(rack.demand, lengths) if drawn else _of_replay(rack, result, run, lengths)),
        *growth,
        *_of_frame(rack.frame, lengths),
        *_of_capacities(rack.frame, lengths),
        ("Put-away", _put_away(rack)),
        *(certainty.steady_run(run, "pallet") if drawn else []),
    ]


def of_demand(demand: Demand, lengths: Lengths) -> Topics:
    given: list[tuple[str, Distribution, Format]] = [
        ("Time between arrivals", demand.interarrival_s, duration),
        ("Length of stay", demand.dwell_s, duration),
        ("Pallet height", demand.height_m, lengths),
    ]
    total = sum(kind.share for kind in demand.kinds)
    return [(topic, distribution(drawn, show)) for topic, drawn, show in given if drawn.WhichOneof("kind")] + [
        (f"Pallets: {kind.name or f'kind {place}'}", _kind(kind, kind.share / total, lengths))
        for place, kind in enumerate(demand.kinds, start=1)
    ]


def _kind(kind: PalletKind, share: float, lengths: Lengths) -> str:
    given: list[tuple[str, Distribution, Format]] = [
        ("height", kind.height_m, lengths),
        ("weight", kind.weight_kg, lengths.weights),
        ("stay", kind.dwell_s, duration),
    ]
    parts = [f"{name}: {distribution(drawn, show)}" for name, drawn, show in given if drawn.WhichOneof("kind")]
    return "; ".join([f"{percent(share)} of arrivals", *parts])


def _weights_kg(rack: Rack) -> list[float]:
    if rack.WhichOneof("pallets") == "ledger":
        return [item.weight_kg for item in rack.ledger.items if item.weight_kg]
    return list(rack.history.weight_kg)


def _of_replay(rack: Rack, result: RackEvaluation, run: Run, lengths: Lengths) -> Topics:
    is_history = rack.HasField("history")
    times_s = rack.history.arrival_s if is_history else rack.ledger.time_s
    heights_m = rack.history.height_m if is_history else [item.height_m for item in rack.ledger.items if item.height_m]
    if not (times_s and heights_m):
        return []
    first_s, span_s = min(times_s), max(times_s) - min(times_s)
    replay = f"{recorded(rack)}, {f'over {duration(span_s)}' if span_s else 'all at once'}, put into an empty rack"
    topics = [("Pallets", replay + (f"; the first {run.warmup:,} are not counted" if run.warmup else ""))]
    if rack.HasField("window") and result.HasField("window"):
        start, length = result.window.from_s - first_s, result.window.to_s - result.window.from_s
        topics.append(("Window", f"The figures cover {duration(length)}, from {duration(max(start, 0))} in."))
    topics.append(("Pallet height", f"from {lengths(min(heights_m))} to {lengths(max(heights_m))}"))
    if weights_kg := _weights_kg(rack):
        topics.append(
            ("Pallet weight", "from {} to {}".format(*map(lengths.weights, (min(weights_kg), max(weights_kg)))))
        )
    return topics


def _of_frame(frame: Frame, lengths: Lengths) -> Topics:
    thickness = "" if frame.beams else f"{lengths(frame.beam_thickness_m)} thick, "
    holes = f"in steps of {lengths(frame.pitch_m)}" if frame.pitch_m else "at any elevation"
    higher = [f"{lengths(row.clearance_m)} above {lengths(row.above_m)}" for row in frame.clearances]
    no_ceiling = "none: the top level takes a pallet of any height"
    return [
        ("Beams", f"{thickness}{holes}, up to {lengths(frame.max_beam_height_m)}"),
        ("Pallets on a level", f"{frame.pallets_per_level:,} in each bay"),
        ("Clearance", "; ".join([lengths(frame.clearance_m) if frame.clearance_m else "none", *higher])),
        ("Ceiling", lengths(frame.ceiling_m) if frame.ceiling_m else no_ceiling),
    ]


def _of_capacities(frame: Frame, lengths: Lengths) -> Topics:
    limit = lengths.weights.limit
    beams = [
        (f"Beam pair: {beam.name}", f"{lengths(beam.thickness_m)} thick, carries {limit(beam.capacity_kg)}")
        for beam in frame.beams
    ]
    prices = [("a bay", frame.bay_price), *((beam.name, beam.price) for beam in frame.beams)]
    prices.append(("moving a beam pair", frame.beam_move_price))
    rows: dict[str, Iterable[str]] = {
        "Uprights": (f"{limit(row.capacity_kg)} at spans up to {lengths(row.max_span_m)}" for row in frame.uprights),
        "The truck lifts": (f"{limit(row.max_kg)} above {lengths(row.above_m)}" for row in frame.lift_limits),
        "Prices": (f"{name}: {money(price)}" for name, price in prices if price),
    }
    return beams + [(topic, text) for topic, parts in rows.items() if (text := "; ".join(parts))]


def _put_away(rack: Rack) -> str:
    of_those = ", and of those the one with the lowest limit" if has_weights(rack) and rack.frame.beams else ""
    then = "until a slot that fits it is free" if rack.floor_moves_in else "until it leaves"
    return f"A pallet takes the smallest free slot that it fits{of_those}. With none, it stays on the floor {then}."
