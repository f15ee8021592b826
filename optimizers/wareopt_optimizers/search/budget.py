"""How much a search may do, and how it tells of its progress."""

import copy
import math
import time
from dataclasses import dataclass

from wareopt.v1 import common_pb2
from wareopt.v1.common_pb2 import Search
from wareopt.v1.service_pb2 import OptimizeResponse, Progress
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.runtime.workers import Context

MAX_EVALUATIONS = 100_000_000
MAX_TIME_LIMIT_S = 86_400
_SEARCH_SHARE = 0.65
"""Of the time allowed; the rest is kept for confirming the winner and for the answer's way back."""
_LONGEST_RESERVE_S = 60


def check_search(faults: Faults, search: Search, *, removes_beams: bool = False) -> None:
    """Check the `search` of the request at `faults`."""
    place = faults.at("search")
    place.choice(search, "method")
    place.at("method").require(
        removes_beams or search.method != common_pb2.METHOD_BEAM_REMOVAL, "METHOD_BEAM_REMOVAL is for racks only"
    )
    place.at("max_evaluations").number(search.max_evaluations, at_most=MAX_EVALUATIONS)
    place.at("time_limit_s").number(search.time_limit_s, at_most=MAX_TIME_LIMIT_S)


@dataclass
class _Record:
    """What a budget and all its stages share."""

    stopped_by: common_pb2.StoppedBy.ValueType = common_pb2.STOPPED_BY_COMPLETION
    best: OptimizeResponse | None = None


class Budget:
    """Counts evaluations, so that an answer does not depend on the machine unless the caller's clock runs out.

    Nothing may be done differently just because there is a clock: ask `has_time_for`, which records a no.
    """

    def __init__(self, context: Context, search: Search, default_evaluations: int) -> None:
        self.max_evaluations = search.max_evaluations or default_evaluations
        self.evaluations = 0
        self._context, self._record = context, _Record()
        self._whole: Budget | None = None
        now = time.monotonic()
        self.answer_by, self._clock = min(
            (now + (search.time_limit_s or math.inf), common_pb2.STOPPED_BY_TIME_LIMIT),
            (context.deadline, common_pb2.STOPPED_BY_DEADLINE),
        )
        self._search_until = self.answer_by - min((1 - _SEARCH_SHARE) * (self.answer_by - now), _LONGEST_RESERVE_S)

    def stage(self, evaluations: int, time_share: float = 1.0) -> "Budget":
        """A part of this budget, which it charges: at most so many evaluations, and this share of the time left."""
        part = copy.copy(self)
        part.max_evaluations, part.evaluations, part._whole = evaluations, 0, self
        if math.isfinite(self._search_until):
            part._search_until -= (1 - min(time_share, 1.0)) * max(0.0, self.seconds_to_search())
        return part

    @property
    def stopped_by(self) -> common_pb2.StoppedBy.ValueType:
        return self._record.stopped_by

    @property
    def remaining(self) -> int:
        own = max(0, self.max_evaluations - self.evaluations)
        return min(own, self._whole.remaining) if self._whole else own

    def spend(self, evaluations: int) -> None:
        self.evaluations += evaluations
        if self._whole:
            self._whole.spend(evaluations)

    def seconds_to_search(self) -> float:
        """Infinite without a time limit or a deadline."""
        return self._search_until - time.monotonic()

    def seconds_to_answer(self) -> float:
        return self.answer_by - time.monotonic()

    def has_time_for(self, seconds: float) -> bool:
        """Whether a step of about this length still fits before the answer is due. A no is recorded."""
        if 2 * seconds < self.seconds_to_answer():
            return True
        self.cut_short_by_clock()
        return False

    def out_of_time(self) -> bool:
        """Whether to skip all that the answer can do without. Ask only if there is more to do: a yes is recorded."""
        if self.seconds_to_search() > 0:
            return False
        self.cut_short_by_clock()
        return True

    def exhausted(self, needing: int = 1) -> bool:
        """Whether so many evaluations are out of reach. Ask only if there is more to try: a yes is recorded."""
        if self.out_of_time():
            return True
        if self.remaining < needing:
            self.cut_short()
        return self.remaining < needing

    def cut_short(self) -> None:
        """Record that a stage used up its part of the evaluations with more left to try."""
        if self.stopped_by == common_pb2.STOPPED_BY_COMPLETION:
            self._record.stopped_by = common_pb2.STOPPED_BY_MAX_EVALUATIONS

    def cut_short_by_clock(self) -> None:
        """Record that a stage did less than it wanted, to be done in time."""
        self._record.stopped_by = self._clock

    def report(self, stage: str, best: OptimizeResponse | None = None) -> None:
        """Tell of progress. `best` stands until another is given."""
        if self._whole:
            self._whole.report(stage, best)
            return
        self._record.best = self._record.best if best is None else best
        progress = Progress(stage=stage, evaluations=self.evaluations, max_evaluations=self.max_evaluations)
        if self._record.best is not None:
            progress.best.CopyFrom(self._record.best)
        self._context.on_progress(progress)
