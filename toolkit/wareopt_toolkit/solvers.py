"""Who answers a request: threads of this process, or a service."""

import os
import queue
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, Protocol

from wareopt import BadRequestError, Client, FieldViolation, ServiceError
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest, OptimizeResponse, Progress
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.faults import BadRequest
from wareopt_optimizers.runtime.threads import ThreadPool
from wareopt_optimizers.runtime.workers import Context
from wareopt_toolkit.errors import FieldFault, InputError
from wareopt_toolkit.progress import OnProgress

Request = EvaluateRequest | OptimizeRequest | CalibrateRequest

_WAKE_S = 0.1
"""On Windows, Ctrl-C reaches a waiting thread only when it wakes."""
_DELETE_TIMEOUT_S = 5


class Solver(Protocol):
    def solve(self, request: Request, on_progress: OnProgress | None = None) -> Any:
        """The request's response. Raises the SDK's errors. Ctrl-C stops the work."""


def solver_for(client: Client | None) -> Solver:
    return LocalSolver() if client is None else RemoteSolver(client)


@contextmanager
def as_the_sdk_refuses() -> Iterator[None]:
    """A fault is the same error, whether it was found in reading the input or by the service."""
    try:
        yield
    except InputError as error:
        fields = [each for each in error.args if isinstance(each, FieldFault)]
        raise BadRequestError(str(error), (FieldViolation(each.field, each.description) for each in fields)) from None


class LocalSolver:
    """The work runs on other threads, so that Ctrl-C is felt at once and never lands in the middle of an import."""

    def solve(self, request: Request, on_progress: OnProgress | None = None) -> Any:
        news: queue.SimpleQueue[Any] = queue.SimpleQueue()
        ended = threading.Event()

        def work() -> None:
            try:
                with closing(ThreadPool(_cores(), catalog.run_task)) as pool:
                    news.put(catalog.answer(request, Context(pool.for_call(ended), on_progress=news.put)))
            except BadRequest as refusal:
                news.put(BadRequestError(str(refusal), map(FieldViolation._make, refusal.faults)))
            except BaseException as error:
                news.put(error)

        threading.Thread(target=work, name="wareopt", daemon=True).start()
        try:
            while isinstance(latest := _next(news), Progress):
                if on_progress:
                    on_progress(latest)
        finally:
            ended.set()
        if isinstance(latest, BaseException):
            raise latest
        return latest


class RemoteSolver:
    def __init__(self, client: Client) -> None:
        self._client = client

    def solve(self, request: Request, on_progress: OnProgress | None = None) -> Any:
        if isinstance(request, EvaluateRequest):
            return self._client.evaluate(request, timeout=None)
        if isinstance(request, CalibrateRequest):
            return self._client.calibrate(request, timeout=None)
        if on_progress is None or request.validate_only:
            return self._client.optimize(request, timeout=None)
        return self._watched(request, on_progress)

    def _watched(self, request: OptimizeRequest, on_progress: OnProgress) -> OptimizeResponse:
        """Only an operation tells of its progress. The answer is the same."""
        anonymous = OptimizeRequest()
        anonymous.CopyFrom(request)
        # Optimize ignores the id, and so must this: a stored answer to an earlier version of a file would be refused.
        anonymous.ClearField("request_id")
        name = self._client.start_optimize(anonymous).name
        try:
            for operation in self._client.watch_operation(name):
                on_progress(operation.progress)
            return operation.result()
        finally:
            with suppress(ServiceError):  # This also stops the search, after Ctrl-C.
                self._client.delete_operation(name, timeout=_DELETE_TIMEOUT_S)


def _next(news: "queue.SimpleQueue[Any]") -> Any:
    while True:
        with suppress(queue.Empty):
            return news.get(timeout=_WAKE_S)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
