"""The blocking client and its asyncio twin."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import grpc
from google.protobuf import json_format
from google.protobuf.message import Message

from wareopt._errors import translated
from wareopt.v1.service_pb2 import (
    CalibrateRequest,
    CalibrateResponse,
    EvaluateRequest,
    EvaluateResponse,
    OptimizeRequest,
    OptimizeResponse,
)
from wareopt.v1.service_pb2_grpc import OptimizerServiceStub

_Request = TypeVar("_Request", bound=Message)
_Fields = Mapping[str, Any]

_ADDRESS = "127.0.0.1:50051"
_TIMEOUT_S = 600.0
# These calls store nothing, so repeating one is safe.
_RETRIES = {
    "name": [{"service": "wareopt.v1.OptimizerService", "method": m} for m in ("Evaluate", "Optimize", "Calibrate")],
    "retryPolicy": {
        "maxAttempts": 4,
        "initialBackoff": "0.2s",
        "maxBackoff": "2s",
        "backoffMultiplier": 2,
        "retryableStatusCodes": ["UNAVAILABLE"],
    },
}
_OPTIONS = [("grpc.max_receive_message_length", -1), ("grpc.service_config", json.dumps({"methodConfig": [_RETRIES]}))]


def _message(request: _Request | _Fields, kind: type[_Request]) -> _Request:
    return json_format.ParseDict(dict(request), kind()) if isinstance(request, Mapping) else request


@contextmanager
def _translating() -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        raise translated(error) from None


class Client:
    """A connection to a wareopt service. Requests are messages, or dictionaries in the shape of their JSON."""

    def __init__(self, address: str = _ADDRESS) -> None:
        self._channel = grpc.insecure_channel(address, _OPTIONS)
        self._stub = OptimizerServiceStub(self._channel)

    def evaluate(self, request: EvaluateRequest | _Fields, *, timeout: float | None = _TIMEOUT_S) -> EvaluateResponse:
        """Score one design."""
        with _translating():
            return self._stub.Evaluate(_message(request, EvaluateRequest), timeout=timeout)

    def optimize(self, request: OptimizeRequest | _Fields, *, timeout: float | None = _TIMEOUT_S) -> OptimizeResponse:
        """Search for the best design. As `timeout` seconds near, the best so far is returned."""
        with _translating():
            return self._stub.Optimize(_message(request, OptimizeRequest), timeout=timeout)

    def calibrate(
        self, request: CalibrateRequest | _Fields, *, timeout: float | None = _TIMEOUT_S
    ) -> CalibrateResponse:
        """Turn a log into a model."""
        with _translating():
            return self._stub.Calibrate(_message(request, CalibrateRequest), timeout=timeout)

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient:
    """`Client` for asyncio."""

    def __init__(self, address: str = _ADDRESS) -> None:
        self._channel = grpc.aio.insecure_channel(address, _OPTIONS)
        self._stub: Any = OptimizerServiceStub(self._channel)

    async def evaluate(
        self, request: EvaluateRequest | _Fields, *, timeout: float | None = _TIMEOUT_S
    ) -> EvaluateResponse:
        with _translating():
            response: EvaluateResponse = await self._stub.Evaluate(_message(request, EvaluateRequest), timeout=timeout)
        return response

    async def optimize(
        self, request: OptimizeRequest | _Fields, *, timeout: float | None = _TIMEOUT_S
    ) -> OptimizeResponse:
        with _translating():
            response: OptimizeResponse = await self._stub.Optimize(_message(request, OptimizeRequest), timeout=timeout)
        return response

    async def calibrate(
        self, request: CalibrateRequest | _Fields, *, timeout: float | None = _TIMEOUT_S
    ) -> CalibrateResponse:
        with _translating():
            response: CalibrateResponse = await self._stub.Calibrate(
                _message(request, CalibrateRequest), timeout=timeout
            )
        return response

    async def close(self) -> None:
        await self._channel.close(grace=None)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
