"""Solves scenarios on the same draws."""

import copy
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from wareopt import BadRequestError
from wareopt.v1.common_pb2 import Run
from wareopt.v1.service_pb2 import EvaluateRequest, EvaluateResponse, OptimizeRequest
from wareopt_optimizers.catalog import MODELS
from wareopt_toolkit.errors import InputError, quoted
from wareopt_toolkit.figures import figures_of, main_part, model_of
from wareopt_toolkit.plans import as_evaluation, with_plan
from wareopt_toolkit.progress import OnProgress
from wareopt_toolkit.results import Calibration, Result
from wareopt_toolkit.solvers import Solver
from wareopt_toolkit.solving import Problem, read, solve

MAX_SCENARIOS = 64


class Scenario(NamedTuple):
    name: str
    result: Result
    evaluated: EvaluateResponse | None
    """Its design on the common draws. None for a plan that has no design to score."""


def named(scenarios: Any) -> dict[str, Any]:
    """Names for scenarios that came as a list, or as a single problem."""
    if isinstance(scenarios, Mapping) and not _is_one_problem(scenarios):
        return {str(name): source for name, source in scenarios.items()}
    sources = list(scenarios) if isinstance(scenarios, list | tuple) else [scenarios]
    paths = [Path(each) for each in sources if isinstance(each, str | os.PathLike)]
    for names in ([path.stem for path in paths], list(map(str, paths))):
        if len(set(names)) == len(sources):
            return dict(zip(names, sources, strict=True))
    return {f"scenario {number}": source for number, source in enumerate(sources, start=1)}


def read_scenarios(
    sources: Mapping[str, Any], vary: Mapping[str, Sequence[Any]], *, optimize: bool
) -> dict[str, Problem]:
    """Each source with each combination of the varied values. All are read before any is solved."""
    count = len(sources) * prod(map(len, vary.values()))
    if not 2 <= count <= MAX_SCENARIOS:
        raise InputError(f"a comparison takes 2 to {MAX_SCENARIOS} scenarios, not {count}; give problems, or vary one")
    problems: dict[str, Problem] = {}
    for name, source, changes in _combinations(sources, vary):
        if name in problems:
            raise InputError(f"the scenario {quoted(name)} is given twice")
        with _faults_named(name):
            problems[name] = read(_problem(source, optimize), OptimizeRequest if optimize else EvaluateRequest, changes)
    models = {model_of(problem.request): name for name, problem in problems.items()}
    if len(models) > 1:
        found = " and ".join(f"{quoted(name)} is a {model}" for model, name in models.items())
        raise InputError(f"the scenarios must be of one model, but {found}")
    return problems


def solve_scenarios(problems: Mapping[str, Problem], solver: Solver, progress: bool | OnProgress) -> list[Scenario]:
    first = next(iter(problems.values())).request.run
    for name, problem in problems.items():
        _share_the_draws(problem, first)
        with _faults_named(name):
            solve(_to_validate(problem), solver)
    results = {}
    for name, problem in problems.items():
        with _faults_named(name):
            results[name] = solve(problem, solver, progress=progress, title=name)
    designs = {name: _design(result) for name, result in results.items()}
    evaluated = {name: _evaluated(result, designs[name], solver) for name, result in results.items()}
    common = _longest([each.run for each in evaluated.values() if each and _is_random(each)])
    for name, response in evaluated.items():
        if response and _is_random(response) and _sizes(response.run) != _sizes(common):
            evaluated[name] = _evaluated_with(common, designs[name], solver) or response
    return [_scenario(name, result, evaluated[name]) for name, result in results.items()]


def _is_one_problem(given: Mapping[Any, Any]) -> bool:
    """A scenario may be named `rack` too, but then its value is a whole problem."""
    for model in MODELS:
        if (part := given.get(model)) is not None:
            is_whole = isinstance(part, str | os.PathLike | Result | EvaluateRequest | OptimizeRequest)
            return not (is_whole or (isinstance(part, Mapping) and model in part))
    return False


def _problem(source: Any, optimize: bool) -> Any:
    """A plan stands for its problem with its design, and a calibration for the problem that it wrote."""
    if isinstance(source, Calibration):
        return source.problem
    if not isinstance(source, Result):
        return source
    return source.request if optimize else _design(source)


def _combinations(
    sources: Mapping[str, Any], vary: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    endings = [path.rpartition(".")[2] for path in vary]
    labels = endings if len(set(endings)) == len(endings) else list(vary)
    for (name, source), values in product(sources.items(), product(*vary.values())):
        parts = [f"{label}={value}" for label, value in zip(labels, values, strict=True)]
        yield ", ".join([name, *parts] if len(sources) > 1 else parts), source, dict(zip(vary, values, strict=True))


def _share_the_draws(problem: Problem, first: Run) -> None:
    run = problem.request.run
    if (run.seed, run.confidence) != (first.seed, first.confidence):
        problem.origins.notes.append("run.seed and run.confidence are the first scenario's, for the same draws")
    run.seed, run.confidence = first.seed, first.confidence
    run.keep_replicates = isinstance(problem.request, EvaluateRequest)
    problem.request.validate_only = False


def _to_validate(problem: Problem) -> Problem:
    request = copy.deepcopy(problem.request)
    request.validate_only = True
    return problem._replace(request=request)


@contextmanager
def _faults_named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in the scenario {quoted(name)}:", *error.args) from None


def _design(result: Result) -> EvaluateRequest:
    is_plan = isinstance(result.request, OptimizeRequest)
    design = with_plan(result.request, result.response) if is_plan else as_evaluation(result.request)
    design.run.keep_replicates = True
    return design


def _evaluated(result: Result, design: EvaluateRequest, solver: Solver) -> EvaluateResponse | None:
    """Each search sizes its own last run, so plans are scored once more, all alike."""
    return result.response if isinstance(result.response, EvaluateResponse) else _evaluated_with(None, design, solver)


def _evaluated_with(sizes: Run | None, design: EvaluateRequest, solver: Solver) -> EvaluateResponse | None:
    if sizes:
        design.run.ClearField("precision")
        design.run.MergeFrom(sizes)
    try:
        response: EvaluateResponse = solver.solve(design)
    except BadRequestError:  # A run past the limit on work, or a search that found nothing to score.
        return None
    return response


def _is_random(response: EvaluateResponse) -> bool:
    return any(figure.low < figure.high for figure in figures_of(main_part(response)).values())


def _longest(runs: Sequence[Run]) -> Run:
    replications, length, warmup = (max(sizes) for sizes in zip((0, 0, 0), *map(_sizes, runs), strict=True))
    return Run(replications=replications, length=length, warmup=warmup or None)


def _sizes(run: Run) -> tuple[int, int, int]:
    return run.replications, run.length, run.warmup


def _scenario(name: str, result: Result, evaluated: EvaluateResponse | None) -> Scenario:
    if evaluated and isinstance(result.response, EvaluateResponse):
        result = Result(result.request, evaluated, result._notes, result.readings)
    return Scenario(name, result, evaluated)
