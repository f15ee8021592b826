"""Scores designs on a stream, inside a task and within an allowance of evaluations."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack.designs import NO_BEAMS, Design, bay_count, merged, scaled
from wareopt_optimizers.rack.engine.lookup import count_below
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.model import TOLERANCE_KG, TOLERANCE_M, Racking, Slots
from wareopt_optimizers.rack.search import score_kernel
from wareopt_optimizers.rack.search.aims import SCORES, Aims, Scored
from wareopt_optimizers.rack.search.lanes import BEYOND, CLASS_STATE, LANES, SLOT_CLASS, PalletClasses, Racks
from wareopt_optimizers.rack.search.score_kernel import Floors
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.stream import stream_of
from wareopt_optimizers.rack.search.traffic import Traffic
from wareopt_optimizers.runtime.arrays import Floats, Records
from wareopt_optimizers.runtime.tasks import Tick, task

_NEARBY = np.array([1.15, 1.04, 1.01, 1, 0.99, 0.97, 0.9])
"""Sizes to try first, as multiples of a design that is already about right."""
_MOST_SPARE = 4
"""Times the bays that would hold the peak stock on one level."""


class Allowance(NamedTuple):
    evaluations: int
    seconds: float = math.inf


class Meter:
    """What a task has spent of its allowance."""

    def __init__(self, tick: Tick, allowance: Allowance) -> None:
        self.tick, self.spent, self.hurried = tick, 0, False
        self._allowed, self.stop_at = allowance.evaluations, time.monotonic() + allowance.seconds

    @property
    def left(self) -> int:
        """The first pass is allowed whatever the time, so that there is always a design to return."""
        self.hurried |= (is_late := self.spent > 0 and time.monotonic() > self.stop_at)
        return 0 if is_late else max(0, self._allowed - self.spent)

    def report(self, found: Sequence[Scored]) -> "Findings":
        return Findings(list(found), self.spent, self.hurried)


class Findings(NamedTuple):
    scored: list[Scored]
    evaluations: int
    hurried: bool
    """Whether the clock cut the task short."""


class Pass:
    """The kernel, set up for one way of sorting a stream's pallets into classes."""

    def __init__(
        self, scorer: "Scorer", heights_m: Floats, weights_kg: Floats, slot_classes: int, *, only_racked: bool = False
    ) -> None:
        self._scorer, pallets = scorer, scorer.pallets
        heights_m, weights_kg = (np.union1d(edges, [np.inf]) for edges in (heights_m, weights_kg))
        if len(pallets.weight_kg):
            weight = count_below(weights_kg + TOLERANCE_KG, pallets.weight_kg)
        else:
            weights_kg, weight = np.zeros(1), np.zeros(pallets.size, np.int32)
        self.pallets = PalletClasses(
            heights_m, weights_kg, count_below(heights_m + TOLERANCE_M, pallets.height_m), weight
        )
        tags, moves_in = scorer.stream.tags, scorer.site.moves_in
        self._racks = Racks(
            free=np.zeros((BEYOND + 1) * LANES, np.int64),
            has_room=np.zeros(LANES, np.uint64),
            tall_enough=np.zeros(len(heights_m) * LANES, np.uint64),
            strong_enough=np.zeros(len(weights_kg) * LANES, np.uint64),
            bits=np.zeros(tags * LANES, np.int32),
            states=np.zeros((slot_classes, LANES), CLASS_STATE),
        )
        self._floors = Floors(
            places=np.zeros(tags * LANES, np.int32),
            queue=np.empty((LANES, pallets.size if moves_in else 0), score_kernel.WAITING),
            books=np.zeros(LANES, score_kernel.BOOK),
            freed=np.zeros(slot_classes, np.int32),
            moves_in=moves_in,
            followed=not only_racked,
        )

    def scores(self, slots: Records, scales: Floats | None = None, designs: int = LANES) -> Floats:
        """By [lane, score]."""
        scorer, scores = self._scorer, np.empty((LANES, SCORES))
        scales = scorer.shares if scales is None else scales * scorer.shares
        score_kernel.score(scorer.stream, self.pallets, slots, scales, self._racks, self._floors, scores)
        if scorer.share < 1:
            scores[:, Measure.PEAK_FLOOR_PALLETS] /= scorer.share
        scorer.meter.spent += designs
        scorer.meter.tick(designs * scorer.pallets.size)
        return scores


