"""What only a real process shows: its imports, its terminal, Ctrl-C, and a remote server."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from support.certificates import Authority
from support.serving import WAREOPT, free_port, serving
from support.waiting import wait_until

pytestmark = pytest.mark.slow

RACK = """\
rack:
  demand: {interarrival_s: {exponential: {mean: 100}}, dwell_s: 1 h, height_m: {uniform: {min: 1, max: 2}}}
  frame: {max_beam_height_m: 8, beam_thickness_m: 0.1, pallets_per_level: 2}
  goal: {target_share: 0.9}
evaluate: {rack: {bays: {count: 5, even_beams: 3}}}
"""
QUICK = RACK + "search: {method: beam removal}\nrun: {replications: 2, length: 2000}"
ENDLESS = RACK + "search: {max_evaluations: 1000000}"


def imports(*arguments):
    ran = subprocess.run([sys.executable, "-X", "importtime", WAREOPT, *arguments], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    loaded = imports("calibrate", "rack", "--help")
    assert "typer" in loaded
    assert not loaded & {"grpc", "numpy", "polars", "google.protobuf", "sqlalchemy"}


def test_a_plain_optimize_imports_only_what_it_uses(write):
    loaded = imports("optimize", write("p.yaml", QUICK))
    assert "numba" in loaded
    assert not loaded & {"polars", "matplotlib", "jinja2", "sqlalchemy", "starlette", "numpy.f2py.f2py2e"}


@contextmanager
def on_a_terminal(*arguments):
    """Yields the process, with standard error on a terminal, and a function that gives all that this has shown."""
    screen, device = pty.openpty()
    shown = bytearray()

    def read():
        with suppress(OSError):
            while select.select([screen], [], [], 0)[0] and (more := os.read(screen, 4096)):
                shown.extend(more)
        return shown.decode(errors="replace")

    environment = {**os.environ, "TERM": "xterm"}
    # A shell starts its background jobs with SIGINT ignored, and they would hand that down.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with Path("stdout").open("w") as stdout:
        process = subprocess.Popen([WAREOPT, *map(str, arguments)], stdout=stdout, stderr=device, env=environment)
    signal.signal(signal.SIGINT, previous)
    os.close(device)
    try:
        yield process, read
    finally:
        process.kill()
        process.wait()
        os.close(screen)


def finished(process, read):
    wait_until(lambda: read() and process.poll() is not None)
    return process.returncode, Path("stdout").read_text()


def test_a_terminal_gets_a_progress_bar_and_the_same_answer(wareopt, write):
    problem = write("p.yaml", QUICK)
    with on_a_terminal("optimize", problem, "--json") as (process, read):
        code, out = finished(process, read)
        assert "designs" in read()
    assert (code, json.loads(out)) == (0, json.loads(wareopt("optimize", problem, "--json").out))


def test_ctrl_c_ends_a_search_quietly(write):
    with on_a_terminal("optimize", write("p.yaml", ENDLESS)) as (process, read):
        wait_until(lambda: "designs" in read())
        process.send_signal(signal.SIGINT)
        assert finished(process, read) == (130, "")
        assert "Traceback" not in read()


@pytest.mark.parametrize("module", ["typer", "grpc"])
@pytest.mark.parametrize("error", ["KeyboardInterrupt", "ImportError from KeyboardInterrupt()"])
def test_ctrl_c_during_an_import_ends_the_command_quietly(write, module, error):
    write(f"interrupted/{module}.py", f"raise {error}")
    command, environment = [WAREOPT, "optimize", write("p.yaml", QUICK)], {**os.environ, "PYTHONPATH": "interrupted"}
    ran = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (130, "")


@pytest.fixture
def secured(tmp_path, monkeypatch):
    """The options for a server that demands mutual TLS and a token."""
    authority = Authority(tmp_path)
    (certificate, key), (own_certificate, own_key) = authority.issue("server"), authority.issue("caller")
    Path("tokens").write_text("wms:" + "s" * 32)
    flags = ["--tls-cert", certificate, "--tls-key", key, "--tls-client-ca", authority.file]
    with serving(*flags, "--tokens-file", tmp_path / "tokens", ready=False) as server:
        yield [
            "--server",
            server.address,
            "--ca-cert",
            authority.file,
            "--client-cert",
            own_certificate,
            "--client-key",
            own_key,
        ]


def test_a_remote_server_gives_the_same_answer(wareopt, write, secured, monkeypatch):
    problem = write("p.yaml", QUICK)
    refused = wareopt("evaluate", problem, *secured)
    assert (refused.code, "UNAUTHENTICATED" in refused.err) == (1, True)
    monkeypatch.setenv("WAREOPT_TOKEN", "s" * 32)
    assert wareopt("evaluate", problem, *secured) == wareopt("evaluate", problem)


def test_a_server_that_is_not_there_is_named(wareopt, write):
    address = f"127.0.0.1:{free_port()}"
    ran = wareopt("evaluate", write("p.yaml", QUICK), "--server", address)
    assert (ran.code, ran.out) == (1, "")
    assert address in ran.err
