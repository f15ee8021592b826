"""Workers as a Dask cluster.

The server names the worker for each task. Tasks leave Dask's threads so as to take turns (see `dask_worker`), and so
the scheduler cannot tell who is busy.
"""

import asyncio
import threading
import time
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import dask
from distributed import Client, KilledWorker
from distributed.client import FutureCancelledError

from wareopt.v1.worker_pb2 import Task, TaskResult
from wareopt_optimizers.runtime.pool import (
    MAX_LOST_WORKERS,
    SUSPECT_LOSSES,
    USUAL_TERMS,
    CallWorkers,
    DaskTls,
    KillsWorkers,
    PoolStatus,
    Terms,
    WorkersUnavailable,
)
from wareopt_optimizers.runtime.workers import Workers
from wareopt_server.workers.dask_cluster import Cluster, new_key
from wareopt_server.workers.dask_worker import RELEASE, run_serialized

_PATIENCE_S = 5
"""How long into an outage a task still waits: enough for a worker to be restarted."""
_LOOK_S = 0.25


@dataclass
class _Call:
    terms: Terms
    id: str = field(default_factory=lambda: uuid4().hex)
    placed: Counter[str] = field(default_factory=Counter)
    losses: Counter[object] = field(default_factory=Counter)
    """For each task that has not come through, how many workers have died under it."""
    in_order: asyncio.Lock = field(default_factory=asyncio.Lock)


class DaskPool:
    def __init__(self, address: str, tls: DaskTls | None) -> None:
        self._changed = asyncio.Event()
        self._cluster = Cluster(address, tls, self._changed.set)
        self._placed: Counter[str] = Counter()
        self._suspects: Counter[tuple[str, str]] = Counter()
        """Running tasks that have lost workers before, by their worker and their call."""
        self._unfinished = 0
        self._simulated_items = 0
        self._closed = False
        # A long history is a large task, and there is nothing that the operator could do about it.
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"})
        self._loop = asyncio.new_event_loop()
        self._connection = self._loop.create_task(self._cluster.stay_connected())
        self._thread = threading.Thread(target=self._run_loop, name="dask", daemon=True)
        self._thread.start()

    def for_call(self, ended: threading.Event, terms: Terms = USUAL_TERMS) -> Workers:
        call = _Call(terms)

        def submit(task: Task) -> Future[TaskResult]:
            return asyncio.run_coroutine_threadsafe(self._run(task.SerializeToString(), call), self._loop)

        return CallWorkers(
            submit, lambda: self.status().workers or 1, lambda: self._closed or ended.is_set(), terms.most_tasks
        )

    def status(self) -> PoolStatus:
        threads = self._cluster.threads
        busy = sum(min(count, self._placed[worker]) for worker, count in threads.items())
        queued = max(0, self._unfinished - busy)
        return PoolStatus(self._cluster.problem, sum(threads.values()), busy, queued, self._simulated_items)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._loop.call_soon_threadsafe(self._connection.cancel)
            self._thread.join(5)

    def _run_loop(self) -> None:
        async def until_closed() -> None:
            await asyncio.wait([self._connection])

        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(until_closed())

    async def _run(self, task: bytes, call: _Call) -> TaskResult:
        self._unfinished += 1
        this_task = object()
        try:
            while True:
                suspect = call.losses[this_task] + call.terms.earlier_losses() >= SUSPECT_LOSSES
                if (answer := await self._attempt(task, call, suspect)) is not None:
                    del call.losses[this_task]
                    result = TaskResult.FromString(answer)
                    self._simulated_items += result.simulated_items
                    return result
                call.losses[this_task] += 1
                if call.losses[this_task] + call.terms.earlier_losses() >= MAX_LOST_WORKERS:
                    raise KillsWorkers
                await asyncio.sleep(4 * _LOOK_S)  # Until the loss shows in the list of workers.
        except WorkersUnavailable as outage:
            outage.lost_workers = max(call.losses.values(), default=0)
            raise
        finally:
            self._unfinished -= 1

    async def _attempt(self, task: bytes, call: _Call, suspect: bool) -> bytes | None:
        async with call.in_order:
            client, worker = await self._free_worker(call, suspect)
        self._count(call, worker, suspect, +1)
        try:
            return await self._run_on(client, worker, task, call)
        finally:
            self._count(call, worker, suspect, -1)
            self._changed.set()

    async def _free_worker(self, call: _Call, suspect: bool) -> tuple[Client, str]:
        """The least busy of the workers whose threads this call does not yet fill. Two suspects never share one."""
        cluster = self._cluster
        while True:
            if cluster.problem and time.monotonic() - cluster.problem_since > _PATIENCE_S:
                raise WorkersUnavailable(cluster.problem)
            shunned = {worker for worker, call_id in self._suspects if suspect and call_id != call.id}
            free = [w for w, threads in cluster.threads.items() if call.placed[w] < threads and w not in shunned]
            if cluster.client and free:
                return cluster.client, min(free, key=lambda worker: self._placed[worker] / cluster.threads[worker])
            self._changed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_S):
                    await self._changed.wait()

    async def _run_on(self, client: Client, worker: str, task: bytes, call: _Call) -> bytes | None:
        """None if the worker or the scheduler went away first."""
        if client.status != "running":
            return None
        future = client.submit(run_serialized, task, call.id, RELEASE, key=new_key(), workers=[worker])
        answer: asyncio.Future[bytes | None] = asyncio.ensure_future(future)
        try:
            while self._cluster.client is client and worker in self._cluster.threads:
                await asyncio.wait([answer], timeout=_LOOK_S)
                if answer.done():
                    with suppress(OSError, KilledWorker, FutureCancelledError, asyncio.CancelledError):
                        return answer.result()
                    break
            return None
        finally:
            answer.cancel()
            future.release()

    def _count(self, call: _Call, worker: str, suspect: bool, change: int) -> None:
        _add(call.placed, worker, change)
        _add(self._placed, worker, change)
        _add(self._suspects, (worker, call.id), change * suspect)


def _add(counts: Counter[Any], key: object, change: int) -> None:
    counts[key] += change
    if not counts[key]:
        del counts[key]
