"""A rack's charts. Each function gives none where the result has nothing to draw."""

from dataclasses import replace
from itertools import accumulate

from wareopt.v1.rack_pb2 import Rack, RackEvaluation, RackGoal, RackPlan
from wareopt_toolkit.reports.charts import Axis, Band, Box, Boxes, Chart, Ink, Line, Mark, Note, Rule, share_axis
from wareopt_toolkit.reports.rack import measures
from wareopt_toolkit.reports.wording import Lengths, count, stated_percent, time_unit

_SCORED = Axis("Designs scored", whole=True, tick_text=lambda n: f"{n / 1000:g}k" if n >= 1000 else f"{n:g}")


def height_bands(result: RackEvaluation, target: float | None, lengths: Lengths) -> list[Chart]:
    bands = list(enumerate(result.height_bands))
    if not bands:
        return []
    marks = [
        Boxes("Racked", [Box(at - 0.44, at + 0.44, 0, band.racked_share) for at, band in bands], Ink.SKY),
        Boxes("On the floor", [Box(at - 0.44, at + 0.44, band.racked_share, 1) for at, band in bands], Ink.ORANGE),
        *_target(target),
    ]
    ticks = [(at, f"{lengths.value(band.up_to_m):.{0 if lengths.inches else 2}f}") for at, band in bands]
    x = Axis(f"Pallet height, up to ({lengths.unit})", named_ticks=ticks, grid=False)
    y = share_axis("Pallets of that height", 0, 1)
    return [Chart("Racked share by pallet height", "Which pallets end up on the floor.", marks, x, y)]


def stock(rack: Rack | None, result: RackEvaluation) -> list[Chart]:
    samples = result.stock
    if len(samples) < 2 or samples[0].time_s == samples[-1].time_s:
        return []
    unit, size = time_unit(samples[-1].time_s - samples[0].time_s)
    times = [(sample.time_s - samples[0].time_s) / size for sample in samples]
    racked = [sample.racked_pallets for sample in samples]
    total = [sample.racked_pallets + sample.floor_pallets for sample in samples]
    marks: list[Mark] = [
        Band("Racked", times, [0] * len(times), racked, Ink.SKY),
        Band("On the floor", times, racked, total, Ink.ORANGE),
        Rule("Slots in the rack", "y", result.slot_count),
    ]
    taken = "" if rack is not None and rack.floor_moves_in else ", or were taken when it came"
    caption = f"A pallet can be on the floor while slots are free: those do not fit it{taken}."
    x, y = Axis(f"Time ({unit})", 0, times[-1] or None), Axis("Pallets", 0, whole=True)
    return [Chart("Stock over time", caption, marks, x, y)]


def search_path(design: RackPlan, goal: RackGoal) -> list[Chart]:
    """A search that sheds bays is drawn by its bays; beam removal, which only adds them, by its share."""
    bays = [step.bay_count for step in design.path]
    if not bays:
        return []
    if design.HasField("cost"):
        return _path_of_costs(design)
    # A step has only the share of arrivals, which cannot tell whether it meets any other goal.
    target = goal.target_share if measures.in_goal(goal) == [measures.ARRIVALS] else None
    return _path_of_shares(design, target) if bays == sorted(bays) else _path_of_bays(design, target)


def _path_of_costs(design: RackPlan) -> list[Chart]:
    scored, costs = [step.evaluation for step in design.path], [step.cost for step in design.path]
    marks: list[Mark] = [Line("Design", scored, costs, style="dots"), Rule("This design", "y", design.cost, Ink.ORANGE)]
    if design.lower_bound_cost:
        marks.append(Rule("None that meets the goal costs less", "y", design.lower_bound_cost))
    return [Chart("The search's path", "Designs on the way, as the search scored them.", marks, _SCORED, Axis("Cost"))]


def _path_of_bays(design: RackPlan, target: float | None) -> list[Chart]:
    enough = [step for step in design.path if step.racked_share >= (target or 0)]
    short = [step for step in design.path if step.racked_share < (target or 0)]
    marks: list[Mark] = [
        Line(label, [step.evaluation for step in steps], [step.bay_count for step in steps], ink, "dots")
        for label, steps, ink in (
            ("Falls short", short, Ink.GREY),
            ("Design" if target is None else "Reaches the target", enough, Ink.BLUE),
        )
    ]
    if enough and target is not None:
        fewest = list(accumulate((step.bay_count for step in enough), min))
        scored = [step.evaluation for step in (*enough, design.path[-1])]
        marks.append(Line("Fewest so far", scored, [*fewest, fewest[-1]], style="steps"))
    if design.lower_bound_bays:
        marks.append(Rule("No rack can have fewer", "y", design.lower_bound_bays))
    y = Axis("Bays", whole=True)
    return [Chart("The search's path", "Designs on the way, as the search scored them.", marks, _SCORED, y)]


def _path_of_shares(design: RackPlan, target: float | None) -> list[Chart]:
    steps = design.path
    scored, shares = [step.evaluation for step in steps], [step.racked_share for step in steps]
    marks = [
        *_target(target),
        Line("Designs on the way", scored, shares, style="dotted" if len(steps) < 80 else "solid"),
    ]
    width, height = max(max(scored) - min(scored), 4), max(max(shares) - min(shares), 0.01)
    peaks = {step.bay_count: step for step in sorted(steps, key=lambda step: step.racked_share)}
    notes: list[Note] = []
    # Each number of bays is named at its best share, the nearest to the answer first, where there is room.
    for bays in sorted(peaks, key=lambda bays: abs(bays - design.evaluation.bay_count)):
        note = Note(count(bays, "bay"), peaks[bays].evaluation, peaks[bays].racked_share + 0.07 * height)
        if all(abs(note.x - other.x) > 0.25 * width or abs(note.y - other.y) > 0.1 * height for other in notes):
            notes.append(note)
    x = Axis("Designs scored", min(scored) - 0.12 * width, max(scored) + 0.12 * width, whole=True)
    x = replace(x, tick_text=lambda designs: f"{designs:,.0f}" if designs >= 0 else "")
    y = share_axis("Pallets racked", None, max(*shares, target or 0) + 0.15 * height)
    return [Chart("The search's path", "How the share moved as beams and bays changed.", [*marks, *notes], x, y)]


def _target(target: float | None) -> list[Mark]:
    return [] if target is None else [Rule(f"Target, {stated_percent(target)}", "y", target)]
