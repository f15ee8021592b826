"""A stored search, as the SDK shows it."""

import uuid

from google.longrunning import operations_pb2

from wareopt._errors import ServiceError, from_status
from wareopt._messages import Fields, as_message
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse, Progress


class Operation:
    """An operation as it stood when the server sent it."""

    def __init__(self, message: operations_pb2.Operation) -> None:
        self.message = message
        """The `google.longrunning.Operation` itself."""
        self.name: str = message.name
        self.done: bool = message.done
        self.progress = Progress.FromString(message.metadata.value)
        self.error: ServiceError | None = from_status(message.error) if message.HasField("error") else None
        """Why it ended without an answer: a `CancelledError` if it was cancelled."""

    @property
    def best(self) -> OptimizeResponse | None:
        """The answer if there is one, or else the best design so far, which is not confirmed on fresh streams."""
        if self.message.HasField("response"):
            return self.result()
        return self.progress.best if self.progress.HasField("best") else None

    def result(self) -> OptimizeResponse:
        """The answer. Raises `error` if there is one, and RuntimeError if the operation is not done."""
        if self.error:
            raise self.error
        if not self.done:
            raise RuntimeError(f"{self.name} is not done; call wait_operation first")
        return OptimizeResponse.FromString(self.message.response.value)

    def __repr__(self) -> str:
        return f"<Operation {self.name}: {self.progress.stage}>"


def start_request(request: OptimizeRequest | Fields) -> OptimizeRequest:
    """The request with a `request_id`, so that sending it again cannot start a second search."""
    message = as_message(request, OptimizeRequest)
    if message.request_id:
        return message
    named = OptimizeRequest(request_id=str(uuid.uuid4()))
    named.MergeFrom(message)
    return named


def list_request(done: bool | None) -> operations_pb2.ListOperationsRequest:
    return operations_pb2.ListOperationsRequest(filter="" if done is None else f"done={str(done).lower()}")
