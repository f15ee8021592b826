"""What runs in a Dask worker. Give this module to `dask worker --preload` to compile the kernels before joining."""

import threading
from functools import lru_cache
from importlib.metadata import version

from distributed import Worker, get_worker, secede
from distributed.core import Status

from wareopt.v1.worker_pb2 import Task
from wareopt_optimizers.catalog import compile_kernels, run_task
from wareopt_optimizers.runtime.pool import WorkersUnavailable
from wareopt_optimizers.runtime.slots import Share
from wareopt_optimizers.runtime.threads import ThreadPool
from wareopt_optimizers.runtime.workers import Cancelled

RELEASE = version("wareopt")

_setting_up = threading.Lock()


def dask_setup(worker: Worker) -> None:
    compile_kernels()


def run_serialized(task: bytes, call_id: str, server_release: str) -> bytes | None:
    """The task's serialized result, or None if it was stopped."""
    if server_release != RELEASE:
        raise WorkersUnavailable(f"a Dask worker runs wareopt {RELEASE} and the server {server_release}")
    worker = get_worker()
    record = worker.state.tasks.get(worker.get_current_task())

    def has_ended() -> bool:
        # Dask cannot interrupt a task: it only marks one that nobody wants, as when its server has died.
        return record is None or record.state == "cancelled" or worker.status in (Status.closing, Status.closed)

    # Dask would let a long task keep its thread to the end. Leave its threads, and take turns on as many of our own.
    secede()
    with _setting_up:
        threads, share = _threads_of(worker), _share_of(worker, call_id)
    try:
        return threads.submit(Task.FromString(task), share, has_ended).result().SerializeToString()
    except Cancelled:
        return None


@lru_cache
def _threads_of(worker: Worker) -> ThreadPool:
    return ThreadPool(worker.state.nthreads, run_task)


@lru_cache(maxsize=4096)
def _share_of(worker: Worker, call_id: str) -> Share:
    return Share()
