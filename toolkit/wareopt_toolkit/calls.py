"""The public calls. Each runs in this process, or goes to a service with `client`, and raises the SDK's errors."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from wareopt import Client
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_toolkit.comparison.results import Comparison
from wareopt_toolkit.comparison.scenarios import named, read_scenarios, solve_scenarios
from wareopt_toolkit.errors import FieldFault, InputError, quoted, suggestion
from wareopt_toolkit.progress import OnProgress
from wareopt_toolkit.results import Calibration, Result
from wareopt_toolkit.solvers import as_the_sdk_refuses, solver_for
from wareopt_toolkit.solving import read, solve


def evaluate(problem: Any, *, client: Client | None = None) -> Result:
    """Score the design in a problem: a file's path, a request message, or a dictionary as in a problem file."""
    with as_the_sdk_refuses():
        return solve(read(problem, EvaluateRequest), solver_for(client), progress=False)


def optimize(problem: Any, *, client: Client | None = None, progress: bool | OnProgress = True) -> Result:
    """Search for the best design that meets a problem's goal. Ctrl-C stops the search.

    `progress` is shown in a notebook or on a terminal. False hides it, and a function gets each `Progress` message.
    """
    with as_the_sdk_refuses():
        return solve(read(problem, OptimizeRequest), solver_for(client), progress=progress)


def compare(
    scenarios: Any,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    optimize: bool = False,
    client: Client | None = None,
    progress: bool | OnProgress = True,
) -> Comparison:
    """Put scenarios side by side, on the same draws, with each one's differences from the first.

    `scenarios` gives each name a problem or a result; or it is a list of them, or one problem. `vary` repeats each with
    other values, such as `{"rack.growth_factor": [1, 1.2]}`. With `optimize`, each scenario gets a plan of its own.
    """
    with as_the_sdk_refuses():
        values = {path: [each] if isinstance(each, str) else list(each) for path, each in (vary or {}).items()}
        problems = read_scenarios(named(scenarios), values, optimize=optimize)
        return Comparison(solve_scenarios(problems, solver_for(client), progress))


def calibrate(
    model: Literal["rack", "station"], table: Any, *, client: Client | None = None, **options: Any
) -> Calibration:
    """Turn a table into a model. It is a path, a pandas or Polars frame, or a list of them.

    The options are those of `wareopt calibrate`, with underscores: `max_beam_height="8 m"`, `height_unit="mm"`.
    """
    from wareopt_toolkit.tables.options import HistoryOptions, ToteLogOptions
    from wareopt_toolkit.templates.options import RackOptions, StationOptions
    from wareopt_toolkit.templates.rack import RackDraft
    from wareopt_toolkit.templates.station import StationDraft

    drafts: dict[str, Any] = {
        "rack": (RackDraft, RackOptions, HistoryOptions),
        "station": (StationDraft, StationOptions, ToteLogOptions),
    }
    with as_the_sdk_refuses():
        if not isinstance(model, str) or model not in drafts:
            raise InputError(f"calibrate takes 'rack' or 'station' first, and then the table; not {quoted(model)}")
        kind, *groups = drafts[model]
        problem, reading = _grouped(options, groups)
        draft = kind(problem, table, reading)
        draft.read()
        return Calibration(draft, draft.calibrate(solver_for(client)))


def _grouped(options: Mapping[str, Any], groups: Iterable[Any]) -> list[Any]:
    """Keywords as the dataclasses that the command line fills from its flags."""
    kinds = {
        group: {field.name: get_type_hints(group)[field.name] for field in dataclasses.fields(group) if field.init}
        for group in groups
    }
    known = [name for own in kinds.values() for name in own]
    for name in options.keys() - set(known):
        raise TypeError(f"calibrate() has no option {quoted(name)}; {suggestion(name, known)}")
    given = {name: value for name, value in options.items() if value is not None}
    return [
        group(**{name: _as_a_flag_gives(name, value, own[name]) for name, value in given.items() if name in own})
        for group, own in kinds.items()
    ]


def _as_a_flag_gives(name: str, value: Any, annotation: Any) -> Any:
    kind = next((each for each in get_args(annotation) if each is not type(None)), annotation)
    if get_origin(kind) is Literal and value not in get_args(kind):
        raise InputError(FieldFault("", name, f"cannot be {quoted(value)}; {suggestion(str(value), get_args(kind))}"))
    if get_origin(kind) is list:
        if isinstance(value, Mapping):
            return [f"{key}={each}" for key, each in value.items()]
        return [value] if isinstance(value, str) else list(value)
    if kind is Path and isinstance(value, str | os.PathLike):
        return Path(value)
    if kind is str:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return value
