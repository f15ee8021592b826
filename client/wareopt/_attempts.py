"""When to try a call again, and how long to wait first."""

import math
import random
import time

import grpc

from wareopt._errors import BusyError, UnavailableError, from_rpc_error

WORK_TIMEOUT_S = 600.0
QUICK_TIMEOUT_S = 30.0

_FIRST_PAUSE_S = 0.2
_LONGEST_PAUSE_S = 2.0
_RECONNECT_S = 300.0


class Attempts:
    """The attempts at one call, which share its timeout."""

    def __init__(self, timeout: float | None, retries: int, *, repeatable: bool = True) -> None:
        self._deadline = math.inf if timeout is None else time.monotonic() + timeout
        self._retries = retries
        self._repeatable = repeatable
        self._failures = 0
        self._reconnect_until: float | None = None

    def timeout(self) -> float | None:
        return None if self._deadline == math.inf else max(0.0, self._deadline - time.monotonic())

    def connected(self) -> None:
        """A stream has answered. The address is right, then, and a restart of its server is worth sitting out."""
        self._failures, self._reconnect_until = 0, math.inf

    def pause_after(self, failure: grpc.RpcError) -> float:
        """The seconds to wait before the next attempt. Raises the SDK's error if there is to be none."""
        error, now = from_rpc_error(failure), time.monotonic()
        pause = min(_FIRST_PAUSE_S * 2 ** min(self._failures, 10), _LONGEST_PAUSE_S)
        self._failures += 1
        if self._reconnect_until is None:
            worthwhile = self._failures <= self._retries
            # A busy server did nothing. A lost connection may have come after the call took effect.
            safe = isinstance(error, BusyError) or (isinstance(error, UnavailableError) and self._repeatable)
        else:
            self._reconnect_until = min(self._reconnect_until, now + _RECONNECT_S)
            worthwhile = now < self._reconnect_until
            safe = isinstance(error, BusyError | UnavailableError)
        if isinstance(error, BusyError):
            pause = max(pause, error.retry_after_s)
        pause *= random.uniform(1, 1.25)
        if safe and worthwhile and now + pause < self._deadline:
            return pause
        try:
            raise error from None
        finally:
            # Dask pickles an error with its context, and gRPC's holds a lock.
            error.__context__ = None
