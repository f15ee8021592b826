"""What handlers and transports know of a call."""

import asyncio
import math
import secrets
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Protocol

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message

from wareopt_server.admission import Gate
from wareopt_server.errors import Refusal, out_of_time
from wareopt_server.memory import Reservation


def new_call_id() -> str:
    return secrets.token_hex(8)


class Call:
    memory: Reservation
    """Once it is admitted."""

    def __init__(self, timeout_s: float | None = None) -> None:
        self.id = new_call_id()
        self.caller = ""
        self.began = time.monotonic()
        self.deadline = math.inf if timeout_s is None else self.began + timeout_s
        self._scope = asyncio.timeout(timeout_s)
        self._cut_by: Refusal | None = None

    @asynccontextmanager
    async def in_progress(self) -> AsyncIterator[None]:
        """Raises a Refusal when the deadline passes or the call is cut."""
        try:
            async with self._scope:
                yield
        except TimeoutError:
            if not self._scope.expired():
                raise
            raise self._cut_by or out_of_time() from None

    def limit(self, timeout_s: float) -> None:
        """Set the deadline of a call in progress."""
        self.deadline = self.began + timeout_s
        self._end_in(self.deadline - time.monotonic())

    def cut(self, reason: Refusal) -> None:
        """End a call in progress, whatever it is waiting for."""
        self._end_in(0)
        self._cut_by = self._cut_by or reason

    def _end_in(self, seconds: float) -> None:
        if self._cut_by is None and not self._scope.expired():
            self._scope.reschedule(asyncio.get_running_loop().time() + seconds)


class Method(NamedTuple):
    """A handler with its place in the contract. It knows nothing of gRPC or HTTP."""

    descriptor: MethodDescriptor
    handler: Callable[[Any, Call], Awaitable[Message] | AsyncGenerator[Message, None]]
    gate: Gate


class Exchange(Protocol):
    """One call, as its transport carries it."""

    transport: str
    peer: str
    authorization: str
    certificate_name: str

    async def receive(self) -> bytes:
        """Called only once the caller is known and admitted, so that nobody else can fill the memory."""

    async def encoded(self, body: bytes, kind: type[Message]) -> bytes:
        """The request in protobuf's own encoding."""

    async def send(self, response: Message) -> None: ...
