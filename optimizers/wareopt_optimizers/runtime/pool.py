"""What the server sees of a back end, and the part of a call's dealings with it that all back ends share."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from wareopt.v1.worker_pb2 import Task, TaskResult
from wareopt_optimizers.runtime.workers import Cancelled, Workers

POLL_S = 0.05
"""How often a waiting thread looks whether its call has ended."""
MAX_LOST_WORKERS = 5
SUSPECT_LOSSES = 2
"""Work that has lost so many workers or servers is kept apart from other such work, to show which is to blame."""


class WorkersUnavailable(Exception):
    """No worker can take the call's tasks now. The message is fit for the caller, who may try again later."""

    lost_workers = 0
    """How many had died under one of the call's tasks."""


class KillsWorkers(Exception):
    def __str__(self) -> str:
        return f"given up: a task was lost with its Dask worker {MAX_LOST_WORKERS} times; is it out of memory?"


class Terms(NamedTuple):
    """What a back end is told of a call."""

    most_tasks: int = sys.maxsize
    """At once, for the sake of memory."""
    earlier_losses: Callable[[], int] = lambda: 0
    """Workers that earlier runs of the same search lost at the point where it is."""


USUAL_TERMS = Terms()


class DaskTls(NamedTuple):
    """PEM files: the authority that signed the cluster's certificates, and this server's certificate and key."""

    ca_file: Path
    cert_file: Path
    key_file: Path


class PoolStatus(NamedTuple):
    problem: str | None
    """Why no task can run, or None if tasks can."""
    workers: int
    busy_workers: int
    queued_tasks: int
    simulated_items: int
    """Pallets, totes and jobs since the pool was opened."""


class Pool(Protocol):
    def for_call(self, ended: threading.Event, terms: Terms = USUAL_TERMS) -> Workers:
        """The workers as one call sees them. Once `ended` is set, its tasks stop and `run` raises Cancelled."""

    def status(self) -> PoolStatus:
        """Never blocks."""

    def close(self) -> None:
        """Stop all tasks; their calls get Cancelled."""


@dataclass(frozen=True)
class CallWorkers:
    submit: Callable[[Task], Future[TaskResult]]
    """Cancelling the future stops the task, even a running one."""
    workers: Callable[[], int]
    has_ended: Callable[[], bool]
    most_tasks: int

    def run(self, tasks: Iterable[Task]) -> Iterator[TaskResult]:
        pending: deque[Future[TaskResult]] = deque()
        try:
            for task in tasks:
                if self.has_ended():
                    raise Cancelled
                pending.append(self.submit(task))
                # Results go out in order, so look far enough ahead that one slow task leaves nobody idle.
                while pending and len(pending) >= min(2 * self.workers(), self.most_tasks):
                    yield self._take_first(pending)
            while pending:
                yield self._take_first(pending)
        finally:
            for future in pending:
                future.cancel()

    def _take_first(self, pending: deque[Future[TaskResult]]) -> TaskResult:
        while not self.has_ended() and not pending[0].cancelled():
            with suppress(TimeoutError, CancelledError):
                pending[0].exception(POLL_S)
            if pending[0].done() and not pending[0].cancelled():
                return pending.popleft().result()
        raise Cancelled
