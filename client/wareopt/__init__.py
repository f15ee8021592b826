"""The Python SDK for wareopt. The messages are in `wareopt.v1`."""

from wareopt._client import AsyncClient, Client
from wareopt._errors import BadRequestError, FieldViolation, ServiceError

__all__ = ["AsyncClient", "BadRequestError", "Client", "FieldViolation", "ServiceError"]
