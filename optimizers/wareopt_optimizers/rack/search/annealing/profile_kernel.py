"""Keeps one profile buildable, whatever a move has asked of it.

A profile here is a row and its levels from the floor up. A level says what it wants: a usable height, a beam to stand
on and a limit. Elevations, and what each level really gets, follow from that.
"""

from typing import Any, NamedTuple

import numpy as np

from wareopt_optimizers.rack.engine.lookup import count_at_most
from wareopt_optimizers.rack.model import LEAST_OPENING_M, TOLERANCE_KG, TOLERANCE_M
from wareopt_optimizers.runtime.arrays import Floats, Records
from wareopt_optimizers.runtime.compiled import called_step

LEVEL = np.dtype(
    [("beam", "i8")]
    + [(name, "f8") for name in ("wanted_m", "wanted_kg", "elevation_m", "rise_m", "usable_m", "limit_kg")],
    align=True,
)
ROW = np.dtype(
    [("bays", "i8"), ("beams", "i8"), ("installed", "i8"), ("unpaired", "i8")]
    + [(name, "f8") for name in ("least_opening_m", "span_m", "longest_span_m", "spare_kg")],
    align=True,
)
"""`longest_span_m` is that of its row of uprights, and `spare_kg` what they could still carry for a slot."""
NO_LEVEL = -1

CLEARANCES, LIFT_LIMITS, UPRIGHTS, BEAMS = range(4)
"""The tables. Rows are (above_m, clearance_m), (above_m, max_kg), (max_span_m, capacity_kg), (thickness_m, slot_kg)."""


class Rules(NamedTuple):
    heights_m: Floats
    weights_kg: Floats
    """Empty if limits need no choosing."""
    tables: Floats
    """By [table, row, column]. Each ends with a row of infinities, and capacities are for one slot of a level."""
    reach_m: float
    ceiling_m: float
    pitch_m: float
    even: bool


@called_step
def mend(rules: Rules, row: Any, levels: Records, spared: int, reach_m: float) -> None:
    """Lower openings and limits at random, but for those of `spared`, or take out beams, until it can be built."""
    while True:
        _lay_out(rules, row, levels)
        beams = row["beams"]
        if beams == 0:
            return
        excess_m, dropped = levels[beams]["elevation_m"] - reach_m, any_below(beams)
        if row["longest_span_m"] < 0:
            dropped = _longest_rise(row, levels)
            mended = not rules.even and _lower_opening(rules, levels[dropped], 0.0)
        elif rules.even and row["least_opening_m"] < LEAST_OPENING_M:
            mended = False
        elif excess_m > TOLERANCE_M / 2 and not rules.even:
            level = _any_lowerable(row, levels, spared, rules.heights_m[0], np.inf)
            mended = level != NO_LEVEL and _lower_opening(rules, levels[level], _some_of(excess_m))
        elif levels[beams]["usable_m"] < rules.heights_m[0] - TOLERANCE_M and not rules.even:
            mended, dropped = False, beams  # No pallet fits on the top beam.
        elif row["spare_kg"] < -TOLERANCE_KG / len(levels):
            level = _any_lowerable(row, levels, spared, np.inf, rules.weights_kg[0])
            mended = level != NO_LEVEL
            if mended:
                cut_kg = max(_some_of(-row["spare_kg"]), 2 * TOLERANCE_KG)
                levels[level]["wanted_kg"] = choice_within(rules.weights_kg, levels[level]["limit_kg"] - cut_kg)
        else:
            return
        if not mended:
            drop_level(row, levels, dropped)
            spared = NO_LEVEL


@called_step
def fill_reach(rules: Rules, row: Any, levels: Records, reach_m: float) -> None:
    """Give the height that is left under `reach_m` to levels picked at random."""
    left_m = reach_m - levels[row["beams"]]["elevation_m"]
    for _ in range(2 * row["beams"]):
        level = levels[any_below(row["beams"])]
        room_m = min(left_m, row["longest_span_m"] - level["rise_m"])
        wanted_m = choice_within(rules.heights_m, level["usable_m"] + _some_of(room_m))
        gain_m = _up_to_pitch(rules, wanted_m - level["usable_m"])
        if TOLERANCE_M < gain_m <= room_m + TOLERANCE_M:
            level["wanted_m"] = wanted_m
            level["usable_m"] += gain_m
            level["rise_m"] += gain_m
            left_m -= gain_m


@called_step
def fill_uprights(rules: Rules, row: Any, levels: Records) -> None:
    """Give what the uprights could still carry to the levels in turn, from any one on."""
    first = any_below(row["beams"])
    for turn in range(row["beams"] if len(rules.weights_kg) else 0):
        level = levels[1 + (first + turn) % row["beams"]]
        raised_kg = max(level["limit_kg"], _limit(rules, level, level["limit_kg"] + row["spare_kg"]))
        row["spare_kg"] -= raised_kg - level["limit_kg"]
        level["wanted_kg"] = level["limit_kg"] = raised_kg


