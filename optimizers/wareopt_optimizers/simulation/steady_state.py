"""Runs a model until its long-run figures are known: picks the warm-up and length, and meets `precision`."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_KERNEL, ENGINE_SIMPY, Estimate, Run
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Call
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.simulation import statistics
from wareopt_optimizers.simulation.runs import MAX_REPLICATIONS, max_items, resized, with_defaults

_REPLICATIONS = 16
_LENGTH = {ENGINE_KERNEL: 100_000, ENGINE_SIMPY: 5_000}
_BLOCK_ITEMS = 400_000
_BATCH_CELLS = 256
_PILOT_REPLICATIONS, _PILOT_CELLS, _PILOT_LENGTH = 4, 64, 16_384
_OWN_CHOICE_SHARE = 0.02
"""How much of a call's limit the service spends when the caller named no size."""


class Block(NamedTuple):
    """Some replications for one task. Each drops `warmup` items, then counts `length` items into `cells` cells."""

    seed: int
    purpose: str
    first: int
    replications: int
    warmup: int
    length: int
    cells: int
    engine: int

    def cell_edges(self) -> Ints:
        """The index of the first item of each cell, and of the first after the last."""
        return self.warmup + np.arange(self.cells + 1) * self.length // self.cells


class Tally(Protocol):
    """What a block gives. A figure is a sum over a weight; both are indexed [cell, figure], main figure first."""

    @property
    def sums(self) -> Floats: ...

    @property
    def weights(self) -> Floats: ...

    def followed_by(self, later: Self) -> Self:
        """Both as one: cells are joined end to end."""


AnyTally = TypeVar("AnyTally", bound=Tally)


@dataclass(frozen=True)
class Measurement(Generic[AnyTally]):
    tally: AnyTally
    run: Run
    batches: int
    warnings: list[str]

    def estimate(self, figure: int = 0) -> Estimate:
        sums = statistics.regrouped(self.tally.sums[:, figure], self.batches)
        weights = statistics.regrouped(self.tally.weights[:, figure], self.batches)
        return statistics.estimate(sums, weights, self.run.confidence, self.run.keep_replicates)


