"""Finds the fields that a path such as `shift.roster[0].end` names in a request, to change them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from google.protobuf.message import Message

from wareopt_toolkit.errors import quoted, suggestion
from wareopt_toolkit.problems.document import Keys, spelling
from wareopt_toolkit.problems.scalars import Units, is_map, is_repeated, units_of

EVERY_ENTRY = "*"


class Spot(NamedTuple):
    message: Message
    field: Any
    entry: int | str | None
    """One entry of the list or map, or None for the whole field."""
    keys: Keys
    unit: Units


def field_named(message: Message, key: str | int) -> Any:
    return next((field for field in message.DESCRIPTOR.fields if spelling(field.name) == spelling(str(key))), None)


def spots(message: Message, path: Keys, keys: Keys = (), unit: Units = None) -> Iterator[Spot]:
    """Raises ValueError if the path leads nowhere."""
    key, rest = path[0], path[1:]
    if (field := field_named(message, key)) is None:
        raise ValueError(f"unknown key {quoted(key)}; {suggestion(str(key), message.DESCRIPTOR.fields_by_name)}")
    keys, unit, value = (*keys, field.name), units_of(field, unit), getattr(message, field.name)
    if not rest:
        yield Spot(message, field, None, keys, unit)
    elif is_repeated(field):
        for entry in _entries(field, value, rest[0]):
            if not rest[1:]:
                yield Spot(message, field, entry, (*keys, entry), unit)
            elif isinstance(value[entry], Message):
                yield from spots(value[entry], rest[1:], (*keys, entry), unit)
            else:
                raise ValueError(f"an entry of {field.name} is a single value, with no {quoted(rest[1])} in it")
    elif field.message_type:
        _refuse_another_model(message, field)
        yield from spots(value, rest, keys, unit)
    else:
        raise ValueError(f"{field.name} is a single value, with no {quoted(rest[0])} in it")


def _refuse_another_model(message: Message, field: Any) -> None:
    """Setting one part of a rival would wipe out what is there, and leave half of something else."""
    chosen = message.WhichOneof(field.containing_oneof.name) if field.containing_oneof else None
    if chosen not in (None, field.name):
        raise ValueError(f"the problem has {chosen} here, not {field.name}")


def _entries(field: Any, entries: Any, key: str | int) -> list[Any]:
    if key == EVERY_ENTRY and len(entries):
        return list(entries) if is_map(field) else list(range(len(entries)))
    if is_map(field):
        return [str(key)]
    if not len(entries):
        raise ValueError(f"the problem has no {field.name}")
    if isinstance(key, int) and key < len(entries):
        return [key]
    names = [getattr(entry, "name", "") or getattr(entry, "id", "") for entry in entries]
    if key in names:
        return [index for index, name in enumerate(names) if name == key]
    by_name = f", or a name such as [{names[0]}]" if names[0] else ""
    raise ValueError(f"{field.name} has no entry {quoted(key)}; write [0] to [{len(entries) - 1}], [*]{by_name}")
