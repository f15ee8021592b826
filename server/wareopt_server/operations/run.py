"""One run of a stored search: renews the claim for as long as it lasts, and then stores how it ended."""

import asyncio
import logging
from collections.abc import Callable
from typing import TypeAlias

from google.rpc import code_pb2, status_pb2

from wareopt.v1.service_pb2 import OptimizeResponse, Progress
from wareopt_optimizers.runtime.pool import KillsWorkers, WorkersUnavailable
from wareopt_server.calls import new_call_id
from wareopt_server.errors import Refusal, status_of
from wareopt_server.operations.background import StoreThreads, pause
from wareopt_server.operations.patience import LONGEST_PATIENCE_S, patience_for
from wareopt_server.operations.records import Claim
from wareopt_server.operations.tries import MAX_FAILURES, Setback
from wareopt_server.solver import Solver

Ending: TypeAlias = OptimizeResponse | status_pb2.Status | Setback

_RENEW_EVERY_S = 0.25
_PAUSE_S = 1.0
"""Before a run goes back in the queue, for its trouble to pass. It doubles with each failure."""

log = logging.getLogger("wareopt")


class Run:
    def __init__(
        self, claim: Claim, lease_s: float, solver: Solver, store: StoreThreads, on_change: Callable[[], None]
    ) -> None:
        self.claim, self.tries = claim, claim.tries
        self._lease_s, self._solver, self._store, self._on_change = lease_s, solver, store, on_change
        self._call_id = new_call_id()
        self._line = {"operation": claim.name, "call_id": self._call_id}
        self._progress: Progress | None = None
        self._saved: Progress | None = None
        self._woken = asyncio.Event()
        self._search = asyncio.create_task(self._search_to_the_end())
        self._search.add_done_callback(lambda task: self.wake())

    def wake(self) -> None:
        self._woken.set()

    def hand_back(self) -> None:
        self._search.cancel()

    async def see_through(self) -> None:
        """While the store is away the search goes on, and its result waits here."""
        try:
            while True:
                self._woken.clear()
                try:
                    if await self._step():
                        return
                except Refusal as refusal:
                    log.debug("claim not renewed", extra={**self._line, "error": repr(refusal.__cause__)})
                await pause(_RENEW_EVERY_S, unless=self._woken)
        finally:
            self._search.cancel()
            self._on_change()

    async def renew(self) -> bool:
        """Save the progress, and say whether the claim still holds."""
        latest = self._progress
        fresh = None if latest is self._saved else latest
        tries = await self._store.ask(lambda store: store.claims.renew(self.claim, self._lease_s, fresh))
        self._saved, self.tries = latest, tries or self.tries
        if fresh is not None:
            self._on_change()
        return tries is not None

    async def _step(self) -> bool:
        """Whether the run is over."""
        has_ended = self._search.done()
        if not await self.renew():
            await self._store.ask(lambda store: store.claims.deny_death(self.claim))
            return True
        if has_ended:
            await self._settle(Setback() if self._search.cancelled() else self._search.result())
        return has_ended

    async def _settle(self, ending: Ending) -> None:
        if isinstance(ending, Setback):
            await self._store.ask(lambda store: store.claims.release(self.claim, ending))
        else:
            await self._store.ask(
                lambda store: store.claims.finish(self.claim, ending), patience_for(ending.ByteSize())
            )

    async def _search_to_the_end(self) -> Ending:
        log.info("operation started", extra={**self._line, "crashes": self.tries.crashes})
        try:
            self.tries.refuse_if_used_up()
            response = await self._solver.search(self._read_request, self._note_progress, self._workers_lost_here)
        except asyncio.CancelledError:
            log.info("operation stopped", extra=self._line)
            raise
        except Exception as error:
            return await self._after(error)
        log.info("operation done", extra=self._line)
        return response

    async def _after(self, error: Exception) -> status_pb2.Status | Setback:
        status = status_of(error, self._call_id)
        unforeseen = status.code == code_pb2.INTERNAL and not isinstance(error, KillsWorkers)
        if status.code == code_pb2.UNAVAILABLE:
            setback = Setback(lost_workers=error.lost_workers if isinstance(error, WorkersUnavailable) else 0)
        elif unforeseen and not await self._solver.kernels.check():
            setback = Setback()
        elif unforeseen and self.tries.failures + 1 < MAX_FAILURES:
            setback = Setback(failures=1)
        else:
            log.error("operation failed", extra={**self._line, "code": code_pb2.Code.Name(status.code)}, exc_info=error)
            return status
        cause = error if unforeseen else None
        log.warning("operation queued again", extra={**self._line, "error": status.message}, exc_info=cause)
        await asyncio.sleep(_PAUSE_S * 2 ** (self.tries.failures + setback.failures))
        return setback

    async def _read_request(self) -> bytes:
        return await self._store.ask(lambda store: store.claims.begin(self.claim), LONGEST_PATIENCE_S)

    def _note_progress(self, progress: Progress) -> None:
        self._progress = progress

    def _workers_lost_here(self) -> int:
        return self.tries.workers_lost_at(self._progress.evaluations if self._progress else 0)
