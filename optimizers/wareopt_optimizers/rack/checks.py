"""What makes a Rack message sound, and its limits."""

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Bays, Demand, Frame, Rack, RackGoal
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.engine.pallets import RandomDemand, growth_of
from wareopt_optimizers.runtime.faults import Fault, Faults
from wareopt_optimizers.simulation.distribution_checks import check_distribution
from wareopt_optimizers.simulation.runs import check_run

MAX_HISTORY_PALLETS = 5_000_000
MAX_MEAN_STOCK = 1_000_000
MAX_BAYS = 100_000
MAX_BAY_ENTRIES = 5_000
MAX_BEAMS = 100
MAX_HEIGHT_M = 20
MAX_TIME_S = 1e11

IN_METRES = "lengths are in metres"
_ELEVATION_TOLERANCE_M = 1e-6


def check_rack(faults: Faults, rack: Rack, run: Run) -> None:
    """Check the `rack` and `run` of the request at `faults`, but for the goal."""
    check_run(faults, run)
    place = faults.at("rack")
    growth_sound = place.at("growth_factor").number(
        growth_of(rack), at_least=0.01, at_most=100, hint="1.2 means 20% more"
    )
    if rack.HasField("history"):
        _check_history(faults, rack, run, growth_of(rack) if growth_sound else 1.0)
    elif place.at("demand").require(rack.HasField("demand"), "is missing; give demand or history"):
        _check_demand(place.at("demand"), rack.demand, growth_of(rack) if growth_sound else 1.0)
    if _check_frame(place.at("frame"), rack) and place.at("bays").require(
        len(rack.bays) <= MAX_BAY_ENTRIES, f"has {len(rack.bays):,} entries; at most {MAX_BAY_ENTRIES:,} are allowed"
    ):
        for index, bays in enumerate(rack.bays):
            _check_bays(place.at("bays", index), rack.frame, bays)
        total = sum(bays.count for bays in rack.bays)
        place.at("bays").require(total <= MAX_BAYS, f"adds up to {total:,} bays; at most {MAX_BAYS:,} are allowed")


def check_goal(faults: Faults, goal: RackGoal) -> None:
    faults.at("target_share").number(goal.target_share, above=0, at_most=1, hint="0.95 means 95% of the pallets")
    faults.choice(goal, "spacing")
    faults.at("max_profiles").number(goal.max_profiles, at_most=MAX_BAYS)


def demand_faults(demand: Demand) -> list[Fault]:
    found: list[Fault] = []
    _check_demand(Faults("demand", found), demand, growth=1.0)
    return found


def check_columns(faults: Faults, arrivals: int, departures: int, heights: int) -> bool:
    """Check the lengths of a history's columns."""
    listed = f"must list 1 to {MAX_HISTORY_PALLETS:,} pallets, not {arrivals:,}"
    return faults.at("arrival_s").require(0 < arrivals <= MAX_HISTORY_PALLETS, listed) and (
        faults.at("departure_s").require(
            departures == arrivals, f"has {departures:,} entries, but arrival_s has {arrivals:,}"
        )
        & faults.at("height_m").require(heights == arrivals, f"has {heights:,} entries, but arrival_s has {arrivals:,}")
    )


def _check_demand(faults: Faults, demand: Demand, growth: float) -> None:
    if not (
        check_distribution(faults.at("interarrival_s"), demand.interarrival_s, at_most=1e9, positive_mean=True)
        & check_distribution(faults.at("dwell_s"), demand.dwell_s, at_most=1e10)
        & check_distribution(
            faults.at("height_m"), demand.height_m, at_most=MAX_HEIGHT_M, positive_mean=True, hint=IN_METRES
        )
    ):
        return
    random = RandomDemand(demand, growth)
    faults.at("interarrival_s").require(
        random.gap_s.scv <= 1000.001, f"has an SCV of {random.gap_s.scv:.3g}; at most 1,000 is allowed"
    )
    faults.at("dwell_s").require(
        random.mean_stock <= MAX_MEAN_STOCK,
        f"over interarrival_s means {random.mean_stock:.3g} pallets in stock; at most {MAX_MEAN_STOCK:,} are allowed",
    )


