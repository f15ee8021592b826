"""The options that say where a result goes, and sending it there."""

import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from wareopt_cli.errors import InputError, tell


def output_option(description: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=description, metavar=metavar, rich_help_panel="Results")


@dataclass(frozen=True)
class Results:
    json: Annotated[bool, output_option("Print only the response, as JSON.", "--json", metavar="")] = False
    report: Annotated[Path | None, output_option("Write a report, as one HTML page.", metavar="FILE.html")] = None
    inches: Annotated[bool, output_option("Show lengths in inches. JSON stays in metres.", "--inches", metavar="")] = (
        False
    )

    def deliver(self, request: Any, response: Any, notes: Sequence[str], *, stdout_is_taken: bool = False) -> None:
        """A full disk must not lose the answer, nor a closed pipe the report."""
        try:
            self._print(request, response, sys.stderr if stdout_is_taken else sys.stdout)
        finally:
            if self.report:
                self._write_report(self.report, request, response, notes)

    def _print(self, request: Any, response: Any, stream: TextIO) -> None:
        if self.json:
            print(as_json(response))
            return
        from wareopt_cli.output import terminal

        with redirect_stdout(stream):
            terminal.show(request, response, inches=self.inches)

    def _write_report(self, path: Path, request: Any, response: Any, notes: Sequence[str]) -> None:
        from wareopt_cli.output import report

        # Whoever reads the report did not see what the readers said on the terminal.
        annotated = type(response)(warnings=notes)
        annotated.MergeFrom(response)
        report.write_report(path, request, annotated, inches=self.inches)
        tell(f"Wrote the report to {path}")


def as_json(message: Any) -> str:
    from google.protobuf.json_format import MessageToJson

    return MessageToJson(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)


def check_writable(outputs: dict[str, Path | None], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, an output that cannot be written or that would destroy another file of the job."""
    taken = list(inputs)
    for flag, path in outputs.items():
        if path is not None:
            if cause := _obstacle(path, taken):
                raise InputError(f"{flag} {path}: {cause}")
            taken.append(path)


def _obstacle(path: Path, taken: Sequence[Path]) -> str | None:
    try:
        if path.is_dir():
            return "is a folder; give a file's name"
        if any(os.path.realpath(path) == os.path.realpath(other) for other in taken):
            return "this command also reads or writes that file; give another name"
        if not path.parent.is_dir():
            return f"there is no folder {path.parent}"
        if path.exists():
            return None if os.access(path, os.W_OK) else "is not writable"
        path.touch()
        Path(os.path.realpath(path)).unlink()
    except OSError as error:
        return f"cannot be written: {error.strerror}"
    return None
