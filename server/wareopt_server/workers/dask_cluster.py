"""A connection to a Dask scheduler that mends itself, and knows which workers are alive."""

import asyncio
import logging
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from uuid import uuid4

from distributed import Client, Security
from distributed.comm.addressing import parse_address, parse_host_port

from wareopt_optimizers.runtime.pool import DaskTls

_POLL_S = 0.5
_ANSWER_WITHIN_S = 10
_SILENT_S = 30
"""Workers report at least every 5 s. Dask itself waits five minutes for a frozen one."""

log = logging.getLogger("wareopt")


def new_key() -> tuple[str, str]:
    """For a task. A scheduler remembers every group of keys for good, so all are in one."""
    return "wareopt", uuid4().hex


class Cluster:
    """Lives on one event loop, but `problem` and `threads` may be read from any thread."""

    def __init__(self, address: str, tls: DaskTls | None, on_change: Callable[[], None]) -> None:
        self.client: Client | None = None
        self.threads: dict[str, int] = {}
        """By the address of each live worker."""
        self.problem: str | None = "the Dask scheduler has not answered yet"
        self.problem_since = time.monotonic()
        self._address = _checked_address(address, tls)
        self._security = _security(tls) if tls else None
        self._on_change = on_change
        self._heard: dict[str, tuple[float, float]] = {}

    async def stay_connected(self) -> None:
        while True:
            client = Client(
                self._address,
                security=self._security,
                timeout=2,
                asynchronous=True,
                set_as_default=False,
                direct_to_workers=False,
            )
            try:
                async with asyncio.timeout(_ANSWER_WITHIN_S):
                    await client
                # The group is made anew whenever it has been empty, so keep one task in it.
                _kept = client.submit(int, key=new_key())
                await self._watch(client)
            except Exception as error:
                self._update(None, {}, "the Dask scheduler cannot be reached", cause=error.__cause__ or error)
            finally:
                with suppress(Exception):
                    await asyncio.wait_for(client.close(), 2)
            await asyncio.sleep(_POLL_S)

    async def _watch(self, client: Client) -> None:
        while True:
            async with asyncio.timeout(_ANSWER_WITHIN_S):
                if client.status != "running" or client.scheduler is None:
                    raise ConnectionError("the connection was lost")
                workers = (await client.scheduler.identity(n_workers=-1))["workers"]
            threads = self._live_threads(workers)
            self._update(client, threads, None if threads else "the Dask cluster has no workers")
            await asyncio.sleep(_POLL_S)

    def _live_threads(self, workers: dict[str, Any]) -> dict[str, int]:
        # `last_seen` is on the scheduler's clock, so note on ours when it last moved.
        now, before = time.monotonic(), self._heard
        self._heard = {address: (worker["last_seen"], now) for address, worker in workers.items()}
        for address, (last_seen, _) in self._heard.items():
            if address in before and before[address][0] == last_seen:
                self._heard[address] = before[address]
        return {
            address: worker["nthreads"]
            for address, worker in workers.items()
            if worker["status"] == "running" and now - self._heard[address][1] < _SILENT_S
        }

    def _update(
        self, client: Client | None, threads: dict[str, int], problem: str | None, cause: BaseException | None = None
    ) -> None:
        if problem and not self.problem:
            self.problem_since = time.monotonic()
        if problem and problem != self.problem:
            log.warning(problem, extra={"scheduler": self._address, "cause": cause and repr(cause)})
        elif threads != self.threads:
            log.info("Dask workers changed", extra={"processes": len(threads), "threads": sum(threads.values())})
        self.client, self.threads, self.problem = client, threads, problem
        self._on_change()


def _checked_address(address: str, tls: DaskTls | None) -> str:
    wanted = "tls" if tls else "tcp"
    scheme, place = parse_address(address if "://" in address else f"{wanted}://{address}")
    if scheme != wanted:
        reason = "its TLS files are given" if tls else "no TLS files are given for it"
        raise ValueError(f"the Dask address must start with {wanted}://, as {reason}; it is {address!r}")
    with suppress(ValueError):
        host, port = parse_host_port(place)
        if host and 0 < port < 2**16:
            return f"{scheme}://{place}"
    raise ValueError(f"the Dask address must look like {wanted}://HOST:8786; it is {address!r}")


def _security(tls: DaskTls) -> Security:
    security = Security(
        require_encryption=True,
        tls_ca_file=str(tls.ca_file),
        tls_client_cert=str(tls.cert_file),
        tls_client_key=str(tls.key_file),
    )
    try:
        ssl.create_default_context(cafile=tls.ca_file).load_cert_chain(tls.cert_file, tls.key_file, password="")
    except OSError as error:
        raise ValueError(f"the TLS files for Dask ({', '.join(map(str, tls))}) cannot be used: {error}") from error
    return security
