"""Takes operations from the store and runs them, renewing its claim on each for as long as it does."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from google.rpc import code_pb2, status_pb2

from wareopt.v1.service_pb2 import OptimizeResponse, Progress
from wareopt_server.calls import new_call_id
from wareopt_server.errors import Refusal, status_of
from wareopt_server.operations.background import Repeater, StoreThread
from wareopt_server.operations.records import Claim
from wareopt_server.settings import Settings
from wareopt_server.solver import Solver

MAX_CRASHES = 4
_SUSPECT_CRASHES = 2
"""A server runs one such operation at a time, so that the one to blame does not take its neighbours with it."""
_BUSY_STEP_S = 0.25
_IDLE_STEP_S = 1.0
_PURGE_EVERY_S = 60.0

log = logging.getLogger("wareopt")


@dataclass
class _Run:
    claim: Claim
    task: "asyncio.Task[OptimizeResponse | status_pb2.Status | None]" = field(init=False)
    """Gives None if the operation should be queued again."""
    progress: Progress | None = None
    saved: Progress | None = None


class Runner:
    def __init__(self, settings: Settings, solver: Solver, store: StoreThread, on_change: Callable[[], None]) -> None:
        self.queued = 0
        self.store_problem: str | None = None
        self._settings, self._solver, self._store, self._on_change = settings, solver, store, on_change
        self._runs: dict[str, _Run] = {}
        self._steps = Repeater(self._step)
        self._purge_at = 0.0

    @property
    def running(self) -> int:
        return len(self._runs)

    def wake(self) -> None:
        self._steps.wake()

    async def save_progress(self, name: str) -> None:
        """If this server runs the operation."""
        if run := self._runs.get(name):
            await self._renew(run)

    async def stop(self) -> None:
        """Leave what is running to be resumed. If the store is down, the claims simply run out."""
        await self._steps.stop()
        with suppress(Refusal):
            for run in list(self._runs.values()):
                await self._renew(run)
                await self._settle(run)
        for run in self._runs.values():
            run.task.cancel()

    async def _step(self) -> float:
        try:
            for run in list(self._runs.values()):
                if not await self._renew(run) or run.task.done():
                    await self._settle(run)
            await self._take_work()
            await self._keep_house()
        except Exception as error:  # The searches go on, and their results wait here until the store is back.
            if not self.store_problem:
                log.error("the database is not available", exc_info=error)
            self.store_problem = "the database is not available"
            return _IDLE_STEP_S
        if self.store_problem:
            log.info("the database is back")
        self.store_problem = None
        self._on_change()
        return _BUSY_STEP_S if self._runs else _IDLE_STEP_S

    async def _renew(self, run: _Run) -> bool:
        latest = run.progress
        fresh = None if latest is run.saved else latest
        held = await self._store.ask(lambda store: store.renew(run.claim, self._settings.takeover_s, fresh))
        run.saved = latest
        return held

    async def _settle(self, run: _Run) -> None:
        """Store how a run ended, or stop it. If its claim is lost, the store ignores either."""
        if run.task.done() and not run.task.cancelled() and (result := run.task.result()) is not None:
            await self._store.ask(lambda store: store.finish(run.claim, result))
        else:
            run.task.cancel()
            await self._store.ask(lambda store: store.release(run.claim))
        del self._runs[run.claim.name]

    async def _take_work(self) -> None:
        while self._has_room() and (claim := await self._claim()):
            if earlier := self._runs.get(claim.name):  # This server stalled for so long that its own claim ran out.
                earlier.claim = claim
                continue
            run = self._runs[claim.name] = _Run(claim)
            run.task = asyncio.create_task(self._search(run))
            run.task.add_done_callback(lambda task: self.wake())

    def _has_room(self) -> bool:
        has_workers = not self._solver.pool.status().problem
        return has_workers and not self._steps.stopped and self.running < self._settings.max_running_operations

    async def _claim(self) -> Claim | None:
        has_suspect = any(run.claim.crashes >= _SUSPECT_CRASHES for run in self._runs.values())
        max_crashes = _SUSPECT_CRASHES - 1 if has_suspect else None
        return await self._store.ask(lambda store: store.claim(self._settings.takeover_s, max_crashes))

    async def _search(self, run: _Run) -> OptimizeResponse | status_pb2.Status | None:
        line = {"operation": run.claim.name, "call_id": (call_id := new_call_id())}
        log.info("operation started", extra={**line, "crashes": run.claim.crashes})
        try:
            if run.claim.crashes >= MAX_CRASHES:
                raise Refusal(code_pb2.ABORTED, f"given up: a server died {MAX_CRASHES} times while running it")
            request = await self._store.ask(lambda store: store.request(run.claim))
            response = await self._solver.search(request, lambda progress: setattr(run, "progress", progress))
        except asyncio.CancelledError:
            log.info("operation stopped", extra=line)
            raise
        except Exception as error:
            status = status_of(error, call_id)
            if status.code == code_pb2.UNAVAILABLE:
                log.warning("operation queued again", extra={**line, "error": status.message})
                await asyncio.sleep(_IDLE_STEP_S)
                return None
            log.error("operation failed", extra={**line, "code": code_pb2.Code.Name(status.code)}, exc_info=error)
            return status
        log.info("operation done", extra=line)
        return response

    async def _keep_house(self) -> None:
        self.queued = await self._store.ask(lambda store: store.count_queued())
        if time.monotonic() >= self._purge_at:
            keep_s = self._settings.keep_days * 86_400
            await self._store.ask(lambda store: store.purge(keep_s))
            self._purge_at = time.monotonic() + min(keep_s, _PURGE_EVERY_S)
