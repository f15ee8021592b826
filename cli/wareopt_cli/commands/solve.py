"""`wareopt evaluate` and `wareopt optimize`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wareopt_cli.connection import Connection
from wareopt_cli.notes import told
from wareopt_cli.options import grouped
from wareopt_cli.results import DesignResults, as_json
from wareopt_cli.writable import check_writable
from wareopt_toolkit.errors import InputError

if TYPE_CHECKING:
    from wareopt import Client

ProblemFile = Annotated[Path, typer.Argument(metavar="FILE", help="A problem in YAML or JSON; see `wareopt example`.")]
ValidateOnly = Annotated[bool, typer.Option("--validate-only", metavar="", help="Check the file, and do no work.")]


@grouped
def evaluate(
    file: ProblemFile, results: DesignResults, connection: Connection, validate_only: ValidateOnly = False
) -> None:
    """Score the rack, station or roster in a problem file."""
    from wareopt.v1.service_pb2 import EvaluateRequest
    from wareopt_cli.progress import spinner

    def call(client: "Client", request: EvaluateRequest) -> Any:
        with spinner("Simulating"):
            return client.evaluate(request, timeout=None)

    _solve(file, EvaluateRequest(), call, results, connection, validate_only=validate_only)


@grouped
def optimize(
    file: ProblemFile, results: DesignResults, connection: Connection, validate_only: ValidateOnly = False
) -> None:
    """Search for the best design that meets the goal in a problem file."""
    from wareopt.v1.service_pb2 import OptimizeRequest
    from wareopt_cli import progress

    _solve(file, OptimizeRequest(), progress.optimize, results, connection, validate_only=validate_only)


def _solve(
    file: Path,
    request: Any,
    call: Callable[["Client", Any], Any],
    results: DesignResults,
    connection: Connection,
    *,
    validate_only: bool,
) -> None:
    from wareopt_toolkit.problems.origins import Origins
    from wareopt_toolkit.problems.reader import read_problem

    with Origins() as origins:
        with told(origins):
            read_problem(file, request, origins)
        check_writable(results.files(), origins.files)
        if results.csv and request.HasField("station"):
            raise InputError("--csv exports a rack's beam elevations or a roster; a station has neither")
        if results.report:
            from wareopt_toolkit.reports import prepare_request

            prepare_request(request)
        request.validate_only |= validate_only
        with connection.open() as client:
            response = call(client, request)
    if request.validate_only:
        print(as_json(response) if results.json else f"{file} is valid.")
    else:
        results.deliver(request, response, origins.notes)
