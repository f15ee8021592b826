"""Opens the server's ports, and sends their callers elsewhere when it drains."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack

import grpc

from wareopt._channel import is_loopback
from wareopt_server.health import Health
from wareopt_server.service import Service
from wareopt_server.settings import Settings, StartupError
from wareopt_server.transports import grpc_server
from wareopt_server.transports.reflection import add_reflection

_HEALTH_REQUEST_BYTES = 4096
_LAST_ANSWERS_S = 0.5
_BEFORE_GOAWAY_S = 0.05
"""gRPC cancels a call that crosses its GOAWAY. Busy callers are refused first, and so are pausing when it comes."""


class Ports:
    """They close with `running`."""

    def __init__(self, settings: Settings, service: Service, health: Health, running: AsyncExitStack) -> None:
        self._settings, self._service, self._health, self._running = settings, service, health, running
        self._server = grpc_server.server_for(service)
        self._drain_http: Callable[[], None] = lambda: None

    async def open(self) -> dict[str, int]:
        """The ports' numbers, by their settings."""
        settings, numbers = self._settings, {}
        add_reflection(self._server)
        if settings.http_port is not None:
            numbers["http_port"] = await self._open_http(settings.http_port)
        if settings.health_port is not None:
            probes = grpc_server.new_server(_HEALTH_REQUEST_BYTES)
            numbers["health_port"] = await self._open_grpc(probes, "--health-port", settings.health_port, None)
        tls = grpc_server.credentials(settings)
        return {"port": await self._open_grpc(self._server, "--port", settings.port, tls), **numbers}

    def drain(self) -> None:
        """Tell connected callers at once, or behind a TCP balancer they would spend their retries on this server."""
        self._drain_http()
        self._going_away = asyncio.create_task(self._go_away())

    async def _go_away(self) -> None:
        """Send GOAWAY and stop listening. The dispatcher ends the calls in progress before the grace is over."""
        await asyncio.sleep(_BEFORE_GOAWAY_S)
        await self._server.stop(self._settings.drain_s + _LAST_ANSWERS_S)

    async def _open_grpc(
        self, server: grpc.aio.Server, option: str, port: int, tls: grpc.ServerCredentials | None
    ) -> int:
        self._health.add_to(server)
        # gRPC does not say why a port cannot be had, so a plain socket tries it first.
        with _listen(self._settings.host, port, option) as probe:
            host = probe.getsockname()[0]
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        try:
            port = server.add_secure_port(address, tls) if tls else server.add_insecure_port(address)
        except RuntimeError:
            raise StartupError(f"{option}: gRPC cannot listen on {address}") from None
        await server.start()
        self._running.push_async_callback(server.stop, _LAST_ANSWERS_S)
        return port

    async def _open_http(self, port: int) -> int:
        from wareopt_server.metrics import Metrics
        from wareopt_server.transports import http_routes, http_server

        settings, metrics = self._settings, Metrics(self._service)
        listener = self._running.enter_context(_listen(settings.host, port, "--http-port"))
        self._service.dispatcher.observer = metrics.observe
        is_open = not (settings.tokens_file or settings.tls_client_ca or settings.allow_insecure)
        local_only = is_open and is_loopback(settings.host)
        app = http_routes.application(self._service, self._health, metrics.read, local_only=local_only)
        self._drain_http = await self._running.enter_async_context(http_server.serving(app, listener, settings))
        return int(listener.getsockname()[1])


def _listen(host: str, port: int, option: str) -> socket.socket:
    host = host.strip("[]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise StartupError(f"cannot listen on {host}:{port}: {reason}. Check --host and {option}") from None
