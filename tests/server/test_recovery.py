"""Operations outlive kills, crashes, shutdowns and outages of their database."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import psycopg
import pytest

from support.databases import as_superuser, empty_database
from support.problems import SMALL_OPTIMIZE
from support.scripted import script, serving_scripts
from support.serving import free_port, serving
from support.waiting import PATIENCE_S, wait_until
from wareopt import Client, UnavailableError
from wareopt_server.operations.tries import MAX_CRASHES

pytestmark = pytest.mark.slow

QUICK_TAKEOVER = ("--takeover-s", 1)


def test_after_a_kill_a_real_search_gives_the_answer_of_an_undisturbed_one(tmp_path, server):
    flags = ("--db", f"sqlite:///{tmp_path}/operations.db", "--workers", 1, *QUICK_TAKEOVER)
    # The long confirming run leaves time for the kill.
    request = {**SMALL_OPTIMIZE, "run": {"replications": 10, "length": 1_000_000}}
    with serving(*flags, ready=False) as first:
        name = first.client.start_optimize(request).name
        next(operation for operation in first.client.watch_operation(name) if operation.progress.evaluations)
        first.kill()
    with serving(*flags, ready=False) as second:
        assert second.client.wait_operation(name).result() == server.client.optimize(request)
        assert second.events("operation started", crashes=1), "the search ended before the kill"


def test_a_watcher_carries_on_through_a_kill_and_a_restart(database, finish):
    flags = ("--db", database, "--port", port := free_port(), *QUICK_TAKEOVER)
    with Client(f"127.0.0.1:{port}") as client:
        with serving_scripts(*flags) as first:
            name = client.start_optimize(script(until=finish)).name
            watcher = client.watch_operation(name)
            counts = [next(seen for seen in watcher if seen.progress.evaluations > 20).progress.evaluations]
            first.kill()
        with serving_scripts(*flags) as second:
            for operation in watcher:
                if not operation.done:
                    counts.append(operation.best.evaluations)
                if second.events("operation started", crashes=1) and counts[-1] > counts[0] + 20:
                    finish.touch()
    assert operation.result().warnings == ["done"]
    assert counts == sorted(counts), "the best so far was lost while the search caught up"


def test_servers_share_the_work_and_one_takes_over_from_a_dead_one(database, finish):
    flags = ("--db", database, "--max-running-operations", 1, "--takeover-s", 3)
    with serving_scripts(*flags) as first, serving_scripts(*flags) as second:
        names = [first.client.start_optimize(script(until=finish)).name for _ in range(3)]
        (mine,), (theirs,) = (wait_until(lambda s=s: s.events("operation started")) for s in (first, second))
        assert {mine["operation"], theirs["operation"]} == set(names[:2])

        first.client.cancel_operation(theirs["operation"])
        wait_until(lambda: second.events("operation stopped", operation=theirs["operation"]))

        first.kill()
        finish.touch()
        assert second.client.wait_operation(mine["operation"]).result().warnings == ["done"]
        assert second.events("operation started", operation=mine["operation"], crashes=1)


def test_one_that_keeps_crashing_the_server_fails_and_its_neighbour_does_not(tmp_path, finish):
    flags = ("--db", f"sqlite:///{tmp_path}/operations.db", *QUICK_TAKEOVER)
    with serving_scripts(*flags, env={"COMPILE_UNTIL": str(tmp_path / "fuse")}, ready=False) as server:
        culprit = server.client.start_optimize(script(then="crash")).name
        neighbour = server.client.start_optimize(script(until=finish)).name
        (tmp_path / "fuse").touch()
        server.process.wait(PATIENCE_S)
    for deaths in range(1, MAX_CRASHES):
        time.sleep(1)  # Both claims lapse, so the culprit, being older, is taken first.
        with serving_scripts(*flags, ready=False) as server:
            if deaths == MAX_CRASHES - 1:
                finish.touch()
            assert server.process.wait(PATIENCE_S) == -signal.SIGKILL
    with serving_scripts(*flags) as server:
        assert server.client.wait_operation(culprit).error.code == grpc.StatusCode.ABORTED
        assert server.client.wait_operation(neighbour).result().warnings == ["done"]


def test_kills_from_outside_do_not_use_up_the_tries_of_a_search_that_gets_further(tmp_path, finish):
    flags = ("--db", f"sqlite:///{tmp_path}/operations.db", *QUICK_TAKEOVER)
    request, furthest = script(until=finish, request_id="a"), 0
    for _ in range(MAX_CRASHES):
        with serving_scripts(*flags) as server:
            states = server.client.watch_operation(server.client.start_optimize(request).name)
            furthest = next(each.progress.evaluations for each in states if each.progress.evaluations > furthest + 30)
            server.kill()
    finish.touch()
    with serving_scripts(*flags) as server:
        assert server.client.wait_operation(server.client.start_optimize(request).name).result().warnings == ["done"]


def test_a_server_that_was_only_frozen_takes_its_death_back(tmp_path):
    with empty_database("postgresql", tmp_path) as url, serving_scripts("--db", url, *QUICK_TAKEOVER) as frozen:
        name = frozen.client.start_optimize(script(until=tmp_path / "never")).name
        wait_until(
            lambda: frozen.client.get_operation(name).progress.evaluations > 250
        )  # The next run will not get so far.
        with serving_scripts("--db", url) as other:
            frozen.process.send_signal(signal.SIGSTOP)
            try:
                wait_until(lambda: other.events("operation started", crashes=1))
                other.process.terminate()
                other.process.wait(PATIENCE_S)
            finally:
                frozen.process.send_signal(signal.SIGCONT)
        wait_until(lambda: len(frozen.events("operation started")) == 2)
        with psycopg.connect(url, autocommit=True) as database:
            wait_until(lambda: database.execute("SELECT crashes FROM wareopt_operations").fetchone() == (0,), 2)


def test_sigterm_drains_calls_and_leaves_operations_to_be_resumed(database, tmp_path, finish):
    # With so long a lease, only a claim that was handed back can be taken again.
    flags = ("--db", database, "--takeover-s", 10_000, "--drain-s", PATIENCE_S)
    answer = tmp_path / "answer"
    with (
        serving_scripts(*flags) as server,
        Client(server.address, retries=0) as client,
        ThreadPoolExecutor() as threads,
    ):
        name = client.start_optimize(script(until=finish)).name
        wait_until(lambda: client.get_operation(name).best)
        in_progress = threads.submit(client.evaluate, script(until=answer))
        watching = threads.submit(server.http.get, f"/v1/{name}:watch")
        wait_until(lambda: server.metric("wareopt_open_calls") and server.metric("wareopt_open_watchers"))

        server.process.terminate()
        assert "shutting down" in watching.result().text.splitlines()[-1]
        assert server.health() == server.health("readiness") == "NOT_SERVING"
        with pytest.raises(UnavailableError):
            client.evaluate(script())
        answer.touch()
        assert in_progress.result().warnings == ["done"]
        assert server.process.wait(PATIENCE_S) == 0
    finish.touch()
    with serving_scripts(*flags, "--keep-days", 0.00002) as server:
        wait_until(lambda: server.events("operation done", operation=name))
        assert server.events("operation started", crashes=0)
        wait_until(lambda: not list(server.client.list_operations()))


def test_a_call_that_outlasts_the_drain_is_told_to_call_again(finish):
    with (
        serving_scripts("--drain-s", 0.2) as server,
        Client(server.address, retries=0) as client,
        ThreadPoolExecutor() as threads,
    ):
        search = threads.submit(client.optimize, script(until=finish))
        wait_until(lambda: server.metric("wareopt_open_searches"))
        server.process.terminate()
        with pytest.raises(UnavailableError, match="shutting down"):
            search.result()
        assert server.process.wait(PATIENCE_S) == 0


def test_an_answer_found_while_postgresql_is_down_is_stored_when_it_is_back(tmp_path, finish):
    with empty_database("postgresql", tmp_path) as url, serving_scripts("--db", url) as server:
        name = server.client.start_optimize(script(until=finish)).name
        wait_until(lambda: server.client.get_operation(name).best)
        database = url.rpartition("/")[2].partition("?")[0]
        as_superuser(
            f"ALTER DATABASE {database} ALLOW_CONNECTIONS false",
            f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{database}'",
        )
        wait_until(lambda: server.health("google.longrunning.Operations") == "NOT_SERVING")
        with pytest.raises(UnavailableError, match="database"):
            server.client.start_optimize(script())
        assert server.client.evaluate(script()).warnings == ["done"]
        finish.touch()
        wait_until(lambda: server.events("operation done"))

        as_superuser(f"ALTER DATABASE {database} ALLOW_CONNECTIONS true")
        assert server.client.wait_operation(name).result().warnings == ["done"]
        assert len(server.events("operation started")) == 1
