"""`wareopt evaluate` and `wareopt optimize`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wareopt_cli.connection import Connection
from wareopt_cli.notes import told
from wareopt_cli.options import grouped
from wareopt_cli.results import DesignResults, as_json
from wareopt_cli.writable import check_writable

ProblemFile = Annotated[Path, typer.Argument(metavar="FILE", help="A problem in YAML or JSON; see `wareopt example`.")]
ValidateOnly = Annotated[bool, typer.Option("--validate-only", metavar="", help="Check the file, and do no work.")]


@grouped
def evaluate(
    file: ProblemFile, results: DesignResults, connection: Connection, validate_only: ValidateOnly = False
) -> None:
    """Score the rack, station or roster in a problem file."""
    from wareopt.v1.service_pb2 import EvaluateRequest

    _solve(file, EvaluateRequest, results, connection, validate_only=validate_only)


@grouped
def optimize(
    file: ProblemFile, results: DesignResults, connection: Connection, validate_only: ValidateOnly = False
) -> None:
    """Search for the best design that meets the goal in a problem file."""
    from wareopt.v1.service_pb2 import OptimizeRequest

    _solve(file, OptimizeRequest, results, connection, validate_only=validate_only)


def _solve(file: Path, kind: Any, results: DesignResults, connection: Connection, *, validate_only: bool) -> None:
    from wareopt_toolkit.problems.origins import Origins
    from wareopt_toolkit.reports import prepare_request
    from wareopt_toolkit.solving import read, solve

    origins = Origins()
    with told(origins):
        problem = read(file, kind, origins=origins)
    check_writable(results.files(), origins.files)
    results.check_against(problem.request)
    if results.report:  # Asked for now, so that a remote service does that work too.
        prepare_request(problem.request)
    problem.request.validate_only |= validate_only
    with connection.solver() as solver:
        result = solve(problem, solver)
    if problem.request.validate_only:
        print(as_json(result.response) if results.json else f"{file} is valid.")
    else:
        results.deliver(result)
