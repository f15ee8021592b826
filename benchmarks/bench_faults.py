"""The fault campaign: stored searches of all three models, while servers, workers and the database break at random.

Every acknowledged operation must end once, with the answer of an undisturbed run. The seed fixes the faults, but not
what each strikes, nor when in a search. Alone: `python benchmarks/bench_faults.py FAULTS SEED`, where
SIGTERM ends the faults early and still gives the verdict.
"""

import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from itertools import count, takewhile
from pathlib import Path
from typing import TypeVar

from fault_site import TAKEOVER_S, Site, Supervised, running_site
from harness import Figure
from wareopt import Client, Operation, ServiceError
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

Result = TypeVar("Result")

FAULTS = 200
KINDS = ("SIGKILL", "SIGTERM", "SIGSTOP", "database restart", "database freeze", "worker kill")
_EVALUATIONS = {"rack": 4000, "station": 0, "shift": 600}
"""A second or two of work each; 0 is the default budget."""
_UNFINISHED = 5
_FAULTS_AN_OPERATION = 4
_BETWEEN_FAULTS_S = (0.1, 2.0)
_FROZEN_S = (0.5, 4 * TAKEOVER_S)
_DOWN_S = (0.0, 2 * TAKEOVER_S)
_PATIENCE_S = 1800
_COUNT_ENDINGS = """
    CREATE TABLE endings (name text);
    CREATE FUNCTION note_ending() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO endings VALUES (NEW.name); RETURN NULL; END';
    CREATE TRIGGER ending AFTER UPDATE OF ended_at, response, error ON wareopt_operations
        FOR EACH ROW EXECUTE FUNCTION note_ending()
"""

_ending_early = threading.Event()


class Caller:
    """Keeps a few searches unfinished, asking whichever server answers."""

    def __init__(self, clients: list[Client], requests: dict[str, OptimizeRequest]) -> None:
        self.acknowledged: list[str] = []
        self.enough = threading.Event()
        self._clients, self._requests = clients, list(requests.values())

    def keep_busy(self) -> None:
        for number in count():
            _wait_until(lambda: self.enough.is_set() or len(self.operations(done=False)) < _UNFINISHED)
            if self.enough.is_set():
                return
            request = OptimizeRequest(request_id=str(number))
            request.MergeFrom(self._requests[number % len(self._requests)])
            self.acknowledged.append(self._start(request))

    def operations(self, done: bool | None = None) -> list[Operation]:
        return self._insist(lambda client: list(client.list_operations(done=done, timeout=2)))

    def _start(self, request: OptimizeRequest) -> str:
        return self._insist(lambda client: client.start_optimize(request, timeout=10)).name

    def _insist(self, call: Callable[[Client], Result]) -> Result:
        def answer() -> list[Result]:
            with suppress(ServiceError):
                return [call(random.choice(self._clients))]
            return []

        return _wait_until(answer)[0]


def strike(kind: str, site: Site, rng: random.Random) -> None:
    """Returns while a killed process is still away and a frozen server still frozen, so that faults overlap."""
    match kind:
        case "SIGKILL" | "SIGTERM":
            _one_that_is_ready(site.servers).signal(signal.Signals[kind])
        case "worker kill":
            _one_that_is_ready(site.workers).signal(signal.SIGKILL)
        case "SIGSTOP":
            (server := _one_that_is_ready(site.servers)).signal(signal.SIGSTOP)
            threading.Timer(rng.uniform(*_FROZEN_S), server.signal, [signal.SIGCONT]).start()
        case "database restart":
            with site.database.stopped(crash=rng.random() < 0.5):
                time.sleep(rng.uniform(*_DOWN_S))
        case "database freeze":
            with site.database.frozen():
                time.sleep(rng.uniform(*_FROZEN_S))


def measure(faults: int = FAULTS, seed: int = 0) -> Iterator[Figure]:
    rng, requests = random.Random(seed), {model: example(model) for model in catalog.MODELS}
    catalog.compile_kernels()
    undisturbed = {model: catalog.answer(request, Context(InlineWorkers())) for model, request in requests.items()}
    struck, kinds = [], rng.sample([KINDS[number % len(KINDS)] for number in range(faults)], faults)
    with tempfile.TemporaryDirectory() as folder, running_site(Path(folder)) as site:
        _wait_until(lambda: all(process.is_ready() for process in [*site.servers, *site.workers]))
        site.database.sql(_COUNT_ENDINGS)
        began, caller = time.monotonic(), Caller(site.clients, requests)
        with ThreadPoolExecutor(1) as thread:
            calling = thread.submit(caller.keep_busy)
            try:
                for kind in takewhile(lambda kind: not _ending_early.is_set(), kinds):
                    # Whatever the machine's speed, the faults then strike searches in all their stages.
                    _wait_until(lambda: len(caller.operations(done=True)) >= len(struck) // _FAULTS_AN_OPERATION)
                    _one_that_is_ready(site.servers)
                    time.sleep(rng.uniform(*_BETWEEN_FAULTS_S))
                    strike(kind, site, rng)
                    struck.append(kind)
            finally:
                caller.enough.set()
        calling.result()
        _wait_until(lambda: not caller.operations(done=False))
        tally = ", ".join(f"{struck.count(kind)} {kind}" for kind in KINDS)
        yield Figure("faults", f"{len(struck)} in {time.monotonic() - began:.0f} s: {tally}")
        yield from _verdicts(site, caller, undisturbed)


def _verdicts(site: Site, caller: Caller, undisturbed: dict[str, OptimizeResponse]) -> Iterator[Figure]:
    stored, acknowledged = caller.operations(), caller.acknowledged
    endings = Counter(name for (name,) in site.database.sql("SELECT name FROM endings"))
    right = {each.name for each in stored if not each.error and each.result() == undisturbed[each.progress.problem]}
    good = sum(name in right and endings[name] == 1 for name in acknowledged)
    errors = Counter(str(each.error) for each in stored if each.error)
    said = "".join(f"; {times} {error}" for error, times in errors.items())
    all_good = good == len(acknowledged) == len(stored)
    yield Figure(
        "operations that ended once, with the undisturbed answer", f"{good} of {len(stored)}{said}", "all", all_good
    )
    again = sum(server.log.read_text().count('"operation started"') for server in site.servers) - len(stored)
    yield Figure("runs that a fault cut short", str(again), "some", again > 0)


def example(model: str) -> OptimizeRequest:
    request = OptimizeRequest()
    read_problem(files("wareopt_toolkit") / f"examples/{model}.yaml", request, Origins())
    request.search.max_evaluations = _EVALUATIONS[model]
    return request


def _one_that_is_ready(processes: list[Supervised]) -> Supervised:
    return random.choice(_wait_until(lambda: [process for process in processes if process.is_ready()]))


def _wait_until(condition: Callable[[], Result]) -> Result:
    give_up = time.monotonic() + _PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > give_up:
            raise TimeoutError(f"still waiting after {_PATIENCE_S} s")
        time.sleep(0.3)
    return value


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: _ending_early.set())
    figures = list(measure(*map(int, sys.argv[1:])))
    print(*(f"{figure.what}: {figure.measured}" for figure in figures), sep="\n")
    sys.exit(any(figure.met is False for figure in figures))
