"""StartOptimize, WatchOperation and google.longrunning.Operations."""

import asyncio
import re
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from google.longrunning import operations_pb2
from google.longrunning.operations_pb2 import Operation
from google.protobuf.empty_pb2 import Empty

from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse, WatchOperationRequest
from wareopt_optimizers import catalog
from wareopt_server.calls import Call
from wareopt_server.errors import Refusal, invalid, no_such_operation, unavailable
from wareopt_server.operations.background import StoreThreads
from wareopt_server.operations.feeds import Feeds
from wareopt_server.operations.listing import Listing
from wareopt_server.operations.patience import patience_for
from wareopt_server.operations.records import Record
from wareopt_server.operations.runner import Runner
from wareopt_server.operations.store import Store
from wareopt_server.settings import Settings
from wareopt_server.solver import Solver

_NAME = re.compile("operations/[0-9a-f]{32}")
_LONGEST_REQUEST_ID = 128
_DEFAULT_WAIT_S = 600.0
_WAIT_SHARE = 0.9
"""Of the time to a caller's deadline; the rest is for the answer's way back."""


class Operations:
    def __init__(self, settings: Settings, solver: Solver, store: Store) -> None:
        self._max_unfinished = settings.max_queued_operations
        self._solver = solver
        self._page_key = store.page_key
        self._store, self._runners_store = StoreThreads(store), StoreThreads(store)
        self._feeds = Feeds(self._store)
        self.runner = Runner(settings, solver, self._runners_store, self._feeds.refresh)

    async def close(self) -> None:
        await self._feeds.stop()
        with suppress(Refusal):
            await self._store.ask(lambda store: store.close())
        self._store.close()
        self._runners_store.close()

    async def start(self, request: OptimizeRequest, call: Call) -> Operation:
        if len(request.request_id) > _LONGEST_REQUEST_ID or not request.request_id.isprintable():
            raise invalid("request_id", f"must be at most {_LONGEST_REQUEST_ID} printable characters, such as a UUID")
        await self._solver.check(catalog.prepare_optimize, request, call)
        if request.validate_only:
            operation = Operation(done=True)
            operation.response.Pack(OptimizeResponse())
            return operation
        within_s = patience_for(await asyncio.to_thread(request.ByteSize))
        if problem := self._solver.pool.status().problem:
            record = await self._store.ask(lambda store: store.find_repeat(call.caller, request), within_s)
            if record is None:
                raise unavailable(problem)
        else:
            record = await self._store.ask(
                lambda store: store.add(call.caller, request, self._max_unfinished), within_s
            )
        self.runner.wake()
        return record.as_operation()

    async def get(self, request: operations_pb2.GetOperationRequest, call: Call) -> Operation:
        return (await self._find(request.name, call)).as_operation()

    async def watch(self, request: WatchOperationRequest, call: Call) -> AsyncGenerator[Operation, None]:
        async with aclosing(self._feeds.follow(await self._find(request.name, call))) as records:
            async for record in records:
                yield record.as_operation()

    async def wait(self, request: operations_pb2.WaitOperationRequest, call: Call) -> Operation:
        """The operation once it is done, or as it stands when time is up."""
        wait_s = request.timeout.seconds + request.timeout.nanos / 1e9 if request.HasField("timeout") else None
        if wait_s is not None and wait_s < 0:
            raise invalid("timeout", "must not be negative")
        wait_s = min(_DEFAULT_WAIT_S if wait_s is None else wait_s, _WAIT_SHARE * (call.deadline - time.monotonic()))
        latest = await self._find(request.name, call)
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s), aclosing(self._feeds.follow(latest)) as records:
                async for record in records:
                    latest = record
        return latest.as_operation()

    async def list(
        self, request: operations_pb2.ListOperationsRequest, call: Call
    ) -> operations_pb2.ListOperationsResponse:
        done, before_id, size, _ = listing = Listing.of(request, call.caller, self._page_key)
        return await self._store.ask(
            lambda store: listing.page(store.page(call.caller, done=done, before_id=before_id, size=size + 1))
        )

    async def cancel(self, request: operations_pb2.CancelOperationRequest, call: Call) -> Empty:
        record = await self._find(request.name, call)
        for run in self.runner.runs_of(record.name):
            await run.renew()  # So that the operation keeps the latest best.
        await self._store.ask(lambda store: store.cancel(record))
        self._tell_of_the_end(record)
        return Empty()

    async def delete(self, request: operations_pb2.DeleteOperationRequest, call: Call) -> Empty:
        record = await self._find(request.name, call)
        await self._store.ask(lambda store: store.delete(record))
        self._tell_of_the_end(record)
        return Empty()

    def _tell_of_the_end(self, record: Record) -> None:
        """Other servers see it within a quarter of a second."""
        self._feeds.refresh()
        for run in self.runner.runs_of(record.name):
            run.wake()

    async def _find(self, name: str, call: Call) -> Record:
        """Another caller's operation looks just like one that does not exist."""
        if not name:
            raise invalid("name", "is missing; give the name that StartOptimize returned")
        record = await self._store.ask(lambda store: store.get(call.caller, name)) if _NAME.fullmatch(name) else None
        if record is None:
            raise no_such_operation()
        return record
