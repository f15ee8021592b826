"""`wareopt calibrate rack` and `wareopt calibrate station`."""

import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wareopt_cli.connection import Connection
from wareopt_cli.notes import told
from wareopt_cli.options import grouped
from wareopt_cli.results import Results, output_option
from wareopt_cli.writable import check_writable
from wareopt_toolkit.errors import tell
from wareopt_toolkit.tables.options import HistoryOptions, ToteLogOptions
from wareopt_toolkit.templates.options import RackOptions, StationOptions

if TYPE_CHECKING:
    from wareopt.v1.service_pb2 import CalibrateResponse
    from wareopt_toolkit.templates.draft import Draft

app = typer.Typer(no_args_is_help=True, help="Turn a table from your warehouse into a problem file.")

TableFile = Annotated[
    list[Path],
    typer.Argument(
        metavar="TABLE...", help="A CSV, TSV, Excel or Parquet file, zipped or not; or several that make one table."
    ),
]


@dataclass(frozen=True)
class CalibrationResults(Results):
    output: Annotated[
        Path | None,
        output_option(
            "Where the problem file goes. Default: standard output if it is redirected, or a new file named as TABLE.",
            "--output",
            "-o",
            metavar="FILE.yaml",
        ),
    ] = None


@app.command()
@grouped
def rack(
    table: TableFile, problem: RackOptions, reading: HistoryOptions, results: CalibrationResults, connection: Connection
) -> None:
    """Read pallets' stays or moves, a stock ledger, counts or a stock list, and write a problem that replays it."""
    from wareopt_toolkit.templates.rack import RackDraft

    _calibrate(RackDraft(problem, table, reading), results, connection)


@app.command()
@grouped
def station(
    table: TableFile,
    problem: StationOptions,
    reading: ToteLogOptions,
    results: CalibrationResults,
    connection: Connection,
) -> None:
    """Read a tote log (order, arrival, departure), and write a problem with the station's fitted model."""
    from wareopt_toolkit.templates.station import StationDraft

    _calibrate(StationDraft(problem, table, reading), results, connection)


def _calibrate(draft: "Draft", results: CalibrationResults, connection: Connection) -> None:
    from wareopt_toolkit.progress import spinner
    from wareopt_toolkit.results import Calibration

    output = results.output or (_new_file(draft.table.files[0]) if sys.stdout.isatty() and not results.json else None)
    check_writable({"--output": output, **results.files()}, draft.table.files + draft.reading.files())
    with told(draft.origins), spinner("Reading"):
        draft.read()
    with connection.solver() as solver, spinner("Calibrating"):
        response = draft.calibrate(solver)
    to_stdout = output is None and not results.json
    try:
        results.deliver(Calibration(draft, response), stdout_is_taken=to_stdout)
    finally:
        if output or to_stdout:
            with told(draft.origins):
                _write_problem(draft, response, output)


def _write_problem(draft: "Draft", response: "CalibrateResponse", output: Path | None) -> None:
    if output:
        output.write_text(draft.text(response, output.parent), "utf-8")
        tell(f"Wrote the problem to {output}")
    else:
        sys.stdout.buffer.write(draft.text(response, None).encode())
    if draft.defaults():
        tell(f"Check the defaults that it assumes: {', '.join(draft.defaults())}")


def _new_file(table: Path) -> Path:
    """Never one that is there: the user may have edited it."""
    names = (Path(f"{table.stem}{f'-{number}' if number > 1 else ''}.yaml") for number in count(1))
    return next(name for name in names if not name.exists())
