"""A real `wareopt serve` process on loopback, with a data folder of its own."""

import json
import os
import socket
import ssl
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import grpc
import httpx
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from support.waiting import PATIENCE_S, wait_until
from wareopt import Client

WAREOPT = str(Path(sys.executable).with_name("wareopt"))
_TRUSTING_NOBODY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Loading the public authorities is slow.


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def isolated_environment(folder):
    """Without the developer's own settings, and with the data folder inside `folder`."""
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("WAREOPT_", "GRPC_VERBOSITY"))
    }
    home = {"HOME": str(folder)} if sys.platform == "darwin" else {}
    return {**inherited, **home, "XDG_DATA_HOME": str(folder)}


class Server:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        listening = wait_until(self._listening)
        self.port, self.http_port, self.health_port = (listening[key] for key in ("port", "http_port", "health_port"))
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"{'https' if listening['tls'] else 'http'}://127.0.0.1:{self.http_port}"
        self.client = Client(self.address)
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE_S, trust_env=False, verify=_TRUSTING_NOBODY)

    def channel(self, port=None):
        """For calls that the SDK would not make."""
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        return grpc.insecure_channel(f"127.0.0.1:{port or self.port}", options)

    def health(self, service=""):
        with self.channel(self.health_port) as channel:
            reply = health_pb2_grpc.HealthStub(channel).Check(
                health_pb2.HealthCheckRequest(service=service), timeout=60
            )
        return reply.ServingStatus.Name(reply.status)

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if sample.labels.items() >= labels.items())

    def log(self):
        return (self.folder / "log").read_text()

    def events(self, event, **fields):
        """The log's lines of one kind, as dictionaries."""
        lines = [json.loads(line) for line in self.log().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line.items() >= {"event": event, **fields}.items()]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listening(self):
        running, listening = self.process.poll() is None, self.events("listening")
        assert running or listening, f"the server exited:\n{self.log()}"
        return next(iter(listening), None)


@contextmanager
def serving(*flags, env=None, ready=True, command=(WAREOPT,)):
    """Yield a Server on free ports, unless `flags` name others. With `ready`, wait until it is healthy."""
    with tempfile.TemporaryDirectory() as name, Path(name, "log").open("w") as log:
        ports = {"WAREOPT_PORT": "0", "WAREOPT_HTTP_PORT": "0", "WAREOPT_HEALTH_PORT": "0"}
        environment = {**isolated_environment(name), **ports, **(env or {})}
        process = subprocess.Popen([*command, "serve", *map(str, flags)], env=environment, stdout=log, stderr=log)
        try:
            server = Server(process, Path(name))
            with server.client, server.http:
                if ready:
                    wait_until(lambda: server.events("serving") or server.events("the kernels do not compile"))
                    assert server.health() == "SERVING", server.log()
                yield server
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE_S / 3)
            finally:
                process.kill()
