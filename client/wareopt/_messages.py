"""Reads the proto JSON of a request, naming each fault by its path as the service does."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from wareopt._errors import BadRequestError, FieldViolation

Fields = Mapping[str, Any]
Request = TypeVar("Request", bound=Message)

_MAX_FAULTS = 50
_MAX_QUOTED = 60
# json_format is slow on a log's millions of entries. Values of these types need none of its conversions.
_PLAIN_TYPES: dict[int, set[type]] = {
    FieldDescriptor.TYPE_DOUBLE: {float, int},
    FieldDescriptor.TYPE_INT32: {int},
    FieldDescriptor.TYPE_STRING: {str},
}
_SLICE = 4096
_CONVERSION_ERRORS = (json_format.ParseError, ValueError, OverflowError, TypeError, SystemError)
_EXPECTED = {
    FieldDescriptor.TYPE_DOUBLE: "a number",
    FieldDescriptor.TYPE_INT32: "a whole number that fits in 32 bits",
    FieldDescriptor.TYPE_INT64: "a whole number that fits in 64 bits",
    FieldDescriptor.TYPE_STRING: "a string",
    FieldDescriptor.TYPE_BOOL: "true or false",
}


def as_message(request: Request | Fields, kind: type[Request]) -> Request:
    if isinstance(request, kind):
        return request
    if isinstance(request, Message):
        raise TypeError(f"expected {kind.__name__} or a dictionary, not {type(request).__name__}")
    message = kind()
    if faults := list(islice(_read_object(request, message, ""), _MAX_FAULTS)):
        raise BadRequestError(
            "; ".join(f"{field or 'request'}: {description}" for field, description in faults), faults
        )
    return message


def _read_object(values: object, message: Message, path: str) -> Iterator[FieldViolation]:
    if not isinstance(values, Mapping):
        yield FieldViolation(path, f"must be an object with fields, not {_quoted(values)}")
        return
    descriptor: Any = message.DESCRIPTOR
    given: dict[str, str] = {}
    for key, value in values.items():
        name = ascii(str(key)[:_MAX_QUOTED])[1:-1]
        field = descriptor.fields_by_name.get(name) or descriptor.fields_by_camelcase_name.get(name)
        place = f"{path}.{name}" if path else name
        if field is None:
            yield FieldViolation(place, _unknown(name, [known.name for known in descriptor.fields]))
        elif value is not None:
            rival = given.setdefault((field.containing_oneof or field).name, name)
            if rival == name:
                yield from _read_field(value, message, field, place)
            else:
                yield FieldViolation(place, f"cannot be given together with {rival}")


def _read_field(value: Any, message: Message, field: Any, path: str) -> Iterator[FieldViolation]:
    target, value = getattr(message, field.name), _without_numpy(value)
    if isinstance(target, Message) and target.DESCRIPTOR.file.package != "google.protobuf":
        target.SetInParent()
        yield from _read_object(value, target, path)
    elif not hasattr(target, "extend"):
        if not _set(message, field, value):
            yield _wrong_type(value, field, path)
    elif not isinstance(value, list | tuple):
        yield FieldViolation(path, f"must be a list, not {_quoted(value)}")
    elif field.message_type:
        for index, member in enumerate(value):
            yield from _read_object(member, target.add(), f"{path}[{index}]")
    else:
        yield from _read_column(value, message, field, path)


def _read_column(values: Any, message: Message, field: Any, path: str) -> Iterator[FieldViolation]:
    for start in range(0, len(values), _SLICE):
        members = values[start : start + _SLICE]
        if not (set(map(type, members)) <= _PLAIN_TYPES.get(field.type, set()) and _extend(message, field, members)):
            for index, member in enumerate(map(_without_numpy, members), start):
                if not _append(message, field, member):
                    yield _wrong_type(member, field, f"{path}[{index}]")


def _set(message: Message, field: Any, value: object) -> bool:
    if _would_be_misread(value, field):
        return False
    try:
        if _is_plain(value, field):
            setattr(message, field.name, value)
        else:
            json_format.ParseDict({field.name: value}, message)
    except _CONVERSION_ERRORS:
        return False
    return True


def _append(message: Message, field: Any, value: object) -> bool:
    if _is_plain(value, field):
        return _extend(message, field, [value])
    entry = type(message)()
    return _set(entry, field, [value]) and _extend(message, field, getattr(entry, field.name))


def _would_be_misread(value: object, field: Any) -> bool:
    """json_format takes true for 1.0, and 1.5 for an enum's value 1."""
    if isinstance(value, list):
        return any(_would_be_misread(member, field) for member in value)
    if isinstance(value, Mapping) and field.message_type and field.message_type.GetOptions().map_entry:
        return _would_be_misread(list(value.values()), field.message_type.fields_by_name["value"])
    if isinstance(value, bool):
        return bool(field.type != FieldDescriptor.TYPE_BOOL)
    return bool(field.enum_type) and isinstance(value, float) and not value.is_integer()


def _extend(message: Message, field: Any, members: Any) -> bool:
    column = getattr(message, field.name)
    length = len(column)
    try:
        column.extend(members)
    except _CONVERSION_ERRORS:
        del column[length:]
        return False
    return True


def _is_plain(value: object, field: Any) -> bool:
    return type(value) in _PLAIN_TYPES.get(field.type, ())


def _without_numpy(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _wrong_type(value: object, field: Any, path: str) -> FieldViolation:
    found = "" if isinstance(value, Mapping) else f", not {_quoted(value)}"
    return FieldViolation(path, f"must be {_expected(field)}{found}")


def _expected(field: Any) -> str:
    if field.enum_type:
        return f"one of {', '.join(known.name for known in field.enum_type.values[1:])}"
    if field.message_type and field.message_type.name == "Duration":
        return 'a duration such as "30s"'
    if field.message_type:
        return f"an object in which each value is {_expected(field.message_type.fields[-1])}"
    return _EXPECTED.get(field.type, "of the field's type")


def _unknown(name: str, known: list[str]) -> str:
    nearest = get_close_matches(name, known, n=1)
    return f"is not a field; did you mean {nearest[0]}?" if nearest else f"is not a field; there are {', '.join(known)}"


def _quoted(value: object) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "an object" if isinstance(value, Mapping) else "a list"
    text = ascii(value[:_MAX_QUOTED] if isinstance(value, str) else value)
    return text if len(text) <= _MAX_QUOTED else f"{text[:_MAX_QUOTED]}..."
