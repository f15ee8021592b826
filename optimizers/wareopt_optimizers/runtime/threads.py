"""Workers as threads of this process. The kernels release the GIL, so they run side by side."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress

from wareopt.v1.worker_pb2 import Task, TaskResult
from wareopt_optimizers.runtime.pool import POLL_S, USUAL_TERMS, CallWorkers, PoolStatus, Terms
from wareopt_optimizers.runtime.slots import Share, Slots, Turn
from wareopt_optimizers.runtime.tasks import Tick
from wareopt_optimizers.runtime.workers import Cancelled, Workers

_MOST_THREADS = 100_000
"""In effect no limit: a task that has given way keeps its thread, and the slots bound how many run."""


class ThreadPool:
    def __init__(self, size: int, run: Callable[[Task, Tick], TaskResult]) -> None:
        if size < 1:
            raise ValueError(f"there must be at least 1 worker, not {size}")
        self._run = run
        self._slots = Slots(size)
        self._threads = ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="worker")
        self._closed = False
        self._simulated_items = 0
        self._counting = threading.Lock()

    def for_call(self, ended: threading.Event, terms: Terms = USUAL_TERMS) -> Workers:
        share = Share()

        def has_ended() -> bool:
            return self._closed or ended.is_set()

        return CallWorkers(
            lambda task: self.submit(task, share, has_ended), lambda: self._slots.count, has_ended, terms.most_tasks
        )

    def submit(self, task: Task, share: Share, has_ended: Callable[[], bool]) -> Future[TaskResult]:
        # The future is never marked as running, so that it can be cancelled at any time.
        future: Future[TaskResult] = Future()
        resumed = threading.Semaphore(0)

        def stop_if_unwanted() -> None:
            if has_ended() or future.cancelled():
                raise Cancelled

        def tick(items: int) -> None:
            with self._counting:
                self._simulated_items += items
            stop_if_unwanted()
            if self._slots.give_way(turn):
                while not resumed.acquire(timeout=POLL_S):
                    stop_if_unwanted()

        def outcome() -> TaskResult:
            try:
                stop_if_unwanted()
                return self._run(task, tick)
            finally:
                self._slots.leave(turn)
                self._end_threads_if_done()

        def work() -> None:
            with suppress(InvalidStateError):  # Cancelled meanwhile.
                try:
                    future.set_result(outcome())
                except Exception as error:
                    future.set_exception(error)

        def start() -> None:
            turn.on_granted = resumed.release
            with suppress(RuntimeError):  # Closed meanwhile.
                self._threads.submit(work)

        turn = Turn(share, start)
        self._slots.ask(turn)
        return future

    def status(self) -> PoolStatus:
        return PoolStatus(None, self._slots.count, self._slots.busy, self._slots.queued, self._simulated_items)

    def close(self) -> None:
        self._closed = True
        self._end_threads_if_done()

    def _end_threads_if_done(self) -> None:
        """A queued task still needs a thread, to give its slot back."""
        if self._closed and not (self._slots.busy or self._slots.queued):
            self._threads.shutdown(wait=False)
