"""Whether this server can compute: its kernels compile, and solve tiny problems.

What is not in the cache is compiled by another process. Numba compiles one thing at a time in each, so a caller's
request would otherwise wait for kernels that it does not need.
"""

import asyncio
import gc
import logging
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.loading import importing

log = logging.getLogger("wareopt")


class Kernels:
    def __init__(self) -> None:
        self.problem: str | None = "the kernels are compiling"
        self.broken = asyncio.Event()
        self._checking = asyncio.Lock()
        self._compiler: subprocess.Popen[bytes] | None = None

    async def check(self) -> bool:
        """At the start, and after an error that nobody foresaw. A no is final."""
        async with self._checking:
            if not self.broken.is_set():
                await self._check()
        return not self.broken.is_set()

    def close(self) -> None:
        if self._compiler:
            self._compiler.kill()

    async def _check(self) -> None:
        outcome: Future[Exception | None] = Future()
        outcome.set_running_or_notify_cancel()
        # A daemon, since compiling cannot be interrupted and need not be waited for.
        threading.Thread(target=lambda: outcome.set_result(self._try_kernels()), name="compiler", daemon=True).start()
        if error := await asyncio.wrap_future(outcome):
            log.error("the kernels do not compile", exc_info=error)
            self.problem = "the kernels do not compile; see the log"
            self.broken.set()
        elif self.problem:
            # The libraries' objects stay for good. A full collection would stop the event loop to walk them all.
            gc.freeze()
            self.problem = None

    def _try_kernels(self) -> Exception | None:
        try:
            _compile(self._fill_the_cache)
        except Exception as error:
            return error
        return None

    def _fill_the_cache(self) -> None:
        """If that fails, compiling here will say why."""
        command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
        self._compiler = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
        self._compiler.wait()


def _compile(fill_the_cache: Callable[[], None]) -> None:
    with importing:
        from wareopt_optimizers.runtime.compiled import NotCached, from_cache_only
    with suppress(NotCached), from_cache_only():
        _run_every_kernel()
        return
    fill_the_cache()
    _run_every_kernel()


def _run_every_kernel() -> None:
    catalog.compile_kernels()
    with importing:
        from wareopt_optimizers.runtime.wire import count_entries
    count_entries(b"", EvaluateRequest.DESCRIPTOR)


if __name__ == "__main__":
    _run_every_kernel()
