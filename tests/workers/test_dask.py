"""The Dask back end, against a real scheduler and worker processes."""

import signal
import subprocess
import threading
from contextlib import closing

import psutil
import pytest
from distributed import Client

from support.waiting import wait_until
from wareopt.v1.worker_pb2 import Task
from wareopt_optimizers.runtime.workers import Cancelled
from wareopt_server import workers
from wareopt_server.workers import DaskTls, WorkersUnavailable, dask_cluster, dask_pool, open_pool
from workers.calls import (
    MINUTES_A_TASK,
    SEVERAL_TASKS,
    SHORT,
    evaluation,
    in_background,
    inline,
    is_computing,
    on,
)
from workers.cluster import Cluster

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.scheduler = cluster.start_scheduler()
        cluster.workers = [psutil.Process(cluster.start_worker().pid) for _ in range(2)]
        yield cluster


@pytest.fixture
def pool(cluster):
    with closing(open_pool(1, cluster.address)) as pool:
        wait_until(lambda: pool.status().workers == 2)
        yield pool


def test_answers_equal_those_of_this_process(pool):
    assert on(pool, SEVERAL_TASKS) == inline(SEVERAL_TASKS)
    opening_stock = 43200 / 514.2857  # By Little's law, and Poisson about that.
    assert pool.status() == (None, 2, 0, 0, pytest.approx(6 * (251_000 + opening_stock), abs=100))


def test_a_short_call_gets_through_and_ending_a_call_stops_its_tasks(pool, cluster):
    with in_background(pool, MINUTES_A_TASK) as (long_call, ended):
        wait_until(lambda: all(is_computing([worker]) for worker in cluster.workers))
        assert pool.status().busy_workers == 2
        assert on(pool, SHORT, within_s=20) == inline(SHORT)
        ended.set()
        assert isinstance(long_call.exception(10), Cancelled)
    wait_until(lambda: not is_computing(cluster.workers), 15)
    assert pool.status().busy_workers == 0


def test_the_tasks_of_a_server_that_goes_away_stop(pool, cluster):
    with in_background(pool, MINUTES_A_TASK) as (long_call, _):
        wait_until(lambda: is_computing(cluster.workers))
        pool.close()
        assert isinstance(long_call.exception(10), Cancelled)
    wait_until(lambda: not is_computing(cluster.workers), 15)


def test_tasks_leave_nothing_behind_on_the_scheduler(pool, cluster):
    def remembered(dask_scheduler):
        spans = dask_scheduler.extensions["spans"].spans.values()
        return len(dask_scheduler.tasks) + sum(len(span.groups) for span in spans)

    on(pool, SHORT)
    with Client(cluster.address, set_as_default=False) as inspector:
        before = inspector.run_on_scheduler(remembered)
        for _ in range(5):
            on(pool, SHORT)
        wait_until(lambda: inspector.run_on_scheduler(remembered) <= before, 10)


def test_a_task_s_error_reaches_its_call(pool):
    with pytest.raises(LookupError, match="no model has the task"):
        list(pool.for_call(threading.Event()).run([Task(function="unheard.of")]))


def test_a_worker_of_another_release_refuses_the_task(pool, monkeypatch):
    monkeypatch.setattr(dask_pool, "RELEASE", "0.1")
    with pytest.raises(WorkersUnavailable, match=r"the server 0\.1"):
        on(pool, SHORT)


def test_a_frozen_worker_s_tasks_go_to_another(pool, cluster, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_SILENT_S", 3)
    monkeypatch.setattr(dask_pool, "_PATIENCE_S", 60)
    cluster.workers[0].send_signal(signal.SIGSTOP)
    try:
        work = evaluation(2, 400_000)
        assert on(pool, work) == inline(work)
    finally:
        cluster.workers[0].send_signal(signal.SIGCONT)
    wait_until(lambda: pool.status().workers == 2)


def test_a_frozen_scheduler_fails_calls_and_is_found_again(pool, cluster, monkeypatch):
    with monkeypatch.context() as hurry:
        hurry.setattr(dask_cluster, "_ANSWER_WITHIN_S", 1)
        hurry.setattr(dask_pool, "_PATIENCE_S", 0)
        cluster.scheduler.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(WorkersUnavailable, match="scheduler cannot be reached"):
                on(pool, SHORT)
        finally:
            cluster.scheduler.send_signal(signal.SIGCONT)
    wait_until(lambda: pool.status().workers == 2)
    assert on(pool, SHORT) == inline(SHORT)


def certified(folder, name):
    """A self-signed certificate, which is its own authority."""
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=dask"
    subprocess.run([*request.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
    return DaskTls(cert, cert, key)


def test_tls_admits_only_the_cluster_s_own_certificates(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_pool, "_PATIENCE_S", 3)
    own = certified(tmp_path, "own")
    stranger = certified(tmp_path, "stranger")._replace(ca_file=own.ca_file)
    with Cluster(tmp_path, own) as cluster, closing(open_pool(1, cluster.address, own)) as pool:
        cluster.start_scheduler()
        cluster.start_worker("--preload", "wareopt_server.workers.dask_worker", threads=2)
        wait_until(lambda: pool.status().workers == 2, 200)
        assert on(pool, SHORT) == inline(SHORT)
        with closing(open_pool(1, cluster.address, stranger)) as refused, pytest.raises(WorkersUnavailable):
            on(refused, SHORT)


@pytest.mark.parametrize(
    ("address", "with_tls", "message"),
    [
        ("tls://127.0.0.1:8786", False, "no TLS files"),
        ("tcp://127.0.0.1:8786", True, "must start with tls://"),
        ("inproc://127.0.0.1/1/1", False, "must start with tcp://"),
        ("127.0.0.1", False, "HOST:8786"),
        ("127.0.0.1:99999", False, "HOST:8786"),
        ("tls://127.0.0.1:8786", True, r"missing\.pem.*cannot be used"),
        (None, True, "no Dask scheduler's address"),
    ],
)
def test_settings_that_can_never_work_are_refused_at_once(address, with_tls, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        open_pool(1, address, DaskTls(*[tmp_path / "missing.pem"] * 3) if with_tls else None)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setattr(workers, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match="dask extra"):
        open_pool(1, "127.0.0.1:8786")
