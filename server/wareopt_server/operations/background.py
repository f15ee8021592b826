"""What keeps the store's work off the event loop's critical path: its thread, and loops that poll it."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from wareopt_server.operations.store import Store

Result = TypeVar("Result")


class StoreThread:
    """Opens the store on first use, and runs its queries one at a time."""

    def __init__(self, open_store: Callable[[], "Store"]) -> None:
        self._open_store = open_store
        self._store: Store | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")

    async def ask(self, query: Callable[["Store"], Result]) -> Result:
        def run() -> Result:
            self._store = self._store or self._open_store()
            return query(self._store)

        return await asyncio.get_running_loop().run_in_executor(self._thread, run)

    async def close(self) -> None:
        if self._store:
            await self.ask(lambda store: store.close())
        self._thread.shutdown(wait=False)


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
            seconds = await self._step()
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._woken.wait()
