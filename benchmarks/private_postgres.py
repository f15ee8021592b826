"""A PostgreSQL server on loopback that may be restarted and frozen."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import psutil
import psycopg

_STARTS_WITHIN_S = 120


def programs_folder() -> Path | None:
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


class Postgres:
    def __enter__(self) -> Self:
        if not (programs := programs_folder()):
            raise FileNotFoundError("PostgreSQL's initdb is not installed")
        self._programs, self._home, password = programs, Path(tempfile.mkdtemp()), secrets.token_hex(16)
        self._as_owner: dict[str, Any] = {"cwd": self._home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(self._home, "postgres")
            self._as_owner["user"] = "postgres"
        (self._home / "password").write_text(password)
        (self._home / "password").chmod(0o644)
        options = "-D data -U postgres --no-sync --no-locale -E UTF8 --auth scram-sha-256 --pwfile password"
        subprocess.run([programs / "initdb", *options.split()], check=True, **self._as_owner)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"postgresql://postgres:{password}@127.0.0.1:{self._port}/postgres"
        self._start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop(crash=True)
        shutil.rmtree(self._home)

    def sql(self, statement: str) -> list[Any]:
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    @contextmanager
    def stopped(self, *, crash: bool = False) -> Iterator[None]:
        self._stop(crash)
        try:
            yield
        finally:
            self._start()

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self._process.send_signal(signal.SIGSTOP)
        children = psutil.Process(self._process.pid).children()
        _signal(children, signal.SIGSTOP)
        try:
            yield
        finally:
            _signal(children, signal.SIGCONT)
            self._process.send_signal(signal.SIGCONT)

    def _start(self) -> None:
        options = f"-D data -h 127.0.0.1 -p {self._port} -c unix_socket_directories= -c fsync=off"
        self._process = subprocess.Popen([self._programs / "postgres", *options.split()], **self._as_owner)
        give_up = time.monotonic() + _STARTS_WITHIN_S
        while True:
            try:
                self.sql("SELECT 1")
                return
            except psycopg.OperationalError:
                if time.monotonic() > give_up or self._process.poll() is not None:
                    raise
                time.sleep(0.05)

    def _stop(self, crash: bool) -> None:
        self._process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
        self._process.wait()


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
