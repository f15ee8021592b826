"""What keeps the store's work off the event loop: its threads, and loops that poll it."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from wareopt_server.errors import no_database
from wareopt_server.operations.patience import USUAL_PATIENCE_S, patience_s
from wareopt_server.operations.store import Store

Result = TypeVar("Result")

_THREADS = 4


class StoreThreads:
    """Callers have one set and the runner another, so that a flood of calls cannot make a claim lapse."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix="store")

    async def ask(self, query: Callable[[Store], Result], within_s: float = USUAL_PATIENCE_S) -> Result:
        """Refuses as UNAVAILABLE once the time is up. A write may have taken effect even so."""

        def run() -> Result:
            patience_s.set(within_s)
            return query(self._store)

        try:
            async with asyncio.timeout(within_s):
                return await asyncio.get_running_loop().run_in_executor(self._threads, run)
        except TimeoutError as error:
            raise no_database() from error

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


class Repeater:
    """Once woken, repeats a step for good: after as many seconds as the step returns, or when woken again."""

    def __init__(self, step: Callable[[], Awaitable[float | None]]) -> None:
        self._step = step
        self._woken = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self.stopped = False

    def wake(self) -> None:
        self._woken.set()
        self._task = self._task or asyncio.create_task(self._repeat())

    async def stop(self) -> None:
        """Lets a step in progress finish."""
        self.stopped = True
        self._woken.set()
        if self._task:
            await self._task

    async def _repeat(self) -> None:
        while not self.stopped:
            self._woken.clear()
            await pause(await self._step(), unless=self._woken)


async def pause(seconds: float | None, *, unless: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await unless.wait()
