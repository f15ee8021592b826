"""Reads a problem, from a file, a dictionary or a message, into a request."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from google.protobuf.message import Message

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems import document
from wareopt_toolkit.problems.document import Document
from wareopt_toolkit.problems.filling import Reader
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.python_data import plain
from wareopt_toolkit.problems.yaml_data import Blank
from wareopt_toolkit.tables.source import is_frame

EVALUATE_ONLY = "evaluate"
"""The key for what Optimize must not see, such as bays to try that are not installed."""

Problem = str | os.PathLike[str] | Mapping[str, Any] | Message
"""A problem file, a dictionary like one, a request for either call, or a Rack, Station or Shift."""


def read_problem(
    problem: Problem,
    request: EvaluateRequest | OptimizeRequest,
    origins: Origins,
    changes: Mapping[str, Any] | None = None,
) -> None:
    """One problem serves both calls, so keys that only the other call takes are checked and left out.

    `changes` gives new values by path, such as {"shift.roster[0].end": "15:00"}.
    """
    twin = OptimizeRequest() if isinstance(request, EvaluateRequest) else EvaluateRequest()
    source = _document(problem, origins)
    extra = source.data.pop(EVALUATE_ONLY, None) if isinstance(source.data, dict) else None
    reader = Reader([request, twin], origins)
    reader.take(source)
    if extra is not None and extra is not Blank:
        reader.take(source.part(EVALUATE_ONLY, extra), only=request if isinstance(twin, OptimizeRequest) else twin)
    reader.finish(plain(changes))
    if request.WhichOneof("problem") is None:
        models = ", ".join(field.name for field in request.DESCRIPTOR.oneofs_by_name["problem"].fields)
        raise InputError(f"{source.name}: needs one of {models}; `wareopt example` prints files to start from")


def _document(problem: Problem, origins: Origins) -> Document:
    if isinstance(problem, str | os.PathLike):
        origins.files.append(Path(problem))
        return document.load(Path(problem), origins.notes)
    if isinstance(problem, EvaluateRequest | OptimizeRequest):
        return Document(None, "", {field.name: plain(value) for field, value in problem.ListFields()})
    for field in EvaluateRequest.DESCRIPTOR.oneofs_by_name["problem"].fields:
        if isinstance(problem, Message) and problem.DESCRIPTOR is field.message_type:
            return Document(None, "", {field.name: problem})
    if not isinstance(problem, Mapping):
        hint = "; `calibrate` makes one from a table" if is_frame(problem) else ""
        raise InputError(f"a problem is a file's name, a dictionary or a request, not {type(problem).__name__}{hint}")
    return Document(None, "", plain(problem))
