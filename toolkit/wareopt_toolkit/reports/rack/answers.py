"""What a rack does, and which rack to build."""

from functools import partial

from wareopt.v1.common_pb2 import OUTCOME_OPTIMAL, Run
from wareopt.v1.rack_pb2 import Rack, RackEvaluation, RackPlan
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.rack import assumptions, elevations, pictures, tables
from wareopt_toolkit.reports.wording import Lengths, count, number, percent, spread, stated_percent

CAUTION = "wareopt does not check beam or frame loads. Have the rack's supplier or an engineer check them."


def evaluation(rack: Rack | None, response: EvaluateResponse, lengths: Lengths) -> Document:
    result = response.rack
    return Document(
        title="Rack evaluation",
        answer=f"This rack {_performance(result, None)}.",
        remarks=_how_sure(rack, result, response.run, None),
        figures=_figures(result, None),
        charts=[
            *elevations.drawings(rack, result, lengths),
            *pictures.height_bands(result, None, lengths),
            *pictures.stock(result),
        ],
        tables=[
            tables.profiles(result, lengths),
            tables.openings(result, lengths, main=True),
            tables.height_bands(result, lengths, main=True),
        ],
        assumptions=assumptions.of_rack(rack, response.run, lengths),
        warnings=list(map(lengths.retold, response.warnings)),
        caution=CAUTION,
    )


def plan(rack: Rack | None, response: OptimizeResponse, lengths: Lengths) -> Document:
    design, result = response.rack, response.rack.evaluation
    target = None if rack is None else rack.goal.target_share
    return Document(
        title="Rack design",
        answer=_answer(response, target),
        verdict=certainty.verdict(response),
        remarks=[
            *map(lengths.retold, certainty.caveats(response, "rack")),
            *_how_sure(rack, result, response.run, target),
            *_how_good(response),
            *_holdout(design, target),
        ],
        figures=_figures(result, target, design.beams_to_buy if design.HasField("baseline") else None),
        charts=[
            *elevations.drawings(rack, result, lengths),
            *pictures.frontier(design, target),
            *pictures.height_bands(result, target, lengths),
            *pictures.stock(result),
            *pictures.search_path(design, target),
        ],
        tables=[
            tables.profiles(result, lengths),
            tables.work(design, lengths),
            tables.before_and_after(design),
            tables.frontier(design, target),
            tables.height_bands(result, lengths, main=False),
            tables.openings(result, lengths, main=False),
        ],
        assumptions=[
            *assumptions.of_goal(rack),
            *assumptions.of_rack(rack, response.run, lengths),
            *certainty.search(response, "design"),
        ],
        warnings=list(map(lengths.retold, response.warnings)),
        caution=CAUTION,
    )


def _performance(result: RackEvaluation, target: float | None) -> str:
    slots = f" with {count(result.slot_count, 'slot')}," if result.slot_count else ""
    share = percent(result.racked_share.mean, target)
    return f"has {count(result.bay_count, 'bay')}{slots} and racks {share} of arriving pallets"


def _answer(response: OptimizeResponse, target: float | None) -> str:
    design, result = response.rack, response.rack.evaluation
    goal = "the target" if target is None else f"the target of {stated_percent(target)}"
    share = percent(result.racked_share.mean, target)
    met = f"{_work(design)} to rack {share} of arriving pallets, which meets {goal}."
    nearest = _performance(result, target) if design.HasField("evaluation") else ""
    return certainty.answer(response, "rack", goal, met=met, nearest=nearest)


def _work(design: RackPlan) -> str:
    result = design.evaluation
    if not design.HasField("baseline"):
        return f"Build {count(result.bay_count, 'bay')} in {count(len(design.bays), 'beam profile')}"
    rebeamed = sum(rebeaming.count for rebeaming in design.rebeamings)
    installed = f"the {count(design.baseline.bay_count, 'installed bay')}"
    keep = f"move beams in {rebeamed:,} of {installed}" if rebeamed else f"keep the beams of {installed} as they are"
    return f"Buy {count(design.bays_to_buy, 'bay') if design.bays_to_buy else 'no bays'} and {keep}"


def _how_sure(rack: Rack | None, result: RackEvaluation, run: Run, target: float | None) -> list[str]:
    if rack is not None and rack.HasField("history") and result.slot_count:
        history = f"the history of {count(len(rack.history.arrival_s), 'pallet')}"
        if rack.HasField("growth_factor") and rack.growth_factor != 1:
            return [f"The share is that of one replay of {history}, at {rack.growth_factor:g} times its volume."]
        return [f"The share is exact for {history}; other weeks will differ."]
    return certainty.how_sure("the long-run share", result.racked_share, run, partial(percent, target=target))


def _how_good(response: OptimizeResponse) -> list[str]:
    design = response.rack
    if certainty.verdict(response) != "met":
        return []
    remarks = []
    if response.outcome == OUTCOME_OPTIMAL:
        remarks.append("It is proven that no rack with fewer bays meets the target.")
    elif 0 < design.lower_bound_bays < design.evaluation.bay_count:
        remarks.append(f"A smaller rack may exist, but none with fewer than {count(design.lower_bound_bays, 'bay')}.")
    if design.bays_saved > 0:
        remarks.append(
            f"It saves {count(design.bays_saved, 'bay')} against the {design.tallest_pallet_bays:,} "
            "needed if every opening had to fit the tallest pallet."
        )
    return remarks


def _holdout(design: RackPlan, target: float | None) -> list[str]:
    if not design.HasField("holdout"):
        return []
    check = design.holdout
    return [
        f"As a check, a rack of {count(check.bay_count, 'bay')} designed from the earlier pallets alone racks "
        f"{percent(check.earlier_share, target)} of them and {percent(check.later_share, target)} of the later ones."
    ]


def _figures(result: RackEvaluation, target: float | None, beams_to_buy: int | None = None) -> list[Figure]:
    if not result.slot_count:  # A search under way gives only the share and the profiles.
        return []
    share = partial(percent, target=target)
    clear = result.clear_floor_share
    return [
        Figure("Pallets racked", share(result.racked_share.mean), spread(result.racked_share, share)),
        Figure("Bays", f"{result.bay_count:,}", count(result.slot_count, "pallet slot")),
        Figure(
            "Beam pairs",
            f"{result.beam_count:,}",
            "front and back" if beams_to_buy is None else f"{beams_to_buy:,} to buy",
        ),
        Figure("Pallets on the floor", number(result.floor_pallets.mean), f"mean; peak {result.peak_floor_pallets:,}"),
        Figure("Time with a clear floor", percent(clear.mean), spread(clear, percent)),
    ]
