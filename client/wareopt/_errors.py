"""What a failed call raises."""

from typing import Any, NamedTuple

import grpc
from google.rpc import error_details_pb2, status_pb2


class FieldViolation(NamedTuple):
    """One fault in a request."""

    field: str
    """Its path, such as `rack.bays[0].count`."""
    description: str


class ServiceError(Exception):
    """A call failed. `code` is its gRPC status."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code


class BadRequestError(ServiceError):
    """The request was refused before any work. `violations` lists every fault."""

    def __init__(self, message: str, violations: list[FieldViolation]) -> None:
        super().__init__(grpc.StatusCode.INVALID_ARGUMENT, message)
        self.violations = violations


def translated(error: grpc.RpcError) -> ServiceError:
    code, message = error.code(), error.details() or ""
    if code != grpc.StatusCode.INVALID_ARGUMENT:
        return ServiceError(code, message)
    faults = error_details_pb2.BadRequest()
    trailers: Any = error.trailing_metadata()
    for key, value in trailers or ():
        if key == "grpc-status-details-bin":
            for detail in status_pb2.Status.FromString(value).details:
                detail.Unpack(faults)
    return BadRequestError(message, [FieldViolation(v.field, v.description) for v in faults.field_violations])
