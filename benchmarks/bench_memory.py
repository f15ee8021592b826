"""What a server reserves for a request, against the peak that the request really takes on two threads.

Each request runs in a fork of a process that has loaded the kernels, so none finds memory that another has freed. A
search has a time limit, and what still runs long is cut off. Alone: `python benchmarks/bench_memory.py [WORD...]`.
"""

import multiprocessing
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from google.protobuf.json_format import MessageToDict

from harness import Figure
from memory_problems import PROBLEMS, Request
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.memory import MIB
from wareopt_optimizers.runtime.threads import ThreadPool
from wareopt_optimizers.runtime.wire import count_entries
from wareopt_optimizers.runtime.workers import Cancelled, Context

_THREADS = 2
_SEARCH_S = 6
_LONGEST_CPU_S = 20
_PREPARE: dict[type, Callable[[Any], Any]] = {
    EvaluateRequest: catalog.prepare_evaluate,
    OptimizeRequest: catalog.prepare_optimize,
    CalibrateRequest: catalog.prepare_calibrate,
}


def measure(*words: str) -> Iterator[Figure]:
    catalog.compile_kernels()
    count_entries(b"", EvaluateRequest.DESCRIPTOR)
    for name, problem in PROBLEMS.items():
        if not words or any(word in name for word in words):
            reserved, peak = _in_a_fork(_reserved_and_peak, *_in_a_fork(_serialized, problem))
            said = f"{reserved / MIB:,.0f} MiB reserved, {peak / MIB:,.0f} taken"
            yield Figure(name, said, "no more taken than reserved", peak <= reserved)


def _serialized(problem: Callable[[], Request]) -> tuple[str, bytes]:
    request = problem()
    if isinstance(request, OptimizeRequest):
        request.search.time_limit_s = _SEARCH_S
    return type(request).__name__, request.SerializeToString()


def _reserved_and_peak(kind_name: str, body: bytes) -> tuple[int, int]:
    kind: Any = next(kind for kind in _PREPARE if kind.__name__ == kind_name)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, ended = _status_bytes("RssAnon"), threading.Event()
    work = _PREPARE[kind](kind.FromString(body))
    threading.Thread(target=_end_in_time, args=[ended], daemon=True).start()
    with suppress(Cancelled):
        MessageToDict(work(Context(ThreadPool(_THREADS, catalog.run_task).for_call(ended))))
    reserved = count_entries(body, kind.DESCRIPTOR).memory_bytes(len(body)) + work.footprint.with_tasks(_THREADS)
    return reserved, _status_bytes("VmHWM") - _status_bytes("RssFile") - before + len(body)


def _end_in_time(ended: threading.Event) -> None:
    while time.process_time() < _LONGEST_CPU_S:
        time.sleep(0.1)
    ended.set()


def _status_bytes(name: str) -> int:
    return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _in_a_fork(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as process:
        return process.submit(function, *arguments).result()


if __name__ == "__main__":
    misses = 0
    for figure in measure(*sys.argv[1:]):
        print(f"{figure.what}: {figure.measured}", flush=True)
        misses += not figure.met
    sys.exit(misses > 0)
