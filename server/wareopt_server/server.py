"""`wareopt serve`: opens the ports, serves until a signal comes, and drains."""

import asyncio
import logging
import os
import signal
import socket
from contextlib import AsyncExitStack, closing
from functools import partial

import grpc

from wareopt._channel import is_loopback
from wareopt_server.health import Health
from wareopt_server.operations.database import open_store
from wareopt_server.security import secure
from wareopt_server.service import Service
from wareopt_server.settings import Settings, StartupError
from wareopt_server.transports import grpc_server
from wareopt_server.transports.reflection import add_reflection
from wareopt_server.workers import DaskTls, Pool, open_pool

_HEALTH_REQUEST_BYTES = 4096
_LAST_ANSWERS_S = 0.5

log = logging.getLogger("wareopt")


async def serve(settings: Settings) -> None:
    """Raises StartupError before any call is taken, if the settings cannot work."""
    stop, hurry = asyncio.Event(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, lambda: (hurry if stop.is_set() else stop).set())
    callers = secure(settings)
    async with AsyncExitStack() as running:
        pool = running.enter_context(closing(_open_pool(settings)))
        service = Service(settings, callers, pool, partial(open_store, settings.db))
        health = Health(service)
        await service.operations.open_store()
        await health.publish()
        ports = await _open_ports(settings, service, health, running)
        log.info("listening", extra={"host": settings.host, **ports, "tls": settings.tls_cert is not None})
        service.operations.runner.wake()
        running.callback(asyncio.create_task(health.keep_current()).cancel)

        await stop.wait()
        await health.shut_down()
        await service.close(settings.drain_s, hurry)
    log.info("stopped")


def _open_pool(settings: Settings) -> Pool:
    ca, cert, key = settings.dask_tls_ca, settings.dask_tls_cert, settings.dask_tls_key
    if (ca or cert or key) and not (ca and cert and key and settings.dask):
        raise StartupError("TLS to Dask needs all of --dask, --dask-tls-ca, --dask-tls-cert and --dask-tls-key")
    try:
        return open_pool(settings.threads, settings.dask, DaskTls(ca, cert, key) if ca and cert and key else None)
    except (ValueError, OSError, ImportError) as error:
        raise StartupError(f"--dask: {error}") from None


async def _open_ports(settings: Settings, service: Service, health: Health, running: AsyncExitStack) -> dict[str, int]:
    async def start(server: grpc.aio.Server, option: str, port: int, tls: grpc.ServerCredentials | None) -> int:
        health.add_to(server)
        # gRPC does not say why a port cannot be had, so a plain socket tries it first.
        with _listen(settings.host, port, option) as probe:
            host = probe.getsockname()[0]
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        try:
            port = server.add_secure_port(address, tls) if tls else server.add_insecure_port(address)
        except RuntimeError:
            raise StartupError(f"{option}: gRPC cannot listen on {address}") from None
        await server.start()
        running.push_async_callback(server.stop, _LAST_ANSWERS_S)
        return port

    server = grpc_server.server_for(service)
    add_reflection(server)
    ports = {}
    if settings.http_port is not None:
        listener = running.enter_context(_listen(settings.host, settings.http_port, "--http-port"))
        ports["http_port"] = listener.getsockname()[1]
        await _open_http(settings, service, health, listener, running)
    if settings.health_port is not None:
        probes = grpc_server.new_server(_HEALTH_REQUEST_BYTES)
        ports["health_port"] = await start(probes, "--health-port", settings.health_port, None)
    return {"port": await start(server, "--port", settings.port, grpc_server.credentials(settings)), **ports}


async def _open_http(
    settings: Settings, service: Service, health: Health, listener: socket.socket, running: AsyncExitStack
) -> None:
    from wareopt_server.metrics import Metrics
    from wareopt_server.transports import http_routes, http_server

    metrics = Metrics(service)
    service.dispatcher.observer = metrics.observe
    is_open = not (settings.tokens_file or settings.tls_client_ca or settings.allow_insecure)
    app = http_routes.application(service, health, metrics.read, local_only=is_open and is_loopback(settings.host))
    await running.enter_async_context(http_server.serving(app, listener, settings))


def _listen(host: str, port: int, option: str) -> socket.socket:
    host = host.strip("[]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise StartupError(f"cannot listen on {host}:{port}: {reason}. Check --host and {option}") from None
