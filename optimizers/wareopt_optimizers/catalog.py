"""The table of models, and the way from a request to the work that answers it."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from wareopt.v1.service_pb2 import (
    CalibrateRequest,
    CalibrateResponse,
    EvaluateRequest,
    EvaluateResponse,
    OptimizeRequest,
    OptimizeResponse,
)
from wareopt.v1.worker_pb2 import Task, TaskResult
from wareopt_optimizers.runtime import tasks
from wareopt_optimizers.runtime.faults import BadRequest, Fault
from wareopt_optimizers.runtime.loading import importing
from wareopt_optimizers.runtime.workers import Context, InlineWorkers, Work

# Each is a field of the requests and a package here, imported on first use so that a command starts quickly.
MODELS = ("rack", "station", "shift")


def prepare_evaluate(request: EvaluateRequest) -> Work[EvaluateResponse]:
    """Check the request, raising BadRequest, and return the work without starting it."""
    work: Work[EvaluateResponse] = _model(request, "problem").prepare_evaluate(request)
    return work


def prepare_optimize(request: OptimizeRequest) -> Work[OptimizeResponse]:
    work: Work[OptimizeResponse] = _model(request, "problem").prepare_optimize(request)
    return work


def prepare_calibrate(request: CalibrateRequest) -> Work[CalibrateResponse]:
    work: Work[CalibrateResponse] = _model(request, "log").prepare_calibrate(request)
    return work


def answer(request: EvaluateRequest | OptimizeRequest | CalibrateRequest, context: Context) -> Any:
    """Check any request, raising BadRequest, and do its work unless it is `validate_only`."""
    prepare, empty = _CALLS[type(request)]
    work = prepare(request)
    return empty() if request.validate_only else work(context)


_CALLS: dict[type, tuple[Callable[[Any], Work[Any]], type]] = {
    EvaluateRequest: (prepare_evaluate, EvaluateResponse),
    OptimizeRequest: (prepare_optimize, OptimizeResponse),
    CalibrateRequest: (prepare_calibrate, CalibrateResponse),
}


def run_task(task: Task, tick: tasks.Tick) -> TaskResult:
    """What a worker does with a task."""
    model = task.function.partition(".")[0]
    if model not in MODELS:
        raise LookupError(f"no model has the task {task.function!r}")
    _package(model)
    return tasks.execute(task, tick)


def load() -> None:
    """Import every model now, and not at its first use."""
    for model in MODELS:
        _package(model)


def compile_kernels() -> None:
    """Compile every kernel, or load it from the cache, by solving tiny problems."""
    for model in MODELS:
        compile_model(model)


def compile_model(model: str) -> None:
    _package(model).compile_kernels(Context(InlineWorkers()))


def _model(request: EvaluateRequest | OptimizeRequest | CalibrateRequest, oneof: Any) -> Any:
    name = request.WhichOneof(oneof)
    choices = [field.name for field in request.DESCRIPTOR.oneofs_by_name[oneof].fields if field.name in MODELS]
    if name not in choices:
        raise BadRequest([Fault(oneof, f"is missing; give one of {', '.join(choices)}")])
    return _package(name)


def _package(model: str) -> Any:
    with importing:
        return import_module(f"wareopt_optimizers.{model}")
