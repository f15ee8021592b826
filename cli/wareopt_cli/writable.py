"""Checks the files that a command is to write, before any work."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from wareopt_toolkit.errors import InputError

_OTHER_FORMATS = (".pdf", ".docx", ".xlsx", ".xls", ".ods", ".png")


def check_writable(outputs: Mapping[str, Path | None], inputs: Sequence[Path] = ()) -> None:
    """Refuse an output that cannot be written or that would destroy another file of the job."""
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
        if path.suffix.lower() in _OTHER_FORMATS:
            return f"wareopt writes no {path.suffix} files: a report is HTML, a design CSV and a problem YAML"
        if not path.parent.is_dir():
            return f"there is no folder {path.parent}"
        if path.exists():
            return None if os.access(path, os.W_OK) else "is not writable"
        path.touch()
        Path(os.path.realpath(path)).unlink()
    except OSError as error:
        return f"cannot be written: {error.strerror}"
    return None
