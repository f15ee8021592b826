"""`wareopt operations`."""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wareopt_cli.connection import Connection
from wareopt_cli.notes import told
from wareopt_cli.options import grouped
from wareopt_cli.results import DesignResults, as_json
from wareopt_cli.writable import check_writable
from wareopt_toolkit.errors import printable, tell

if TYPE_CHECKING:
    from wareopt import Operation

app = typer.Typer(no_args_is_help=True, help="Searches stored on a server: by default, the one on this machine.")


def _in_full(name: str) -> str:
    return name if name.startswith("operations/") else f"operations/{name}"


Name = Annotated[str, typer.Argument(metavar="NAME", help="With or without 'operations/'.", callback=_in_full)]
Json = Annotated[bool, typer.Option("--json", metavar="", help="Print only the response, as JSON.")]


@app.command()
@grouped
def start(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A problem in YAML or JSON.")],
    connection: Connection,
    request_id: Annotated[str, typer.Option(metavar="ID", help="The same id gives the same operation.")] = "",
    json: Json = False,
) -> None:
    """Store a search, and print its name."""
    from wareopt.v1.service_pb2 import OptimizeRequest
    from wareopt_toolkit.problems.origins import Origins
    from wareopt_toolkit.problems.reader import read_problem

    request = OptimizeRequest()
    with Origins() as origins:
        with told(origins):
            read_problem(file, request, origins)
        request.request_id = request_id or request.request_id
        with connection.remote() as client:
            operation = client.start_optimize(request)
    print(as_json(operation.message) if json else operation.name or f"{file} is valid.")


@app.command("list")
@grouped
def list_(
    connection: Connection,
    done: Annotated[bool | None, typer.Option("--done/--unfinished", help="Only these.", show_default=False)] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, metavar="N", help="Only the newest N.")] = None,
    json: Json = False,
) -> None:
    """List your operations, newest first."""
    from google.longrunning.operations_pb2 import ListOperationsResponse

    with connection.remote() as client:
        operations = islice(client.list_operations(done=done), limit)
        if json:
            print(as_json(ListOperationsResponse(operations=[operation.message for operation in operations])))
        else:
            _print_table([_row(operation) for operation in operations])


@app.command()
@grouped
def show(name: Name, results: DesignResults, connection: Connection) -> None:
    """Show an operation's answer, or its best design so far."""
    check_writable(results.files())
    with connection.remote() as client:
        _deliver(client.get_operation(name), results)


@app.command()
@grouped
def watch(name: Name, results: DesignResults, connection: Connection) -> None:
    """Wait for an operation and show its answer. Ctrl-C leaves it running."""
    from wareopt_toolkit.progress import bar

    check_writable(results.files())
    with connection.remote() as client, bar() as show_progress:
        for operation in client.watch_operation(name):
            if show_progress:
                show_progress(operation.progress)
    _deliver(operation, results)
    if operation.error:
        raise operation.error


@app.command()
@grouped
def cancel(name: Name, connection: Connection, json: Json = False) -> None:
    """Stop a search, keeping its best design so far."""
    with connection.remote() as client:
        _deliver(client.cancel_operation(name), DesignResults(json=json))


@app.command()
@grouped
def delete(name: Name, connection: Connection, json: Json = False) -> None:
    """Forget an operation, stopping its search if need be."""
    with connection.remote() as client:
        client.delete_operation(name)
    print("{}" if json else f"Deleted {name}")


def _deliver(operation: "Operation", results: DesignResults) -> None:
    from wareopt_toolkit.results import Result

    progress, best = operation.progress, operation.best
    if results.json:
        print(as_json(operation.message))
    else:
        reason = f": {operation.error}" if progress.stage == "failed" else ""
        print(printable(f"{operation.name}: {progress.stage}, {progress.evaluations:,} designs scored{reason}"))
    if best is None:
        for path in results.files().values():
            tell(f"Warning: {path} was not written: there is no design yet")
    elif results.json:
        results.write(Result(None, best))
    else:
        print()
        results.deliver(Result(None, best))


def _row(operation: "Operation") -> list[str]:
    from datetime import UTC

    progress = operation.progress
    started = f"{progress.create_time.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M:%S}"
    cells = [operation.name, progress.problem, started, progress.stage, str(progress.evaluations), progress.request_id]
    return [printable(cell) for cell in cells]


def _print_table(rows: list[list[str]]) -> None:
    """Never wrapped, so that a name can be copied."""
    if not rows:
        print("No operations.")
        return
    rows = [["NAME", "PROBLEM", "STARTED", "STAGE", "DESIGNS", "REQUEST ID"], *rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