def _check_history(faults: Faults, rack: Rack, run: Run, growth: float) -> None:
    history, place = rack.history, faults.at("rack").at("history")
    if not check_columns(place, len(history.arrival_s), len(history.departure_s), len(history.height_m)):
        return
    arrival_s, departure_s = np.array(history.arrival_s), np.array(history.departure_s)
    place.column("height_m", np.array(history.height_m), above=0, at_most=MAX_HEIGHT_M, hint=IN_METRES)
    if place.column("arrival_s", arrival_s, at_least=-MAX_TIME_S, at_most=MAX_TIME_S, hint="times are in seconds"):
        early = np.flatnonzero(~(departure_s >= arrival_s))
        if len(early):
            first, others = int(early[0]), f"; {len(early) - 1:,} more are like it" if len(early) > 1 else ""
            place.at("departure_s", first).add(
                f"must be at or after its arrival at {arrival_s[first]:.12g}, or Infinity for a pallet still in stock, "
                f"not {departure_s[first]:.12g}{others}"
            )
    grown = max(1, round(len(arrival_s) * growth))
    faults.at("rack").at("growth_factor").require(
        grown <= MAX_HISTORY_PALLETS, f"makes {grown:,} pallets; at most {MAX_HISTORY_PALLETS:,} are allowed"
    )
    faults.at("run").at("warmup").require(run.warmup < grown, f"must be less than the history's {grown:,} pallets")


def _check_frame(faults: Faults, rack: Rack) -> bool:
    frame = rack.frame
    if not faults.require(
        rack.HasField("frame"), "is missing; give max_beam_height_m, beam_thickness_m and pallets_per_level"
    ):
        return False
    reach_sound = faults.at("max_beam_height_m").number(frame.max_beam_height_m, above=0, at_most=100, hint=IN_METRES)
    sound = (
        reach_sound
        & faults.at("beam_thickness_m").number(frame.beam_thickness_m, at_most=1, hint=IN_METRES)
        & faults.at("pallets_per_level").number(frame.pallets_per_level, at_least=1, at_most=100)
        & faults.at("clearance_m").number(frame.clearance_m, at_most=2, hint=IN_METRES)
    )
    if frame.HasField("pitch_m"):
        hint = f"{IN_METRES}; leave it out to allow any elevation"
        sound &= faults.at("pitch_m").number(frame.pitch_m, at_least=0.001, at_most=2, hint=hint)
    if frame.HasField("ceiling_m") and reach_sound:
        hint = "no beam can be above the ceiling, so lower max_beam_height_m or raise this"
        sound &= faults.at("ceiling_m").number(
            frame.ceiling_m, at_least=frame.max_beam_height_m, at_most=200, hint=hint
        )
    return sound


def _check_bays(faults: Faults, frame: Frame, bays: Bays) -> None:
    faults.at("count").number(bays.count, at_least=1, at_most=MAX_BAYS)
    if not faults.require(
        bays.HasField("even_beams") != bool(bays.openings_m), "needs either even_beams or openings_m"
    ):
        return
    if bays.HasField("even_beams"):
        if faults.at("even_beams").number(bays.even_beams, at_most=MAX_BEAMS):
            room = all(opening_m > 0 for opening_m in model.even_profile(frame, bays.even_beams))
            faults.at("even_beams").require(room, f"leaves no opening between {bays.even_beams} beams; use fewer")
    elif faults.at("openings_m").require(
        len(bays.openings_m) <= MAX_BEAMS, f"lists {len(bays.openings_m):,} openings; at most {MAX_BEAMS} are allowed"
    ) and faults.column("openings_m", np.array(bays.openings_m), above=0, at_most=100, hint=IN_METRES):
        _check_elevations(faults, frame, tuple(bays.openings_m))


def _check_elevations(faults: Faults, frame: Frame, profile: model.Profile) -> None:
    for index, elevation_m in enumerate(model.elevations(frame, profile)):
        place, beam = faults.at("openings_m", index), f"puts the top of beam {index + 1} at {elevation_m:.7g} m"
        if elevation_m > frame.max_beam_height_m + _ELEVATION_TOLERANCE_M:
            place.add(f"{beam}, above max_beam_height_m of {frame.max_beam_height_m:g}")
            return
        hole_m = model.down_to_pitch(frame, elevation_m + _ELEVATION_TOLERANCE_M)
        if frame.pitch_m and elevation_m - hole_m > _ELEVATION_TOLERANCE_M:
            place.add(f"{beam}, between the holes at {hole_m:.7g} and {hole_m + frame.pitch_m:.7g} m")
            return
