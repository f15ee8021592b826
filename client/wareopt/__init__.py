"""The Python SDK for wareopt. The messages are in `wareopt.v1`."""

from wareopt._async_client import AsyncClient
from wareopt._channel import Tls
from wareopt._client import Client
from wareopt._errors import (
    BadRequestError,
    BusyError,
    CancelledError,
    FieldViolation,
    NotFoundError,
    ServiceError,
    UnavailableError,
)
from wareopt._operation import Operation

__all__ = [
    "AsyncClient",
    "BadRequestError",
    "BusyError",
    "CancelledError",
    "Client",
    "FieldViolation",
    "NotFoundError",
    "Operation",
    "ServiceError",
    "Tls",
    "UnavailableError",
]
