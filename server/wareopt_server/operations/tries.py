"""When to give an operation up.

A search is deterministic. So one that kills its server or its worker does so at about the same point each time, and
never gets past it. A death well before the furthest point that any run has reached was therefore not its doing, and
a run that passes that point clears it of the earlier ones.
"""

from typing import NamedTuple

from google.rpc import code_pb2

from wareopt_optimizers.runtime.pool import MAX_LOST_WORKERS, SUSPECT_LOSSES, KillsWorkers
from wareopt_server.errors import Refusal

MAX_CRASHES = 4
MAX_FAILURES = 3
MAX_SETBACKS = 12
"""For a search that dies at no one point, as when it exhausts the memory sooner on some runs than on others."""
NEAR_THE_FURTHEST = 0.8
"""A share of the evaluations. What a run stores lags behind what it has done."""


class Tries(NamedTuple):
    """The fields are columns; see `schema`."""

    crashes: int
    lost_workers: int
    setbacks: int
    failures: int
    evaluations: int

    @property
    def suspect(self) -> bool:
        """A server runs one such operation at a time, so that the one to blame does not take its neighbours along."""
        return self.setbacks >= SUSPECT_LOSSES

    def workers_lost_at(self, evaluations: int) -> int:
        return self.lost_workers if evaluations >= NEAR_THE_FURTHEST * self.evaluations else 0

    def refuse_if_used_up(self) -> None:
        if self.crashes >= MAX_CRASHES:
            raise Refusal(code_pb2.ABORTED, f"given up: a server died {MAX_CRASHES} times while running it")
        if self.lost_workers >= MAX_LOST_WORKERS:
            raise KillsWorkers
        if self.setbacks >= MAX_SETBACKS:
            reason = f"given up: it lost its server or its workers {MAX_SETBACKS} times without getting any further"
            raise Refusal(code_pb2.ABORTED, reason)


class Setback(NamedTuple):
    """Why a run goes back in the queue. With neither, that is not held against it."""

    lost_workers: int = 0
    failures: int = 0
