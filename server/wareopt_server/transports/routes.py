"""Where each call is found over HTTP."""

from typing import NamedTuple

from google.rpc import code_pb2

LONGEST_TIMEOUT_S = 1_000_000
CALL_ID_HEADER = "wareopt-call-id"
JSON_LINES = "application/x-ndjson"


class CallRoute(NamedTuple):
    verb: str
    path: str


ROUTES = {
    "Evaluate": CallRoute("POST", "/v1/evaluate"),
    "Optimize": CallRoute("POST", "/v1/optimize"),
    "Calibrate": CallRoute("POST", "/v1/calibrate"),
    "StartOptimize": CallRoute("POST", "/v1/operations"),
    "ListOperations": CallRoute("GET", "/v1/operations"),
    "GetOperation": CallRoute("GET", "/v1/operations/{id}"),
    "DeleteOperation": CallRoute("DELETE", "/v1/operations/{id}"),
    "WatchOperation": CallRoute("GET", "/v1/operations/{id}:watch"),
    "WaitOperation": CallRoute("POST", "/v1/operations/{id}:wait"),
    "CancelOperation": CallRoute("POST", "/v1/operations/{id}:cancel"),
}

HTTP_CODES = {
    code_pb2.INVALID_ARGUMENT: 400,
    code_pb2.UNAUTHENTICATED: 401,
    code_pb2.PERMISSION_DENIED: 403,
    code_pb2.NOT_FOUND: 404,
    code_pb2.ALREADY_EXISTS: 409,
    code_pb2.RESOURCE_EXHAUSTED: 429,
    code_pb2.CANCELLED: 499,
    code_pb2.INTERNAL: 500,
    code_pb2.UNIMPLEMENTED: 501,
    code_pb2.UNAVAILABLE: 503,
    code_pb2.DEADLINE_EXCEEDED: 504,
}
