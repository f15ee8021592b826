"""`wareopt evaluate` and `wareopt optimize`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wareopt_cli.connection import Connection
from wareopt_cli.errors import InputError, tell
from wareopt_cli.options import grouped
from wareopt_cli.results import Results, as_json, check_writable, output_option

if TYPE_CHECKING:
    from wareopt import Client

ProblemFile = Annotated[Path, typer.Argument(metavar="FILE", help="A problem in YAML or JSON; see `wareopt example`.")]


@dataclass(frozen=True)
class DesignResults(Results):
    csv: Annotated[Path | None, output_option("Write the beam elevations or the roster.", metavar="FILE.csv")] = None
    validate_only: Annotated[
        bool, typer.Option("--validate-only", metavar="", help="Check the file, and do no work.")
    ] = False


@grouped
def evaluate(file: ProblemFile, results: DesignResults, connection: Connection) -> None:
    """Score the rack, station or roster in a problem file."""
    from wareopt.v1.service_pb2 import EvaluateRequest
    from wareopt_cli.progress import spinner

    def call(client: "Client", request: EvaluateRequest) -> Any:
        with spinner("Simulating"):
            return client.evaluate(request, timeout=None)

    _solve(file, EvaluateRequest(), call, results, connection)


@grouped
def optimize(file: ProblemFile, results: DesignResults, connection: Connection) -> None:
    """Search for the best design that meets the goal in a problem file."""
    from wareopt.v1.service_pb2 import OptimizeRequest
    from wareopt_cli import progress

    _solve(file, OptimizeRequest(), progress.optimize, results, connection)


def _solve(
    file: Path, request: Any, call: Callable[["Client", Any], Any], results: DesignResults, connection: Connection
) -> None:
    from wareopt_cli.problems.origins import Origins
    from wareopt_cli.problems.reader import read_problem

    with Origins() as origins:
        read_problem(file, request, origins)
        origins.tell_notes()
        check_writable({"--report": results.report, "--csv": results.csv}, origins.files)
        if results.csv and request.HasField("station"):
            raise InputError("--csv exports a rack's beam elevations or a roster; a station has neither")
        if results.report:
            from wareopt_cli.output import prepare_request

            prepare_request(request)
        request.validate_only |= results.validate_only
        with connection.open() as client:
            response = call(client, request)
    if request.validate_only:
        print(as_json(response) if results.json else f"{file} is valid.")
        return
    try:
        results.deliver(request, response, origins.notes)
    finally:
        if results.csv:
            _export(results.csv, request, response, inches=results.inches)


def _export(path: Path, request: Any, response: Any, *, inches: bool) -> None:
    from wareopt_cli.output import export

    try:
        export.write_csv(path, request, response, inches=inches)
    except ValueError as nothing:
        tell(f"Warning: {path} was not written: {nothing}")
    else:
        tell(f"Wrote the design to {path}")
