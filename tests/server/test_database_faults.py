"""A database that is locked, frozen, read-only or restarting neither hangs a server nor costs a search."""

import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest

import bench_faults
from private_postgres import Postgres, programs_folder
from support.scripted import script, serving_scripts
from support.waiting import wait_until
from wareopt import Client, UnavailableError

pytestmark = pytest.mark.slow

OPERATIONS = "google.longrunning.Operations"
PROMISED_S = 5
"""As a call's deadline, so that a slower refusal is DEADLINE_EXCEEDED and fails the test."""
FREEZING_BEFORE_COMMIT = """
import os, signal, sys
from sqlalchemy import Engine, event
from wareopt._messages import as_message
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_server.operations.database import open_store
from support.scripted import script

store = open_store(sys.argv[1])
event.listen(Engine, "commit", lambda connection: os.kill(os.getpid(), signal.SIGSTOP))
store.add("anonymous", as_message(script(request_id="a"), OptimizeRequest), 9)
"""


@pytest.fixture(scope="module")
def installed():
    if not programs_folder():
        pytest.skip("PostgreSQL is not installed")


@pytest.fixture
def postgres(installed):
    with Postgres() as database:
        yield database


@contextmanager
def searching(url, finish, *flags):
    """A server, an impatient client of it, and the name of its running search."""
    with serving_scripts("--db", url, *flags) as server, Client(server.address, retries=0) as client:
        name = client.start_optimize(script(until=finish)).name
        wait_until(lambda: client.get_operation(name).best)
        yield server, client, name


def assert_refused_in_time(server, *calls):
    for call, argument in calls:
        with pytest.raises(UnavailableError, match="database"):
            call(argument, timeout=PROMISED_S)
    wait_until(lambda: server.health(OPERATIONS) == "NOT_SERVING", PROMISED_S)
    assert server.health() == server.health("readiness") == "SERVING"


def assert_ends_in_its_first_run(server, name, finish):
    wait_until(lambda: server.health(OPERATIONS) == "SERVING")
    finish.touch()
    assert server.client.wait_operation(name).result().warnings == ["done"]
    assert len(server.events("operation started", operation=name)) == 1


def test_a_row_that_a_frozen_peer_has_locked_holds_up_nothing_else(postgres, finish):
    with searching(postgres.url, finish, "--takeover-s", 1) as (dead, _, name):
        dead.kill()
    with psycopg.connect(postgres.url) as peer:
        peer.execute("UPDATE wareopt_operations SET revision = revision + 1")
        with serving_scripts("--db", postgres.url) as server, Client(server.address, retries=0) as client:
            time.sleep(4)  # Long enough for it to try to take the operation over.
            assert not client.get_operation(name, timeout=PROMISED_S).done
            assert client.wait_operation(client.start_optimize(script(), timeout=PROMISED_S).name).done
            assert server.health(OPERATIONS) == "SERVING"
            with pytest.raises(UnavailableError):
                client.cancel_operation(name, timeout=PROMISED_S)
            peer.rollback()
            finish.touch()
            assert client.wait_operation(name).result().warnings == ["done"]


def test_a_server_that_freezes_before_its_commit_is_thrown_out(postgres):
    with serving_scripts("--db", postgres.url) as server, Client(server.address, retries=20) as client:
        command = [sys.executable, "-c", FREEZING_BEFORE_COMMIT, postgres.url]
        with subprocess.Popen(command, cwd=Path(__file__).parents[1]) as peer:
            try:
                wait_until(lambda: postgres.sql("SELECT pid FROM pg_stat_activity WHERE backend_xid IS NOT NULL"))
                assert client.start_optimize(script(request_id="a"), timeout=60).progress.stage == "queued"
                assert server.events("call", code="UNAVAILABLE"), "the peer held nothing"
            finally:
                peer.send_signal(signal.SIGKILL)


def test_a_frozen_database_is_noticed_and_found_again_and_does_not_hold_up_sigterm(postgres, finish, tmp_path):
    with searching(postgres.url, finish) as (server, client, name):
        with postgres.frozen():
            assert_refused_in_time(server, (client.get_operation, name), (client.start_optimize, script()))
            assert client.evaluate(script()).warnings == ["done"]
        assert_ends_in_its_first_run(server, name, finish)

        client.start_optimize(script(until=tmp_path / "never"))
        wait_until(lambda: server.metric("wareopt_running_operations"))
        with postgres.frozen():
            server.process.terminate()
            assert server.process.wait(30) == 0


def test_a_read_only_database_is_noticed_and_found_again(postgres, finish):
    with searching(postgres.url, finish) as (server, client, name):
        # As when the address leads to a standby for a while: a session stays as it began.
        postgres.sql("ALTER ROLE postgres SET default_transaction_read_only = on")
        postgres.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid()")
        assert_refused_in_time(server, (client.start_optimize, script()), (client.cancel_operation, name))
        postgres.sql("BEGIN READ WRITE; ALTER ROLE postgres RESET default_transaction_read_only; COMMIT")
        assert_ends_in_its_first_run(server, name, finish)


def test_a_locked_sqlite_file_is_noticed_and_found_again(tmp_path, finish):
    with searching(f"sqlite:///{tmp_path}/operations.db", finish) as (server, client, name):
        with closing(sqlite3.connect(tmp_path / "operations.db", timeout=60)) as peer:
            peer.execute("BEGIN EXCLUSIVE")
            assert_refused_in_time(server, (client.get_operation, name), (client.start_optimize, script()))
        assert_ends_in_its_first_run(server, name, finish)


def test_outages_longer_than_a_claim_do_not_even_restart_a_search(postgres, finish):
    flags = ("--takeover-s", 1)
    with searching(postgres.url, finish, *flags) as (server, _, name), serving_scripts("--db", postgres.url) as other:
        for outage in (postgres.stopped, postgres.frozen, lambda: postgres.stopped(crash=True)) * 2:
            with outage():
                time.sleep(2.5)
            wait_until(lambda: server.health(OPERATIONS) == other.health(OPERATIONS) == "SERVING")
            time.sleep(0.5)
        assert_ends_in_its_first_run(server, name, finish)
        assert not other.events("operation started")


@pytest.mark.timeout(900)
def test_a_short_round_of_the_fault_campaign(installed):
    figures = list(bench_faults.measure(faults=12, seed=1))
    assert [figure for figure in figures if figure.met is False] == []
