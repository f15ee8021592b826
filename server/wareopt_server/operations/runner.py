"""Takes operations from the store while there is room to run them, and queues again those of dead servers."""

import asyncio
import logging
import time
from collections.abc import Callable

from wareopt_server.operations.background import Repeater, StoreThreads
from wareopt_server.operations.records import Claim, Lapse
from wareopt_server.operations.run import Run
from wareopt_server.settings import Settings
from wareopt_server.solver import Solver

_STEP_S = 0.5
_GRACE_S = 2.0
"""An outage of the database makes every claim lapse. Once it is over, their servers have this long to renew them."""
_HAND_BACK_WITHIN_S = 5.0

log = logging.getLogger("wareopt")


class Runner:
    def __init__(self, settings: Settings, solver: Solver, store: StoreThreads, on_change: Callable[[], None]) -> None:
        self.queued = 0
        self.store_problem: str | None = None
        self._settings, self._solver, self._store, self._on_change = settings, solver, store, on_change
        self._runs: dict[asyncio.Task[None], Run] = {}
        self._lapsed_since: dict[Lapse, float] = {}
        self._steps = Repeater(self._step)

    @property
    def running(self) -> int:
        return len(self._runs)

    def wake(self) -> None:
        self._steps.wake()

    def runs_of(self, name: str) -> list[Run]:
        return [run for run in self._runs.values() if run.claim.name == name]

    async def stop(self) -> None:
        """Leave what is running to be resumed. If the store stays away, the claims simply run out."""
        for run in self._runs.values():
            run.hand_back()
        await self._steps.stop()
        if self._runs:
            await asyncio.wait(self._runs, timeout=_HAND_BACK_WITHIN_S)
        for task in self._runs:
            task.cancel()

    async def _step(self) -> float:
        try:
            await self._store.ask(lambda store: store.purge(self._settings.keep_s))
            await self._take_back_lapsed()
            await self._take_work()
            self.queued = await self._store.ask(lambda store: store.claims.count_queued())
        except Exception as error:
            if not self.store_problem:
                log.error("the database is not available", exc_info=error)
            self.store_problem, self._lapsed_since = "the database is not available", {}
            return _STEP_S
        if self.store_problem:
            log.info("the database is back")
        self.store_problem = None
        return _STEP_S

    async def _take_back_lapsed(self) -> None:
        asked_at = time.monotonic()
        lapses = await self._store.ask(lambda store: store.claims.lapses())
        own = {run.claim.token for run in self._runs.values()}
        self._lapsed_since = {
            lapse: self._lapsed_since.get(lapse, time.monotonic()) for lapse in lapses if lapse.token not in own
        }
        for lapse, since in self._lapsed_since.items():
            if asked_at - since >= _GRACE_S:
                await self._take_back(lapse)

    async def _take_back(self, lapse: Lapse) -> None:
        await self._store.ask(lambda store: store.claims.take_back(lapse))

    async def _take_work(self) -> None:
        while self._has_room() and (claim := await self._claim()):
            run = Run(claim, self._settings.takeover_s, self._solver, self._store, self._on_change)
            self._runs[task := asyncio.create_task(run.see_through())] = run
            task.add_done_callback(self._forget)
            if self._steps.stopped:
                run.hand_back()

    def _has_room(self) -> bool:
        return (
            not (self._steps.stopped or self._solver.problem() or self._solver.memory.awaited)
            and self.running < self._settings.max_running_operations
        )

    async def _claim(self) -> Claim | None:
        has_suspect = any(run.tries.suspect for run in self._runs.values())
        lease_s = self._settings.takeover_s
        return await self._store.ask(lambda store: store.claims.take(lease_s, even_a_suspect=not has_suspect))

    def _forget(self, task: "asyncio.Task[None]") -> None:
        del self._runs[task]
        self.wake()
