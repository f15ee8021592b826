import pickle
from typing import NamedTuple

import numpy as np
import pytest

from wareopt.v1.common_pb2 import Run
from wareopt.v1.worker_pb2 import Task
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.arrays import Floats
from wareopt_optimizers.runtime.faults import BadRequest, Fault
from wareopt_optimizers.runtime.tasks import Tick, execute, read_result, task
from wareopt_optimizers.simulation.clock import Clock
from wareopt_optimizers.simulation.streams import stream


class Crate(NamedTuple):
    label: str
    weights: Floats
    run: Run
    shelves: tuple[tuple[float, ...], ...]
    sealed: bool
    spare: int | None


@task
def repack(tick: Tick, crates: list[Crate], copies: int) -> list[Crate]:
    tick(copies)
    return crates * copies


def test_arguments_and_results_survive_the_wire():
    crate = Crate("ü", np.arange(6.0).reshape(2, 3).T, Run(warmup=0), ((), (1.5, float("inf"))), True, None)
    sent = Task.FromString(repack([crate], copies=2).task.SerializeToString())
    result = execute(sent, lambda items: None)
    first, _ = read_result(sent.function, result)
    assert first._replace(weights=first.weights.tolist()) == crate._replace(weights=crate.weights.tolist())
    assert (first.sealed is True, first.weights.flags.writeable, result.simulated_items) == (True, True, 2)


def test_a_worker_runs_only_the_models_own_tasks():
    with pytest.raises(LookupError):
        catalog.run_task(Task(function="os.system"), lambda items: None)


def test_a_stream_depends_on_its_seed_purpose_and_replication_alone():
    names = [(0, "gaps", 0), (1, "gaps", 0), (0, "dwells", 0), (0, "gaps", 1)]
    assert len({stream(*name).random() for name in names + names}) == len(names)


def test_the_clock_keeps_exact_times_and_ranks():
    """In floating point, 0.2 + (0.9 - 0.2) is not 0.9."""
    clock, seen = Clock(initial_time=0.2), []
    for rank in (1, 0):
        clock.at(0.9, rank).callbacks.append(lambda event, rank=rank: seen.append((clock.now, rank)))
    clock.run()
    assert seen == [(0.9, 0), (0.9, 1)]


def test_a_task_s_refusal_survives_the_way_back_from_another_process():
    refusal = BadRequest([Fault("station.arrivals", "is too fast")])
    copy = pickle.loads(pickle.dumps(refusal))
    assert (copy.faults, str(copy)) == (refusal.faults, str(refusal))
