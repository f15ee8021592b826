"""The designs that a search has scored on its long stream, and which of them is best for its present aims."""

from collections.abc import Callable, Iterable

from wareopt.v1.rack_pb2 import RackSearchStep
from wareopt_optimizers.rack.costs import Expense, Installation
from wareopt_optimizers.rack.designs import Design, bay_count, beam_count, scaled
from wareopt_optimizers.rack.goal import Measure
from wareopt_optimizers.rack.model import Racking
from wareopt_optimizers.rack.search.aims import Aims, Scored
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.search.budget import Budget


class Pool:
    def __init__(
        self, racking: Racking, site: Site, aims: Aims, budget: Budget, on_best: Callable[[Scored], None]
    ) -> None:
        self.installation, self.aims = Installation(racking, site.installed), aims
        self.scored: dict[Design, Scored] = {}
        self.path: list[RackSearchStep] = []
        self._fixed, self._has_prices, self._budget, self._on_best = site.fixed, racking.has_prices, budget, on_best
        self._expenses: dict[Design, Expense] = {}
        self._best: Scored | None = None

    @property
    def best(self) -> Scored:
        assert self._best is not None
        return self._best

    @property
    def is_met(self) -> bool:
        return self._best is not None and self.aims.met_by(self._best)

    def aim_at(self, aims: Aims) -> None:
        self.aims = aims
        self._best = min(self.scored.values(), key=self.rank)

    def expense(self, design: Design) -> Expense:
        if design not in self._expenses:
            self._expenses[design] = self.installation.expense(design)
        return self._expenses[design]

    def rank(self, scored: Scored) -> tuple[float, ...]:
        """Sorts the best first: meeting the aims, then cheap, then with most to spare."""
        margin, crowding = self.aims.quality(scored)
        return -min(margin, 0), *self.expense(scored.design), -margin, -crowding

    def note(self, found: Iterable[Scored]) -> None:
        for scored in found:
            if scored.design in self.scored:
                continue
            self.scored[scored.design] = scored
            if self._best is None or self.rank(scored) < self.rank(self._best):
                self._best = scored
                self._on_best(scored)
            if self._best is scored or (not self._has_prices and scored is self.best_with(self.best.bays - 1)):
                self.trace(scored)

    def best_with(self, bays: int) -> Scored | None:
        return max((each for each in self.scored.values() if each.bays == bays), key=self.aims.quality, default=None)

    def start_for(self, bays: int) -> Design:
        """The best design known with this many bays, unless the overall best, scaled, promises more."""
        known, best = self.best_with(bays), self.best
        if known and (
            bays >= best.bays
            or known.scores[Measure.STOCK_SHARE] >= best.scores[Measure.STOCK_SHARE] * bays / best.bays
        ):
            return known.design
        return scaled(best.design or max(self.scored, key=bay_count), bays)

    def trace(self, scored: Scored) -> None:
        cost = self.expense(scored.design).main if self._has_prices else None
        self.add_step(scored.bays, beam_count(scored.design), scored.scores[Measure.RACKED_SHARE], cost=cost)

    def add_step(
        self, bays: int, beams: int, racked_share: float, *, ahead: int = 0, cost: float | None = None
    ) -> None:
        self.path.append(
            RackSearchStep(
                evaluation=self._budget.evaluations + ahead,
                bay_count=bays + bay_count(self._fixed),
                beam_count=beams + beam_count(self._fixed),
                racked_share=racked_share,
                cost=cost,
            )
        )
