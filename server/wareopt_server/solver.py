"""Runs a request's checks and its work away from the event loop, within the server's memory."""

import asyncio
import math
import sys
import threading
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar

from wareopt.v1.service_pb2 import (
    CalibrateRequest,
    CalibrateResponse,
    EvaluateRequest,
    EvaluateResponse,
    OptimizeRequest,
    OptimizeResponse,
    Progress,
)
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.memory import Footprint
from wareopt_optimizers.runtime.pool import Terms
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_server.calls import Call
from wareopt_server.kernels import Kernels
from wareopt_server.memory import Memory, Reservation
from wareopt_server.reading import decoded, memory_to_read
from wareopt_server.settings import Settings
from wareopt_server.workers import Pool

Result = TypeVar("Result")
Request = EvaluateRequest | OptimizeRequest | CalibrateRequest


class _Allowance(NamedTuple):
    memory_bytes: int
    most_tasks: int


class Solver:
    """Each call has a thread that checks it and hands its tasks to the workers. Cancelling the call stops both."""

    def __init__(self, settings: Settings, pool: Pool) -> None:
        self.pool, self.kernels, self.memory = pool, Kernels(), Memory(settings.max_memory_mib)
        self._local_threads = 0 if settings.dask else settings.threads
        self._starting = asyncio.Lock()

    def problem(self) -> str | None:
        return self.pool.status().problem or self.kernels.problem

    async def evaluate(self, request: EvaluateRequest, call: Call) -> EvaluateResponse:
        return await self._solve(catalog.prepare_evaluate, request, call) or EvaluateResponse()

    async def optimize(self, request: OptimizeRequest, call: Call) -> OptimizeResponse:
        return await self._solve(catalog.prepare_optimize, request, call) or OptimizeResponse()

    async def calibrate(self, request: CalibrateRequest, call: Call) -> CalibrateResponse:
        return await self._solve(catalog.prepare_calibrate, request, call) or CalibrateResponse()

    async def check(self, prepare: Callable[[Any], Work[Result]], request: Request, call: Call) -> Work[Result]:
        """Refuse a request that is wrong, or that this server could never hold."""
        work = await asyncio.to_thread(prepare, request)
        call.memory.refuse_if_never(work.footprint.with_tasks(1))
        return work

    async def search(
        self,
        read: Callable[[], Awaitable[bytes]],
        on_progress: Callable[[Progress], None],
        earlier_losses: Callable[[], int],
    ) -> OptimizeResponse:
        """As `optimize`, with nobody waiting: so it waits for memory, where a call would be refused."""
        with self.memory.reservation() as memory:
            async with self._starting:  # Or two might each hold a part of what they need, and wait for the rest.
                body = await read()
                await memory.grow_when_free(await memory_to_read(body, OptimizeRequest))
                work = await asyncio.to_thread(catalog.prepare_optimize, await decoded(body, OptimizeRequest))
                allowance = self._allowance(work.footprint, memory)
                await memory.grow_when_free(allowance.memory_bytes)
            return await self._run(work, Terms(allowance.most_tasks, earlier_losses), math.inf, on_progress)

    async def _solve(self, prepare: Callable[[Any], Work[Result]], request: Request, call: Call) -> Result | None:
        work = await self.check(prepare, request, call)
        if request.validate_only:
            return None
        allowance = self._allowance(work.footprint, call.memory)
        call.memory.grow(allowance.memory_bytes)
        return await self._run(work, Terms(allowance.most_tasks), call.deadline, lambda progress: None)

    def _allowance(self, footprint: Footprint, memory: Reservation) -> _Allowance:
        """A call whose tasks do not fit on every thread at once gets fewer threads. Its answer is the same."""
        if not self._local_threads:  # Counting one task keeps a server from sending Dask all that it is asked.
            return _Allowance(footprint.with_tasks(1), sys.maxsize)
        fitting = max(1, footprint.tasks_within(memory.headroom))
        if fitting >= self._local_threads:
            return _Allowance(footprint.with_tasks(self._local_threads), sys.maxsize)
        return _Allowance(footprint.with_tasks(fitting), fitting)

    async def _run(
        self, work: Work[Result], terms: Terms, deadline: float, on_progress: Callable[[Progress], None]
    ) -> Result:
        ended = threading.Event()
        try:
            return await asyncio.to_thread(work, Context(self.pool.for_call(ended, terms), deadline, on_progress))
        finally:
            ended.set()
