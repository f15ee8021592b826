"""`wareopt serve`: opens the ports, serves until a signal comes, and drains."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import AsyncExitStack, closing
from typing import Any

from wareopt_server.health import Health
from wareopt_server.operations.database import open_store
from wareopt_server.security import secure
from wareopt_server.service import Service
from wareopt_server.settings import Settings, StartupError
from wareopt_server.transports.ports import Ports
from wareopt_server.workers import DaskTls, Pool, open_pool

log = logging.getLogger("wareopt")


def serve(settings: Settings, then: Callable[[int], None]) -> None:
    """Raises StartupError before any call is taken, if the settings cannot work.

    `then` gets the exit status while threads may still be running, since some work cannot be interrupted.
    """

    async def serve_then() -> None:
        status = await _serve(settings)
        log.info("stopped")
        then(status)

    asyncio.run(serve_then())


async def _serve(settings: Settings) -> int:
    stop, hurry = asyncio.Event(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, lambda: (hurry if stop.is_set() else stop).set())
    callers = secure(settings)
    async with AsyncExitStack() as running:
        pool = running.enter_context(closing(_open_pool(settings)))
        opening = asyncio.get_running_loop().run_in_executor(None, open_store, settings.db)
        await _first_of(opening, stop)
        if stop.is_set():
            return 0
        service = Service(settings, callers, pool, opening.result())
        health = Health(service)
        await health.publish()
        ports = Ports(settings, service, health, running)
        numbers = await ports.open()
        log.info("listening", extra={"host": settings.host, **numbers, "tls": settings.tls_cert is not None})
        running.callback(asyncio.create_task(health.keep_current()).cancel)
        running.callback(asyncio.create_task(service.start()).cancel)

        cannot_compute = service.solver.kernels.broken
        await _first_of(asyncio.create_task(cannot_compute.wait()), stop)
        await health.shut_down()
        ports.drain()
        await service.close(0 if cannot_compute.is_set() else settings.drain_s, hurry)
    return int(cannot_compute.is_set())


async def _first_of(future: "asyncio.Future[Any]", stop: asyncio.Event) -> None:
    stopping = asyncio.create_task(stop.wait())
    await asyncio.wait([future, stopping], return_when=asyncio.FIRST_COMPLETED)
    stopping.cancel()


def _open_pool(settings: Settings) -> Pool:
    ca, cert, key = settings.dask_tls_ca, settings.dask_tls_cert, settings.dask_tls_key
    if (ca or cert or key) and not (ca and cert and key and settings.dask):
        raise StartupError("TLS to Dask needs all of --dask, --dask-tls-ca, --dask-tls-cert and --dask-tls-key")
    try:
        return open_pool(settings.threads, settings.dask, DaskTls(ca, cert, key) if ca and cert and key else None)
    except (ValueError, OSError, ImportError) as error:
        raise StartupError(f"--dask: {error}") from None
