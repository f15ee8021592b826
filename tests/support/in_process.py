"""The service inside the tests' own process: it starts at once, and compiles only the kernels that a test needs."""

import asyncio
import threading
from contextlib import closing, contextmanager
from tempfile import TemporaryDirectory

from wareopt import Client
from wareopt_server.operations.database import open_store
from wareopt_server.security import Callers
from wareopt_server.service import Service
from wareopt_server.settings import Settings
from wareopt_server.transports import grpc_server
from wareopt_server.workers import open_pool


@contextmanager
def service_in_process():
    async def start():
        service = Service(settings, Callers({}), pool, open_store(f"sqlite:///{folder}/operations.db"))
        service.solver.kernels.problem = None
        server = grpc_server.server_for(service)
        port = server.add_insecure_port("127.0.0.1:0")
        await server.start()
        return service, server, port

    async def stop():
        await service.close(0, asyncio.Event())
        await server.stop(None)

    settings = Settings()
    with closing(open_pool(settings.threads)) as pool, TemporaryDirectory() as folder, _event_loop() as loop:
        service, server, port = asyncio.run_coroutine_threadsafe(start(), loop).result()
        try:
            with Client(f"127.0.0.1:{port}") as client:
                yield client
        finally:
            asyncio.run_coroutine_threadsafe(stop(), loop).result()


@contextmanager
def _event_loop():
    with closing(asyncio.new_event_loop()) as loop:
        thread = threading.Thread(target=loop.run_forever, name="service", daemon=True)
        thread.start()
        try:
            yield loop
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
