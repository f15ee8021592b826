"""The service inside the command line's own process."""

import subprocess
import sys

import grpc
import psutil
import pytest

from support.problems import SMALL_EVALUATE
from support.serving import isolated_environment
from wareopt import Client, ServiceError
from wareopt_server.embedded import embedded_service

pytestmark = pytest.mark.slow

QUIET_RUN = """
import sys, threading
from wareopt_server.embedded import embedded_service

with embedded_service() as client:
    assert not {"sqlalchemy", "alembic", "starlette", "distributed", "numba", "structlog"} & sys.modules.keys()
    assert list(client.list_operations()) == []
assert "alembic" not in sys.modules
"""


def listening_ports():
    return {socket.laddr.port for socket in psutil.Process().net_connections() if socket.status == "LISTEN"}


def test_it_answers_as_a_server_does(client, server):
    assert client.evaluate(SMALL_EVALUATE) == server.client.evaluate(SMALL_EVALUATE)


def test_it_is_quiet_imports_little_and_leaves_no_file(tmp_path):
    environment = {**isolated_environment(tmp_path), "TMPDIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", QUIET_RUN], env=environment, cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")
    assert list(tmp_path.iterdir()) == []


def test_nobody_else_can_call_it_and_its_port_closes():
    before = listening_ports()
    with embedded_service():
        (port,) = listening_ports() - before
        with Client(f"127.0.0.1:{port}") as stranger, pytest.raises(ServiceError) as refusal:
            stranger.evaluate(SMALL_EVALUATE)
    assert refusal.value.code == grpc.StatusCode.UNAUTHENTICATED
    assert port not in listening_ports()
