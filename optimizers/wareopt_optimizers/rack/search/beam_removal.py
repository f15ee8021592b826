"""The paper's heuristic: take surplus beams out one by one, and add a bay at each peak that falls short.

A walk keeps to one type of beam, with the highest limits that the uprights allow.
"""

from collections import Counter
from typing import NamedTuple

from wareopt_optimizers.rack import erlang
from wareopt_optimizers.rack.designs import Design, Group, bay_count, beam_count, merged
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.model import MAX_BAYS, Profile, Racking
from wareopt_optimizers.rack.search.aims import Aims, Scored
from wareopt_optimizers.rack.search.lanes import LANES
from wareopt_optimizers.rack.search.scorer import Allowance, Findings, Meter, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.traffic import Traffic
from wareopt_optimizers.runtime.tasks import Tick, task

_PAST_THE_PEAK = 0.01
"""The curve has plateaus and small teeth, so the first dip is not yet the peak."""
_CLIMB_EVALUATIONS = 2 * LANES
_TASK_PALLETS = 100_000_000
_SURE_SHARE = 1 - 1e-9


class Step(NamedTuple):
    bays: int
    beams: int
    racked_share: float


class Walk(NamedTuple):
    steps: list[Step]
    peaks: Findings
    """The best design for each number of bays that it went through."""


def ladder(racking: Racking, lowest_m: float, beam: int) -> list[Profile]:
    """The even profiles that can be built, from no beams to as many as the lowest pallet allows."""
    stacks = ([beam] * count for count in range(racking.most_beams(lowest_m, beam) + 1))
    profiles = (
        racking.within_uprights(racking.posted_in_full(racking.even_openings(beams), beams)) for beams in stacks
    )
    return [profile for profile in profiles if profile is not None]


def erlang_start(racking: Racking, site: Site, full: Profile, aims: Aims, stock: float) -> Design:
    """The fewest full bays that would reach the target if every pallet were of the lowest height."""
    share = max(aims.least[Measure.RACKED_SHARE], min(aims.least[Measure.STOCK_SHARE], 1))
    slots_per_bay, fixed_slots = (
        racking.per_level * (len(full.beams) + 1),
        int(racking.slots_of(site.fixed).counts.sum()),
    )
    # Erlang's formula says nothing of the other measures, which need about the mean stock.
    bays = (
        erlang.fewest_bays(slots_per_bay, stock, min(share, _SURE_SHARE), MAX_BAYS)
        if share > 0
        else int(stock // slots_per_bay)
    )
    return merged([(full, min(max(site.fewest_bays, bays + -fixed_slots // slots_per_bay), site.most_bays))])


def with_another_bay(design: Design, full: Profile) -> Design:
    return merged([*design, Group(full, 1)])


def evaluations_to(start: Design, design: Design) -> float:
    """Roughly, for a walk to a rack like this one: down to its beams a bay, then a climb for each further bay."""
    surplus_beams = beam_count(start) - beam_count(design) * bay_count(start) / max(1, bay_count(design))
    return surplus_beams + _CLIMB_EVALUATIONS * (bay_count(design) - bay_count(start))


@task
def remove_beams(
    tick: Tick,
    site: Site,
    traffic: Traffic,
    start: Design,
    rungs: list[Profile],
    aims: Aims,
    most_bays: int,
    allowance: Allowance,
) -> Walk:
    """Go on until a peak meets the aims or has `most_bays`, or the task has run long enough to report back."""
    meter = Meter(tick, allowance)
    scorer = Scorer(meter, site, traffic)
    steps: list[Step] = []
    peaks: list[Scored] = []
    while meter.left and (peak := _climb(scorer, start, rungs, aims, steps)):
        peaks.append(peak)
        if aims.met_by(peak) or peak.bays >= most_bays or meter.spent * traffic.size > _TASK_PALLETS:
            break
        start = with_another_bay(peak.design, rungs[-1])
    return Walk(steps, meter.report(peaks))


def _climb(scorer: Scorer, start: Design, rungs: list[Profile], aims: Aims, steps: list[Step]) -> Scored | None:
    """The peak from `start` on, among the designs with few enough profiles."""
    design: Design | None = start
    peak, highest = None, -float("inf")
    while design is not None and scorer.meter.left:
        # The path does not depend on the scores, so its next stretch is scored in one pass.
        ahead: list[Design] = []
        while design is not None and len(ahead) < min(LANES, max(scorer.meter.left, 1)):
            ahead.append(design)
            design = _less_one_beam(design, rungs)
        for scored in scorer.scored(ahead):
            steps.append(Step(bay_count(scored.design), beam_count(scored.design), scored.scores[Measure.RACKED_SHARE]))
            is_allowed, margin = len(scored.design) <= scorer.site.max_profiles, aims.margin(scored.scores)
            if is_allowed and (peak is None or _height(aims, scored) > _height(aims, peak)):
                peak = scored
            highest = max(highest, margin)
            if is_allowed and margin < highest - _PAST_THE_PEAK:
                return peak
    return peak


def _height(aims: Aims, scored: Scored) -> tuple[float, float]:
    """While the floor is never clear, the stock that is racked shows the way."""
    is_flat = Measure.CLEAR_FLOOR_SHARE in aims.measures
    return aims.margin(scored.scores), scored.scores[Measure.STOCK_SHARE] * is_flat


def _less_one_beam(design: Design, rungs: list[Profile]) -> Design | None:
    counts = Counter({rungs.index(profile): bays for profile, bays in design})
    most = max(counts, default=0)
    if most == 0:
        return None
    counts[most] -= 1
    counts[most - 1] += 1
    return merged((rungs[rung], bays) for rung, bays in counts.items())
