"""Messages as JSON Schema, in the form in which the server writes them. It also reads proto JSON's other forms."""

from collections.abc import Collection, Iterable
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.rpc.error_details_pb2 import BadRequest, RequestInfo, RetryInfo

from wareopt.v1.service_pb2 import OptimizeResponse, Progress
from wareopt_server.transports.openapi.comments import comment_on, short_name

Schema = dict[str, Any]

_SCALARS: dict[int, Schema] = {
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32", "minimum": -(2**31), "maximum": 2**31 - 1},
    FieldDescriptor.TYPE_INT64: {"type": "string", "format": "int64", "pattern": "^-?[0-9]{1,19}$"},
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.TYPE_STRING: {"type": "string"},
}
_WRITTEN_AS_TEXT: dict[str, Schema] = {
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    "google.protobuf.Duration": {"type": "string", "pattern": r"^[0-9]{1,11}(\.[0-9]{1,9})?s$"},
}
_PACKED: dict[str, list[Any]] = {
    "google.longrunning.Operation.metadata": [Progress.DESCRIPTOR],
    "google.longrunning.Operation.response": [OptimizeResponse.DESCRIPTOR],
    "google.rpc.Status.details": [BadRequest.DESCRIPTOR, RetryInfo.DESCRIPTOR, RequestInfo.DESCRIPTOR],
}
"""What each field of type Any holds here."""
_NOT_FINITE = ("Infinity", "NaN")
"""JSON has no such numbers, so they are strings. Only fields whose comments give them a meaning take them."""


def reference(descriptor: Any) -> Schema:
    return {"$ref": f"#/components/schemas/{short_name(descriptor)}"}


def components(requests: Iterable[Any], responses: Iterable[Any]) -> dict[str, Schema]:
    """Of these messages and all that they hold."""
    sent, schemas = _reachable(requests), {}
    for message in _reachable([*sent, *responses]):
        schemas[short_name(message)] = message_schema(message, always_whole=message not in sent)
        schemas |= {short_name(field.enum_type): _enum(field.enum_type) for field in message.fields if field.enum_type}
    return dict(sorted(schemas.items()))


def message_schema(message: Any, *, always_whole: bool = False, without: Collection[str] = ()) -> Schema:
    """A response has every field that cannot be absent, even at its default."""
    fields = [field for field in message.fields if field.name not in without]
    properties = {field.name: field_schema(field) for field in fields}
    if any(message in kinds for kinds in _PACKED.values()):
        packed = {"const": f"type.googleapis.com/{message.full_name}", "description": "In an Operation or a Status."}
        properties["@type"] = {"type": "string", **packed}
    rivals = {field.name: names for field in fields if (names := _rivals(field))}
    parts = {
        "description": comment_on(short_name(message)),
        "required": [field.name for field in fields if always_whole and not field.has_presence],
        "dependentSchemas": {name: {"properties": dict.fromkeys(names, False)} for name, names in rivals.items()},
    }
    return {"type": "object", **{key: part for key, part in parts.items() if part}, "properties": properties}


def field_schema(field: Any) -> Schema:
    if _is_map(field):
        schema = {"type": "object", "additionalProperties": _value(field.message_type.fields_by_name["value"])}
    else:
        schema = {"type": "array", "items": _value(field)} if _is_list(field) else _value(field)
    rivals = f" Not together with {', '.join(f'`{name}`' for name in _rivals(field))}." if _rivals(field) else ""
    description = (comment_on(short_name(field)) + rivals).strip()
    return {**schema, "description": description} if description else schema


def _value(field: Any) -> Schema:
    if field.enum_type:
        return reference(field.enum_type)
    if kinds := _held_by(field):
        return reference(kinds[0]) if len(kinds) == 1 else {"anyOf": [reference(kind) for kind in kinds]}
    if field.message_type:
        return _WRITTEN_AS_TEXT[field.message_type.full_name]
    said = comment_on(short_name(field)) + comment_on(short_name(field.containing_type))
    words = [word for word in _NOT_FINITE if word in said and field.type == field.TYPE_DOUBLE]
    return {"anyOf": [_SCALARS[field.type], {"type": "string", "enum": words}]} if words else _SCALARS[field.type]


def _enum(enum: Any) -> Schema:
    name, values = short_name(enum), [value.name for value in enum.values]
    meanings = "".join(f"\n- `{value}`: {comment_on(f'{name}.{value}')}" for value in values)
    return {"type": "string", "enum": values, "description": f"{comment_on(name)}\n{meanings}"}


def _reachable(roots: Iterable[Any]) -> list[Any]:
    messages = list(dict.fromkeys(roots))
    for message in messages:
        inner = dict.fromkeys(kind for field in message.fields for kind in _held_by(field))
        messages.extend([kind for kind in inner if kind not in messages])
    return messages


def _held_by(field: Any) -> list[Any]:
    """The messages in a field that have a schema of their own."""
    if _is_map(field):
        return _held_by(field.message_type.fields_by_name["value"])
    if not field.message_type or field.message_type.full_name in _WRITTEN_AS_TEXT:
        return []
    return _PACKED.get(field.full_name, [field.message_type])


def _rivals(field: Any) -> list[str]:
    return [other.name for other in field.containing_oneof.fields if other != field] if field.containing_oneof else []


def _is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _is_list(field: Any) -> bool:
    """Older releases of protobuf have only `label`, and newer ones only `is_repeated`."""
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)
