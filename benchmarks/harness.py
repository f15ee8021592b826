"""What the benchmarks share: a row of results, timing, and a real server."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import grpc

from wareopt import Client

WAREOPT = str(Path(sys.executable).with_name("wareopt"))


class Figure(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs: other work on the machine can only add time."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Service(NamedTuple):
    client: Client
    address: str
    pid: int

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


@contextmanager
def serving(*options: str) -> Iterator[Service]:
    """`wareopt serve` in its own process, once it is healthy, which is after it has compiled its kernels."""
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    port = free_port()
    address = f"127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as folder:
        command = [WAREOPT, "serve", "--port", str(port), "--db", f"sqlite:///{folder}/operations.db", *options]
        server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            with grpc.insecure_channel(address, [("grpc.max_reconnect_backoff_ms", 200)]) as channel:
                watch = health_pb2_grpc.HealthStub(channel).Watch
                for health in watch(health_pb2.HealthCheckRequest(), wait_for_ready=True, timeout=600):
                    if health.status == health_pb2.HealthCheckResponse.SERVING:
                        break
            with Client(address) as client:
                yield Service(client, address, server.pid)
        finally:
            server.terminate()
            server.wait()
