"""`/openapi.json`: the routes, described by the messages that the server has loaded and by their comments."""

from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any

from google.rpc import code_pb2, status_pb2

from wareopt_server.transports.openapi.comments import comment_on, short_name
from wareopt_server.transports.openapi.schemas import Schema, components, field_schema, message_schema, reference
from wareopt_server.transports.routes import CALL_ID_HEADER, HTTP_CODES, JSON_LINES, LONGEST_TIMEOUT_S, ROUTES

_INTRODUCTION = (
    "Tells a warehouse what to build and whom to schedule. Units are in the names: `_s` is seconds, `_m` metres and "
    "`_kg` kilograms. A field that is left out takes its default, and an unknown one is refused. Later releases may "
    "add fields and enum values to responses."
)
_NOT_OFFERED = ("name", "return_partial_success")
"""Fields of the requests about operations: the path gives the one, and the other is not implemented."""
_ERRORS = {
    code_pb2.INVALID_ARGUMENT: "Bad input, or input past a fixed limit. `details` lists every fault.",
    code_pb2.UNAUTHENTICATED: "No token, or a wrong one.",
    code_pb2.PERMISSION_DENIED: "A web page's call to a server without authentication.",
    code_pb2.NOT_FOUND: "No such operation.",
    code_pb2.ALREADY_EXISTS: "The `request_id` was used for a different request.",
    code_pb2.RESOURCE_EXHAUSTED: "The server is busy. Try again after `Retry-After` seconds.",
    code_pb2.INTERNAL: "A bug. The call's id finds it in the server's log.",
    code_pb2.UNAVAILABLE: "No workers, no database, or the server is shutting down. Try again.",
    code_pb2.DEADLINE_EXCEEDED: "`timeout_s` has passed.",
}
_ID = {
    "name": "id",
    "in": "path",
    "required": True,
    "description": "What follows `operations/` in the operation's name.",
    "schema": {"type": "string", "pattern": "^[0-9a-f]{32}$"},
}
_TIMEOUT = {
    "name": "timeout_s",
    "in": "query",
    "description": "The call's deadline, in seconds. As it nears, Optimize returns the best so far. Default: none.",
    "schema": {"type": "number", "exclusiveMinimum": 0, "maximum": LONGEST_TIMEOUT_S},
}
_CALL_ID = {
    CALL_ID_HEADER: {"description": "Finds the call in the log.", "required": True, "schema": {"type": "string"}}
}


def document(methods: Sequence[Any], health_names: Iterable[str]) -> Schema:
    """`methods` are descriptors."""
    paths: dict[str, Schema] = {}
    for method in methods:
        verb, path = ROUTES[method.name]
        paths.setdefault(path, {})[verb.lower()] = _operation(method, verb, path)
    status = status_pb2.Status.DESCRIPTOR
    bodies = [method.input_type for method in methods if _is_whole_in_the_body(method)]
    errors = {code_pb2.Code.Name(code): _response(meaning, reference(status)) for code, meaning in _ERRORS.items()}
    return {
        "openapi": "3.1.0",
        "info": {"title": "wareopt", "version": version("wareopt"), "description": _INTRODUCTION},
        "servers": [{"url": "/"}],
        "security": [{}, {"token": []}],
        "paths": {**paths, "/healthz": {"get": _health(health_names)}},
        "components": {
            "schemas": components(bodies, [status, *(method.output_type for method in methods)]),
            "responses": errors,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _is_whole_in_the_body(method: Any) -> bool:
    return "name" not in method.input_type.fields_by_name


def _operation(method: Any, verb: str, path: str) -> Schema:
    description, request = comment_on(short_name(method)), method.input_type
    offered = [field for field in request.fields if field.name not in _NOT_OFFERED]
    in_query = [{"name": f.name, "in": "query", "schema": field_schema(f)} for f in offered if verb != "POST"]
    operation = {
        "operationId": method.name,
        "summary": description.partition(". ")[0].removesuffix("."),
        "description": description,
        "parameters": [*([_ID] if "{id}" in path else []), *in_query, _TIMEOUT],
        "responses": {"200": _answer(method), **_failures(method, path)},
    }
    if verb == "POST" and offered:
        whole = _is_whole_in_the_body(method)
        schema = reference(request) if whole else message_schema(request, without=_NOT_OFFERED)
        operation["requestBody"] = {"required": whole, "content": {"application/json": {"schema": schema}}}
    return operation


def _answer(method: Any) -> Schema:
    if method.server_streaming:
        meaning = 'One such object a line. If the server must break off, the last holds only `{"error": Status}`.'
        return _response(meaning, reference(method.output_type), JSON_LINES)
    return _response(comment_on(short_name(method.output_type)) or "Done.", reference(method.output_type))


def _failures(method: Any, path: str) -> Schema:
    possible = {code_pb2.NOT_FOUND: "{id}" in path, code_pb2.ALREADY_EXISTS: method.name == "StartOptimize"}
    return {
        str(HTTP_CODES[code]): {"$ref": f"#/components/responses/{code_pb2.Code.Name(code)}"}
        for code in _ERRORS
        if possible.get(code, True)
    }


def _response(description: str, schema: Schema, media_type: str = "application/json") -> Schema:
    return {"description": description, "headers": _CALL_ID, "content": {media_type: {"schema": schema}}}


def _health(names: Iterable[str]) -> Schema:
    state = {"status": {"type": "string", "enum": ["SERVING", "NOT_SERVING"]}, "reason": {"type": "string"}}
    content = {"application/json": {"schema": {"type": "object", "required": ["status"], "properties": state}}}
    return {
        "operationId": "CheckHealth",
        "summary": "Says whether the server should be sent calls",
        "security": [{}],
        "parameters": [{"name": "service", "in": "query", "schema": {"type": "string", "enum": list(names)}}],
        "responses": {
            "200": {"description": "It should.", "content": content},
            "400": {"$ref": "#/components/responses/INVALID_ARGUMENT"},
            "503": {"description": "It should not, for this reason.", "content": content},
        },
    }
