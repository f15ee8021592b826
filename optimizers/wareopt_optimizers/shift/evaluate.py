"""Scores one roster."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse
from wareopt.v1.shift_pb2 import ShiftEvaluation, Timeline, Worker
from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.tasks import Call, Tick, task
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_optimizers.shift import times
from wareopt_optimizers.shift.checks import check_roles_held, most_replications, read_site
from wareopt_optimizers.shift.engine.running import logged
from wareopt_optimizers.shift.engine.workload import Sample, draw, sample_of
from wareopt_optimizers.shift.figures import bottleneck
from wareopt_optimizers.shift.figures.evaluation import Figures
from wareopt_optimizers.shift.figures.tally import Daily, Tally, Totals, tally
from wareopt_optimizers.shift.figures.timeline import MAX_TASKS, timeline_of
from wareopt_optimizers.shift.model import Site, Team, everyone, roles_of
from wareopt_optimizers.simulation.runs import with_defaults
from wareopt_optimizers.simulation.statistics import relative_half_width

_BLOCK_TASKS = 200_000
_BLOCK_DAYS = 256
_USUAL_DAYS = 200
_USUAL_TASKS = 1_000_000
_FEWEST_REPLICATIONS = 5


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    faults = Faults()
    roster, place = request.shift.roster, faults.at("shift").at("roster")
    place.require(roster, "is empty; Evaluate needs a roster to score")
    site = read_site(faults, request.shift, request.run)
    check_roles_held(place, site.missing_roles(roster))
    faults.refuse_if_any()
    return lambda context: evaluate(context, site, roster, request.run, context.deadline)


def evaluate(context: Context, site: Site, roster: Sequence[Worker], asked: Run, due: float) -> EvaluateResponse:
    """Replications that the caller did not number are added only while they fit before `due`."""
    run, most = with_defaults(asked), most_replications(site, asked)
    run.ClearField("length")
    run.ClearField("warmup")
    simulation = _Simulation(context, site, site.team_of(roster), run)
    wanted = (asked.replications or min(_usual_replications(site), most)) if site.random else 1
    if site.random and asked.precision:
        wanted = min(max(wanted, _FEWEST_REPLICATIONS), most)
    elif not asked.replications and due < math.inf:
        wanted = simulation.affordable(wanted, due)
    figures = simulation.extend_to(wanted)
    while site.random and asked.precision and (ratio := _width(figures) / asked.precision) > 1:
        wanted = simulation.affordable(min(most, math.ceil(run.replications * min(1.2 * ratio**2, 8))), due)
        if wanted <= run.replications:
            break
        figures = simulation.extend_to(wanted)
    evaluation = figures.evaluation(roster, simulation.savings)
    if simulation.timeline is not None:
        evaluation.timeline.CopyFrom(simulation.timeline)
        evaluation.timeline.day = evaluation.days[site.shift.timeline_day].name
        for queue, step in zip(evaluation.timeline.queues, evaluation.steps, strict=True):
            queue.step = step.name
    warnings = [*_run_warnings(site, asked, run, _width(figures)), *_roster_warnings(site, evaluation)]
    return EvaluateResponse(shift=evaluation, run=run, warnings=warnings)


def block_days(site: Site) -> int:
    """How many days a task simulates."""
    return int(np.clip(_BLOCK_TASKS // site.size.max(), 1, _BLOCK_DAYS))


def blocks(site: Site, first_block: int, replications: int, seed: int, purpose: str) -> Iterator[Sample]:
    """The days in turn, replication after replication. A block's draws do not depend on how many follow."""
    size, total = block_days(site), replications * len(site.days)
    for first in range(first_block * size, total, size):
        yield sample_of(site, np.arange(first, min(first + size, total)) % len(site.days), seed, purpose, first // size)


class Block(NamedTuple):
    tally: Tally
    savings: Floats | None
    timeline: Timeline | None


@task
def simulate_block(tick: Tick, sample: Sample, team: Team, engine: int, role_skills: Ints, shown_day: int) -> Block:
    """The first block also looks for the bottleneck."""
    work = draw(sample)
    log = logged(tick, work, team, everyone(team), engine)
    return Block(
        tally(work, team, log),
        bottleneck.savings(tick, work, team, role_skills, log) if sample.block == 0 else None,
        timeline_of(work, log, shown_day) if 0 <= shown_day < work.day_count else None,
    )


class _Simulation:
    """A run that can be made longer, with the same result as if it had been that long from the start."""

    def __init__(self, context: Context, site: Site, team: Team, run: Run) -> None:
        self._context, self._site, self._team, self._run = context, site, team, run
        self._full_blocks: list[Daily] = []
        self._full_totals: Totals | None = None
        self._figures: Figures | None = None
        self._began = time.monotonic()
        self.savings: Floats = np.empty(0)
        self.timeline: Timeline | None = None

    def affordable(self, replications: int, due: float) -> int:
        """As many of these as fit in half the time that is left."""
        if self._figures is None:
            self.extend_to(min(replications, max(2, block_days(self._site) // len(self._site.days))))
        now, done = time.monotonic(), self._run.replications
        return int(min(replications, done + max(0, done * (due - now) / (2 * (now - self._began)))))

    def extend_to(self, replications: int) -> Figures:
        if self._figures is not None and replications == self._run.replications:
            return self._figures
        samples = blocks(self._site, len(self._full_blocks), replications, self._run.seed, "evaluate")
        dailies, totals = list(self._full_blocks), self._full_totals
        for block in self._context.run(map(self._call, samples)):
            dailies.append(block.tally.daily)
            totals = block.tally.totals if totals is None else Totals(*map(np.add, totals, block.tally.totals))
            if len(block.tally.daily.jobs) == block_days(self._site):
                self._full_blocks.append(block.tally.daily)
                self._full_totals = totals
            self.savings = self.savings if block.savings is None else block.savings
            self.timeline = self.timeline if block.timeline is None else block.timeline
        assert totals is not None
        self._run.replications = replications
        whole = Tally(Daily(*map(np.concatenate, zip(*dailies, strict=True))), totals)
        self._figures = Figures(self._site, self._team, whole, self._run)
        return self._figures

    def _call(self, sample: Sample) -> Call[Block]:
        site, shift = self._site, self._site.shift
        role_skills = np.array([site.skills([role]) for role in roles_of(shift.process)])
        shown_day = shift.timeline_day - sample.block * block_days(site) if shift.HasField("timeline_day") else -1
        return simulate_block(sample, self._team, self._run.engine, role_skills, shown_day)


def _usual_replications(site: Site) -> int:
    return max(_FEWEST_REPLICATIONS, int(min(_USUAL_DAYS / len(site.days), _USUAL_TASKS / site.size.sum())))


def _width(figures: Figures) -> float:
    """Without overtime the cost is certain, so the length of the day has to be as precise too."""
    return max(relative_half_width(figures.cost()), relative_half_width(figures.makespan_s()))


def _run_warnings(site: Site, asked: Run, run: Run, width: float) -> Iterator[str]:
    if asked.length or asked.warmup:
        yield "Every day is simulated whole, so run.length and run.warmup have no effect."
    if not site.random and (asked.replications > 1 or asked.precision):
        yield "Nothing is random, so each day was simulated once: run.replications and run.precision have no effect."
    if site.random and run.replications * len(site.days) == 1:
        yield "A single draw of one day gives no interval; set run.replications to 2 or more."
    if site.random and asked.precision and width > asked.precision:
        yield (
            f"The precision of {asked.precision:g} was not reached: the {run.replications:,} replications that fit "
            f"in this call give {width:.2g}."
        )


def _roster_warnings(site: Site, evaluation: ShiftEvaluation) -> Iterator[str]:
    if evaluation.unfinished_jobs.mean:
        yield f"{evaluation.unfinished_jobs.mean:,.4g} jobs a day are left unfinished, and last_finish_s omits them."
    first_arrival_s, workers = site.arrival_span()[0], evaluation.workers
    opens_s, closes_s = min(each.shift_start_s for each in workers), max(each.shift_end_s for each in workers)
    if first_arrival_s < opens_s and first_arrival_s + times.DAY_S < closes_s:
        yield (
            f"Jobs from {times.written(first_arrival_s)} wait for the first shift, at {times.written(opens_s)}. "
            f"If they come in the night after it starts, write {times.written(first_arrival_s + times.DAY_S)}."
        )
    if len(evaluation.timeline.tasks) == MAX_TASKS:
        yield f"The timeline holds only the day's first {MAX_TASKS:,} tasks."
