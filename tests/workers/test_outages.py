"""`wareopt serve --dask` while its cluster comes, breaks and returns."""

import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from support.scripted import script, serving_scripts
from support.serving import serving
from support.waiting import PATIENCE_S, wait_until
from wareopt import UnavailableError
from workers.calls import RACK
from workers.cluster import Cluster

pytestmark = pytest.mark.slow

SHORT = {"rack": RACK, "run": {"replications": 2, "length": 1000, "warmup": 1000}}
# Dozens of rounds of tasks, so that there is time to break something.
SEARCH = {"rack": RACK, "search": {"max_evaluations": 6000}}


def wait_until_at_work(worker):
    def cpu_s():
        return sum(psutil.Process(worker.pid).cpu_times()[:2])

    idle_s = cpu_s()
    wait_until(lambda: cpu_s() > idle_s + 0.1)


def assert_unavailable(server, reason):
    wait_until(lambda: server.events(reason))
    wait_until(lambda: server.health() == "NOT_SERVING")
    assert server.health("liveness") == "SERVING"
    with pytest.raises(UnavailableError, match=reason):
        server.client.evaluate(SHORT, timeout=60)


def test_a_search_that_kills_its_workers_ends_after_five_and_its_neighbour_lives(tmp_path, finish):
    """Twice the only worker stays away for so long that both searches go back in the queue."""
    with Cluster(tmp_path) as cluster, serving_scripts("--dask", cluster.address, ready=False) as server:
        cluster.start_scheduler()
        worker = cluster.start_worker("--preload", "support.scripted_model")
        wait_until(lambda: server.health() == "SERVING")
        neighbour = server.client.start_optimize(script(until=finish)).name
        wait_until(lambda: server.client.get_operation(neighbour).best)
        culprit = server.client.start_optimize(script(then="kill its worker")).name
        for deaths in range(1, 6):
            assert worker.wait(PATIENCE_S) == -signal.SIGKILL
            if deaths <= 2:
                wait_until(lambda n=deaths: len(server.events("operation queued again", operation=culprit)) == n)
            worker = cluster.start_worker("--preload", "support.scripted_model")
        assert "lost with its Dask worker 5 times" in str(server.client.wait_operation(culprit, timeout=60).error)
        finish.touch()
        assert server.client.wait_operation(neighbour).result().warnings == ["done"]
        assert worker.poll() is None


def test_the_service_follows_its_cluster_and_loses_no_search(client, tmp_path):
    undisturbed = client.optimize(SEARCH)
    with Cluster(tmp_path) as cluster, serving("--dask", cluster.address, ready=False) as server:
        scheduler = cluster.start_scheduler()
        assert_unavailable(server, "the Dask cluster has no workers")

        doomed, survivor = cluster.start_worker(), cluster.start_worker()
        wait_until(lambda: server.events("Dask workers changed", processes=2) and server.health() == "SERVING")
        assert server.client.evaluate(SHORT) == client.evaluate(SHORT)

        with ThreadPoolExecutor(1) as caller:
            search = caller.submit(server.client.optimize, SEARCH)
            wait_until_at_work(doomed)
            doomed.kill()
            assert not search.done()
            assert search.result() == undisturbed

        operation = server.client.start_optimize(SEARCH)
        wait_until_at_work(survivor)
        scheduler.kill()
        assert_unavailable(server, "the Dask scheduler cannot be reached")
        # A worker ends with its scheduler, and so must be started again with it.
        survivor.wait(60)

        cluster.start_scheduler()
        cluster.start_worker()
        wait_until(lambda: server.health() == "SERVING")
        assert server.client.wait_operation(operation.name).result() == undisturbed
