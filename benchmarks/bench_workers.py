"""Two workers against one on a long search, on threads and on Dask, and what a search costs a short call.

Each figure is from a real `wareopt serve`, timed at the caller. The Dask scheduler and its workers, of one thread each,
are processes on the same machine, so on two cores they compete with the server. Each search runs once, after a small
one has loaded the kernels, so the machine must be otherwise idle. The answers must be equal, whatever the workers.
"""

import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import LocalCluster

from harness import Figure, best_seconds, serving
from wareopt import Client

RACK = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 60}},
        "dwell_s": {"exponential": {"mean": 43200}},
        "height_m": {"triangular": {"min": 1, "mode": 1.25, "max": 2}},
    },
    "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2, "pitch_m": 0.05},
    "goal": {"target_share": 0.95},
}
LONG_SEARCH = {"rack": RACK, "search": {"max_evaluations": 600_000}}
SHORT_CALL = {
    "rack": {**RACK, "bays": [{"count": 70, "even_beams": 4}]},
    "run": {"replications": 2, "length": 1000, "warmup": 0},
}
TARGET = 1.7


@contextmanager
def on_threads(workers: int) -> Iterator[Client]:
    with serving("--workers", str(workers)) as service:
        yield service.client


@contextmanager
def on_dask(workers: int) -> Iterator[Client]:
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        preload=["wareopt_server.workers.dask_worker"],
        silence_logs="CRITICAL",
    )
    with cluster, serving("--dask", cluster.scheduler_address) as service:
        yield service.client


def short_call_ms(client: Client) -> list[float]:
    times = []
    for _ in range(40):
        times.append(1000 * best_seconds(lambda: client.evaluate(SHORT_CALL), repeats=1))
        time.sleep(0.02)
    return times


def short_calls(name: str, client: Client) -> Figure:
    idle = short_call_ms(client)
    searches = [client.start_optimize(LONG_SEARCH).name for _ in range(2)]
    time.sleep(1)
    busy = short_call_ms(client)
    for search in searches:
        assert not client.get_operation(search).done, "the search was too short to compete with"
        client.cancel_operation(search)
    return Figure(
        f"a small Evaluate beside two searches, on two {name}",
        f"median {statistics.median(busy):.0f} ms, worst {max(busy):.0f} ms ({statistics.median(idle):.1f} ms idle)",
    )


def search_seconds(client: Client, request: dict[str, Any], answers: set[bytes]) -> float:
    return best_seconds(lambda: answers.add(client.optimize(request).SerializeToString()), repeats=1)


def speed_up(one_s: float, two_s: float) -> str:
    return f"{one_s / two_s:.2f} times ({one_s:.1f} s to {two_s:.1f} s)"


def measure() -> Iterator[Figure]:
    answers: set[bytes] = set()
    for name, service in (("threads", on_threads), ("Dask workers", on_dask)):
        usual, long = [], []
        for workers in (1, 2):
            with service(workers) as client:
                client.optimize({"rack": RACK, "search": {"max_evaluations": 100}})
                usual.append(search_seconds(client, {"rack": RACK}, answers))
                long.append(search_seconds(client, LONG_SEARCH, answers))
                if workers == 2:
                    yield short_calls(name, client)
        met = long[0] / long[1] >= TARGET
        yield Figure(f"a long rack search, two {name} against one", speed_up(*long), f"{TARGET} times", met)
        yield Figure("the same rack with the default budget", speed_up(*usual))
    assert len(answers) == 2, "the answer depends on the workers"
