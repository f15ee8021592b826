"""How long the server waits for its database. No wait is without a limit."""

from contextvars import ContextVar

USUAL_PATIENCE_S = 3.0
LOCK_PATIENCE_S = 2.0
"""Shorter than the usual, so that the database gives up before the connection is taken for dead."""
LONGEST_PATIENCE_S = 120.0
"""For a migration, and for reading a request whose size is not yet known."""
_SLOWEST_BYTES_PER_S = 8 * 2**20

patience_s: ContextVar[float] = ContextVar("patience_s", default=USUAL_PATIENCE_S)
"""That of this thread's present query."""


def patience_for(size_bytes: int) -> float:
    return USUAL_PATIENCE_S + size_bytes / _SLOWEST_BYTES_PER_S
