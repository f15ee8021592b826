"""The lines under a rack's answer. Each function gives none where it has nothing to say."""

from functools import partial

from wareopt.v1.common_pb2 import OUTCOME_OPTIMAL, Run
from wareopt.v1.rack_pb2 import Rack, RackEvaluation, RackGoal, RackPlan
from wareopt.v1.service_pb2 import OptimizeResponse
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.rack import assumptions, loads, measures
from wareopt_toolkit.reports.rack.measures import ARRIVALS, CLEAR_FLOOR, STOCK
from wareopt_toolkit.reports.wording import Lengths, count, listing, money, percent, rounded_down, sentence

_LONG_RUN = {
    ARRIVALS: "the long-run share of arrivals",
    STOCK: "the long-run share of the stock",
    CLEAR_FLOOR: "the long-run share of the time with a clear floor",
}


def how_sure(rack: Rack | None, result: RackEvaluation, run: Run) -> list[str]:
    if rack is not None and not rack.HasField("demand") and result.slot_count:
        source = assumptions.recorded(rack)
        if rack.HasField("growth_factor") and rack.growth_factor != 1:
            return [f"The figures are those of one replay of {source}, at {rack.growth_factor:g} times its volume."]
        others = "other days' stock" if assumptions.is_stock_list(rack) else "other weeks"
        return [f"The figures are exact for {source}; {others} will differ."]
    goal = measures.goal_of(rack)
    shown = [measure for measure in measures.in_goal(goal) if measure.is_share] or [ARRIVALS]
    return [
        line
        for measure in shown
        for line in certainty.how_sure(
            _LONG_RUN[measure], getattr(result, measure.field), run, partial(measure.show, goal=goal)
        )
    ]


def what_is_asked(goal: RackGoal) -> list[str]:
    return [f"The goal asks for {measures.asked(goal)}."] if measures.in_goal(goal) else []


def what_it_needs(rack: Rack | None, result: RackEvaluation, lengths: Lengths) -> list[str]:
    """What the buyer must see to, as the figures take it for granted."""
    lines = []
    if result.HasField("room_height_m"):
        height_m = -rounded_down(-result.room_height_m, 3)
        lines.append(f"The room must be {lengths(height_m)} high, for the tallest pallet on the top level.")
    if result.unfit_share:
        lines.append(f"{percent(result.unfit_share)} of arriving pallets are too tall or too heavy for every slot.")
    if rack is not None and loads.has_limits(result) and not assumptions.has_weights(rack):
        lines.append("The pallets have no weights, so none was held against the slots' limits.")
    if rack is not None and rack.frame.beams and not rack.frame.uprights:
        lines.append("The uprights' capacity was not given, so no bay's load was held against it.")
    return lines


def how_good(response: OptimizeResponse) -> list[str]:
    if certainty.verdict(response) != "met":
        return []
    design = response.rack
    claim = _proven(design) if response.outcome == OUTCOME_OPTIMAL else _bounded(design)
    if not claim:
        return [f"A {'cheaper' if design.HasField('cost') else 'smaller'} rack may exist.", *_saving(design)]
    return [f"{claim} {sentence(design.proof)}".strip(), *_saving(design)]


def _proven(design: RackPlan) -> str:
    if design.HasField("cost"):
        return "It is proven that no cheaper rack meets the goal."
    if design.HasField("baseline"):
        return "It is proven that the goal cannot be met by buying fewer bays."
    return "It is proven that no rack with fewer bays meets the goal."


def _bounded(design: RackPlan) -> str:
    if design.HasField("cost"):
        bound = rounded_down(design.lower_bound_cost, 2)
        if not certainty.is_telling(bound, design.cost):
            return ""
        saving = percent(max(1 - bound / design.cost, 0))
        floor = "" if design.proof else f" none below {money(bound)}:"  # A proof gives the figure itself.
        return f"A cheaper rack may exist, but{floor} at most {saving} could be saved."
    bound, bays = design.lower_bound_bays, design.evaluation.bay_count
    if not certainty.is_telling(bound, bays):
        return ""
    if bound >= bays:
        return "No rack with fewer bays meets the goal, but one with fewer beams to move may."
    if design.proof:
        return f"A smaller rack may exist, but at most {count(bays - bound, 'bay')} could be saved."
    return f"A smaller rack may exist, but none with fewer than {count(bound, 'bay')}."


def _saving(design: RackPlan) -> list[str]:
    plain = "in which every slot takes the tallest and heaviest pallet"
    bays = count(design.tallest_pallet_bays, "bay")
    if design.HasField("plain_cost") and design.plain_cost > design.cost:
        saved = design.plain_cost - design.cost
        return [
            f"It saves {money(saved)} ({percent(saved / design.plain_cost)}) against the plain rack, {plain}: "
            f"{bays} for {money(design.plain_cost)}."
        ]
    if design.bays_saved > 0 and not design.HasField("cost"):
        return [f"It saves {count(design.bays_saved, 'bay')} against the plain rack of {bays}, {plain}."]
    return []


def holdout(design: RackPlan, goal: RackGoal) -> list[str]:
    if not design.HasField("holdout"):
        return []
    check, shown = design.holdout, measures.in_goal(goal) or [measures.hardest(design)]
    earlier, later = (
        [measure.show(getattr(check, f"{part}_{measure.field}".replace("_racked", "")), goal) for measure in shown]
        for part in ("earlier", "later")
    )
    there = listing(measure.phrase.format(value) for measure, value in zip(shown, earlier, strict=True))
    return [
        f"As a check, a rack of {count(check.bay_count, 'bay')} designed from the earlier pallets alone has "
        f"{there} in that time, and {listing(later)} afterwards."
    ]
