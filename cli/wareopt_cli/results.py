"""The options that say where a result goes, and sending it there."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from wareopt_toolkit.errors import InputError, tell

if TYPE_CHECKING:
    from wareopt_toolkit.results import Reported, Result


def output_option(description: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=description, metavar=metavar, rich_help_panel="Results")


@dataclass(frozen=True)
class Results:
    json: Annotated[bool, output_option("Print only the response, as JSON.", "--json", metavar="")] = False
    report: Annotated[Path | None, output_option("Write a report, as one HTML page.", metavar="FILE.html")] = None
    inches: Annotated[bool, output_option("Show inches and pounds. JSON stays metric.", "--inches", metavar="")] = False

    def files(self) -> dict[str, Path]:
        """The files to write, by option."""
        return {f"--{name}": value for name, value in vars(self).items() if isinstance(value, Path)}

    def deliver(self, result: "Result", *, stdout_is_taken: bool = False) -> None:
        """A full disk must not lose the answer, nor a closed pipe the files."""
        try:
            self._print(result, sys.stderr if stdout_is_taken else sys.stdout)
        finally:
            self.write(result)

    def write(self, result: "Result") -> None:
        self.write_report(result)

    def write_report(self, result: "Reported") -> None:
        if self.report:
            self.report.write_text(result.html(inches=self.inches), encoding="utf-8")
            tell(f"Wrote the report to {self.report}")

    def _print(self, result: "Result", stream: TextIO) -> None:
        if self.json:
            print(as_json(result.response))
            return
        from wareopt_cli import terminal

        with redirect_stdout(stream):
            terminal.show(result.request, result.response, inches=self.inches)


@dataclass(frozen=True)
class DesignResults(Results):
    csv: Annotated[Path | None, output_option("Write the beam elevations or the roster.", metavar="FILE.csv")] = None
    slots: Annotated[Path | None, output_option("Write every slot of a rack, for a WMS.", metavar="FILE.csv")] = None
    calendar: Annotated[Path | None, output_option("Write a roster for calendars.", metavar="FILE.ics")] = None

    def check_against(self, request: Any) -> None:
        """Refuse, before any work, a file that the answer to this request cannot fill."""
        if self.csv and request.HasField("station"):
            raise InputError("--csv exports a rack's beam elevations or a roster; a station has neither")
        if self.slots and not request.HasField("rack"):
            raise InputError("--slots lists the slots of a rack, and this problem has none")
        if self.calendar and not request.HasField("shift"):
            raise InputError("--calendar exports a roster, and this problem has none")
        if self.calendar and not request.shift.first_date:
            raise InputError("--calendar needs dates: give the problem a shift.first_date, such as 2027-03-01")

    def write(self, result: "Result") -> None:
        from wareopt_toolkit.reports import export

        exports: list[tuple[Path | None, str, Callable[..., None]]] = [
            (self.calendar, "calendar", export.write_calendar),
            (self.slots, "slots", export.write_slots),
            (self.csv, "design", export.write_csv),
        ]
        with ExitStack() as each_whatever_fails:
            for path, what, write in exports:
                if path:
                    each_whatever_fails.callback(self._export, path, what, write, result)
            self.write_report(result)

    def _export(self, path: Path, what: str, write: Callable[..., None], result: "Result") -> None:
        try:
            write(path, result.request, result.response, inches=self.inches)
        except ValueError as nothing:
            tell(f"Warning: {path} was not written: {nothing}")
        else:
            tell(f"Wrote the {what} to {path}")


def as_json(message: Any) -> str:
    from google.protobuf.json_format import MessageToJson

    return MessageToJson(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
