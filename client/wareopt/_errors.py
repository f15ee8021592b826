"""What a failed call raises."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import grpc
from google.rpc import error_details_pb2, status_pb2

_CODES = {code.value[0]: code for code in grpc.StatusCode}


class FieldViolation(NamedTuple):
    """One fault in a request."""

    field: str
    """Its path, such as `rack.bays[0].count`."""
    description: str


class ServiceError(Exception):
    """A call or an operation failed."""

    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN
    call_id: str | None = None
    """Finds the call in the server's log. None if the server did not answer."""


class BadRequestError(ServiceError):
    """The request was refused. `violations` lists its faults."""

    code = grpc.StatusCode.INVALID_ARGUMENT

    def __init__(self, message: str, violations: Iterable[FieldViolation] = ()) -> None:
        super().__init__(message)
        self.violations = list(violations)


class BusyError(ServiceError):
    """The server is at one of its limits. Try again after `retry_after_s` seconds."""

    code = grpc.StatusCode.RESOURCE_EXHAUSTED
    retry_after_s: float = 0.0


class UnavailableError(ServiceError):
    """The server, its workers or its database cannot be reached."""

    code = grpc.StatusCode.UNAVAILABLE


class NotFoundError(ServiceError):
    """The caller has no operation of that name."""

    code = grpc.StatusCode.NOT_FOUND


class CancelledError(ServiceError):
    """The operation or the call was cancelled."""

    code = grpc.StatusCode.CANCELLED


def from_rpc_error(error: grpc.RpcError) -> ServiceError:
    trailers: Any = error.trailing_metadata()
    for key, value in trailers or ():
        if key == "grpc-status-details-bin":
            return from_status(status_pb2.Status.FromString(value))
    message = error.details() or ""
    if error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in message:
        return BadRequestError(f"the request is too large: {message}")  # gRPC itself refused it; waiting cannot help.
    if error.code() == grpc.StatusCode.CANCELLED and message == "CANCELLED":  # In gRPC's own words, from the server.
        return UnavailableError("the server is shutting down; call again")
    return from_status(status_pb2.Status(code=error.code().value[0], message=message))


def from_status(status: status_pb2.Status) -> ServiceError:
    faults, retry, call = error_details_pb2.BadRequest(), error_details_pb2.RetryInfo(), error_details_pb2.RequestInfo()
    for detail in status.details:
        for known in (faults, retry, call):
            detail.Unpack(known)
    code = _CODES.get(status.code, grpc.StatusCode.UNKNOWN)
    kinds = (BadRequestError, BusyError, UnavailableError, NotFoundError, CancelledError)
    error: ServiceError = next((kind for kind in kinds if kind.code == code), ServiceError)(status.message)
    error.code, error.call_id = code, call.request_id or None
    if isinstance(error, BadRequestError):
        error.violations = [FieldViolation(fault.field, fault.description) for fault in faults.field_violations]
    if isinstance(error, BusyError):
        error.retry_after_s = retry.retry_delay.ToNanoseconds() / 1e9
    return error
