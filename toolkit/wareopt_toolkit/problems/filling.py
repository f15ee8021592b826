"""Fills a message from a document. The message's descriptor is the only schema."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from wareopt_toolkit.errors import FieldFault, InputError, quoted, suggestion
from wareopt_toolkit.problems import document, references, yaml_data
from wareopt_toolkit.problems.changes import field_named, spots
from wareopt_toolkit.problems.document import Document, Keys, spelling
from wareopt_toolkit.problems.origins import Origins, field_path, path_keys
from wareopt_toolkit.problems.scalars import Units, described, is_map, is_repeated, rivals, scalar, units_of
from wareopt_toolkit.problems.yaml_data import Blank
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.source import Source

MAX_FAULTS = 20


def read_into(
    source: Source, options: TableOptions, target: Any, field: Any, origins: Origins, keys: Keys, model: Any = None
) -> None:
    """Fill one field of a request from a table; or, if it is a single message, from its own YAML or JSON."""
    origins.files += source.files + options.files()
    if isinstance(target, Message) and [path.suffix.lower() in document.SUFFIXES for path in source.files] == [True]:
        reader = Reader([target], origins, keys)
        reader.take(document.load(source.files[0], origins.notes))
        reader.finish()
        return
    notes: list[str] = []
    try:
        origins.locators[keys] = references.table_reader(field, model)(source, options, target, notes)
    finally:
        origins.add(notes)


class Reader:
    """Reads documents into the part of a request at `root`, and collects their faults.

    Each key goes to the first of `messages` that has it.
    """

    def __init__(self, messages: Sequence[Message], origins: Origins, root: Keys = ()) -> None:
        self._messages, self._origins, self._root = messages, origins, root
        self._source = Document(None, "", None)
        self._top = messages[0]
        """The message that the value in hand goes into."""
        self._faults: list[str] = []
        self._tables: list[references.NamedTable] = []

    def take(self, source: Document, only: Message | None = None) -> None:
        if source.data is None:
            raise InputError(f"{source.name}: is empty; `wareopt example` prints files to start from")
        self._source = source
        self._origins.locators.setdefault(self._root, source.place)
        self._members(source.data, self._messages if only is None else [only], (), None)

    def finish(self, changes: Mapping[str, Any] | None = None) -> None:
        """Reads the tables. Changes come before that, unless they are to a table's rows."""
        new_values = Document(self._source.path, "", changes)
        paths = {path: path_keys(path) or (path,) for path in changes or ()}
        in_rows = [p for p, keys in paths.items() if any(t.holds(keys[:-1]) for t in self._tables if keys[1:])]
        for batch in ([path for path in paths if path not in in_rows], in_rows):
            for path in batch:
                self._source = new_values
                self._change(path, paths[path], new_values.data[path])
            self._read_tables()

    def _change(self, path: str, keys: Keys, written: Any) -> None:
        self._top = next((message for message in self._messages if field_named(message, keys[0])), self._messages[0])
        try:
            found = list(spots(self._top, keys))
        except ValueError as error:
            self._fault((path,), str(error))
            return
        is_yaml = isinstance(written, str) and (written == "null" or written.startswith(("[", "{")))
        for spot in reversed(found):
            self._tables = [
                t for t in self._tables if not (t.holds(spot.keys) or t.keys[: len(spot.keys)] == spot.keys)
            ]
            self._replace(yaml_data.parse(Path(path), written) if is_yaml else written, *spot)

    def _replace(self, value: Any, message: Message, field: Any, entry: Any, keys: Keys, unit: Units) -> None:
        self._origins.locators[keys] = lambda _: ""
        target = getattr(message, field.name)
        if entry is None:
            message.ClearField(field.name)
            if value is not None:
                self._field(value, message, field, keys, unit)
        elif value is None:
            target.pop(entry, None) if is_map(field) else target.pop(entry)
        elif is_map(field):
            self._map({entry: value}, target, field.message_type, keys[:-1], unit)
        elif field.message_type:
            target[entry].Clear()
            self._message(value, target[entry], keys, unit)
        elif (converted := self._scalar(value, field, keys, unit)) is not None:
            target[entry] = converted

    def _members(self, data: Any, messages: Sequence[Message], keys: Keys, unit: Units) -> None:
        fields = {name: (m, f) for m in reversed(messages) for name, f in m.DESCRIPTOR.fields_by_name.items()}
        if not isinstance(data, dict):
            self._fault(keys, f"must be keys and values ({', '.join(fields)}), not {described(data)}")
            return
        given: dict[str, str] = {}
        for key, value in data.items():
            name = key if key in fields else next((name for name in fields if spelling(name) == spelling(key)), None)
            if name is None:
                hint = "put a space after the colon" if ":" in key else suggestion(key, fields)
                self._fault(keys, f"unknown key {quoted(key)}; {hint}", at=(*keys, key))
                continue
            message, field = fields[name]
            if value is None or (value is Blank and (field.message_type or is_repeated(field))):
                continue
            rival = field.containing_oneof.name if field.containing_oneof else name
            if rival in given:
                self._fault(keys, f"give {given[rival]} or {key}, not both", at=(*keys, key))
                continue
            given[rival], self._top = key, self._top if keys else message
            self._field(value, message, field, (*keys, name), units_of(field, unit))

    def _field(self, value: Any, message: Message, field: Any, keys: Keys, unit: Units) -> None:
        target = getattr(message, field.name)
        if self._source.keys:
            self._note_addition(message, field, keys)
        if references.names_a_table(value, field):
            self._tables.append(
                references.NamedTable(value, target, field, keys, self._source, getattr(self._top, str(keys[0])))
            )
        elif is_map(field):
            self._map(value, target, field.message_type, keys, unit)
        elif is_repeated(field):
            self._list(value if isinstance(value, list) else [value], target, field, keys, unit)
        elif field.message_type:
            self._message(value, target, keys, unit)
        elif (converted := self._scalar(value, field, keys, unit)) is not None:
            setattr(message, field.name, converted)

    def _note_addition(self, message: Message, field: Any, keys: Keys) -> None:
        """A part of a file may add to what the rest has given, but not change it."""
        is_leaf = is_repeated(field) or not field.message_type
        given = {other.name for other, _ in message.ListFields()} & (
            rivals(field) - ({field.name} if not is_leaf else set())
        )
        if given or any(table.holds(keys) for table in self._tables):
            self._fault(keys, f"is given both under `{self._source.keys[0]}` and outside it; keep one")
        if is_leaf:
            self._origins.locators[keys] = lambda rest: self._source.place(keys + rest)

    def _read_tables(self) -> None:
        tables, self._tables = sorted(self._tables, key=lambda table: references.turn(table.field)), []
        for value, target, field, keys, named_in, model in tables:
            self._source = named_in
            try:
                source, options = references.resolve(value, field, self._source.folder)
            except ValueError as error:
                self._fault(keys, str(error))
                continue
            if not self._faults:
                read_into(source, options, target, field, self._origins, self._root + keys, model)
        if self._faults:
            raise InputError(*self._faults)

    def _message(self, value: Any, message: Message, keys: Keys, unit: Units) -> None:
        message.SetInParent()
        if isinstance(value, Message) and value.DESCRIPTOR is message.DESCRIPTOR:
            message.MergeFrom(value)
        elif message.DESCRIPTOR.name == "Distribution" and isinstance(value, str | int | float):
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
        self._faults.append(FieldFault(self._source.place(at or keys), field_path(self._root + keys), description))
        if len(self._faults) >= MAX_FAULTS:
            raise InputError(*self._faults)


def _plain_numbers(values: list[Any]) -> list[float] | None:
    """The quick way through a long column, when no value has a unit or a fault."""
    try:
        return None if bool in set(map(type, values)) else list(map(float, values))
    except (ValueError, TypeError, OverflowError):
        return None
