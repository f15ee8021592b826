"""The asyncio client."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import grpc
from google.longrunning import operations_pb2, operations_pb2_grpc

from wareopt._attempts import QUICK_TIMEOUT_S, WORK_TIMEOUT_S, Attempts
from wareopt._channel import DEFAULT_ADDRESS, Tls, open_channel, token_metadata
from wareopt._messages import Fields, as_message
from wareopt._operation import Operation, list_request, start_request
from wareopt.v1.service_pb2 import (
    CalibrateRequest,
    CalibrateResponse,
    EvaluateRequest,
    EvaluateResponse,
    OptimizeRequest,
    OptimizeResponse,
    WatchOperationRequest,
)
from wareopt.v1.service_pb2_grpc import OptimizerServiceStub

if TYPE_CHECKING:
    from wareopt.v1.service_pb2_grpc import OptimizerServiceAsyncStub

_Response = TypeVar("_Response")


class AsyncClient:
    """`Client` for asyncio, with the same methods. Make it inside the event loop that will use it."""

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        retries: int = 3,
    ) -> None:
        self._metadata = token_metadata(token)
        self._retries = retries
        self._channel: grpc.aio.Channel = open_channel(grpc.aio, address, token, tls)
        self._optimizer = cast("OptimizerServiceAsyncStub", OptimizerServiceStub(self._channel))
        self._operations = operations_pb2_grpc.OperationsStub(self._channel)

    async def evaluate(
        self, request: EvaluateRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> EvaluateResponse:
        return await self._call(self._optimizer.Evaluate, as_message(request, EvaluateRequest), timeout)

    async def optimize(
        self, request: OptimizeRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> OptimizeResponse:
        return await self._call(self._optimizer.Optimize, as_message(request, OptimizeRequest), timeout)

    async def calibrate(
        self, request: CalibrateRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> CalibrateResponse:
        return await self._call(self._optimizer.Calibrate, as_message(request, CalibrateRequest), timeout)

    async def start_optimize(
        self, request: OptimizeRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> Operation:
        return Operation(await self._call(self._optimizer.StartOptimize, start_request(request), timeout))

    async def get_operation(self, name: str, *, timeout: float | None = QUICK_TIMEOUT_S) -> Operation:
        request = operations_pb2.GetOperationRequest(name=name)
        return Operation(await self._call(self._operations.GetOperation, request, timeout))

    async def list_operations(
        self, *, done: bool | None = None, timeout: float | None = QUICK_TIMEOUT_S
    ) -> AsyncIterator[Operation]:
        request = list_request(done)
        while True:
            page = await self._call(self._operations.ListOperations, request, timeout)
            for message in page.operations:
                yield Operation(message)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def watch_operation(self, name: str, *, timeout: float | None = None) -> AsyncIterator[Operation]:
        attempts, last = Attempts(timeout, self._retries), None
        while True:
            stream = self._optimizer.WatchOperation(
                WatchOperationRequest(name=name), timeout=attempts.timeout(), metadata=self._metadata
            )
            try:
                async for message in stream:
                    attempts.connected()
                    if message != last:
                        yield Operation(last := message)
                    if message.done:
                        return
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))
            finally:
                stream.cancel()

    async def wait_operation(self, name: str, *, timeout: float | None = None) -> Operation:
        (done,) = [operation async for operation in self.watch_operation(name, timeout=timeout) if operation.done]
        return done

    async def cancel_operation(self, name: str, *, timeout: float | None = QUICK_TIMEOUT_S) -> Operation:
        await self._call(self._operations.CancelOperation, operations_pb2.CancelOperationRequest(name=name), timeout)
        return await self.get_operation(name, timeout=timeout)

    async def delete_operation(self, name: str, *, timeout: float | None = QUICK_TIMEOUT_S) -> None:
        request = operations_pb2.DeleteOperationRequest(name=name)
        await self._call(self._operations.DeleteOperation, request, timeout, repeatable=False)

    async def close(self) -> None:
        await self._channel.close(grace=None)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def _call(
        self,
        method: Callable[..., Awaitable[_Response]],
        request: Any,
        timeout: float | None,
        *,
        repeatable: bool = True,
    ) -> _Response:
        attempts = Attempts(timeout, self._retries, repeatable=repeatable)
        while True:
            try:
                return await method(request, timeout=attempts.timeout(), metadata=self._metadata)
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))
