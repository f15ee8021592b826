"""What the contract says of each call, message, field and value. Generated code does not keep the comments."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

# How this service uses Google's messages.
_OF_GOOGLE_S = {
    "Operations.ListOperations": "Lists the caller's operations, newest first.",
    "Operations.GetOperation": "Gives an operation as it stands.",
    "Operations.DeleteOperation": "Forgets an operation, and stops its search if need be.",
    "Operations.WaitOperation": "Gives an operation once it is done, or as it stands when the time is up.",
    "Operations.CancelOperation": "Stops a search. Its operation ends as CANCELLED, and keeps the best design so far.",
    "Operation": "A stored search.",
    "Operation.name": "`operations/ID`.",
    "Operation.metadata": "How far it has come.",
    "Operation.done": "Whether it has ended, with `response` or with `error`.",
    "Operation.error": "Why it failed, or that it was cancelled.",
    "Operation.response": "What it found.",
    "ListOperationsRequest.filter": "`done=true` or `done=false`. Default: all.",
    "ListOperationsRequest.page_size": "At most so many, up to 200. Default 50.",
    "ListOperationsRequest.page_token": "The `next_page_token` of the page before, which had the same filter.",
    "ListOperationsResponse": "A page of operations.",
    "ListOperationsResponse.operations": "Newest first.",
    "ListOperationsResponse.next_page_token": "Empty on the last page.",
    "WaitOperationRequest.timeout": "How long to wait, such as `30s`. Default: ten minutes.",
    "Status": "Why a call or an operation failed.",
    "Status.code": "The gRPC status code, such as 3 for INVALID_ARGUMENT.",
    "Status.message": "What is wrong, and what would be right.",
    "Status.details": "Every fault of a bad request, when to try again, and the call's id in the server's log.",
}


def short_name(descriptor: Any) -> str:
    """Without its package."""
    file = descriptor.containing_service.file if hasattr(descriptor, "containing_service") else descriptor.file
    return str(descriptor.full_name.removeprefix(f"{file.package}."))


def comment_on(name: str) -> str:
    return _comments().get(name, "")


@cache
def _comments() -> dict[str, str]:
    """`make proto` writes the file."""
    return _OF_GOOGLE_S | json.loads((files(__package__) / "comments.json").read_bytes())  # type: ignore[no-any-return]
