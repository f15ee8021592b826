"""`wareopt compare`."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wareopt_cli.connection import Connection
from wareopt_cli.options import grouped
from wareopt_cli.results import Results, as_json
from wareopt_cli.writable import check_writable
from wareopt_toolkit.errors import InputError, quoted, tell

if TYPE_CHECKING:
    from wareopt_toolkit.comparison.results import Comparison

_VARY_HELP = "Repeat each problem with these values, such as rack.growth_factor=1,1.2,1.5. May be repeated."


@grouped
def compare(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Problems of one model, in YAML or JSON.")],
    results: Results,
    connection: Connection,
    vary: Annotated[list[str] | None, typer.Option(metavar="PATH=A,B,...", help=_VARY_HELP)] = None,
    optimize: Annotated[bool, typer.Option("--optimize", metavar="", help="Give each scenario its own plan.")] = False,
) -> None:
    """Put scenarios side by side, on the same random draws, with each one's differences from the first."""
    from wareopt_toolkit.comparison.results import Comparison
    from wareopt_toolkit.comparison.scenarios import named, read_scenarios, solve_scenarios

    problems = read_scenarios(named(files), _values(vary or []), optimize=optimize)
    origins = [problem.origins for problem in problems.values()]
    for reading in dict.fromkeys(reading for each in origins for reading in each.readings):
        tell(reading)
    check_writable(results.files(), [file for each in origins for file in each.files])
    with connection.solver() as solver:
        comparison = Comparison(solve_scenarios(problems, solver, progress=True))
    try:
        _print(comparison, results)
    finally:
        results.write_report(comparison)


def _values(entries: list[str]) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for entry in entries:
        path, _, written = (part.strip() for part in entry.partition("="))
        values = [value.strip() for value in re.split(r",(?![^\[\]{}]*[\]}])", written)]  # Not within brackets.
        if not path or not all(values):
            raise InputError(f"--vary {quoted(entry)}: write a path and its values, such as rack.growth_factor=1,1.2")
        if varied.setdefault(path, values) is not values:
            raise InputError(f"--vary: {quoted(path)} is given twice; list all its values in one")
    return varied


def _print(comparison: "Comparison", results: Results) -> None:
    if not results.json:
        from wareopt_cli import terminal

        terminal.show_document(comparison._document(inches=results.inches, pictures=False))
        return
    scenarios = []
    for name, result in comparison.results.items():
        for note in result._notes:
            tell(f"Warning: {name}: {note}")
        differences = {key: json.loads(as_json(each)) for key, each in comparison.differences.get(name, {}).items()}
        scenarios.append({"name": name, "response": json.loads(as_json(result.response)), "differences": differences})
    print(json.dumps({"scenarios": scenarios}, indent=2))
