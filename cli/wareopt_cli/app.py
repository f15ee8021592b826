"""The table of commands. Each imports what it needs when it runs, so that --help answers at once."""

import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from wareopt_cli.commands import calibrate, compare, example, operations, serve, solve
from wareopt_toolkit.errors import InputError, tell

FAILED = 1
BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(example.example)
app.command()(solve.evaluate)
app.command()(solve.optimize)
app.command()(compare.compare)
app.add_typer(calibrate.app, name="calibrate")
app.add_typer(operations.app, name="operations")
app.command()(serve.serve)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wareopt {version('wareopt')}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["--help", "-h"]})
def wareopt(
    version: Annotated[
        bool, typer.Option("--version", metavar="", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Size pallet racks, picking stations and shift rosters by simulation.

    To start: wareopt example rack > rack.yaml, then wareopt optimize rack.yaml
    """


def run(arguments: Sequence[str] | None) -> None:
    """A user's mistake or a failed call ends with a message. Only a bug gets a traceback."""
    try:
        app(arguments, prog_name="wareopt")
    except InputError as error:
        _fail(BAD_INPUT, *error.args)
    except OSError as error:
        _fail(FAILED, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        from wareopt import BadRequestError, ServiceError

        if not isinstance(error, ServiceError):
            raise
        code = BAD_INPUT if isinstance(error, BadRequestError) else FAILED
        _fail(code, f"{error} ({error.code.name}{f', call {error.call_id}' if error.call_id else ''})")


def _fail(code: int, *faults: str) -> NoReturn:
    for fault in faults:
        tell(f"Error: {fault}")
    sys.exit(code)
