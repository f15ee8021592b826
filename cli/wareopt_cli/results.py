"""The options that say where a result goes, and sending it there."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from wareopt_toolkit.errors import tell


def output_option(description: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=description, metavar=metavar, rich_help_panel="Results")


@dataclass(frozen=True)
class Results:
    json: Annotated[bool, output_option("Print only the response, as JSON.", "--json", metavar="")] = False
    report: Annotated[Path | None, output_option("Write a report, as one HTML page.", metavar="FILE.html")] = None
    inches: Annotated[bool, output_option("Show lengths in inches. JSON stays in metres.", "--inches", metavar="")] = (
        False
    )

    def files(self) -> dict[str, Path]:
        """The files to write, by option."""
        return {f"--{name}": value for name, value in vars(self).items() if isinstance(value, Path)}

    def deliver(self, request: Any, response: Any, notes: Sequence[str] = (), *, stdout_is_taken: bool = False) -> None:
        """A full disk must not lose the answer, nor a closed pipe the files."""
        try:
            self._print(request, response, sys.stderr if stdout_is_taken else sys.stdout)
        finally:
            self.write(request, response, notes)

    def write(self, request: Any, response: Any, notes: Sequence[str] = ()) -> None:
        if self.report:
            from wareopt_toolkit.reports.report import write_report

            # Whoever reads the report did not see what the readers said on the terminal.
            annotated = type(response)(warnings=notes)
            annotated.MergeFrom(response)
            write_report(self.report, request, annotated, inches=self.inches)
            tell(f"Wrote the report to {self.report}")

    def _print(self, request: Any, response: Any, stream: TextIO) -> None:
        if self.json:
            print(as_json(response))
            return
        from wareopt_cli import terminal

        with redirect_stdout(stream):
            terminal.show(request, response, inches=self.inches)


@dataclass(frozen=True)
class DesignResults(Results):
    csv: Annotated[Path | None, output_option("Write the beam elevations or the roster.", metavar="FILE.csv")] = None

    def write(self, request: Any, response: Any, notes: Sequence[str] = ()) -> None:
        try:
            super().write(request, response, notes)
        finally:
            if self.csv:
                self._export(self.csv, request, response)

    def _export(self, path: Path, request: Any, response: Any) -> None:
        from wareopt_toolkit.reports.export import write_csv

        try:
            write_csv(path, request, response, inches=self.inches)
        except ValueError as nothing:
            tell(f"Warning: {path} was not written: {nothing}")
        else:
            tell(f"Wrote the design to {path}")


def as_json(message: Any) -> str:
    from google.protobuf.json_format import MessageToJson

    return MessageToJson(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
