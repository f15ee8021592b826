"""A fixed number of slots, shared equally among the calls that want them.

Each call has a meter of the time that its tasks have held a slot, and the lowest meter goes next. `_par` is what the
meter of a call with an exactly equal share would read. A newcomer starts a little below par, so a short call goes
first, and yet a stream of short calls cannot starve a long one.
"""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

_SHORTEST_TURN_S = 0.01
_HEAD_START_S = 0.2
_MOST_OWED_S = 0.5
"""A call that took slots nobody else wanted is not made to pay for all of them later."""


@dataclass(eq=False)
class Share:
    """One call's claim on the slots."""

    meter_s: float = float("-inf")
    holding: int = 0
    waiting: "deque[Turn]" = field(default_factory=deque)


@dataclass(eq=False)
class Turn:
    """One task's claim on a slot."""

    share: Share
    on_granted: Callable[[], object]
    """Called under the slots' lock, so it only starts or wakes a thread."""
    held_since: float | None = None


class Slots:
    def __init__(self, count: int) -> None:
        self.count = count
        self.busy = 0
        self.queued = 0
        self._par_s = 0.0
        self._active: dict[Share, None] = {}  # Ordered, so that ties go to the call that came first.
        self._lock = threading.Lock()

    def ask(self, turn: Turn) -> None:
        with self._lock:
            share = turn.share
            if share not in self._active:
                share.meter_s = max(share.meter_s, self._par_s - _HEAD_START_S)
                self._active[share] = None
            share.waiting.append(turn)
            self.queued += 1
            self._grant()

    def give_way(self, turn: Turn) -> bool:
        """Hand the slot to a call that has had less, if one waits. After a yes, wait to be granted one again."""
        if turn.held_since is None or time.monotonic() - turn.held_since < _SHORTEST_TURN_S:
            return False
        with self._lock:
            self._charge(turn)
            neediest = self._neediest()
            if neediest is None or neediest.meter_s >= turn.share.meter_s:
                return False
            self._vacate(turn)
            # Ahead of the call's unstarted tasks, so that few are half done and holding memory.
            turn.share.waiting.appendleft(turn)
            self.queued += 1
            self._grant()
            return True

    def leave(self, turn: Turn) -> None:
        """Give up the slot, or the place in the queue."""
        with self._lock:
            if turn.held_since is None:
                self._dequeue(turn)
            else:
                self._charge(turn)
                self._vacate(turn)
            self._forget_if_idle(turn.share)
            self._grant()

    def _grant(self) -> None:
        while self.busy < self.count and (share := self._neediest()):
            turn = share.waiting[0]
            self._dequeue(turn)
            turn.held_since = time.monotonic()
            share.holding += 1
            self.busy += 1
            turn.on_granted()

    def _neediest(self) -> Share | None:
        return min((share for share in self._active if share.waiting), key=lambda share: share.meter_s, default=None)

    def _charge(self, turn: Turn) -> None:
        assert turn.held_since is not None
        now = time.monotonic()
        held_s, turn.held_since = now - turn.held_since, now
        self._par_s += held_s / len(self._active)
        reading = max(turn.share.meter_s + held_s, self._par_s - _HEAD_START_S)
        turn.share.meter_s = min(reading, self._par_s + _MOST_OWED_S)

    def _vacate(self, turn: Turn) -> None:
        turn.held_since = None
        turn.share.holding -= 1
        self.busy -= 1

    def _dequeue(self, turn: Turn) -> None:
        if turn in turn.share.waiting:
            turn.share.waiting.remove(turn)
            self.queued -= 1

    def _forget_if_idle(self, share: Share) -> None:
        if not share.holding and not share.waiting:
            self._active.pop(share, None)
