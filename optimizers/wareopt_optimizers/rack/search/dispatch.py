"""Hands a search's work to the workers, and charges the budget for it."""

from collections.abc import Iterable, Sequence
from itertools import count

from wareopt_optimizers.rack.designs import Design
from wareopt_optimizers.rack.search.aims import Aims, Scored
from wareopt_optimizers.rack.search.annealing.chain import FEWEST_EVALUATIONS, Annealed, Chain, anneal_chain
from wareopt_optimizers.rack.search.scorer import Allowance, Findings, Mix, score_designs, size_mixes
from wareopt_optimizers.rack.search.site import Site
from wareopt_optimizers.rack.search.traffic import Traffics
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.search.budget import Budget

CHAINS = 4
"""In a round. Fixed, not the number of workers, so that the answer is the same on any machine."""
_COOLING = 30
_SIZING_EVALUATIONS = 64
_KEPT_FOR_THE_FRONTIER, _FEWEST_TO_KEEP_ANY = 8, 100
_LONGER_STREAM_COST = 0.75
"""A chain on a stream twice as long gets 2 to this power fewer evaluations."""


class Dispatcher:
    def __init__(self, context: Context, budget: Budget, site: Site, traffics: Traffics, seed: int) -> None:
        self.context, self.budget, self.site, self.traffics, self.seed = context, budget, site, traffics, seed
        self.short_size = (traffics.short() or traffics.long).size
        self._numbers = count()

    def beside_nothing(self) -> "Dispatcher":
        """For a site on which only the fixed bays stand."""
        return Dispatcher(self.context, self.budget, self.site._replace(installed=()), self.traffics, self.seed)

    def chain(self, start: Design, aims: Aims, first_heat: float, last_heat: float | None = None) -> Chain:
        return Chain(start, aims, self.seed, next(self._numbers), first_heat, last_heat or first_heat / _COOLING)

    def size(self, mixes: Sequence[Mix], aims: Aims) -> list[Scored]:
        """Each mix in the fewest bays that meet the aims; those past the budget are left out."""
        parts = [list(mixes[first::2]) for first in range(min(2, len(mixes), self.budget.remaining))]
        calls = [
            size_mixes(
                self.site, self.traffics.long, part, aims, self.allowance(_SIZING_EVALUATIONS * len(part), len(parts))
            )
            for part in parts
        ]
        return self.charged(self.context.run(calls))

    def score(self, designs: Sequence[Design]) -> list[Scored]:
        """Those past the budget are left out."""
        affordable = list(dict.fromkeys(designs))[: self.budget.remaining]
        return self.charged(
            self.context.run([score_designs(self.site, self.traffics.long, affordable)] if affordable else [])
        )

    def anneal(
        self, chains: Sequence[Chain], evaluations: int, doublings: int = 0, time_share: float = 1.0
    ) -> list[Annealed]:
        """`evaluations` are for each chain on the shortest stream. None runs if the budget is too small for them."""
        if not chains or self.budget.exhausted(needing=len(chains) * FEWEST_EVALUATIONS):
            return []
        shorts = [self.traffics.short(doublings, chain.number) for chain in chains]
        evaluations = int(evaluations / self.effort(doublings) ** _LONGER_STREAM_COST)
        allowance = self.allowance(max(evaluations, 2 * FEWEST_EVALUATIONS), len(chains), time_share)
        calls = (
            anneal_chain(self.site, self.traffics.long, short, chain, allowance)
            for short, chain in zip(shorts, chains, strict=True)
        )
        annealed = []
        for each in self.context.run(calls):
            self.charged([each.findings])
            self.budget.report("refining")
            annealed.append(each)
        return annealed

    def effort(self, doublings: int) -> float:
        """Of an evaluation on a stream so much longer, in those on the shortest."""
        return min(2.0**doublings, self.traffics.long.size / self.short_size)

    def allowance(self, wanted: int, tasks: int = 1, time_share: float = 1.0) -> Allowance:
        """Tasks may have to run one after another, so they share the time."""
        kept = _KEPT_FOR_THE_FRONTIER * (self.budget.max_evaluations >= _FEWEST_TO_KEEP_ANY)
        return Allowance(
            min(wanted, max(0, self.budget.remaining - kept) // tasks),
            time_share * self.budget.seconds_to_search() / tasks,
        )

    def charged(self, reports: Iterable[Findings]) -> list[Scored]:
        scored = []
        for findings in reports:
            self.budget.spend(findings.evaluations)
            if findings.hurried:
                self.budget.cut_short_by_clock()
            scored += findings.scored
        return scored
