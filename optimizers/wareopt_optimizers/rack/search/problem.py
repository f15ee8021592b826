"""Everything that one Optimize call works with, made from its request."""

from wareopt.v1.rack_pb2 import RackPlan
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt_optimizers.rack.checks import Checked
from wareopt_optimizers.rack.designs import bay_count, listed
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.engine.simulator import Simulator, source_of
from wareopt_optimizers.rack.figures.evaluation import unscored
from wareopt_optimizers.rack.goal import TARGET_FIELDS, Targets, targets_of
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.aims import Scored, aims_for
from wareopt_optimizers.rack.search.bounds import Bounds, lower_bounds
from wareopt_optimizers.rack.search.dispatch import Dispatcher
from wareopt_optimizers.rack.search.judge import Judge
from wareopt_optimizers.rack.search.plain import plain_profile
from wareopt_optimizers.rack.search.site import site_of
from wareopt_optimizers.rack.search.strategy import Strategy, usual_evaluations
from wareopt_optimizers.rack.search.traffic import Traffic, Traffics
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.simulation.statistics import exact

HOLDOUT_SHARE, _SPARING_SHARE, _CONFIRMING_SHARE = 0.25, 0.4, 0.3
"""Of the main search's evaluations: what the searches beside it add."""
_STREAM_PALLETS_PER_S, _SHORTEST_STREAM = 150_000, 20_000
_BOUND_PALLETS_PER_S, _BOUND_TIME_SHARE = 500_000, 0.3
"""The speeds are a fraction of what a slow machine does."""


class Problem:
    def __init__(self, context: Context, request: OptimizeRequest, checked: Checked) -> None:
        rack, self.context, self.request = request.rack, context, request
        self.budget = Budget(context, request.search, default_evaluations=0)
        self.racking, self.targets = Racking(rack.frame), targets_of(rack.goal)
        self.source = source_of(rack, request.run, checked.recorded)
        self.site = site_of(request, self.racking, self.source)
        simulator = Simulator(self.racking, self.source, rack.floor_moves_in)
        self.judge = Judge(context, self.budget, simulator, self.site.fixed, request.run, self.targets)
        self.traffics = Traffics(self.source, self.targets, request.run.seed)
        if self.traffics.long.size > _SHORTEST_STREAM and not self.budget.has_time_for(
            self.traffics.long.size / _STREAM_PALLETS_PER_S
        ):
            longest = max(_SHORTEST_STREAM, int(self.budget.seconds_to_answer() * _STREAM_PALLETS_PER_S / 2))
            self.traffics = Traffics(self.source, self.targets, request.run.seed, longest)
        self.evaluations = 0
        """For the main search."""

    def bounds(self) -> Bounds:
        """Nothing but the bays that must stand, if there is no time."""
        source, budget, whole = self.source, self.budget, self.traffics.long
        if isinstance(source, Recording):
            whole = Traffic(source, None, 1.0, source.pallets.size)
        if budget.out_of_time() or (whole.recording and not budget.has_time_for(whole.size / _BOUND_PALLETS_PER_S)):
            return Bounds(max(1, bay_count(self.site.fixed)), 0.0, [])
        targets = [(int(measure), float(target)) for measure, target in self.targets.items()]
        bounds = self.context.run_one(
            lower_bounds(self.site, whole, targets, _BOUND_TIME_SHARE * budget.seconds_to_search())
        )
        if bounds.hurried:
            budget.cut_short_by_clock()
        return bounds

    def strategy(self, bounds: Bounds, targets: Targets, *, from_nothing: bool = False) -> Strategy:
        """This settles the budget. `from_nothing` looks for a new rack, beside the fixed bays, and reports none."""
        site, racking = self.site._replace(installed=()) if from_nothing else self.site, self.racking
        dispatcher = Dispatcher(self.context, self.budget, site, self.traffics, self.request.run.seed)
        # A bound can be too weak to show the rack's size.
        by_stock = self.traffics.mean_stock / racking.per_level / (len(plain_profile(racking, site).beams) + 1) / 2
        searches = (
            1
            + _SPARING_SHARE * bool(site.installed)
            + (HOLDOUT_SHARE if isinstance(self.source, Recording) else _CONFIRMING_SHARE)
        )
        usual = usual_evaluations(dispatcher, racking, max(bounds.bays, round(by_stock)))
        self.budget.max_evaluations = self.request.search.max_evaluations or int(searches * usual)
        self.evaluations = int(self.budget.max_evaluations / searches)
        aims = aims_for(targets, self.traffics.mean_stock)

        def report(best: Scored) -> None:
            if not from_nothing:
                self._report(best, bounds)

        return Strategy(dispatcher, racking, self.request.search.method, aims, bounds, self.evaluations, report)

    def _report(self, best: Scored, bounds: Bounds) -> None:
        bays = listed(self.racking, best.design, self.site.fixed)
        evaluation = unscored(self.racking, bays, self.racking.classes_of([*best.design, *self.site.fixed])[1])
        evaluation.ClearField("slot_count")  # Its absence tells a reader that the other figures are not there yet.
        for measure in TARGET_FIELDS:
            getattr(evaluation, measure.field).CopyFrom(exact(best.scores[measure]))
        plan = RackPlan(bays=bays, evaluation=evaluation, lower_bound_bays=bounds.bays)
        self.budget.report("searching", OptimizeResponse(rack=plan, evaluations=self.budget.evaluations))
