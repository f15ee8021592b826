"""Starting with a queue, being unable to compute, and draining."""

import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from bench_faults import example
from support.scripted import script, serving_scripts
from support.serving import serving
from support.waiting import PATIENCE_S, wait_until
from wareopt import Client
from wareopt_optimizers.catalog import MODELS

pytestmark = pytest.mark.slow


@pytest.fixture
def db(tmp_path):
    return "--db", f"sqlite:///{tmp_path}/operations.db"


def test_a_restart_resumes_searches_of_every_model_at_once(db, client):
    requests = list(map(example, MODELS))
    with serving(*db, "--workers", 1) as first:
        names = [first.client.start_optimize(request).name for request in requests]
        wait_until(lambda: len(first.events("operation started")) == len(names))
    assert first.process.returncode == 0
    with serving(*db, ready=False) as second, ThreadPoolExecutor() as threads:
        # Calls that come at once race the start-up for the models' imports.
        answers = list(threads.map(second.client.optimize, requests))
        assert [second.client.wait_operation(name).result() for name in names] == answers
        assert second.events("operation started") and not second.events("operation queued again")
        assert second.health() == "SERVING"


def test_a_server_that_cannot_compute_claims_nothing_and_exits(db, tmp_path):
    with serving_scripts(*db, env={"COMPILE_UNTIL": str(tmp_path / "never")}, ready=False) as first:
        name = first.client.start_optimize(script()).name
    (tmp_path / "numba.py").write_text("raise ImportError('no LLVM')")
    for start, environment in [(serving, {"PYTHONPATH": str(tmp_path)}), (serving_scripts, {"COMPILING_FAILS": "1"})]:
        with start(*db, env=environment, ready=False) as broken:
            assert broken.process.wait(PATIENCE_S) == 1
            assert broken.events("the kernels do not compile") and not broken.events("operation started")
    with serving_scripts(*db) as sound:
        assert sound.client.wait_operation(name).result().warnings == ["done"]


def test_a_server_that_stops_being_able_to_compute_hands_its_searches_back_and_exits(db, finish):
    with serving_scripts(*db, "--takeover-s", 10_000) as first:
        neighbour = first.client.start_optimize(script(until=finish)).name
        first.client.start_optimize(script(then="break the kernels"))
        assert first.process.wait(PATIENCE_S) == 1
        assert not first.events("operation failed")
    finish.touch()
    with serving_scripts(*db, "--max-running-operations", 1, ready=False) as second:
        wait_until(lambda: second.events("operation done", operation=neighbour))


@contextmanager
def balancer(*ports):
    """Passes each new connection to the first port that takes it, and never moves one."""

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def pass_on(caller, *_):
        for port in ports:
            with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=pump, args=(caller, server), daemon=True).start()
                pump(server, caller)
                return

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), pass_on) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{listener.server_address[1]}"
        finally:
            listener.shutdown()


def test_behind_a_balancer_a_connected_client_moves_on_while_the_drain_lasts(finish):
    with (
        serving_scripts("--drain-s", PATIENCE_S) as dying,
        serving_scripts() as other,
        balancer(dying.port, other.port) as address,
        Client(address) as client,
        socket.create_connection(("127.0.0.1", dying.http_port), 4) as kept_alive,
        ThreadPoolExecutor() as threads,
    ):
        try:
            in_progress = threads.submit(client.evaluate, script(until=finish))
            wait_until(lambda: dying.metric("wareopt_open_calls"))
            dying.process.terminate()
            assert kept_alive.recv(1) == b""

            assert client.evaluate(script()).warnings == ["done"]
            assert other.events("call", code="OK") and not in_progress.done()
            probe = dying.http.get("/healthz")
            assert (probe.status_code, probe.headers["connection"]) == (503, "close")
        finally:
            finish.touch()
        assert in_progress.result().warnings == ["done"]
        assert len(other.events("call")) == 1, "the call in progress was broken off"
        assert dying.process.wait(PATIENCE_S) == 0
