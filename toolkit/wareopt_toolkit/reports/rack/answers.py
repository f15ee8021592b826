"""What a rack does, and which rack to build."""

from functools import partial

from wareopt.v1.rack_pb2 import Rack, RackEvaluation, RackGoal, RackPlan
from wareopt.v1.service_pb2 import EvaluateResponse, OptimizeResponse
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.document import Document, Figure
from wareopt_toolkit.reports.rack import (
    assumptions,
    elevations,
    loads,
    measures,
    order,
    pictures,
    remarks,
    tables,
    tradeoff,
)
from wareopt_toolkit.reports.rack.measures import ARRIVALS, CLEAR_FLOOR, PEAK_FLOOR, STOCK, Measure
from wareopt_toolkit.reports.wording import Lengths, count, listing, money, number, spread


def evaluation(rack: Rack | None, response: EvaluateResponse, lengths: Lengths) -> Document:
    result, goal = response.rack, measures.goal_of(rack)
    return Document(
        title="Rack evaluation",
        answer=f"This rack {_performance(result, goal)}.",
        remarks=[
            *remarks.how_sure(rack, result, response.run),
            *remarks.what_is_asked(goal),
            *remarks.what_it_needs(rack, result, lengths),
        ],
        figures=_figures(result, goal, None),
        charts=[
            *elevations.drawings(rack, result, lengths),
            *pictures.height_bands(result, None, lengths),
            *pictures.stock(rack, result),
        ],
        tables=[
            tables.profiles(result, lengths),
            order.materials(rack, result.materials, lengths, is_order=False),
            *loads.notices(result, lengths),
            tables.openings(result, lengths, main=not loads.has_limits(result)),
            tables.height_bands(result, lengths, main=True),
        ],
        assumptions=assumptions.of_rack(rack, result, response.run, lengths),
        warnings=list(map(lengths.retold, response.warnings)),
        caution=loads.caution(result),
    )


def plan(rack: Rack | None, response: OptimizeResponse, lengths: Lengths) -> Document:
    design, result, goal = response.rack, response.rack.evaluation, measures.goal_of(rack)
    nearest = _performance(result, goal) if design.HasField("evaluation") else ""
    met = f"The goal is met. {_work(design)}: that racks {_shares(result, goal)}."
    return Document(
        title="Rack design",
        answer=certainty.answer(response, "rack", "it", met=met, nearest=nearest),
        verdict=certainty.verdict(response),
        remarks=[
            *map(lengths.retold, certainty.caveats(response, "rack")),
            *remarks.how_sure(rack, result, response.run),
            *remarks.what_is_asked(goal),
            *remarks.what_it_needs(rack, result, lengths),
            *map(lengths.retold, remarks.how_good(response)),
            *tradeoff.last_point(response, goal),
            *remarks.holdout(design, goal),
        ],
        figures=_figures(result, goal, design),
        charts=[
            *elevations.drawings(rack, result, lengths),
            *tradeoff.chart(design, goal),
            *pictures.height_bands(result, ARRIVALS.target(goal), lengths),
            *pictures.stock(rack, result),
            *pictures.search_path(design, goal),
        ],
        tables=[
            order.materials(rack, design.materials, lengths, is_order=True),
            tables.profiles(result, lengths),
            order.work(design, lengths),
            tables.before_and_after(design),
            *loads.notices(result, lengths),
            tradeoff.table(design, goal),
            tables.height_bands(result, lengths, main=False),
            tables.openings(result, lengths, main=False),
        ],
        assumptions=[
            *assumptions.of_goal(rack, design),
            *assumptions.of_rack(rack, result, response.run, lengths),
            *certainty.search(response, "design"),
        ],
        warnings=list(map(lengths.retold, response.warnings)),
        caution=loads.caution(result),
    )


