"""Uvicorn as a guest on the server's event loop."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from wareopt_server.settings import Settings
from wareopt_server.transports.http_exchange import PEER_CERTIFICATE

_HEADERS_WITHIN_S = 10


@asynccontextmanager
async def serving(app: ASGIApp, listener: socket.socket, settings: Settings) -> AsyncIterator[Callable[[], None]]:
    """Yields what begins the drain: from then on no connection is kept, though probes still get their answer."""
    draining = False

    async def closing_when_draining(scope: Scope, receive: Receive, send: Send) -> None:
        async def marking(message: Message) -> None:
            if draining and message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"connection", b"close")]
            await send(message)

        await app(scope, receive, marking)

    def drain() -> None:
        nonlocal draining
        draining = True
        for connection in list(server.server_state.connections):
            connection.shutdown()

    server = _Guest(_config(closing_when_draining, settings))
    running = asyncio.create_task(server.serve([listener]))
    try:
        yield drain
    finally:
        server.should_exit = True
        await running


def _config(app: ASGIApp, settings: Settings) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        http=_Connection,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=1,
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        ssl_ca_certs=str(settings.tls_client_ca) if settings.tls_client_ca else None,
        ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca else ssl.CERT_NONE,
    )
    config.load()
    return config


class _Guest(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The signals stay with the host, which drains both transports together."""
        yield


class _Connection(H11Protocol):
    """Uvicorn checks a caller's certificate but does not pass it on, and waits for a request's headers for ever."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        app, certificate = self.app, transport.get_extra_info("peercert")
        self.app = lambda scope, receive, send: app({**scope, PEER_CERTIFICATE: certificate}, receive, send)
        self._headers_due = self.loop.call_later(_HEADERS_WITHIN_S, self._close_if_idle)

    def on_response_complete(self) -> None:
        self._headers_due.cancel()
        self._headers_due = self.loop.call_later(_HEADERS_WITHIN_S, self._close_if_idle)
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._headers_due.cancel()
        super().connection_lost(exc)

    def _close_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()
