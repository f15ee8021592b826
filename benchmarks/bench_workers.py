"""Two workers against one on a search, on threads and on Dask, and what a search costs a short call.

Each figure is from a real `wareopt serve`, timed at the caller. The Dask scheduler and its workers, of one thread each,
are processes on the same machine, so on two cores they compete with the server. One worker and two take turns, so that
a slow spell of the machine falls on both, and the median ratio counts. The answers must be equal, whatever the workers.
"""

import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager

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
TARGET, TURNS = 1.7, 5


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


def search_seconds(client: Client, answers: set[bytes]) -> float:
    return best_seconds(lambda: answers.add(client.optimize({"rack": RACK}).SerializeToString()), repeats=1)


def measure() -> Iterator[Figure]:
    answers: set[bytes] = set()
    for name, service in (("threads", on_threads), ("Dask workers", on_dask)):
        with service(1) as one, service(2) as two:
            for client in one, two:
                client.optimize({"rack": RACK, "search": {"max_evaluations": 1000}})  # Loads the kernels.
            turns = [[search_seconds(client, answers) for client in (one, two)] for _ in range(TURNS)]
            ratios = [one_s / two_s for one_s, two_s in turns]
            ratio, seconds = statistics.median(ratios), statistics.median(two_s for _, two_s in turns)
            yield Figure(
                f"a rack search with the default budget, two {name} against one",
                f"{ratio:.2f} times ({min(ratios):.2f} to {max(ratios):.2f}); {seconds:.1f} s on two",
                f"{TARGET} times",
                ratio >= TARGET,
            )
            yield short_calls(name, two)
    assert len(answers) == 1, "the answer depends on the workers"
