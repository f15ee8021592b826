"""The limits on what may be in progress at once. Past one, a call is refused rather than queued."""

from collections.abc import Iterator
from contextlib import contextmanager

from wareopt_server.errors import busy
from wareopt_server.settings import Settings

_MAX_SLOW_UPLOADS = 8


class Gate:
    """Used on the event loop only, so it needs no lock."""

    def __init__(self, capacity: int, unit: str) -> None:
        self.used = 0
        self._capacity = capacity
        self._unit = unit

    @contextmanager
    def holding(self, amount: int = 1) -> Iterator[None]:
        if self.used + amount > self._capacity:
            raise busy(f"it takes {self._capacity:,} {self._unit} at once")
        self.used += amount
        try:
            yield
        finally:
            self.used -= amount


class Gates:
    """Searches and watchers last long. With gates of their own, they cannot shut short calls out."""

    def __init__(self, settings: Settings) -> None:
        self.calls = Gate(settings.max_calls, "calls")
        self.searches = Gate(settings.max_searches, "Optimize calls")
        self.watchers = Gate(settings.max_watchers, "watchers")
        self.large_requests = Gate(2 * settings.max_message_bytes, "bytes of large requests")
        self.slow_uploads = Gate(_MAX_SLOW_UPLOADS, "slow uploads")
