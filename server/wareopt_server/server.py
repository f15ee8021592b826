"""The gRPC server."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import grpc
from grpc_reflection.v1alpha import reflection

from wareopt.v1 import service_pb2, service_pb2_grpc
from wareopt_optimizers import catalog
from wareopt_optimizers.simulation.faults import BadRequest
from wareopt_optimizers.simulation.workers import Context
from wareopt_server.workers import Pool
from wareopt_server.workers.threads import ThreadPool


class Servicer:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    async def Evaluate(self, request: Any, call: Any) -> Any:
        return await self._answer(catalog.prepare_evaluate, request, service_pb2.EvaluateResponse, call)

    async def Optimize(self, request: Any, call: Any) -> Any:
        return await self._answer(catalog.prepare_optimize, request, service_pb2.OptimizeResponse, call)

    async def Calibrate(self, request: Any, call: Any) -> Any:
        return await self._answer(catalog.prepare_calibrate, request, service_pb2.CalibrateResponse, call)

    async def _answer(self, prepare: Callable[[Any], Any], request: Any, empty: Callable[[], Any], call: Any) -> Any:
        ended = threading.Event()
        context = Context(self._pool.for_call(ended), time.monotonic() + (call.time_remaining() or math.inf))
        try:
            work = await asyncio.to_thread(prepare, request)
            return empty() if request.validate_only else await asyncio.to_thread(work, context)
        except BadRequest as refusal:
            await call.abort(grpc.StatusCode.INVALID_ARGUMENT, str(refusal))
        finally:
            ended.set()


async def serve(port: int, workers: int) -> None:
    server = grpc.aio.server(options=[("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", 256 * 2**20)])
    servicer: Any = Servicer(ThreadPool(workers))
    service_pb2_grpc.add_OptimizerServiceServicer_to_server(servicer, server)
    reflection.enable_server_reflection(["wareopt.v1.OptimizerService", reflection.SERVICE_NAME], server)
    server.add_insecure_port(f"127.0.0.1:{port}")
    await server.start()
    await server.wait_for_termination()