@called_step
def _lay_out(rules: Rules, row: Any, levels: Records) -> None:
    beams, load_kg = row["beams"], 0.0
    levels[0]["elevation_m"], levels[0]["limit_kg"] = 0.0, np.inf
    row["least_opening_m"], row["span_m"] = np.inf, 0.0
    for number in range(beams):
        level, above = levels[number], levels[number + 1]
        clearance_m, thickness_m = clearance_at(rules, level["elevation_m"]), rules.tables[BEAMS, above["beam"], 0]
        rise_m = _up_to_pitch(rules, max(level["wanted_m"] + clearance_m, LEAST_OPENING_M) + thickness_m)
        if rules.even:
            rise_m = -_up_to_pitch(rules, -rules.reach_m / beams)
        level["rise_m"], level["usable_m"] = rise_m, rise_m - thickness_m - clearance_m
        above["elevation_m"] = level["elevation_m"] + rise_m
        above["limit_kg"] = _limit(rules, above, above["wanted_kg"])
        row["least_opening_m"], row["span_m"] = (
            min(row["least_opening_m"], rise_m - thickness_m),
            max(row["span_m"], rise_m),
        )
        load_kg += above["limit_kg"]
    top = levels[beams]
    top["usable_m"] = rules.ceiling_m - top["elevation_m"] - clearance_at(rules, top["elevation_m"])
    upright = 0
    while row["span_m"] > rules.tables[UPRIGHTS, upright, 0] + TOLERANCE_M / 2:
        upright += 1
    longest_m, capacity_kg = rules.tables[UPRIGHTS, upright, 0], rules.tables[UPRIGHTS, upright, 1]
    row["longest_span_m"] = -1.0 if upright and longest_m == np.inf else longest_m
    row["spare_kg"] = capacity_kg - load_kg if len(rules.weights_kg) else 0.0


@called_step
def _limit(rules: Rules, level: Any, wanted_kg: float) -> float:
    """Where uprights have to be spared, no more is posted than some pallet needs."""
    lift_kg = _row_below(rules.tables, LIFT_LIMITS, level["elevation_m"])
    most_kg: float = min(rules.tables[BEAMS, level["beam"], 1], lift_kg)
    return min(most_kg, choice_within(rules.weights_kg, min(most_kg, wanted_kg))) if len(rules.weights_kg) else most_kg


@called_step
def _lower_opening(rules: Rules, level: Any, by_m: float) -> bool:
    if level["wanted_m"] <= rules.heights_m[0] + TOLERANCE_M:
        return False
    below_m = min(level["wanted_m"] - 2 * TOLERANCE_M, level["usable_m"] - max(by_m, rules.pitch_m))
    level["wanted_m"] = choice_within(rules.heights_m, below_m)
    return True


@called_step
def _any_lowerable(row: Any, levels: Records, spared: int, least_m: float, least_kg: float) -> int:
    """A level with an opening above `least_m`, or on a beam with a limit above `least_kg`."""
    chosen, seen = NO_LEVEL, 0
    for number in range(row["beams"] + 1):
        is_tall = number < row["beams"] and levels[number]["wanted_m"] > least_m + TOLERANCE_M
        is_strong = number > 0 and levels[number]["limit_kg"] > least_kg + TOLERANCE_KG
        if number != spared and (is_tall or is_strong):
            seen += 1
            chosen = number if any_below(seen) == 0 else chosen
    return chosen


@called_step
def _longest_rise(row: Any, levels: Records) -> int:
    number = 0
    while levels[number]["rise_m"] < row["span_m"]:
        number += 1
    return number


@called_step
def drop_level(row: Any, levels: Records, number: int) -> None:
    for above in range(number, row["beams"]):
        levels[above] = levels[above + 1]
    row["beams"] -= 1


@called_step
def clearance_at(rules: Rules, elevation_m: float) -> float:
    return _row_below(rules.tables, CLEARANCES, elevation_m)


@called_step
def _row_below(tables: Floats, table: int, elevation_m: float) -> float:
    row = 0
    while tables[table, row + 1, 0] < elevation_m - TOLERANCE_M:
        row += 1
    value: float = tables[table, row, 1]
    return value


@called_step
def _up_to_pitch(rules: Rules, metres: float) -> float:
    return np.ceil((metres - TOLERANCE_M / 2) / rules.pitch_m) * rules.pitch_m if rules.pitch_m else metres


@called_step
def choice_within(choices: Floats, most: float) -> float:
    """The largest that is at most this, or else the least."""
    choice: float = choices[max(0, count_at_most(choices, most) - 1)]
    return choice


@called_step
def _some_of(amount: float) -> float:
    """All of it as often as a part."""
    return amount * min(1.0, 2 * chance())


@called_step
def any_below(count: int) -> int:
    return int(chance() * count)


@called_step
def chance() -> float:
    return np.random.random()
