"""The same service inside the caller's own process, for the command line."""

import asyncio
import secrets
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import grpc

from wareopt import Client
from wareopt_server.security import Callers
from wareopt_server.service import Service
from wareopt_server.settings import Settings
from wareopt_server.transports import grpc_server
from wareopt_server.workers import Pool, open_pool

if TYPE_CHECKING:
    from wareopt_server.operations.store import Store


@contextmanager
def embedded_service(workers: int | None = None) -> Iterator[Client]:
    """A client of a service that logs only its own bugs, and stores its operations in memory.

    It listens on loopback, behind a token that never leaves the process. Leaving the block stops all work.
    """
    settings, token = Settings(workers=workers), secrets.token_urlsafe()
    with closing(open_pool(settings.threads, None, None)) as pool, _event_loop() as loop:
        service, server, port = asyncio.run_coroutine_threadsafe(_start(settings, token, pool), loop).result()
        try:
            with Client(f"127.0.0.1:{port}", token=token) as client:
                yield client
        finally:
            asyncio.run_coroutine_threadsafe(_stop(service, server), loop).result()


@contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    with closing(asyncio.new_event_loop()) as loop:
        thread = threading.Thread(target=loop.run_forever, name="service", daemon=True)
        thread.start()
        try:
            yield loop
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


async def _start(settings: Settings, token: str, pool: Pool) -> tuple[Service, grpc.aio.Server, int]:
    service = Service(settings, Callers({token: "owner"}), pool, _throwaway_store)
    server = grpc_server.server_for(service)
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    return service, server, port


async def _stop(service: Service, server: grpc.aio.Server) -> None:
    await service.close(0, asyncio.Event())
    await server.stop(None)


def _throwaway_store() -> "Store":
    from wareopt_server.operations.database import open_memory_store  # SQLAlchemy is slow to import.

    return open_memory_store()
