"""Runs a request's checks and its work away from the event loop."""

import asyncio
import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar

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
from wareopt_optimizers.runtime.workers import Context, Work
from wareopt_server.calls import Call
from wareopt_server.workers import Pool

Result = TypeVar("Result")


class Solver:
    """Each call has a thread that checks it and hands its tasks to the workers. Cancelling the call stops both."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool

    async def evaluate(self, request: EvaluateRequest, call: Call) -> EvaluateResponse:
        return await self._solve(catalog.prepare_evaluate, request, call.deadline) or EvaluateResponse()

    async def optimize(self, request: OptimizeRequest, call: Call) -> OptimizeResponse:
        return await self._solve(catalog.prepare_optimize, request, call.deadline) or OptimizeResponse()

    async def calibrate(self, request: CalibrateRequest, call: Call) -> CalibrateResponse:
        return await self._solve(catalog.prepare_calibrate, request, call.deadline) or CalibrateResponse()

    async def search(self, request: OptimizeRequest, on_progress: Callable[[Progress], None]) -> OptimizeResponse:
        """As `optimize`, with nobody waiting."""
        return await self._solve(catalog.prepare_optimize, request, math.inf, on_progress) or OptimizeResponse()

    async def _solve(
        self,
        prepare: Callable[[Any], Work[Result]],
        request: EvaluateRequest | OptimizeRequest | CalibrateRequest,
        deadline: float,
        on_progress: Callable[[Progress], None] = lambda progress: None,
    ) -> Result | None:
        ended = threading.Event()

        def solve() -> Result | None:
            work = prepare(request)
            if request.validate_only or ended.is_set():
                return None
            return work(Context(self.pool.for_call(ended), deadline, on_progress))

        try:
            return await asyncio.to_thread(solve)
        finally:
            ended.set()
