"""What the fault campaign breaks: two servers on one PostgreSQL, one with threads and one with two Dask workers."""

import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from harness import WAREOPT, free_port
from private_postgres import Postgres
from wareopt import Client

TAKEOVER_S = 2
_DASK = str(Path(sys.executable).with_name("dask"))
_LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Supervised:
    """A process that is started again whenever it ends, as in a container."""

    def __init__(self, log: Path, ready_when: str, *command: object) -> None:
        self.log, self._ready_when, self._command = log, ready_when.encode(), list(map(str, command))
        self._closing, self._starting = threading.Event(), threading.Lock()
        self._start()
        threading.Thread(target=self._supervise, daemon=True).start()

    def is_ready(self) -> bool:
        with self._starting, self.log.open("rb") as log:
            log.seek(self._log_start)
            return not self._doomed and self._process.poll() is None and self._ready_when in log.read()

    def signal(self, number: signal.Signals) -> None:
        with self._starting:
            self._doomed |= number in (signal.SIGKILL, signal.SIGTERM)
            self._process.send_signal(number)

    def close(self) -> None:
        self._closing.set()
        self.signal(signal.SIGKILL)
        self._process.wait()

    def _start(self) -> None:
        with self.log.open("ab") as log:
            self._log_start, self._doomed = log.tell(), False
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log, cwd=self.log.parent)

    def _supervise(self) -> None:
        while not self._closing.wait(0.1):
            with self._starting:
                if self._process.poll() is not None and not self._closing.is_set():
                    self._start()


class Site(NamedTuple):
    database: Postgres
    servers: list[Supervised]
    workers: list[Supervised]
    clients: list[Client]


@contextmanager
def running_site(folder: Path) -> Iterator[Site]:
    with ExitStack() as running:

        def start(name: str, ready_when: str, *command: object) -> Supervised:
            process = Supervised(folder / f"{name}.log", ready_when, *command)
            running.callback(process.close)
            return process

        database, dask_port = running.enter_context(Postgres()), free_port()
        scheduler = f"tcp://127.0.0.1:{dask_port}"
        start("scheduler", "Scheduler at", _DASK, "scheduler", "--port", dask_port, *_LOOPBACK_ONLY)
        worker = [_DASK, "worker", scheduler, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
        worker += [*_LOOPBACK_ONLY, "--preload", "wareopt_server.workers.dask_worker"]
        site = Site(database, [], [start(f"worker-{number}", "Registered to", *worker) for number in (1, 2)], [])
        for name, back_end in (("threads", ["--workers", 1]), ("dask", ["--dask", scheduler])):
            port = free_port()
            options = ["--port", port, "--db", database.url, "--takeover-s", TAKEOVER_S, "--max-running-operations", 2]
            site.servers.append(start(f"server-{name}", '"event": "serving"', WAREOPT, "serve", *options, *back_end))
            site.clients.append(running.enter_context(Client(f"127.0.0.1:{port}", retries=0)))
        yield site
