"""The stand-in model behind `support.scripted`, and a `wareopt` command that has it in place of the real ones."""

import json
import os
import signal
import sys
import time
from pathlib import Path

from wareopt.v1.service_pb2 import CalibrateResponse, EvaluateResponse, OptimizeResponse, Progress
from wareopt_optimizers.runtime.faults import BadRequest, Fault
from wareopt_optimizers.runtime.memory import MIB, Footprint
from wareopt_optimizers.runtime.tasks import Tick, task
from wareopt_optimizers.runtime.workers import Work

SECRET = "an internal detail"
has_happened = set()


@task
def pause(tick: Tick) -> int:
    time.sleep(0.02)
    tick(1)
    return 0


@task
def die(tick: Tick) -> int:
    os.kill(os.getpid(), signal.SIGKILL)


def prepare(request, kind):
    steps = json.loads(request.shift.days[0].name)
    if steps["faults"]:
        raise BadRequest([Fault(*fault) for fault in steps["faults"]])

    def work(context):
        count = 0
        while steps["until"] and not Path(steps["until"]).exists():
            if time.monotonic() > context.deadline - 1:
                return kind(warnings=["the deadline came near"])
            context.run_one(pause())
            count += 1
            best = OptimizeResponse(evaluations=count, warnings=["so far"])
            context.on_progress(Progress(stage="pausing", evaluations=count, best=best))
        if steps["then"] == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if steps["then"] == "kill its worker":
            context.run_one(die())
        if steps["then"] == "fail" or (steps["then"] != "answer" and steps["then"] not in has_happened):
            has_happened.add(steps["then"])
            raise RuntimeError(SECRET)
        return kind(warnings=[steps["says"]])

    return Work(work, Footprint(*(MIB * size for size in steps["mib"])))


def prepare_evaluate(request):
    return prepare(request, EvaluateResponse)


def prepare_optimize(request):
    return prepare(request, OptimizeResponse)


def prepare_calibrate(request):
    return Work(lambda context: CalibrateResponse(warnings=[f"{len(request.station.order_id)} totes"]), Footprint(0, 0))


def compile_kernels(context):
    while not Path(os.environ.get("COMPILE_UNTIL", "/")).exists():
        time.sleep(0.02)
    if os.environ.get("COMPILING_FAILS") or "break the kernels" in has_happened:
        raise RuntimeError("no compiler")


def stand_in():
    from wareopt_optimizers import catalog
    from wareopt_server import kernels

    catalog.MODELS = ("scripted_model", "shift", "station")
    for model in catalog.MODELS:
        sys.modules[f"wareopt_optimizers.{model}"] = sys.modules[__name__]
    kernels._compile = lambda fill_the_cache: catalog.compile_kernels()  # Spares each start the loading of Numba.


def dask_setup(worker):
    stand_in()


def main():
    from wareopt_cli.main import main as wareopt

    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
    stand_in()
    wareopt()
