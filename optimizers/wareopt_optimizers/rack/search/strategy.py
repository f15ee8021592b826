"""Sets a search up for a request, and runs the stages of its method in order."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import METHOD_BEAM_REMOVAL
from wareopt.v1.rack_pb2 import SPACING_EVEN
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_optimizers.rack.designs import Scored, design_of, merged
from wareopt_optimizers.rack.engine.pallets import Pallets, RandomDemand
from wareopt_optimizers.rack.search import beam_removal
from wareopt_optimizers.rack.search.fewest_bays import FewestBays
from wareopt_optimizers.rack.search.levels import profile_for_all
from wareopt_optimizers.rack.search.site import Site, drawn_stream, history_stream
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget

_MAX_PROFILES = 4
_GLANCES_A_STREAM = 16
_LONGEST_WARMUP = _LONGEST_STREAM = 2_000_000


class Traffic(NamedTuple):
    """What the searches need to know of the pallets, drawn or recorded."""

    source: RandomDemand | Pallets
    warmup: int
    glance: int
    """Counted pallets in most evaluations."""
    mean_stock: float
    lowest_m: float
    tallest_m: float


def traffic_of(source: RandomDemand | Pallets, warmup: int, target_share: float) -> Traffic:
    if isinstance(source, Pallets):
        arrival_s, span_s = source.arrival_s, source.arrival_s[-1] - source.arrival_s[0]
        stock = np.sum(np.minimum(source.departure_s, arrival_s[-1]) - arrival_s) / span_s if span_s else len(arrival_s)
        return Traffic(
            source, warmup, len(arrival_s) - warmup, float(stock), source.height_m.min(), source.height_m.max()
        )
    heights, lost_share = source.height_m, max(1 - target_share, 1e-6)
    tallest_m = (
        heights.quantile(1) if heights.quantile(1) < math.inf else heights.quantile(1 - min(0.001, lost_share / 10))
    )
    # Designs differ only in the pallets that they lose, so a glance must see a good many of those.
    glance = min(math.ceil(max(16_000, 10 * source.mean_stock, 300 / lost_share)), _LONGEST_STREAM // 4)
    warmup = min(source.settling_pallets(), _LONGEST_WARMUP)
    return Traffic(source, warmup, glance, source.mean_stock, heights.quantile(0) or heights.quantile(0.001), tallest_m)


def usual_evaluations(traffic: Traffic, fewest_bays: int) -> int:
    """More for a larger rack, where a bay is a finer step, but within a ceiling on pallets simulated."""
    pallets = min(5e8 * max(1, fewest_bays / 12), 1.6e10)
    return int(min(max(pallets / (traffic.warmup + traffic.glance), 4000), 8000 * (fewest_bays + 1), 1e6))


class Strategy:
    def __init__(
        self, context: Context, budget: Budget, request: OptimizeRequest, traffic: Traffic, *, effort: int,
        fewest_bays: int, aim: float, on_best: Callable[[Scored], None] = lambda best: None,
    ) -> None:  # fmt: skip
        """`fewest_bays` is a lower bound on the bays beside the fixed ones."""
        rack, seed, source = request.rack, request.run.seed, traffic.source
        if isinstance(source, Pallets):
            stream = history_stream(source, traffic.warmup)
        else:
            length = min(_GLANCES_A_STREAM * traffic.glance, _LONGEST_STREAM)
            stream = drawn_stream(rack.demand, source.growth, seed, traffic.warmup, length)
        self._removes_beams = request.search.method == METHOD_BEAM_REMOVAL
        site = Site(
            frame=rack.frame,
            fixed=design_of(rack.frame, (bays for bays in rack.bays if bays.fixed)),
            even=self._removes_beams or rack.goal.spacing == SPACING_EVEN,
            max_profiles=rack.goal.max_profiles or _MAX_PROFILES,
            stream=context.run_one(stream),
        )
        self.search = FewestBays(
            context, budget, site, aim, seed=seed, effort=effort, glance=traffic.glance, on_best=on_best
        )
        self._budget, self._effort, self._fewest_bays = budget, effort, fewest_bays
        self._full_bay = beam_removal.full_bay(site, traffic.lowest_m)
        self._erlang_start = beam_removal.erlang_start(site, self._full_bay, traffic.mean_stock, min(aim, 1 - 1e-9))
        (self.for_tallest,) = self.search.size(
            merged([(profile_for_all(site.frame, traffic.tallest_m, even=site.even), 1)])
        )
        """Every opening fits the tallest pallet: the usual way to size a rack, and a design to fall back on."""

    def run(self) -> None:
        search = self.search
        if self._removes_beams:
            self._remove_beams()
        else:
            search.note(self.for_tallest)
            search.explore()
            search.descend(self._fewest_bays, int(0.6 * self._effort))
            # The paper's path costs little, and walking it makes sure that it never does better.
            if search.best.bays > self._fewest_bays and not self._budget.out_of_time():
                most_bays, evaluations = search.best.bays - 1, max(self._effort // 50, 300)
                search.remove_beams(
                    self._erlang_start, self._full_bay, most_bays=most_bays, evaluations=evaluations, trace=False
                )
        self._make_up_the_rest()

    def resume(self, aim: float) -> None:
        """Go on with an aim that fresh streams have corrected."""
        search = self.search
        search.aim = aim
        if self._removes_beams:
            self._remove_beams()
        else:
            search.resize(search.nearest(max(1, search.best.bays)))
            search.descend(self._fewest_bays, int(0.1 * self._effort))
        self._make_up_the_rest()

    def _remove_beams(self) -> None:
        search, start = self.search, self._erlang_start
        if search.by_bays:
            if search.best.share >= search.aim:
                return
            start = beam_removal.with_another_bay(search.by_bays[max(search.by_bays)].design, self._full_bay)
        evaluations = min(self._budget.remaining, self._effort)
        search.remove_beams(start, self._full_bay, evaluations=evaluations - min(64, evaluations // 2), trace=True)
        if not search.by_bays or search.best.share < search.aim:
            self._budget.cut_short()

    def _make_up_the_rest(self) -> None:
        """A search that was cut short still ends on a design that reaches the aim."""
        search = self.search
        if search.by_bays and search.best.share < search.aim:
            search.resize(search.best.design)
        if not search.by_bays or search.best.share < search.aim:
            search.note(self.for_tallest)
