"""What the toolkit's calls return."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_toolkit.figures import main_part
from wareopt_toolkit.plans import as_evaluation, with_plan
from wareopt_toolkit.reports import describe
from wareopt_toolkit.reports.document import Document, Request
from wareopt_toolkit.solvers import LocalSolver, as_the_sdk_refuses

if TYPE_CHECKING:
    import polars as pl

    from wareopt_toolkit.templates.draft import Draft


class Reported:
    """Whatever has a report, which a notebook shows by itself."""

    def html(self, *, inches: bool = False) -> str:
        """The report, as one page that needs no network and no scripts."""
        from wareopt_toolkit.reports.report import page_of

        return page_of(self._document(inches=inches, pictures=True))

    def _document(self, *, inches: bool, pictures: bool) -> Document:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from wareopt_toolkit.reports.report import framed

        return framed(self.html())

    def __repr__(self) -> str:
        document = self._document(inches=False, pictures=False)
        return "\n".join([document.answer, *document.remarks, *(f"Warning: {each}" for each in document.warnings)])


class Result(Reported):
    """A response, with the request that it answers."""

    def __init__(
        self, request: Request | None, response: Any, notes: Sequence[str] = (), readings: Sequence[str] = ()
    ) -> None:
        self.request: Any = request
        """The message that was sent, with the tables read in."""
        self.response = response
        """The message that came back."""
        self.readings = list(readings)
        """For each table, which column was taken for what."""
        self._notes = notes

    @property
    def warnings(self) -> list[str]:
        """What was skipped or assumed in reading the input, and then the response's own."""
        return [*self._notes, *self.response.warnings]

    def tables(self) -> dict[str, "pl.DataFrame"]:
        """The response's figures and lists by name, in metres, seconds and kilograms."""
        from wareopt_toolkit.frames import frame_of, frames_of

        sheets = describe.sheets(self.request, self.response, inches=False)
        return frames_of(self.response) | {name: frame_of(rows) for name, rows in sheets.items()}

    def calendar(self) -> str:
        """A roster as iCalendar text. Raises ValueError if the result has no roster with dates."""
        return describe.calendar(self.request, self.response).decode()

    def _document(self, *, inches: bool, pictures: bool) -> Document:
        request, response = self._illustrated if pictures else (self.request, self.response)
        document = describe.describe(request, response, inches=inches, notes=self._notes)
        document.assumptions = [*document.assumptions, *(("Table", reading) for reading in self.readings)]
        return document

    @cached_property
    def _illustrated(self) -> tuple[Request | None, Any]:
        """With the extras that only pictures need. They are simulated here and now, so a call never waits for them."""
        if self.request is None or main_part(self.response) is None:
            return self.request, self.response
        request = copy.deepcopy(self.request)
        describe.prepare_request(request)
        if request == self.request:
            return self.request, self.response
        if not isinstance(request, OptimizeRequest):
            return request, LocalSolver().solve(request)
        response = copy.deepcopy(self.response)
        plan = main_part(response)
        for part, problem in (("evaluation", with_plan(request, response)), ("baseline", as_evaluation(request))):
            if plan.HasField(part):
                _add_what_is_absent(getattr(plan, part), main_part(LocalSolver().solve(problem)))
        return request, response


class Calibration(Result):
    """A log's model."""

    def __init__(self, draft: "Draft", response: Any) -> None:
        super().__init__(draft.request, response, draft.origins.notes, draft.origins.readings)
        self._draft = draft

    @cached_property
    def problem(self) -> dict[str, Any]:
        """As a problem file would give it: ready for `evaluate` or `optimize`, and to edit first."""
        with as_the_sdk_refuses():
            return self._draft.as_problem(self.response)


def _add_what_is_absent(evaluation: Any, fuller: Any) -> None:
    present = {field.name for field, _ in evaluation.ListFields()}
    for field, value in fuller.ListFields():
        if field.message_type and field.name not in present:
            getattr(evaluation, field.name).MergeFrom(value)
