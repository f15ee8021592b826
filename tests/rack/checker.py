"""The rack's rules, written again on plain dictionaries. It shares no code with the product."""

import math
from collections import Counter

TOLERANCE = 1e-9


def catalogue(frame):
    plain = {"name": "", "thickness_m": frame.get("beam_thickness_m", 0), "capacity_kg": math.inf}
    return {beam["name"]: beam for beam in frame.get("beams") or [plain]}


def row_for(rows, elevation, field, otherwise):
    below = [row for row in rows if row["above_m"] < elevation - TOLERANCE]
    return max(below, key=lambda row: row["above_m"])[field] if below else otherwise


def steel(frame, bay):
    """Each beam's elevation, type and posted limit, and the most that it may be posted for."""
    beams, elevation, found = catalogue(frame), 0, []
    for level, opening in enumerate(bay.get("openings_m", [])):
        beam = beams[bay["beams"][level]] if bay.get("beams") else next(iter(beams.values()))
        elevation += opening + beam["thickness_m"]
        lift = row_for(frame.get("lift_limits", []), elevation, "max_kg", math.inf)
        most = min(beam["capacity_kg"] / frame["pallets_per_level"], lift)
        found.append(
            (elevation, beam, float(bay["slot_limits_kg"][level]) if bay.get("slot_limits_kg") else most, most)
        )
    return found


def broken_rules(frame, bay):
    beams, broken = steel(frame, bay), []
    for (elevation, _, limit, most), opening in zip(beams, bay.get("openings_m", []), strict=True):
        holes = elevation / frame.get("pitch_m", elevation)
        broken += ["reach"] * (elevation > frame["max_beam_height_m"] + TOLERANCE)
        broken += ["pitch"] * (abs(holes - round(holes)) > 1e-7) + ["opening"] * (opening <= 0)
        broken += ["limit"] * (not 0 < limit <= most + TOLERANCE)
    if beams and frame.get("uprights"):
        span = max(top[0] - below for top, below in zip(beams, [0] + [each[0] for each in beams], strict=False))
        rows = [row for row in frame["uprights"] if span <= row["max_span_m"] + TOLERANCE]
        load = frame["pallets_per_level"] * sum(each[2] for each in beams)
        if not rows or load > min(rows, key=lambda row: row["max_span_m"])["capacity_kg"] + TOLERANCE:
            broken.append("uprights")
    return broken


def slots(frame, bays):
    """Every slot, as its usable height and its limit."""
    found = []
    for bay in bays:
        levels = [(0, math.inf)] + [(elevation, limit) for elevation, _, limit, _ in steel(frame, bay)]
        openings = [*bay.get("openings_m", []), frame.get("ceiling_m", math.inf) - levels[-1][0]]
        for (elevation, limit), opening in zip(levels, openings, strict=True):
            clearance = row_for(frame.get("clearances", []), elevation, "clearance_m", frame.get("clearance_m", 0))
            found += [(opening - clearance, limit)] * bay["count"] * frame["pallets_per_level"]
    return found


def price(frame, bays):
    beams = sum(bay["count"] * beam.get("price", 0) for bay in bays for _, beam, _, _ in steel(frame, bay))
    return beams + frame.get("bay_price", 0) * sum(bay["count"] for bay in bays)


def beams_by_name(frame, bays):
    return Counter(beam["name"] for bay in bays for _, beam, _, _ in steel(frame, bay) for _ in range(bay["count"]))


def measures(rack, bays):
    """The racked, stock and clear floor shares and the floor's peak, for a rack with a history."""
    columns = rack["history"]
    weights = columns.get("weight_kg") or [0] * len(columns["height_m"])
    rows = zip(columns["arrival_s"], map(float, columns["departure_s"]), columns["height_m"], weights, strict=True)
    window = {"from_s": min(columns["arrival_s"]), "to_s": max(columns["arrival_s"]), **rack.get("window", {})}
    pallets = sorted(rows, key=lambda row: row[0])
    return replay(slots(rack["frame"], bays), pallets, rack.get("floor_moves_in"), window["from_s"], window["to_s"])


def meets(goal, figures):
    racked, stock, clear, peak = figures
    shares = {"target_share": racked, "target_stock_share": stock, "target_clear_floor_share": clear}
    return peak <= goal.get("max_floor_pallets", peak) and all(
        share >= goal.get(key, 0) - 1e-12 for key, share in shares.items()
    )


def replay(each_slot, pallets, moves_in, from_s, to_s):
    """One instant after another. `pallets` are rows of arrival, departure, height and weight, in order."""
    each_slot = sorted(each_slot, key=lambda slot: (round(slot[0], 9), slot[1]))
    holder, floor = [None] * len(each_slot), []
    arrivals = racked = peak = rack_s = floor_s = clear_s = 0

    def put_away(pallet):
        for place, (usable, limit) in enumerate(each_slot):
            if holder[place] is None and pallet[2] <= usable + TOLERANCE and pallet[3] <= limit + TOLERANCE:
                holder[place] = pallet if pallet[1] > pallet[0] else None
                return True
        return False

    instants = sorted({from_s, to_s} | {time for pallet in pallets for time in pallet[:2] if time <= to_s})
    for now, then in zip(instants, [*instants[1:], to_s], strict=True):
        holder = [pallet if pallet and pallet[1] > now else None for pallet in holder]
        floor = [pallet for pallet in floor if pallet[1] > now and not (moves_in and put_away(pallet))]
        counts = now >= from_s
        peak = max(peak, counts * len(floor))
        for pallet in (pallet for pallet in pallets if pallet[0] == now):
            has_slot = put_away(pallet)
            arrivals, racked = arrivals + counts, racked + (counts and has_slot)
            peak = max(peak, counts * (len(floor) + (not has_slot)))
            floor += [pallet] * (not has_slot and bool(pallet[1] > now))
        seconds = counts * (then - now)
        rack_s += seconds * sum(pallet is not None for pallet in holder)
        floor_s, clear_s = floor_s + seconds * len(floor), clear_s + seconds * (not floor)
    share = racked / arrivals
    if to_s == from_s:
        return share, share, float(peak == 0), peak
    return share, rack_s / (rack_s + floor_s) if rack_s + floor_s else share, clear_s / (to_s - from_s), peak
