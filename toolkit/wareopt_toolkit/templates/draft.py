"""What the problem files of both kinds of log share."""

import json
import textwrap
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import yaml
from google.protobuf.json_format import MessageToJson
from google.protobuf.message import Message

from wareopt.v1.service_pb2 import CalibrateRequest, CalibrateResponse, OptimizeRequest
from wareopt_toolkit.errors import InputError, printable
from wareopt_toolkit.problems.filling import read_into
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.scalars import scalar, units_of
from wareopt_toolkit.solvers import Solver
from wareopt_toolkit.tables.options import TableOptions
from wareopt_toolkit.tables.source import Source

_WIDTH = 104


class Draft(ABC):
    """A problem in the making: the options first, then the table, then the service's model of it."""

    def __init__(self, model: str, table: Any, reading: TableOptions) -> None:
        self.table, self.reading, self._model = Source.of(table), reading, model
        self.origins = Origins()
        self.request = CalibrateRequest()
        self.problem = OptimizeRequest(validate_only=True)
        """The options, in a small problem that the service can check before any work."""

    def read(self) -> CalibrateRequest:
        log = getattr(self.request, self._model)
        log.SetInParent()
        field = self.request.DESCRIPTOR.fields_by_name[self._model]
        read_into(self.table, self.reading, log, field, self.origins, (self._model,), log)
        return self.request

    def calibrate(self, solver: Solver) -> CalibrateResponse:
        """Of the table that was read. Faults in the options are found first, as the fit may take long."""
        with self.origins:
            solver.solve(self.problem)
            response: CalibrateResponse = solver.solve(self.request)
        return response

    @abstractmethod
    def text(self, response: CalibrateResponse, folder: Path | None) -> str:
        """The problem file, for a folder if that is known."""

    def as_problem(self, response: CalibrateResponse) -> dict[str, Any]:
        """What `text` says, as a dictionary that needs no file."""
        problem: dict[str, Any] = yaml.safe_load(self.text(response, None))
        return problem

    @abstractmethod
    def defaults(self) -> list[str]:
        """The options that were left to a default which the user should check."""

    def take(self, option: str, value: str | None, request: Message, path: str) -> None:
        """Put an option into the field at `path`, and have faults in that field name the option."""
        if value is None:
            return
        *parents, name = keys = (self._model, *path.split("."))
        message: Any = request
        for parent in parents:
            message = getattr(message, parent)
        field = message.DESCRIPTOR.fields_by_name[name]
        try:
            setattr(message, name, scalar(value, field, units_of(field, None)))
        except ValueError as error:
            raise InputError(f"{flag(option)}: {error}") from None
        self.origins.locators[keys] = lambda _: flag(option)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def as_data(message: Message) -> Any:
    """To nine digits, which is far more than a log can tell."""
    text = MessageToJson(message, preserving_proto_field_name=True, indent=None)
    return json.loads(text, parse_float=_shortened)


def _shortened(written: str) -> float:
    number = float(f"{float(written):.9g}")
    return int(number) if number.is_integer() else number


def as_yaml(data: Any, indent: int, *, commented: bool = False) -> str:
    """Lines of YAML, without the last line end."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(data, Dumper=dumper, default_flow_style=None, sort_keys=False, allow_unicode=True, width=_WIDTH)
    return textwrap.indent(text, " " * indent + "# " * commented).rstrip()


def comment(sentences: str, indent: int = 0) -> str:
    start = " " * indent + "# "
    return textwrap.fill(printable(sentences), _WIDTH, initial_indent=start, subsequent_indent=start)


def setting(key: str, value: object, remark: str) -> str:
    """A line two levels deep; commented out if there is no value."""
    return f"    {f'# {key}:' if value is None else f'{key}: {value}':<30}  # {remark}"
