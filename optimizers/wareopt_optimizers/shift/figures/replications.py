"""Simulates a roster in blocks of periods, and gathers their tallies."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import ENGINE_SIMPY, Run
from wareopt.v1.shift_pb2 import Timeline, Worker
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.tasks import Call, Tick, task
from wareopt_optimizers.runtime.workers import Context
from wareopt_optimizers.shift.engine.running import block_periods, blocks, logged
from wareopt_optimizers.shift.engine.workload import Sample, draw
from wareopt_optimizers.shift.figures import bottleneck
from wareopt_optimizers.shift.figures.evaluation import Figures
from wareopt_optimizers.shift.figures.tally import Lineup, Tallies, Tally, tally
from wareopt_optimizers.shift.figures.timeline import timeline_of
from wareopt_optimizers.shift.model import Site, everyone, roles_of

PURPOSE = "evaluate"
"""Names the streams of every evaluation that is reported."""
_SIMPY_SLOWER = 30


class BlockFigures(NamedTuple):
    tally: Tally
    savings: Floats | None
    timeline: Timeline | None


@task
def simulate_block(
    tick: Tick, sample: Sample, lineup: Lineup, engine: int, role_skills: Ints, shown_period: int, shown_day: int
) -> BlockFigures:
    """Given some `role_skills`, it also looks for the bottleneck."""
    work = draw(sample)
    log = logged(tick, work, lineup.team, everyone(lineup.team), engine)
    return BlockFigures(
        tally(work, lineup, log),
        bottleneck.savings(tick, work, lineup, role_skills) if len(role_skills) else None,
        timeline_of(work, lineup, log, shown_period, shown_day) if 0 <= shown_period < work.period_count else None,
    )


class Replications:
    """A run that can be made longer, with the same result as if it had been that long from the start."""

    def __init__(self, context: Context, site: Site, roster: Sequence[Worker], run: Run, find_bottleneck: bool) -> None:
        self._context, self._site, self._run, self._find_bottleneck = context, site, run, find_bottleneck
        entry, day = np.array([(each.entry, each.day) for each in site.worked(roster)]).T
        self._lineup = Lineup(site.team_of(roster), entry, day, len(site.periods[0]))
        self._full_blocks = Tallies()
        self._figures: Figures | None = None
        self._began = time.monotonic()
        self.savings = bottleneck.no_savings(site.shift.process)
        self.timeline: Timeline | None = None

    def affordable(self, replications: int, due: float) -> int:
        """As many of these as fit in half the time that is left, after a first few."""
        if self._figures is None:
            periods = block_periods(self._site) // (_SIMPY_SLOWER if self._run.engine == ENGINE_SIMPY else 1)
            self.extend_to(min(replications, max(1, periods // len(self._site.periods))))
        now, done = time.monotonic(), self._run.replications
        return int(min(replications, done + max(0, done * (due - now) / (2 * (now - self._began)))))

    def extend_to(self, replications: int) -> Figures:
        if self._figures is not None and replications == self._run.replications:
            return self._figures
        tallies = self._full_blocks
        samples = blocks(self._site, len(tallies.dailies), replications, self._run.seed, PURPOSE)
        for block in self._context.run(map(self._call, samples)):
            tallies = tallies.plus(block.tally)
            if len(block.tally.daily.jobs) == block_periods(self._site):
                self._full_blocks = tallies
            self.savings = self.savings if block.savings is None else block.savings
            self.timeline = self.timeline if block.timeline is None else block.timeline
        self._run.replications = replications
        self._figures = Figures(self._site, self._lineup, tallies.joined(), self._run)
        return self._figures

    def _call(self, sample: Sample) -> Call[BlockFigures]:
        site, shift = self._site, self._site.shift
        roles = roles_of(shift.process) if self._find_bottleneck and sample.block == 0 else []
        period = (0 if site.consecutive else shift.timeline_day) if shift.HasField("timeline_day") else -1
        return simulate_block(
            sample,
            self._lineup,
            self._run.engine,
            np.array([site.skills([role]) for role in roles], np.int64),
            period - sample.block * block_periods(site),
            shift.timeline_day,
        )
