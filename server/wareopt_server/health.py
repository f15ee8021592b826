"""Whether the server should be sent calls, and if not, why."""

import asyncio
import gc
import logging
import threading
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_health.v1.health_pb2 import HealthCheckResponse

from wareopt_optimizers import catalog
from wareopt_server.service import OPERATIONS, OPTIMIZER, Service

_LIVENESS = "liveness"
_REFRESH_S = 0.1

log = logging.getLogger("wareopt")


class Health:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._servicer: Any = health.aio.HealthServicer()
        self._kernels_problem: str | None = "the kernels are compiling"
        self._shutting_down = False
        self._published: dict[str, str | None] = {}

    def problem(self) -> str | None:
        if self._shutting_down:
            return "the server is shutting down"
        return self._service.pool.status().problem or self._kernels_problem

    def add_to(self, server: grpc.aio.Server) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._servicer, server)

    async def keep_current(self) -> None:
        threading.Thread(target=self._compile_kernels, name="compiler", daemon=True).start()
        while True:
            await self.publish()
            await asyncio.sleep(_REFRESH_S)

    async def shut_down(self) -> None:
        self._shutting_down = True
        await self.publish()

    async def publish(self) -> None:
        problem = self.problem()
        problems = {
            "": problem,
            OPTIMIZER.full_name: problem,
            OPERATIONS.full_name: problem or self._service.operations.runner.store_problem,
            _LIVENESS: None,
        }
        before, self._published = self._published, problems
        if problems == before:
            return
        for name, reason in problems.items():
            await self._servicer.set(name, HealthCheckResponse.NOT_SERVING if reason else HealthCheckResponse.SERVING)
        if not before or problem != before[""]:
            log.info("not serving" if problem else "serving", extra={"reason": problem} if problem else {})

    def _compile_kernels(self) -> None:
        try:
            catalog.compile_kernels()
        except Exception:
            log.exception("the kernels do not compile")
            self._kernels_problem = "the kernels do not compile; see the log"
        else:
            # The libraries' objects stay for good. A full collection would stop the event loop to walk them all.
            gc.freeze()
            self._kernels_problem = None
