"""Fills a message from a file. The message's descriptor is the only schema."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_toolkit.errors import InputError, quoted, suggestion
from wareopt_toolkit.problems import document, references
from wareopt_toolkit.problems.document import Keys, spelling
from wareopt_toolkit.problems.origins import Origins, field_path
from wareopt_toolkit.problems.scalars import Units, scalar, units_of
from wareopt_toolkit.problems.yaml_data import Blank
from wareopt_toolkit.tables.options import TableOptions

MAX_FAULTS = 20
EVALUATE_ONLY = "evaluate"
"""The key for what Optimize must not see, such as bays to try that are not installed."""


def read_problem(path: Path, request: EvaluateRequest | OptimizeRequest, origins: Origins) -> None:
    """One file serves both calls, so keys that only the other call takes are checked and left out."""
    origins.files.append(path)
    twin = OptimizeRequest() if isinstance(request, EvaluateRequest) else EvaluateRequest()
    source = document.load(path, origins.notes)
    extra = source.data.pop(EVALUATE_ONLY, None) if isinstance(source.data, dict) else None
    Reader(source, origins).fill(request, twin)
    if extra not in (None, Blank):
        Reader(source.part(EVALUATE_ONLY, extra), origins).fill(request if isinstance(twin, OptimizeRequest) else twin)
    if request.WhichOneof("problem") is None:
        models = ", ".join(field.name for field in request.DESCRIPTOR.oneofs_by_name["problem"].fields)
        raise InputError(f"{path}: needs one of {models}; `wareopt example` prints files to start from")


def read_into(path: Path, options: TableOptions, target: Any, field: Any, origins: Origins, keys: Keys) -> None:
    """Fill one field of a request from a table; or, if it is a single message, from its own YAML or JSON."""
    origins.files.append(path)
    if isinstance(target, Message) and path.suffix.lower() in document.SUFFIXES:
        Reader(document.load(path, origins.notes), origins, keys).fill(target)
    else:
        origins.locators[keys] = references.table_reader(field)(path, options, target, origins.notes)


class Reader:
    """Reads one document into the part of a request at `root`, and collects its faults."""

    def __init__(self, source: document.Document, origins: Origins, root: Keys = ()) -> None:
        self._source, self._origins, self._root = source, origins, root
        self._faults: list[str] = []
        origins.locators.setdefault(root, source.place)

    def fill(self, *messages: Message) -> None:
        """Each key goes to the first of `messages` that has it."""
        if self._source.data is None:
            raise InputError(f"{self._source.path}: is empty; `wareopt example` prints files to start from")
        self._members(self._source.data, messages, (), None)
        if self._faults:
            raise InputError(*self._faults)

    def _members(self, data: Any, messages: Sequence[Message], keys: Keys, unit: Units) -> None:
        fields = {name: (m, f) for m in reversed(messages) for name, f in m.DESCRIPTOR.fields_by_name.items()}
        if not isinstance(data, dict):
            found = "a list" if isinstance(data, list) else "nothing" if data in (None, Blank) else quoted(data)
            self._fault(keys, f"must be keys and values ({', '.join(fields)}), not {found}")
            return
        given: dict[str, str] = {}
        for key, value in data.items():
            name = key if key in fields else next((name for name in fields if spelling(name) == spelling(key)), None)
            if name is None:
                hint = "put a space after the colon" if ":" in key else suggestion(key, fields)
                self._fault(keys, f"unknown key {quoted(key)}; {hint}", at=(*keys, key))
                continue
            message, field = fields[name]
            if value is None or (value is Blank and (field.message_type or _is_repeated(field))):
                continue
            rival = field.containing_oneof.name if field.containing_oneof else name
            if rival in given:
                self._fault(keys, f"give {given[rival]} or {key}, not both", at=(*keys, key))
                continue
            given[rival] = key
            self._field(value, message, field, (*keys, name), units_of(field, unit))

    def _field(self, value: Any, message: Message, field: Any, keys: Keys, unit: Units) -> None:
        target = getattr(message, field.name)
        if self._source.keys:
            self._note_addition(message, field, keys)
        if references.names_a_file(value, field):
            self._referenced(value, target, field, keys)
        elif field.message_type and field.message_type.GetOptions().map_entry:
            self._map(value, target, field.message_type, keys, unit)
        elif _is_repeated(field):
            self._list(value if isinstance(value, list) else [value], target, field, keys, unit)
        elif field.message_type:
            self._message(value, target, keys, unit)
        elif (converted := self._scalar(value, field, keys, unit)) is not None:
            setattr(message, field.name, converted)

    def _note_addition(self, message: Message, field: Any, keys: Keys) -> None:
        """A part of a file may add to what the rest has given, but not change it."""
        is_leaf = _is_repeated(field) or not field.message_type
        rivals = {other.name for other in (field.containing_oneof.fields if field.containing_oneof else [field])}
        if any(given.name in rivals and (is_leaf or given.name != field.name) for given, _ in message.ListFields()):
            self._fault(keys, f"is given both under `{EVALUATE_ONLY}` and outside it; keep one")
        if is_leaf:
            self._origins.locators[keys] = lambda rest: self._source.place(keys + rest)

    def _referenced(self, value: Any, target: Any, field: Any, keys: Keys) -> None:
        try:
            path, options = references.resolve(value, self._source.path.parent)
        except ValueError as error:
            self._fault(keys, str(error))
        else:
            read_into(path, options, target, field, self._origins, self._root + keys)

    def _message(self, value: Any, message: Message, keys: Keys, unit: Units) -> None:
        message.SetInParent()
        if message.DESCRIPTOR.name == "Distribution" and isinstance(value, str | int | float):
            self._field(value, message, message.DESCRIPTOR.fields_by_name["constant"], keys, unit)
        else:
            self._members(value, [message], keys, unit)

    def _list(self, values: list[Any], target: Any, field: Any, keys: Keys, unit: Units) -> None:
        if field.message_type:
            for index, value in enumerate(values):
                self._message(value, target.add(), (*keys, index), unit)
        elif field.cpp_type == field.CPPTYPE_DOUBLE and (numbers := _plain_numbers(values)) is not None:
            target.extend(numbers)
        else:
            converted = [self._scalar(value, field, (*keys, index), unit) for index, value in enumerate(values)]
            target.extend([value for value in converted if value is not None])

    def _map(self, data: Any, target: Any, entry: Any, keys: Keys, unit: Units) -> None:
        if not isinstance(data, dict):
            self._fault(keys, "must be names with a value each, such as {name: 5}")
            return
        key_field, value_field = entry.fields
        for written, value in data.items():
            if (key := self._scalar(written, key_field, (*keys, written), None)) is None:
                continue
            if value_field.message_type:
                self._message(value, target[key], (*keys, written), unit)
            elif (converted := self._scalar(value, value_field, (*keys, written), unit)) is not None:
                target[key] = converted

    def _scalar(self, value: Any, field: Any, keys: Keys, unit: Units) -> Any:
        try:
            return scalar(value, field, unit)
        except ValueError as error:
            self._fault(keys, str(error))
            return None

    def _fault(self, keys: Keys, description: str, at: Keys | None = None) -> None:
        parts = self._source.place(at or keys), field_path(self._root + keys), description
        self._faults.append(": ".join(filter(None, parts)))
        if len(self._faults) >= MAX_FAULTS:
            raise InputError(*self._faults)


def _is_repeated(field: Any) -> bool:
    # Older protobuf runtimes have only `label`, and newer ones only `is_repeated`.
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def _plain_numbers(values: list[Any]) -> list[float] | None:
    """The quick way through a long column, when no value has a unit or a fault."""
    try:
        return None if bool in set(map(type, values)) else list(map(float, values))
    except (ValueError, TypeError, OverflowError):
        return None
