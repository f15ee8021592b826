"""How fast this station simulates here, so that a run can be cut to the time that is left."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from wareopt.v1.common_pb2 import ENGINE_SIMPY, Run
from wareopt_optimizers.search.budget import Budget
from wareopt_optimizers.simulation.runs import resized

Result = TypeVar("Result")

_SETUP_TOTES = 3_000
"""Setting up one picker for one replication takes about as long as the kernel does for so many totes."""
_PROBE_TOTES, _SIMPY_PROBE_TOTES = 4_000, 100
_SAFETY = 1.5
_LEAST_SECONDS = 0.01
_FEWEST_REPLICATIONS, _FEWEST_TOTES = 4, 100


class Pace:
    """A run that fits is left as it is, so a clock that does not run out changes nothing."""

    def __init__(self, budget: Budget, probe: Callable[[Run], object], pickers: int) -> None:
        """`probe` simulates a run of the station with so many pickers."""
        self._budget, self._probe, self._pickers = budget, probe, pickers
        self._seconds_a_tote: dict[bool, float] = {}

    def timed(self, run: Run, pickers: int, simulate: Callable[[Run], Result]) -> Result:
        began, in_simpy = time.monotonic(), run.engine == ENGINE_SIMPY
        result = simulate(run)
        # The best so far: short runs are mostly overhead, and other work on the machine only adds time.
        seconds = (time.monotonic() - began) / _work(run, pickers)
        self._seconds_a_tote[in_simpy] = min(seconds, self._seconds_a_tote.get(in_simpy, math.inf))
        return result

    def seconds_for(self, run: Run, pickers: int) -> float:
        in_simpy = run.engine == ENGINE_SIMPY
        if in_simpy not in self._seconds_a_tote:
            length = _SIMPY_PROBE_TOTES if in_simpy else _PROBE_TOTES
            for _ in range(2):  # The first may have to compile.
                self.timed(Run(engine=run.engine, replications=2, length=length, warmup=0), self._pickers, self._probe)
        return _SAFETY * self._seconds_a_tote[in_simpy] * _work(run, pickers)

    def fitted(self, run: Run, pickers: int, seconds: float) -> Run:
        """Fewer replications first, then shorter ones. The warm-up is cut last, since that biases the figures."""
        share = max(seconds, _LEAST_SECONDS) / self.seconds_for(run, pickers)
        if share >= 1:
            return run
        self._budget.cut_short_by_clock()
        replications = min(run.replications, max(int(share * run.replications), _FEWEST_REPLICATIONS))
        totes = max(int(share * run.replications / replications * (run.warmup + run.length)), 2 * _FEWEST_TOTES)
        warmup = min(run.warmup, totes // 2)
        return resized(run, replications=replications, warmup=warmup, length=min(run.length, totes - warmup))


def _work(run: Run, pickers: int) -> int:
    setup = 0 if run.engine == ENGINE_SIMPY else _SETUP_TOTES * pickers
    return run.replications * (run.warmup + run.length + setup)