def _performance(result: RackEvaluation, goal: RackGoal) -> str:
    slots = f" with {count(result.slot_count, 'slot')}," if result.slot_count else ""
    return f"has {count(result.bay_count, 'bay')}{slots} and racks {_shares(result, goal)}"


def _shares(result: RackEvaluation, goal: RackGoal) -> str:
    """A share of arrivals hides slow movers, so it never stands without the stock and the floor."""
    if result.racked_share.low == result.stock_share.low == 1 and not result.peak_floor_pallets:
        return "every pallet, with none on the floor"
    shares = f"{ARRIVALS.show(result.racked_share.mean, goal)} of arriving pallets"
    if result.HasField("stock_share"):
        shares += f" and {STOCK.show(result.stock_share.mean, goal)} of the stock"
    if not result.HasField("floor_pallets"):
        return shares
    mean = result.floor_pallets.mean
    if not (mean or result.peak_floor_pallets):
        return f"{shares}, with none on the floor"
    if mean in (0, result.peak_floor_pallets):  # All at one instant, as in a stock list.
        return f"{shares}, with up to {count(result.peak_floor_pallets, 'pallet')} on the floor"
    return f"{shares}, with a mean of {number(mean, 2)} on the floor"


def _work(design: RackPlan) -> str:
    price = f" for {money(design.cost)}" if design.cost else ""
    if not design.HasField("baseline"):
        return f"Build {count(design.evaluation.bay_count, 'bay')} in {count(len(design.bays), 'beam profile')}{price}"
    rebeamed = sum(rebeaming.count for rebeaming in design.rebeamings)
    installed = f"the {count(design.baseline.bay_count, 'installed bay')}"
    steps = [
        f"Buy {count(design.bays_to_buy, 'bay') if design.bays_to_buy else 'no bays'}",
        f"move beams in {rebeamed:,} of {installed}" if rebeamed else f"keep the beams of {installed} as they are",
    ]
    if design.bays_to_repost:
        steps.append(f"post new limits on {design.bays_to_repost:,}")
    return listing(steps) + (f",{price}" if price else "")


def _figures(result: RackEvaluation, goal: RackGoal, design: RackPlan | None) -> list[Figure]:
    if not result.slot_count:  # A search under way gives only the shares and the profiles.
        return []
    to_buy = f"{design.beams_to_buy:,} to buy" if design and design.HasField("baseline") else "front and back"
    stock = f", of {number(result.stock_pallets.mean)} in stock" if result.stock_pallets.mean else ""
    peak = "; ".join(filter(None, [f"peak {result.peak_floor_pallets:,}", _goal_note(PEAK_FLOOR, goal)]))
    return [
        *_cost(result, design),
        Figure("Bays", f"{result.bay_count:,}", count(result.slot_count, "pallet slot")),
        Figure("Beam pairs", f"{result.beam_count:,}", to_buy),
        _share(ARRIVALS, result, goal),
        *([_share(STOCK, result, goal)] if result.HasField("stock_share") else []),
        Figure("Pallets on the floor", number(result.floor_pallets.mean), f"mean{stock}; {peak}"),
        _share(CLEAR_FLOOR, result, goal),
    ]


def _cost(result: RackEvaluation, design: RackPlan | None) -> list[Figure]:
    if design is None or not design.HasField("cost"):
        return [Figure("Cost", money(result.cost), "bought new")] if result.HasField("cost") else []
    plain = f"the plain rack: {money(design.plain_cost)}" if design.HasField("plain_cost") else ""
    return [Figure("Cost", money(design.cost), plain)]


def _share(measure: Measure, result: RackEvaluation, goal: RackGoal) -> Figure:
    show = partial(measure.show, goal=goal)
    notes = spread(getattr(result, measure.field), show), _goal_note(measure, goal)
    return Figure(measure.label, show(measure.of(result)), "; ".join(filter(None, notes)))


def _goal_note(measure: Measure, goal: RackGoal) -> str:
    return measure.limit(goal) and f"goal: {measure.limit(goal)}"
