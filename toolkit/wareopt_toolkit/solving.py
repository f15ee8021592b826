"""The two steps of every call: read a problem, and have it answered."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem
from wareopt_toolkit.progress import OnProgress, bar, spinner
from wareopt_toolkit.results import Result
from wareopt_toolkit.solvers import Solver


class Problem(NamedTuple):
    request: Any
    origins: Origins


def read(
    source: Any,
    kind: type[EvaluateRequest | OptimizeRequest],
    changes: Mapping[str, Any] | None = None,
    origins: Origins | None = None,
) -> Problem:
    problem = Problem(kind(), origins or Origins())
    read_problem(source, problem.request, problem.origins, changes)
    return problem


def solve(problem: Problem, solver: Solver, *, progress: bool | OnProgress = True, title: str = "") -> Result:
    """A refusal becomes an InputError that says where each fault was written."""
    with problem.origins, _signs_of_life(problem.request, progress, title) as on_progress:
        response = solver.solve(problem.request, on_progress)
    return Result(problem.request, response, problem.origins.notes, problem.origins.readings)


def _signs_of_life(request: Any, progress: bool | OnProgress, title: str) -> AbstractContextManager[OnProgress | None]:
    if callable(progress):
        return nullcontext(progress)
    if not progress or request.validate_only:
        return nullcontext()
    return bar(title) if isinstance(request, OptimizeRequest) else spinner("Simulating")