class Scorer:
    """The site's fixed bays are added to each design."""

    def __init__(self, meter: Meter, site: Site, traffic: Traffic) -> None:
        self.meter, self.site, self.racking = meter, site, Racking(site.frame)
        recording = traffic.recorded()
        meter.tick(0)
        self.pallets, self.stream = recording.pallets, stream_of(recording)
        self.share, self.shares = traffic.share, np.full(LANES, traffic.share)
        self._known: dict[Design, tuple[float, ...]] = {}

    def scored(self, designs: Sequence[Design]) -> list[Scored]:
        """Exact, whatever the slots. The caller keeps to the meter."""
        unknown = [design for design in dict.fromkeys(designs) if design not in self._known]
        for first in range(0, len(unknown), LANES):
            batch = unknown[first : first + LANES]
            self._known.update(zip(batch, map(tuple, self._scores(batch).tolist()), strict=False))
        return [Scored(design, self._known[design]) for design in designs]

    def growth_curve(self, design: Design, scales: Floats) -> Floats:
        """The scores with so many times the slots, by [scale, score]."""
        return self._scores([design] * LANES, scales)

    def _scores(self, designs: list[Design], scales: Floats | None = None) -> Floats:
        slots = {design: self.racking.slots_of([*design, *self.site.fixed]) for design in designs}
        records = as_records([slots[designs[lane % len(designs)]] for lane in range(LANES)])
        in_use = records[records["count"] > 0]
        return Pass(self, in_use["usable_m"], in_use["limit_kg"], records.shape[1]).scores(
            records, scales, len(designs)
        )

    def sized(self, mix: Design, aims: Aims, *, beside: Design = (), nearby: bool = False) -> Scored:
        """The fewest bays in this mix of profiles that meet the aims; failing that, the fewest that come nearest."""
        mix, there = mix or NO_BEAMS, bay_count(beside)
        fewest = max(0, self.site.fewest_bays - there)
        most = max(fewest, min(self._ample_bays(mix), self.site.most_bays - there))
        tried: list[Scored] = []
        while fewest <= most and (self.meter.left or not tried):
            # From the top down, so that the smallest allowance still tries a design that is large enough.
            lanes = max(1, min(LANES, self.meter.left, most - fewest + 1))
            counts = np.linspace(most, fewest, lanes)
            if nearby and not tried and most - fewest >= LANES:
                near = bay_count(mix) * _NEARBY
                counts = np.append(most, np.where(_NEARBY > 1, np.ceil(near), np.floor(near)).clip(fewest, most))[
                    :lanes
                ]
            tried += self.scored([merged([*beside, *scaled(mix, round(bays))]) for bays in counts.tolist()])
            best = min(tried, key=lambda each: (-min(aims.margin(each.scores), 0), each.bays))
            most = best.bays - there - 1
            fewest = max((each.bays - there + 1 for each in tried if each.bays < best.bays), default=fewest)
        return best

    def _ample_bays(self, mix: Design) -> int:
        """So many that the rarest profile alone could hold the peak stock on one level."""
        levels = math.ceil(self.stream.tags / self.share / self.racking.per_level)
        return max(1, min(levels * bay_count(mix) // min(group.bays for group in mix), _MOST_SPARE * levels))


def as_records(lanes: Sequence[Slots]) -> Records:
    records = np.zeros((len(lanes), max(len(slots.counts) for slots in lanes)), SLOT_CLASS)
    for row, slots in zip(records, lanes, strict=True):
        row = row[: len(slots.counts)]
        row["usable_m"], row["limit_kg"], row["count"] = slots.usable_m, slots.limits_kg, slots.counts
    return records


class Mix(NamedTuple):
    """Profiles whose number of bays is still to be found, and bays that stand beside them."""

    design: Design
    beside: Design = ()
    nearby: bool = False
    """Whether the design's own size is about right."""


@task
def size_mixes(
    tick: Tick, site: Site, traffic: Traffic, mixes: list[Mix], aims: Aims, allowance: Allowance
) -> Findings:
    """Those past the allowance are left out."""
    meter = Meter(tick, allowance)
    scorer = Scorer(meter, site, traffic)
    return meter.report(
        [scorer.sized(mix, aims, beside=beside, nearby=nearby) for mix, beside, nearby in mixes if meter.left]
    )


@task
def score_designs(tick: Tick, site: Site, traffic: Traffic, designs: list[Design]) -> Findings:
    meter = Meter(tick, Allowance(len(designs)))
    return meter.report(Scorer(meter, site, traffic).scored(designs))
