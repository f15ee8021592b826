"""Tables that a problem names in place of its data: `history: pallets.csv`, or `{table: FILE, ...options}`."""

import dataclasses
import glob
import re
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.problems.document import Document, Keys, spelling
from wareopt_toolkit.problems.origins import Locator
from wareopt_toolkit.problems.scalars import TRUTH, rivals
from wareopt_toolkit.tables.options import Companion, FileTableOptions, JobListOptions, PeopleOptions, StockFileOptions
from wareopt_toolkit.tables.source import Source, is_frame

TABLE = "table"


class _Kind(NamedTuple):
    reader: str
    """Named, not imported, because only a table is worth importing Polars for."""
    options: type[FileTableOptions] = FileTableOptions
    """The keys that may stand beside `table`. One of type Companion names another table."""
    sees_model: bool = False
    """Whether the reader takes a fifth argument: the Rack, Station or Shift that the table is part of."""


_STOCK = _Kind("stock:read_stock", StockFileOptions, sees_model=True)
# By the message that each fills. They are read in this order, after the rest of the problem.
_KINDS = {
    "History": _STOCK,
    "Ledger": _STOCK,
    "RackLog": _STOCK,
    "LedgerItem": _Kind("stock:read_item_list"),
    "StationLog": _Kind("totes:read_totes"),
    "Day": _Kind("shift.jobs:read_days", JobListOptions, sees_model=True),
    "Job": _Kind("shift.jobs:read_jobs", sees_model=True),
    "Person": _Kind("shift.people:read_people", PeopleOptions, sees_model=True),
    "Worker": _Kind("shift.roster:read_roster", sees_model=True),
}


class NamedTable(NamedTuple):
    """One that waits to be read, since how that is done may depend on the rest of the problem."""

    value: Any
    target: Any
    field: Any
    keys: Keys
    source: Document
    model: Any
    """The Rack, Station or Shift that it is part of."""

    def holds(self, keys: Keys) -> bool:
        """Whether a path leads to the table's field or into it, or to a rival of that field."""
        *parents, last = (spelling(str(key)) for key in keys[: len(self.keys)])
        same_parent = parents == [spelling(str(key)) for key in self.keys[:-1]]
        return same_parent and last in map(spelling, rivals(self.field))


def names_a_table(value: Any, field: Any) -> bool:
    if field.message_type is None or field.message_type.name not in _KINDS:
        return False
    if isinstance(value, list):
        return bool(value) and all(isinstance(part, str) or is_frame(part) for part in value)
    return isinstance(value, str) or is_frame(value) or (isinstance(value, dict) and TABLE in value)


def turn(field: Any) -> int:
    return list(_KINDS).index(field.message_type.name)


def table_reader(field: Any, model: Any) -> Callable[..., Locator]:
    """It takes the source, its options, the message or list to fill, and a list for notes."""
    kind = _KINDS[field.message_type.name]
    reader: Callable[..., Locator] = resolve_name(f"wareopt_toolkit.tables.{kind.reader}")
    return (lambda *arguments: reader(*arguments, model)) if kind.sees_model else reader


def resolve(value: Any, field: Any, folder: Path) -> tuple[Source, FileTableOptions]:
    """The table, whose files are looked for in `folder`, and its options. Raises ValueError."""
    return _resolve(value, _KINDS[field.message_type.name].options, folder, field.name)


def _resolve(value: Any, kind: type[FileTableOptions], folder: Path, name: str) -> tuple[Source, FileTableOptions]:
    has_options = isinstance(value, dict) and TABLE in value
    written = {key.replace("-", "_"): v for key, v in value.items()} if has_options else {TABLE: value}
    table = written.pop(TABLE)
    options = kind(**{key: _option(kind, key, v, folder) for key, v in written.items() if v is not None})
    if isinstance(table, str) or (isinstance(table, list) and all(isinstance(part, str) for part in table)):
        table = [path for part in ([table] if isinstance(table, str) else table) for path in _files(part, folder)]
    try:
        return Source.of(table, f"the {name} table"), options
    except InputError:
        raise ValueError(f"`{TABLE}` must be a file's name, a list of them, or a frame") from None


def _files(name: str, folder: Path) -> list[Path]:
    """One file, or all that match a pattern such as moves-*.csv."""
    if not name or "\0" in name:
        raise ValueError(f"`{TABLE}` must be a file's name")
    written = Path.home() / name[2:] if name.startswith("~/") else Path(name)
    try:
        (folder / written).stat()
    except OSError as error:
        if "*" in name and (matches := sorted(glob.glob(str(written), root_dir=folder))):  # noqa: PTH207 (may be absolute)
            return [folder / match for match in matches]
        raise ValueError(f"cannot read {folder / written}: {error.strerror}") from None
    return [folder / written]


def _option(options: type[FileTableOptions], key: str, value: Any, folder: Path) -> Any:
    names = [field.name for field in dataclasses.fields(options) if field.init]
    if key not in names:
        raise ValueError(f"unknown key {quoted(key)}; {suggestion(key, names)}")
    hint = get_type_hints(options)[key]
    kind = next(iter(get_args(hint)), hint)
    if Companion in get_args(hint):
        return Companion(*_resolve(value, FileTableOptions, folder, key))
    if key == "columns":
        if not isinstance(value, dict) or not all(isinstance(header, str) for header in value.values()):
            raise ValueError("columns must be names with a header each, such as {arrival: Goods in}")
        return [f"{name}={header}" for name, header in value.items()]
    if kind is str and isinstance(value, list) and all(isinstance(part, str | int) for part in value):
        return ",".join(map(str, value))
    if not isinstance(value, str | int):
        raise ValueError(f"{key} must be a single value")
    if kind is bool:
        if str(value).lower() not in TRUTH:
            raise ValueError(f"{key} must be true or false, not {quoted(value)}")
        return TRUTH[str(value).lower()]
    if get_origin(kind) is not Literal:
        return str(value)
    choice = re.sub("[ _]", "-", str(value).lower())
    if choice not in get_args(kind):
        raise ValueError(f"{key} must be one of {', '.join(get_args(kind))}, not {quoted(value)}")
    return choice
