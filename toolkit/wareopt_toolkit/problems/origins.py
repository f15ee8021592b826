"""Remembers where each part of a request was written, so that the service's refusals can point there."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Self

from wareopt import BadRequestError
from wareopt_toolkit.errors import InputError, tell
from wareopt_toolkit.problems.document import Keys

Locator = Callable[[Keys], str]
"""Gives `file:line` for the keys below some field."""

_KEY = re.compile(r"""\[(\d+)\]|\[["']?(.*?)["']?\]|([^.\[]+)""")


def field_path(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


class Origins:
    """As a context, it turns a refusal from the service into an InputError that says where each fault is."""

    def __init__(self) -> None:
        self.locators: dict[Keys, Locator] = {}
        self.files: list[Path] = []
        self.notes: list[str] = []
        """What the readers skipped or assumed, in sentences."""
        self._told = 0

    def place(self, path: str) -> str:
        """`file:line` for a path such as `rack.bays[0].count`."""
        keys: Keys = tuple(int(index) if index else key or name for index, key, name in _KEY.findall(path))
        source = max((known for known in self.locators if keys[: len(known)] == known), key=len, default=None)
        return "" if source is None else self.locators[source](keys[len(source) :])

    def tell_notes(self) -> None:
        for note in self.notes[self._told :]:
            tell(f"Warning: {note}")
        self._told = len(self.notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.tell_notes()
        if isinstance(error, BadRequestError) and error.violations:
            faults = ((self.place(field), field, description) for field, description in error.violations)
            raise InputError(*(": ".join(filter(None, parts)) for parts in faults)) from None