@dataclass(frozen=True)
class SteadyState(Generic[AnyTally]):
    """One design under one random demand."""

    replicate: Callable[[Block], Call[AnyTally]]
    settling_items: int
    """The least warm-up that theory asks for. A pilot run may find that more is needed."""

    def measure(self, context: Context, asked: Run, purpose: str = "evaluate") -> Measurement[AnyTally]:
        """Simulate on the streams of `purpose`, filling in whatever the run leaves out."""
        run, warnings = self.planned(context, asked)
        began = time.monotonic()
        tally = self._simulate(context, run, purpose, first=0)
        while True:
            batches = run.replications
            if run.replications == 1:
                batches = statistics.independent_batches(tally.sums[:, 0], tally.weights[:, 0]) or 0
            measured = Measurement(tally, run, batches or min(statistics.FEWEST_BATCHES, len(tally.sums)), warnings)
            reached = statistics.relative_half_width(measured.estimate()) if run.precision else 0.0
            # Aim a little past the precision, or every other run would fall just short again.
            growth = 1.2 * (reached / run.precision) ** 2 if reached > run.precision else 1.0
            if not batches and not asked.length and 2 * run.length <= _OWN_CHOICE_SHARE * max_items(run):
                growth = max(growth, 2.0)
            now = time.monotonic()
            affordable = (context.deadline - now) / (now - began + 1e-3) / 2
            longer = _grown(run, min(growth, affordable) if affordable > 1.5 else 1.0)
            if longer == run:
                break
            if longer.length == run.length:
                tally = tally.followed_by(self._simulate(context, longer, purpose, first=run.replications))
            else:
                tally = self._simulate(context, longer, purpose, first=0)
            run = longer
        if not batches:
            warnings.append(
                "The batch means did not pass the tests of independence and normality, so the intervals may be too "
                "narrow. Raise run.length, or use several replications."
            )
        if reached > run.precision:
            warnings.append(f"The limit on a call's work or time stopped the run at a precision of {reached:.2g}.")
        return measured

    def planned(self, context: Context, asked: Run) -> tuple[Run, list[str]]:
        """The run with its warm-up, length and replications settled, and any warnings about them."""
        run, warnings = with_defaults(asked), []
        limit = max_items(run)
        if not run.HasField("warmup"):
            room = min(limit // max(run.replications, 2) - run.length, int(limit * _OWN_CHOICE_SHARE))
            needed = self._find_warmup(context, run)
            run.warmup = max(0, min(needed, room))
            if needed > room:
                warnings.append("The model had not settled when counting began, so the figures may be biased.")
        elif run.warmup < self.settling_items // 2:
            warnings.append(
                f"run.warmup is {run.warmup:,}, but this model needs about {self.settling_items:,} to settle from "
                "empty, so the figures may flatter it."
            )
        if not run.length:
            replications = run.replications or _REPLICATIONS
            usual = _LENGTH[run.engine] * max(1, _REPLICATIONS // replications)
            wanted = min(max(usual, 8 * run.warmup), max(usual, int(limit * _OWN_CHOICE_SHARE) // replications))
            run.length = max(1, min(wanted, limit // max(run.replications, 2) - run.warmup))
        if not run.replications:
            run.replications = max(1, min(_REPLICATIONS, limit // (run.length + run.warmup)))
        return run, warnings

    def _find_warmup(self, context: Context, run: Run) -> int:
        """Lengthen a pilot run until the main figure levels off in its first half. It always uses the kernel."""
        longest = int(max_items(Run()) * _OWN_CHOICE_SHARE) // _PILOT_REPLICATIONS
        if self.settling_items >= longest:
            return self.settling_items
        length = min(max(_PILOT_LENGTH, 4 * self.settling_items), longest)
        while True:
            began = time.monotonic()
            pilot = Block(run.seed, "warm-up", 0, _PILOT_REPLICATIONS, 0, length, _PILOT_CELLS, ENGINE_KERNEL)
            tally = self._run_blocks(context, pilot)
            sums, weights = (part[:, 0].reshape(-1, _PILOT_CELLS).sum(axis=0) for part in (tally.sums, tally.weights))
            means = statistics.cell_means(sums, weights)
            unsettled = statistics.warmup_cells(means) / len(means) if len(means) else 0.0
            now = time.monotonic()
            if unsettled <= 0.5 or 2 * length > longest or now + 2 * (now - began) > context.deadline:
                # MSER stops where the bias sinks into the pilot's noise; the real run is more precise than that.
                return max(self.settling_items, math.ceil(1.5 * unsettled * length))
            length *= 2

    def _simulate(self, context: Context, run: Run, purpose: str, first: int) -> AnyTally:
        cells = min(_BATCH_CELLS, run.length) if run.replications == 1 else 1
        count = run.replications - first
        return self._run_blocks(
            context, Block(run.seed, purpose, first, count, run.warmup, run.length, cells, run.engine)
        )

    def _run_blocks(self, context: Context, whole: Block) -> AnyTally:
        tallies = context.run(map(self.replicate, _split(whole)))
        tally = next(tallies)
        for later in tallies:
            tally = tally.followed_by(later)
        return tally


def _split(whole: Block) -> Iterator[Block]:
    size = max(1, _BLOCK_ITEMS // (whole.warmup + whole.length))
    end = whole.first + whole.replications
    for first in range(whole.first, end, size):
        yield whole._replace(first=first, replications=min(size, end - first))


def _grown(run: Run, growth: float) -> Run:
    """The run with about `growth` times the data, within the limits: more replications if it can, else longer ones."""
    if growth <= 1:
        return run
    growth = min(growth, 100)  # An early estimate of the spread is too rough to leap further on.
    wanted = math.ceil(run.replications * growth)
    if run.replications > 1 and wanted <= MAX_REPLICATIONS:
        fitting = max_items(run) // (run.length + run.warmup)
        return resized(run, replications=max(run.replications, min(wanted, fitting)))
    fitting = max_items(run) // run.replications - run.warmup
    return resized(run, length=max(run.length, min(math.ceil(run.length * max(growth, 1.5)), fitting)))
