"""Remembers where each part of a request was written, so that the service's refusals can point there."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Self

from wareopt import BadRequestError
from wareopt_toolkit.errors import FieldFault, InputError
from wareopt_toolkit.problems.document import Keys

Locator = Callable[[Keys], str]
"""Gives `file:line` for the keys below some field."""

_KEY = re.compile(r"""\[(\d{1,18})\]|\[["']?(.*?)["']?\]|([^.\[]+)""")


class Reading(str):
    """A note that only says how a table was read, and warns of nothing."""


def field_path(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def path_keys(path: str) -> Keys:
    return tuple(int(index) if index else key or name for index, key, name in _KEY.findall(path))


class Origins:
    """As a context, it turns a refusal from the service into an InputError that says where each fault is."""

    def __init__(self) -> None:
        self.locators: dict[Keys, Locator] = {}
        self.files: list[Path] = []
        self.notes: list[str] = []
        """What the readers skipped or assumed, in sentences."""
        self.readings: list[str] = []
        """For each table, which column was taken for what."""
        self._handed_out = 0

    def add(self, notes: list[str]) -> None:
        for note in notes:
            (self.readings if isinstance(note, Reading) else self.notes).append(str(note))

    def new_notes(self) -> list[str]:
        """The notes since the last call."""
        notes, self._handed_out = self.notes[self._handed_out :], len(self.notes)
        return notes

    def place(self, path: str) -> str:
        """`file:line` for a path such as `rack.bays[0].count`."""
        keys = path_keys(path)
        source = max((known for known in self.locators if keys[: len(known)] == known), key=len, default=None)
        return "" if source is None else self.locators[source](keys[len(source) :])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, BadRequestError) and error.violations:
            raise InputError(*(FieldFault(self.place(field), field, why) for field, why in error.violations)) from None
