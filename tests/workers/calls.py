"""Real work for the back ends' tests, and ways to watch it."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from google.protobuf.json_format import ParseDict

from wareopt.v1.service_pb2 import EvaluateRequest
from wareopt_optimizers.catalog import prepare_evaluate
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

RACK = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 514.2857}},
        "dwell_s": {"exponential": {"mean": 43200}},
        "height_m": {"triangular": {"min": 1, "mode": 1.25, "max": 2}},
    },
    "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2, "pitch_m": 0.05},
    "bays": [{"count": 5, "even_beams": 4}],
    "goal": {"target_share": 0.9},
}


def evaluation(replications, length):
    run = {"replications": replications, "length": length, "warmup": 1000}
    return prepare_evaluate(ParseDict({"rack": RACK, "run": run}, EvaluateRequest()))


SHORT = evaluation(2, 1000)
SEVERAL_TASKS = evaluation(6, 250_000)
MINUTES_A_TASK = evaluation(2, 2_400_000_000)


def inline(work):
    return work(Context(InlineWorkers()))


def on(pool, work, within_s=120):
    with in_background(pool, work) as (answer, _):
        return answer.result(within_s)


@contextmanager
def in_background(pool, work):
    """Yields the future answer, and the event that ends the call."""
    ended = threading.Event()
    with ThreadPoolExecutor(1) as caller:
        try:
            yield caller.submit(work, Context(pool.for_call(ended), math.inf)), ended
        finally:
            ended.set()


def is_computing(processes):
    """Whether any of these psutil processes does more than idle housekeeping, over the next moment."""
    before = [sum(process.cpu_times()[:2]) for process in processes]
    time.sleep(0.5)
    return any(sum(process.cpu_times()[:2]) - was > 0.06 for process, was in zip(processes, before, strict=True))
