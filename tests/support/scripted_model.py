"""The stand-in model behind `support.scripted`, and a `wareopt` command that has it in place of the real ones."""

import json
import os
import signal
import sys
import time
from pathlib import Path

from wareopt.v1.service_pb2 import CalibrateResponse, EvaluateResponse, OptimizeResponse, Progress
from wareopt_optimizers.runtime.faults import BadRequest, Fault
from wareopt_optimizers.runtime.tasks import Tick, task

SECRET = "an internal detail"


@task
def pause(tick: Tick) -> int:
    time.sleep(0.02)
    tick(1)
    return 0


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
        if steps["then"] == "fail":
            raise RuntimeError(SECRET)
        return kind(warnings=[steps["says"]])

    return work


def prepare_evaluate(request):
    return prepare(request, EvaluateResponse)


def prepare_optimize(request):
    return prepare(request, OptimizeResponse)


def prepare_calibrate(request):
    return lambda context: CalibrateResponse(warnings=[f"{len(request.station.order_id)} totes"])


def compile_kernels(context):
    while not Path(os.environ.get("COMPILE_UNTIL", "/")).exists():
        time.sleep(0.02)


def main():
    from wareopt_cli.main import main as wareopt
    from wareopt_optimizers import catalog

    catalog.MODELS = ("scripted_model", "shift", "station")
    for model in catalog.MODELS:
        sys.modules[f"wareopt_optimizers.{model}"] = sys.modules[__name__]
    wareopt()
