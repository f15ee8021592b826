"""Tables that a problem file names in place of its data: `history: pallets.csv`, or `{table: FILE, ...options}`."""

import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, get_args, get_origin, get_type_hints

from wareopt_toolkit.errors import quoted, suggestion
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.tables.options import FileTableOptions

TABLE = "table"
# By the message that each fills. They are named, not imported, because only a table is worth importing Polars for.
_READERS = {
    "History": "pallets:read_pallets",
    "RackLog": "pallets:read_pallets",
    "StationLog": "totes:read_totes",
    "Day": "jobs:read_days",
    "Job": "jobs:read_jobs",
    "Worker": "roster:read_roster",
}


def names_a_file(value: Any, field: Any) -> bool:
    takes_a_table = field.message_type is not None and field.message_type.name in _READERS
    return takes_a_table and (isinstance(value, str) or (isinstance(value, dict) and TABLE in value))


def table_reader(field: Any) -> Callable[..., Locator]:
    reader: Callable[..., Locator] = resolve_name(f"wareopt_toolkit.tables.{_READERS[field.message_type.name]}")
    return reader


def resolve(value: str | dict[str, Any], folder: Path) -> tuple[Path, FileTableOptions]:
    """The file, which is looked for beside the problem file, and its options. Raises ValueError."""
    written = {TABLE: value} if isinstance(value, str) else {key.replace("-", "_"): v for key, v in value.items()}
    name = written.pop(TABLE)
    if not isinstance(name, str) or not name or "\0" in name:
        raise ValueError(f"`{TABLE}` must be a file's name")
    options = FileTableOptions(**{key: _option(key, setting) for key, setting in written.items()})
    path = folder / (Path.home() / name[2:] if name.startswith("~/") else name)
    try:
        path.stat()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return path, options


def _option(key: str, value: Any) -> Any:
    names = [field.name for field in dataclasses.fields(FileTableOptions) if field.init]
    if key not in names:
        raise ValueError(f"unknown key {quoted(key)}; {suggestion(key, names)}")
    if key == "columns":
        if not isinstance(value, dict) or not all(isinstance(header, str) for header in value.values()):
            raise ValueError("columns must be names with a header each, such as {arrival: Goods in}")
        return [f"{name}={header}" for name, header in value.items()]
    if not isinstance(value, str | int):
        raise ValueError(f"{key} must be a single value")
    kind = get_args(get_type_hints(FileTableOptions)[key])[0]
    if get_origin(kind) is not Literal:
        return str(value)
    choice = re.sub("[ _]", "-", str(value).lower())
    if choice not in get_args(kind):
        raise ValueError(f"{key} must be one of {', '.join(get_args(kind))}, not {quoted(value)}")
    return choice
