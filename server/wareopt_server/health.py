"""Whether the server should be sent calls, and if not, why."""

import asyncio
import logging
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2_grpc
from grpc_health.v1.health_pb2 import HealthCheckResponse

from wareopt_server.service import OPERATIONS, OPTIMIZER, Service

_REFRESH_S = 0.1

log = logging.getLogger("wareopt")


class Health:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._servicer: Any = health.aio.HealthServicer()
        self._shutdown: str | None = None
        self._published: dict[str, str | None] = {}

    def problems(self) -> dict[str, str | None]:
        """By the name that a probe asks for. Readiness leaves out what all servers would lose at once."""
        solver = self._service.solver
        not_ready, cannot_solve = self._shutdown or solver.kernels.problem, self._shutdown or solver.problem()
        return {
            "": cannot_solve,
            OPTIMIZER.full_name: cannot_solve,
            OPERATIONS.full_name: not_ready or self._service.operations.runner.store_problem,
            "readiness": not_ready,
            "liveness": None,
        }

    def add_to(self, server: grpc.aio.Server) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._servicer, server)

    async def keep_current(self) -> None:
        while True:
            await self.publish()
            await asyncio.sleep(_REFRESH_S)

    async def shut_down(self) -> None:
        self._shutdown = "the server is shutting down"
        await self.publish()

    async def publish(self) -> None:
        before, problems = self._published, self.problems()
        if problems == before:
            return
        self._published = problems
        for name, reason in problems.items():
            await self._servicer.set(name, HealthCheckResponse.NOT_SERVING if reason else HealthCheckResponse.SERVING)
        if not before or problems[""] != before[""]:
            reason = problems[""]
            log.info("not serving" if reason else "serving", extra={"reason": reason} if reason else {})
