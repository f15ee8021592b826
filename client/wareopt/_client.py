"""The blocking client."""

import time
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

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

_Response = TypeVar("_Response")


class Client:
    """A connection to a wareopt service, which threads may share.

    Requests are messages, or dictionaries in the shape of their JSON. A `timeout` is in seconds and covers the
    retries; None waits for ever. Without `tls`, TLS is used only if a token would leave this machine.
    """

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
        self._channel: grpc.Channel = open_channel(grpc, address, token, tls)
        self._optimizer = OptimizerServiceStub(self._channel)
        self._operations = operations_pb2_grpc.OperationsStub(self._channel)

    def evaluate(
        self, request: EvaluateRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> EvaluateResponse:
        """Score one design."""
        return self._call(self._optimizer.Evaluate, as_message(request, EvaluateRequest), timeout)

    def optimize(
        self, request: OptimizeRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> OptimizeResponse:
        """Search for the best design. As `timeout` nears, the best so far is returned."""
        return self._call(self._optimizer.Optimize, as_message(request, OptimizeRequest), timeout)

    def calibrate(
        self, request: CalibrateRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S
    ) -> CalibrateResponse:
        """Turn a log into a model."""
        return self._call(self._optimizer.Calibrate, as_message(request, CalibrateRequest), timeout)

    def start_optimize(self, request: OptimizeRequest | Fields, *, timeout: float | None = WORK_TIMEOUT_S) -> Operation:
        """Store a search on the server and return at once. `timeout` does not limit the search."""
        return Operation(self._call(self._optimizer.StartOptimize, start_request(request), timeout))

    def get_operation(self, name: str, *, timeout: float | None = QUICK_TIMEOUT_S) -> Operation:
        request = operations_pb2.GetOperationRequest(name=name)
        return Operation(self._call(self._operations.GetOperation, request, timeout))

    def list_operations(
        self, *, done: bool | None = None, timeout: float | None = QUICK_TIMEOUT_S
    ) -> Iterator[Operation]:
        """The caller's operations, newest first. `timeout` holds for each page."""
        request = list_request(done)
        while True:
            page = self._call(self._operations.ListOperations, request, timeout)
            yield from map(Operation, page.operations)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch_operation(self, name: str, *, timeout: float | None = None) -> Iterator[Operation]:
        """The operation now and as it changes, until it is done. Reconnects if the server goes away."""
        attempts, last = Attempts(timeout, self._retries), None
        while True:
            stream = self._optimizer.WatchOperation(
                WatchOperationRequest(name=name), timeout=attempts.timeout(), metadata=self._metadata
            )
            try:
                for message in stream:
                    attempts.connected()
                    if message != last:
                        yield Operation(last := message)
                    if message.done:
                        return
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))
            finally:
                stream.cancel()

    def wait_operation(self, name: str, *, timeout: float | None = None) -> Operation:
        """The operation once it is done. If `timeout` passes first, this raises and the search goes on."""
        return next(operation for operation in self.watch_operation(name, timeout=timeout) if operation.done)

    def cancel_operation(self, name: str, *, timeout: float | None = QUICK_TIMEOUT_S) -> Operation:
        """Stop the search and return the operation, which keeps its best design. One that is done stays as it is."""
        self._call(self._operations.CancelOperation, operations_pb2.CancelOperationRequest(name=name), timeout)
        return self.get_operation(name, timeout=timeout)

    def delete_operation(self, name: str, *, timeout: float | None = QUICK_TIMEOUT_S) -> None:
        """Forget the operation, stopping its search if need be."""
        request = operations_pb2.DeleteOperationRequest(name=name)
        self._call(self._operations.DeleteOperation, request, timeout, repeatable=False)

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _call(
        self, method: Callable[..., _Response], request: Any, timeout: float | None, *, repeatable: bool = True
    ) -> _Response:
        attempts = Attempts(timeout, self._retries, repeatable=repeatable)
        while True:
            try:
                return method(request, timeout=attempts.timeout(), metadata=self._metadata)
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))
