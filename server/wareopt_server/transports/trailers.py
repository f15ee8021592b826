"""Fits an error into gRPC's trailers. Past 8 KiB of them, a client drops the error and reports one of its own."""

from google.rpc import error_details_pb2, status_pb2

_MAX_TRAILER_BYTES = 7400
_MAX_MESSAGE_BYTES = 1000
_DESCRIPTION_LENGTHS = (400, 160, 120, 80, 60, 40, 20)


def fit_in_trailers(status: status_pb2.Status) -> status_pb2.Status:
    """Shorten the message, then the faults' descriptions. Only if that is not enough are the last faults left out."""
    fitted = status_pb2.Status(code=status.code, message=status.message, details=status.details)
    while _escaped_size(fitted.message) > _MAX_MESSAGE_BYTES:
        fitted.message = _shortened(fitted.message, min(len(fitted.message) * 9 // 10, _MAX_MESSAGE_BYTES))
    faults = error_details_pb2.BadRequest()
    for detail in fitted.details:
        if detail.Unpack(faults):
            lengths = iter(_DESCRIPTION_LENGTHS)
            while _trailer_size(fitted) > _MAX_TRAILER_BYTES:
                _trim(faults, next(lengths, None))
                detail.Pack(faults)
    return fitted


def _trim(faults: error_details_pb2.BadRequest, length: int | None) -> None:
    if length is None:
        del faults.field_violations[-1]
        return
    for fault in faults.field_violations:
        fault.description = _shortened(fault.description, length)


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _trailer_size(status: status_pb2.Status) -> int:
    """The message travels twice: percent-encoded, and inside the status in base 64."""
    return _escaped_size(status.message) + int(status.ByteSize()) * 4 // 3


def _escaped_size(text: str) -> int:
    return sum(1 if 32 <= byte < 127 and byte != ord("%") else 3 for byte in text.encode())
