"""A clock that does not run out changes no answer, in any model."""

import time
from importlib.resources import files

import pytest

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem

HOUR_S = 3600
EVALUATIONS = {"rack": 300, "station": 4, "shift": 300}


def example(model, request):
    read_problem(str(files("wareopt_toolkit") / "examples" / f"{model}.yaml"), request, Origins())
    return request


def answer(request, **deadline):
    return catalog.answer(request, Context(InlineWorkers(), **deadline))


@pytest.mark.slow
@pytest.mark.parametrize("model", catalog.MODELS)
def test_a_search_gives_the_same_plan_with_a_distant_deadline_or_time_limit(model):
    request = example(model, OptimizeRequest())
    request.search.max_evaluations = EVALUATIONS[model]
    unhurried = answer(request)
    assert unhurried.outcome
    assert answer(request, deadline=time.monotonic() + HOUR_S) == unhurried
    request.search.time_limit_s = HOUR_S
    assert answer(request) == unhurried


@pytest.mark.parametrize("model", catalog.MODELS)
def test_an_evaluation_gives_the_same_figures_with_a_distant_deadline(model):
    request = example(model, EvaluateRequest())
    request.run.MergeFrom(type(request.run)(replications=4, length=0 if model == "shift" else 5_000, precision=0.1))
    assert answer(request, deadline=time.monotonic() + HOUR_S) == answer(request)
