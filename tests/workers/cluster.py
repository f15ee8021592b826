"""A Dask scheduler and workers as real processes on loopback, started by the commands that docs/dask.md gives."""

import os
import subprocess
import sys
from pathlib import Path

from support.serving import free_port

LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WITH_SUPPORT = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1])}


class Cluster:
    def __init__(self, folder, tls=None):
        self._port = free_port()
        self.address = f"{'tls' if tls else 'tcp'}://127.0.0.1:{self._port}"
        self._tls = (
            ["--tls-ca-file", tls.ca_file, "--tls-cert", tls.cert_file, "--tls-key", tls.key_file] if tls else []
        )
        self._folder = folder
        self._processes = []

    def start_scheduler(self):
        return self._start("scheduler", "--port", str(self._port))

    def start_worker(self, *options, threads=1):
        """Without a nanny, so that the process is the worker itself and stays dead when killed."""
        scratch = ["--local-directory", self._folder]
        return self._start("worker", self.address, "--nthreads", str(threads), "--no-nanny", *scratch, *options)

    def _start(self, *arguments):
        command = [Path(sys.executable).with_name("dask"), *arguments, *LOOPBACK_ONLY, *self._tls]
        with (self._folder / f"{arguments[0]}-{len(self._processes)}.log").open("w") as log:
            self._processes.append(
                subprocess.Popen(command, stdout=log, stderr=log, cwd=self._folder, env=WITH_SUPPORT)
            )
        return self._processes[-1]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self._processes:
            process.kill()
            process.wait()
