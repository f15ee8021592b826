"""Tells watchers of changes. One query serves them all, whichever server runs their operations."""

import asyncio
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field

from wareopt_server.errors import no_such_operation
from wareopt_server.operations.background import Repeater, StoreThreads
from wareopt_server.operations.records import Record

_POLL_S = 0.25


@dataclass(eq=False)
class _Watcher:
    """Holds only the latest news, so a slow watcher skips states instead of piling them up."""

    record: Record
    failure: Exception | None = None
    has_news: asyncio.Event = field(default_factory=asyncio.Event)


class Feeds:
    def __init__(self, store: StoreThreads) -> None:
        self._store = store
        self._watchers: set[_Watcher] = set()
        self._polls = Repeater(self._poll)

    async def follow(self, record: Record) -> AsyncGenerator[Record, None]:
        """The record, and then its changes until it is done."""
        self._watchers.add(watcher := _Watcher(record))
        self.refresh()
        try:
            yield record
            while not record.done:
                await watcher.has_news.wait()
                watcher.has_news.clear()
                if watcher.failure:
                    raise watcher.failure
                yield (record := watcher.record)
        finally:
            self._watchers.remove(watcher)

    def refresh(self) -> None:
        """Look now, rather than at the next poll."""
        if self._watchers:
            self._polls.wake()

    async def stop(self) -> None:
        await self._polls.stop()

    async def _poll(self) -> float | None:
        if not self._watchers:
            return None
        watchers = sorted(self._watchers, key=lambda watcher: -watcher.record.revision)
        oldest_seen = {watcher.record.name: watcher.record.revision for watcher in watchers}
        failure: Exception | None = None
        try:
            changes = await self._store.ask(lambda store: store.changes(oldest_seen))
        except Exception as error:
            changes, failure = dict.fromkeys(oldest_seen), error
        for watcher in watchers:
            record = changes.get(watcher.record.name, watcher.record)
            if record is None:
                watcher.failure = failure or no_such_operation()
                watcher.has_news.set()
            elif record.revision > watcher.record.revision:
                watcher.record = record
                watcher.has_news.set()
        return _POLL_S
