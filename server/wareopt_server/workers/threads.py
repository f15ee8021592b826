"""Workers as threads of the server. The kernels release the GIL, so they run side by side."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from wareopt.v1.worker_pb2 import Task, TaskResult
from wareopt_optimizers.catalog import run_task
from wareopt_optimizers.simulation.workers import Cancelled, Workers


class ThreadPool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._executor = ThreadPoolExecutor(size, thread_name_prefix="worker")

    def for_call(self, ended: threading.Event) -> Workers:
        return _CallWorkers(self._executor, 2 * self._size, ended)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _CallWorkers:
    executor: ThreadPoolExecutor
    tasks_ahead: int
    ended: threading.Event

    def run(self, tasks: Iterable[Task]) -> Iterator[TaskResult]:
        pending: deque[Future[TaskResult]] = deque()
        try:
            for task in tasks:
                self._tick(0)
                pending.append(self.executor.submit(run_task, task, self._tick))
                if len(pending) >= self.tasks_ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _tick(self, items: int) -> None:
        if self.ended.is_set():
            raise Cancelled
