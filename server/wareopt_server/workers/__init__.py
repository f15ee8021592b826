"""The back ends that run tasks, behind one protocol."""

import threading
from typing import Protocol

from wareopt_optimizers.simulation.workers import Workers


class Pool(Protocol):
    def for_call(self, ended: threading.Event) -> Workers:
        """The workers as one call sees them. Once `ended` is set, its tasks stop and `run` raises Cancelled."""

    def close(self) -> None: ...
