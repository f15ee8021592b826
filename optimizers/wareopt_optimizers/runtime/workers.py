"""What a model needs from whoever runs it: workers, a deadline and an ear for progress."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol

from wareopt.v1.service_pb2 import Progress
from wareopt.v1.worker_pb2 import Task, TaskResult
from wareopt_optimizers.runtime.memory import Footprint
from wareopt_optimizers.runtime.tasks import Call, Result, execute, read_result


class Cancelled(Exception):
    """The call has ended, so its work stops."""


class Workers(Protocol):
    def run(self, tasks: Iterable[Task]) -> Iterator[TaskResult]:
        """Yield the results in the tasks' order, taking only a few tasks ahead. Raise Cancelled if the call ends."""


class InlineWorkers:
    """Runs each task on the calling thread."""

    def run(self, tasks: Iterable[Task]) -> Iterator[TaskResult]:
        return (execute(task, lambda items: None) for task in tasks)


@dataclass(frozen=True)
class Context:
    """A model never learns how many workers there are, so its answer cannot depend on that."""

    workers: Workers
    deadline: float = math.inf
    """When the caller stops waiting, on the clock of `time.monotonic`."""
    on_progress: Callable[[Progress], None] = lambda progress: None

    def run(self, calls: Iterable[Call[Result]]) -> Iterator[Result]:
        functions: deque[str] = deque()

        def tasks() -> Iterator[Task]:
            for call in calls:
                functions.append(call.task.function)
                yield call.task

        for result in self.workers.run(tasks()):
            yield read_result(functions.popleft(), result)

    def run_one(self, call: Call[Result]) -> Result:
        (result,) = self.run([call])
        return result


@dataclass(frozen=True)
class Work(Generic[Result]):
    """A checked request, ready to run. It only coordinates: whatever takes long goes to the workers."""

    run: Callable[[Context], Result]
    footprint: Footprint
    """So that a server can admit it. What the request stands for must not be made before `run`."""

    def __call__(self, context: Context) -> Result:
        return self.run(context)
