"""How much a search may do, and how it tells of its progress."""

import math
import time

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


class Budget:
    """Counts evaluations, so that an answer does not depend on the machine unless the caller's clock runs out."""

    def __init__(self, context: Context, search: Search, default_evaluations: int) -> None:
        self.max_evaluations = search.max_evaluations or default_evaluations
        self.evaluations = 0
        self.stopped_by: common_pb2.StoppedBy.ValueType = common_pb2.STOPPED_BY_COMPLETION
        self._context = context
        self._best: OptimizeResponse | None = None
        now = time.monotonic()
        self.answer_by, self._clock = min(
            (now + (search.time_limit_s or math.inf), common_pb2.STOPPED_BY_TIME_LIMIT),
            (context.deadline, common_pb2.STOPPED_BY_DEADLINE),
        )
        self._search_until = self.answer_by - min((1 - _SEARCH_SHARE) * (self.answer_by - now), _LONGEST_RESERVE_S)

    @property
    def remaining(self) -> int:
        return max(0, self.max_evaluations - self.evaluations)

    def spend(self, evaluations: int) -> None:
        self.evaluations += evaluations

    def seconds_to_search(self) -> float:
        """Infinite without a time limit or a deadline."""
        return self._search_until - time.monotonic()

    def seconds_to_answer(self) -> float:
        return self.answer_by - time.monotonic()

    def has_time_for(self, seconds: float) -> bool:
        """Whether a step of about this length still fits before the answer is due. A no is recorded."""
        if 2 * seconds < self.seconds_to_answer():
            return True
        self.stopped_by = self._clock
        return False

    def out_of_time(self) -> bool:
        """Whether to skip all that the answer can do without. Ask only if there is more to do: a yes is recorded."""
        if self.seconds_to_search() > 0:
            return False
        self.stopped_by = self._clock
        return True

    def exhausted(self, needing: int = 1) -> bool:
        """Whether so many evaluations are out of reach. Ask only if there is more to try: a yes is recorded."""
        if self.out_of_time():
            return True
        if self.remaining < needing:
            self.stopped_by = common_pb2.STOPPED_BY_MAX_EVALUATIONS
        return self.remaining < needing

    def cut_short(self) -> None:
        """Record that a stage used up its part of the evaluations with more left to try."""
        if self.stopped_by == common_pb2.STOPPED_BY_COMPLETION:
            self.stopped_by = common_pb2.STOPPED_BY_MAX_EVALUATIONS

    def cut_short_by_clock(self) -> None:
        """Record that a stage did less than it wanted, to be done in time."""
        self.stopped_by = self._clock

    def report(self, stage: str, best: OptimizeResponse | None = None) -> None:
        """Tell of progress. `best` stands until another is given."""
        self._best = self._best if best is None else best
        self._context.on_progress(
            Progress(stage=stage, evaluations=self.evaluations, max_evaluations=self.max_evaluations, best=self._best)
        )
