"""Small flow lines for the shift tests, and ways to run them without a server."""

from importlib.resources import files

import yaml
from google.protobuf.json_format import ParseDict

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_optimizers import shift as model
from wareopt_optimizers.runtime.workers import Context, InlineWorkers

HOUR = 3600


def at(text):
    hours, minutes = text.split(":")
    return int(hours) * HOUR + int(minutes) * 60


def step(name="pack", seconds=600, role="packer", **more):
    duration_s = seconds if isinstance(seconds, dict) else {"constant": seconds}
    return {"name": name, "role": role, "duration_s": duration_s, **more}


def worker(start="06:00", end="14:00", roles=("packer",), **more):
    return {"roles": list(roles), "start": start, "end": end, **more}


def day(*arrivals, **more):
    return {"jobs": [{"arrival": arrival, **more} for arrival in arrivals]}


def line(steps=None, places=(), job_types=None, **more):
    """One packer and one box, unless told otherwise."""
    process = {"steps": steps or [step()], "places": list(places), "job_types": job_types or [{"name": "box"}]}
    return {"process": process, "days": [day("06:00")], "roster": [worker()], **more}


def packing(days, goal, crew=None, **staffing):
    """Each box takes an hour."""
    crews = [{"roles": ["packer"], **(crew or {})}]
    staffing = {"crews": crews, "shift_lengths_s": [2 * HOUR, 4 * HOUR], "start_step_s": HOUR, **staffing}
    return line([step(seconds=HOUR)], days=days, roster=[], staffing=staffing, goal=goal)


def example(name):
    return yaml.safe_load((files("wareopt_toolkit") / "examples" / f"{name}.yaml").read_text(encoding="utf-8"))["shift"]


def released_dock():
    """The `shift` example with a goal on the day's end alone."""
    return {**example("shift"), "goal": {"finish_by": "22:00", "max_overtime_s": HOUR, "reliability": 0.9}}


def evaluate(shift, context=None, **run):
    request = ParseDict({"shift": shift, "run": run}, EvaluateRequest())
    return model.prepare_evaluate(request)(context or Context(InlineWorkers()))


def optimize(shift, context=None, run=None, **search):
    request = ParseDict({"shift": shift, "run": run or {}, "search": search}, OptimizeRequest())
    return model.prepare_optimize(request)(context or Context(InlineWorkers()))
