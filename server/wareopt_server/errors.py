"""Why a call failed, as a google.rpc.Status."""

from collections.abc import Sequence

from google.protobuf.message import Message
from google.rpc import code_pb2, error_details_pb2, status_pb2

from wareopt import BadRequestError
from wareopt_optimizers.runtime.faults import BadRequest
from wareopt_optimizers.runtime.pool import KillsWorkers, WorkersUnavailable

RETRY_AFTER_S = 1


class Refusal(Exception):
    """A failure whose message is meant for the caller."""

    def __init__(self, code: int, message: str, *details: Message) -> None:
        super().__init__(message)
        self.code = code
        self.details = details


def invalid(field: str, description: str) -> Refusal:
    return _bad_request([(field, description)])


def busy(reason: str) -> Refusal:
    retry = error_details_pb2.RetryInfo(retry_delay={"seconds": RETRY_AFTER_S})
    return Refusal(code_pb2.RESOURCE_EXHAUSTED, f"the server is busy: {reason}; try again shortly", retry)


def unavailable(reason: str) -> Refusal:
    return Refusal(code_pb2.UNAVAILABLE, reason)


def no_database() -> Refusal:
    return unavailable("the database of operations is not available")


def out_of_time() -> Refusal:
    return Refusal(code_pb2.DEADLINE_EXCEEDED, "the call ran out of time")


def too_large(limit_bytes: int) -> Refusal:
    return invalid("", f"is larger than this server's limit of {limit_bytes // 2**20} MiB; send a shorter log")


def too_many_entries(what: str, most: int) -> Refusal:
    return invalid("", f"has more than {most:,} {what} in it; send a smaller problem")


def no_such_operation() -> Refusal:
    return Refusal(code_pb2.NOT_FOUND, "name: you have no such operation; it may have been deleted or have expired")


def status_of(error: BaseException, call_id: str) -> status_pb2.Status:
    """What the caller may know of an error. Of one that nobody foresaw, that is the call id alone."""
    match error:
        case Refusal():
            refusal = error
        case BadRequest():
            refusal = _bad_request(error.faults)
        case BadRequestError():
            refusal = _bad_request(error.violations)
        case WorkersUnavailable():
            refusal = unavailable(str(error))
        case KillsWorkers():
            refusal = Refusal(code_pb2.INTERNAL, str(error))
        case _:
            refusal = Refusal(code_pb2.INTERNAL, f"internal error; the server's log has it under call id {call_id}")
    status = status_pb2.Status(code=refusal.code, message=str(refusal))
    for detail in (*refusal.details, error_details_pb2.RequestInfo(request_id=call_id)):
        status.details.add().Pack(detail)
    return status


def _bad_request(faults: Sequence[tuple[str, str]]) -> Refusal:
    message = "; ".join(f"{field or 'request'}: {description}" for field, description in faults)
    violations = [{"field": field, "description": description} for field, description in faults]
    return Refusal(code_pb2.INVALID_ARGUMENT, message, error_details_pb2.BadRequest(field_violations=violations))
