"""The first answer after a fresh install, when no kernel is compiled: at the command line, and from a new server."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from harness import WAREOPT, Figure, free_port
from wareopt_optimizers.catalog import MODELS

TARGET_S = 15


@contextmanager
def fresh_install(example: str) -> Iterator[tuple[Path, dict[str, str]]]:
    """The example's file, and an environment with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem.yaml")
        problem.write_bytes(subprocess.check_output([WAREOPT, "example", example]))
        yield problem, {**os.environ, "NUMBA_CACHE_DIR": f"{folder}/kernels", "XDG_DATA_HOME": folder}


def answered(what: str, began: float) -> Figure:
    seconds = time.monotonic() - began
    return Figure(what, f"{seconds:.1f} s", f"{TARGET_S} s", seconds <= TARGET_S)


def at_the_command_line(example: str) -> Figure:
    with fresh_install(example) as (problem, environment):
        began = time.monotonic()
        subprocess.run([WAREOPT, "optimize", problem, "--json"], env=environment, check=True, capture_output=True)
        return answered(f"`wareopt optimize` on the example `{example}`", began)


def from_a_new_server(example: str) -> Iterator[Figure]:
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    address = f"127.0.0.1:{port}"
    with (
        fresh_install(example) as (problem, environment),
        grpc.insecure_channel(address, [("grpc.max_reconnect_backoff_ms", 100)]) as channel,
    ):
        began = time.monotonic()
        with subprocess.Popen([WAREOPT, "serve", f"--port={port}"], env=environment, **quiet) as server:
            try:
                states = health_pb2_grpc.HealthStub(channel).Watch(health_pb2.HealthCheckRequest(), wait_for_ready=True)
                next(states)
                subprocess.run([WAREOPT, "optimize", problem, "--json", "--server", address], check=True, **quiet)
                yield answered(f"the same for `{example}`, from the start of a server", began)
                next(state for state in states if state.status == state.SERVING)
                yield Figure(
                    "until that server is ready, with every kernel compiled", f"{time.monotonic() - began:.0f} s"
                )
            finally:
                server.terminate()


def measure() -> Iterator[Figure]:
    yield from map(at_the_command_line, MODELS)
    yield from from_a_new_server(MODELS[0])
