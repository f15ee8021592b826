"""YAML as plain data, with errors that give the line."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from wareopt_toolkit.errors import InputError, quoted

MAX_DEPTH = 40
MAX_ALIASED_VALUES = 1_000_000
LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Blank:
    """A key with nothing after it. Unlike `null`, it is more often a slip than a choice."""


def parse(path: Path, text: str) -> Any:
    """Scalars stay text: only their field knows what `14:00`, `no` or `007` means."""
    try:
        return _Builder(path, text).document()
    except yaml.YAMLError as error:
        raise InputError(_syntax_fault(path, text, error)) from None


def _syntax_fault(path: Path, text: str, error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return f"{path}:{line}: is not YAML or JSON text: it holds a control character"
    line = error.problem_mark.line
    if re.match(r"[ -]*\t", "".join(text.split("\n")[line : line + 1])):
        return f"{path}:{line + 1}: is indented with a tab; YAML needs spaces"
    opened = error.context_mark
    context = f" ({error.context} from line {opened.line + 1})" if opened and opened.line != line else ""
    return f"{path}:{line + 1}: is not valid YAML: {error.problem}{context}"


class _Builder:
    """Builds from the parser's events, so that depth and aliases are bounded before they cost anything."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._events: Iterator[Any] = yaml.parse(text, LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._written = 0
        self._aliased = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not Blank:
                if found is not None:
                    raise self._fault(event, "a second document starts here; a file holds one problem")
                found = value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._fault(event, f"is nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        size_before = self._written + self._aliased
        self._written += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
            if not event.style and value in ("", "~", "null", "Null", "NULL"):
                value = None if value else Blank
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._written + self._aliased - size_before
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        members: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._members():
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            if not isinstance(key, str):
                raise self._fault(event, "a key must be a name")
            if key in members:
                raise self._fault(event, f"{quoted(key)} is given twice")
            if key != "<<":
                members[key] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._fault(event, "<< merges keys and values, such as <<: *name")
                merged = other | merged
        return merged | members

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._fault(event, f"no finished value above is named {quoted('&' + event.anchor)}")
        value, size = self._anchors[event.anchor]
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise self._fault(event, f"aliases repeat more than the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    def _fault(self, event: Any, description: str) -> InputError:
        return InputError(f"{self._path}:{event.start_mark.line + 1}: {description}")
