"""The paper's heuristic: take surplus beams out one by one, and add a bay at each peak that falls short."""

from collections import Counter
from typing import NamedTuple

from wareopt_optimizers.rack import erlang, model
from wareopt_optimizers.rack.checks import MAX_BAYS, MAX_BEAMS
from wareopt_optimizers.rack.designs import Design, Group, Scored, bay_count, beam_count, merged
from wareopt_optimizers.rack.search.score_kernel import LANES
from wareopt_optimizers.rack.search.scorer import Allowance, Scorer
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.tasks import Tick, task

_PAST_THE_PEAK = 0.01
"""The curve has plateaus and small teeth, so the first dip is not yet the peak."""
_TASK_PALLETS = 100_000_000


class Step(NamedTuple):
    bays: int
    beams: int
    share: float


class Walk(NamedTuple):
    steps: list[Step]
    peaks: list[Scored]
    """The best design for each number of bays that it went through."""
    evaluations: int


def full_bay(site: Site, lowest_m: float) -> model.Profile:
    return model.even_profile(site.frame, min(model.most_beams(site.frame, lowest_m), MAX_BEAMS))


def erlang_start(site: Site, full: model.Profile, load: float, target_share: float) -> Design:
    """The fewest full bays that would reach the target if every pallet were of the lowest height."""
    slots_per_bay = site.frame.pallets_per_level * (len(full) + 1)
    bays = erlang.fewest_bays(slots_per_bay, load, target_share, MAX_BAYS)
    fixed_slots = int(model.slots_of(site.frame, site.fixed).counts.sum())
    return merged([(full, max(0, bays + -fixed_slots // slots_per_bay))])


def with_another_bay(design: Design, full: model.Profile) -> Design:
    return merged([*design, Group(full, 1)])


@task
def remove_beams(
    tick: Tick, site: Site, start: Design, full: model.Profile, aim: float, most_bays: int, allowance: Allowance
) -> Walk:
    """Go on until a peak reaches `aim` or has `most_bays`, or the task has run long enough to report back."""
    scorer = Scorer(tick, site, allowance)
    steps: list[Step] = []
    peaks: list[Scored] = []
    while scorer.left and (peak := _climb(scorer, start, steps)):
        peaks.append(peak)
        if peak.share >= aim or peak.bays >= most_bays or scorer.spent * len(site.stream.height_m) > _TASK_PALLETS:
            break
        start = with_another_bay(peak.design, full)
    return Walk(steps, peaks, scorer.spent)


def _climb(scorer: Scorer, start: Design, steps: list[Step]) -> Scored | None:
    """The peak from `start` on, among the designs with few enough profiles."""
    design: Design | None = start
    peak, highest = None, 0.0
    while design is not None and scorer.left:
        # The path does not depend on the scores, so its next stretch is scored in one pass.
        ahead: list[Design] = []
        while design is not None and len(ahead) < min(LANES, max(scorer.left, 1)):
            ahead.append(design)
            design = _less_one_beam(scorer.site, design)
        for scored in scorer.scored(ahead):
            steps.append(Step(bay_count(scored.design), beam_count(scored.design), scored.share))
            if len(scored.design) <= scorer.site.max_profiles and (peak is None or scored.share > peak.share):
                peak = scored
            highest = max(highest, scored.share)
            if peak and scored.share < highest - _PAST_THE_PEAK and len(scored.design) <= scorer.site.max_profiles:
                return peak
    return peak


def _less_one_beam(site: Site, design: Design) -> Design | None:
    counts = Counter({len(group.profile): group.bays for group in design})
    most = max(counts, default=0)
    if most == 0:
        return None
    counts[most] -= 1
    counts[most - 1] += 1
    return merged((model.even_profile(site.frame, beams), bays) for beams, bays in counts.items())
