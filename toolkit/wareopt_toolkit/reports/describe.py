"""The way from a message to the folder that is named after its model.

A folder has a function for each kind of result (`evaluation`, `plan`, `calibration`), and may have `sheet`,
`sheets`, `calendar` and `ask_for_extras`.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_toolkit.reports import certainty
from wareopt_toolkit.reports.document import Document, Request, Response, Sheet
from wareopt_toolkit.reports.wording import Lengths


def prepare_request(request: Request) -> None:
    """Ask, in place, for the extras that a report draws. They do not change the answer."""
    kind, model = _kind_and_model(request)
    if model and kind == "problem" and hasattr(_folder(model), "ask_for_extras"):
        _folder(model).ask_for_extras(request)


def describe(request: Request | None, response: Response, *, inches: bool, notes: Sequence[str] = ()) -> Document:
    """`notes` are what the readers said of the input. They come first among the warnings."""
    kind, model = _kind_and_model(response)
    if not model:
        return Document("Nothing to show", "The response holds no result.", warnings=list(response.warnings))
    document: Document = getattr(_folder(model), kind)(_problem(request, model), response, Lengths(inches))
    if isinstance(response, EvaluateResponse) and response.HasField("meets_goal"):
        document.verdict = "met" if response.meets_goal and document.verdict != "missed" else "missed"
        document.answer = f"{certainty.goal_verdict(response)} {document.answer}"
    document.warnings = [*notes, *(document.warnings or response.warnings)]
    document.tables = [table for table in document.tables if table.rows]
    return document


def sheet(request: Request | None, response: Response, *, inches: bool) -> Sheet:
    """The design as a header and rows, or no rows where the result has none."""
    return _of_the_design("sheet", request, response, Lengths(inches)) or []


def sheets(request: Request | None, response: Response, *, inches: bool) -> dict[str, Sheet]:
    """All that there is to take away, by name. The design's own sheet is `design`."""
    more = _of_the_design("sheets", request, response, Lengths(inches)) or {}
    named = {"design": sheet(request, response, inches=inches), **more}
    return {name: rows for name, rows in named.items() if len(rows) > 1}


def calendar(request: Request | None, response: Response) -> bytes:
    """Raises ValueError if the result has no roster with dates."""
    if not (text := _of_the_design("calendar", request, response)):
        raise ValueError("only a roster can be a calendar")
    return bytes(text)


def _of_the_design(function: str, request: Request | None, response: Response, *more: object) -> Any:
    kind, model = _kind_and_model(response)
    if not model or kind == "calibration" or not hasattr(_folder(model), function):
        return None
    return getattr(_folder(model), function)(_problem(request, model), response, *more)


def _kind_and_model(message: Any) -> tuple[str, str | None]:
    kind = message.DESCRIPTOR.oneofs[0].name
    return kind, message.WhichOneof(kind)


def _problem(request: Request | None, model: str) -> Any:
    return None if request is None else getattr(request, model)


def _folder(model: str) -> Any:
    return import_module(f"wareopt_toolkit.reports.{model}")
