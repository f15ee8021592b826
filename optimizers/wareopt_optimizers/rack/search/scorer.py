"""Scores designs on a site's stream, inside a task and within an allowance of evaluations."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wareopt_optimizers.rack import kernel, model
from wareopt_optimizers.rack.checks import MAX_BAYS
from wareopt_optimizers.rack.designs import Design, Scored, bay_count, scaled
from wareopt_optimizers.rack.search.score_kernel import LANES, count_floored
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.runtime.arrays import Floats, Ints, SmallInts
from wareopt_optimizers.runtime.tasks import Tick, task


class Allowance(NamedTuple):
    evaluations: int
    seconds: float


class Found(NamedTuple):
    best: Scored
    evaluations: int


class Scorer:
    """A design here leaves out the site's fixed bays, which are added to each."""

    def __init__(self, tick: Tick, site: Site, allowance: Allowance) -> None:
        self.site, self.spent = site, 0
        self._tick, self._allowed, self._stop_at = tick, allowance.evaluations, time.monotonic() + allowance.seconds
        self._fixed = model.slots_of(site.frame, site.fixed)
        self._known: dict[Design, float] = {}

    @property
    def left(self) -> int:
        """The first pass is allowed whatever the time, so that there is always a design to return."""
        return 0 if self.spent and time.monotonic() > self._stop_at else max(0, self._allowed - self.spent)

    def scored(self, designs: Sequence[Design]) -> list[Scored]:
        """Exact, whatever the openings. The caller keeps to `left`."""
        unknown = [design for design in dict.fromkeys(designs) if design not in self._known]
        if unknown:
            slots = [model.slots_of(self.site.frame, design) for design in unknown]
            classes_m = np.unique(np.concatenate([each.tallest_m for each in [*slots, self._fixed]]))
            counts = np.tile(self.fixed_slots(classes_m), (len(slots), 1))
            for row, each in zip(counts, slots, strict=True):
                np.add.at(row, np.searchsorted(classes_m, each.tallest_m), each.counts)
            classes = self.classes(classes_m)
            for first in range(0, len(unknown), LANES):
                lanes = counts[first : first + LANES]
                shares = self.shares(classes, np.resize(lanes, (LANES, len(classes_m))), len(lanes))
                self._known.update(zip(unknown[first : first + LANES], shares.tolist(), strict=True))
        return [Scored(design, self._known[design]) for design in designs]

    def fixed_slots(self, classes_m: Floats) -> Ints:
        """Each slot goes in the tallest class that it takes whole."""
        slot_class = np.searchsorted(classes_m, self._fixed.tallest_m, side="right")
        return np.bincount(slot_class, self._fixed.counts, len(classes_m) + 1)[1:].astype(np.int64)

    def classes(self, classes_m: Floats) -> SmallInts:
        """The smallest class that each pallet fits, given the tallest pallet that each class takes."""
        return kernel.count_below(classes_m[np.isfinite(classes_m)], self.site.stream.height_m)

    def shares(self, classes: SmallInts, slots: Ints, designs: int = LANES) -> Floats:
        stream = self.site.stream
        floored = count_floored(stream.events, stream.peak_stock, classes, stream.counted_from, slots)
        self.spent += designs
        self._tick(designs * len(classes))
        return (stream.counted - floored[:designs]) / stream.counted

    def sized(self, mix: Design, aim: float) -> Scored:
        """The fewest bays in this mix of profiles that reach `aim`; failing that, the fewest that come nearest."""
        fewest, most = (0 if self.site.fixed else 1), self._ample_bays(mix)
        tried: list[Scored] = []
        while fewest <= most and (self.left or not tried):
            # From the top down, so that the smallest allowance still tries a design that is large enough.
            counts = np.linspace(most, fewest, max(1, min(LANES, self.left, most - fewest + 1))).round().astype(int)
            tried += self.scored([scaled(mix, bays) for bays in counts.tolist()])
            most = min(tried, key=lambda each: each.rank(aim)).bays - 1
            fewest = max((each.bays + 1 for each in tried if each.bays <= most), default=fewest)
        return min(tried, key=lambda each: each.rank(aim))

    def _ample_bays(self, mix: Design) -> int:
        """So many that the rarest profile alone could hold the peak stock on one level."""
        levels = -(-self.site.stream.peak_stock // self.site.frame.pallets_per_level)
        ample = levels * bay_count(mix) // min(group.bays for group in mix)
        return max(1, min(ample, 4 * levels, MAX_BAYS - bay_count(self.site.fixed)))


@task
def size_design(tick: Tick, site: Site, mix: Design, aim: float, allowance: Allowance) -> Found:
    scorer = Scorer(tick, site, allowance)
    return Found(scorer.sized(mix, aim), scorer.spent)


@task
def score_designs(tick: Tick, site: Site, designs: list[Design]) -> list[Scored]:
    return Scorer(tick, site, Allowance(len(designs), float("inf"))).scored(designs)
