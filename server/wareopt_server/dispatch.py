"""The one path of every call, through either transport: authenticate, admit, read, handle, log."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import ExitStack, aclosing

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.rpc import code_pb2, status_pb2

from wareopt_server.admission import Gates
from wareopt_server.calls import Call, Exchange, Method
from wareopt_server.errors import Refusal, out_of_time, status_of, too_large, unavailable
from wareopt_server.memory import Memory
from wareopt_server.reading import SMALL_REQUEST_BYTES, decoded, memory_to_read
from wareopt_server.security import Callers

Observer = Callable[[str, str, str, float], None]
"""Takes a finished call's method, transport, status code and seconds."""

_SLOW_UPLOAD_S = 1.0
_LONGEST_UPLOAD_S = 600.0
_LOGGED_CHARACTERS = 300
_SHUTTING_DOWN = "the server is shutting down; call again"

log = logging.getLogger("wareopt")


class Dispatcher:
    def __init__(self, callers: Callers, gates: Gates, memory: Memory, max_message_bytes: int) -> None:
        self.callers = callers
        self.max_message_bytes = max_message_bytes
        self.observer: Observer | None = None
        self._gates, self._memory = gates, memory
        self._open: dict[Call, Method] = {}
        self._draining = False

    async def serve(self, method: Method, exchange: Exchange, call: Call) -> status_pb2.Status | None:
        """Answer through `exchange`, or return why not."""
        try:
            await self._serve_in_time(method, exchange, call)
        except asyncio.CancelledError:
            # A caller's deadline reaches a gRPC server as a cancellation, a moment early.
            late = time.monotonic() > call.deadline - 0.05
            self._record(method, exchange, call, code_pb2.DEADLINE_EXCEEDED if late else code_pb2.CANCELLED)
            raise
        except Exception as error:
            status = status_of(error, call.id)
            self._record(method, exchange, call, status.code, error)
            return status
        self._record(method, exchange, call, code_pb2.OK)
        return None

    async def drain(self, seconds: float, hurry: asyncio.Event) -> None:
        """Refuse new calls, and give those in progress time to finish. Watchers can carry on at another server."""
        self._draining = True
        until = time.monotonic() + seconds
        while self._open:
            for call, method in self._open.items():
                if method.gate is self._gates.watchers or hurry.is_set() or time.monotonic() >= until:
                    call.cut(unavailable(_SHUTTING_DOWN))
            await asyncio.sleep(0.02)

    async def _serve_in_time(self, method: Method, exchange: Exchange, call: Call) -> None:
        call.caller = self.callers.identify(exchange.authorization, exchange.certificate_name)
        if self._draining:
            raise unavailable(_SHUTTING_DOWN)
        async with call.in_progress():
            with method.gate.holding(), self._memory.reservation() as call.memory, ExitStack() as held:
                self._open[call] = method
                held.callback(self._open.pop, call)
                await self._answer(method, await self._read(method, exchange, call, held), exchange, call)

    async def _read(self, method: Method, exchange: Exchange, call: Call, held: ExitStack) -> Message:
        body = await self._receive(exchange, call)
        if len(body) > self.max_message_bytes:
            raise too_large(self.max_message_bytes)
        if len(body) > SMALL_REQUEST_BYTES:
            held.enter_context(self._gates.large_requests.holding(len(body)))
        kind = GetMessageClass(method.descriptor.input_type)
        body = await exchange.encoded(body, kind)
        call.memory.grow(await memory_to_read(body, kind))
        return await decoded(body, kind)

    async def _receive(self, exchange: Exchange, call: Call) -> bytes:
        """A request's size is known only once it is here. So what bounds the memory is how many may be slow to come."""

        def mark_slow() -> None:
            try:
                upload.enter_context(self._gates.slow_uploads.holding())
            except Refusal as refusal:
                call.cut(refusal)
            upload.callback(_after(_LONGEST_UPLOAD_S, call.cut, out_of_time()).cancel)

        with ExitStack() as upload:
            upload.callback(_after(_SLOW_UPLOAD_S, mark_slow).cancel)
            return await exchange.receive()

    async def _answer(self, method: Method, request: Message, exchange: Exchange, call: Call) -> None:
        answer = method.handler(request, call)
        if isinstance(answer, AsyncGenerator):
            async with aclosing(answer):
                async for response in answer:
                    await exchange.send(response)
        else:
            await exchange.send(await answer)

    def _record(
        self, method: Method, exchange: Exchange, call: Call, code: int, error: Exception | None = None
    ) -> None:
        name, outcome, seconds = method.descriptor.name, code_pb2.Code.Name(code), time.monotonic() - call.began
        facts = {"call_id": call.id, "method": name, "door": exchange.transport, "caller": call.caller}
        line = {**facts, "peer": exchange.peer, "code": outcome, "duration_ms": round(1000 * seconds, 2)}
        if code == code_pb2.INTERNAL:
            log.error("call", extra=line, exc_info=error)
        else:
            log.info("call", extra={**line, "error": str(error)[:_LOGGED_CHARACTERS]} if error else line)
        if self.observer:
            self.observer(name, exchange.transport, outcome, seconds)


def _after(seconds: float, action: Callable[..., None], *arguments: object) -> asyncio.TimerHandle:
    return asyncio.get_running_loop().call_later(seconds, action, *arguments)
