"""A YAML or JSON file as plain data, with the line of every value."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from wareopt_toolkit import text as texts
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems import yaml_data

Keys = tuple[str | int, ...]
"""The way from the top of a document to one of its values."""

SUFFIXES = (".yaml", ".yml", ".json")
_JSON_GAP = re.compile(r"[\s,:]*")


def spelling(key: str) -> str:
    """What `max_profiles`, `maxProfiles` and `Max profiles` share."""
    return re.sub(r"[\s_-]", "", key).lower()


@dataclass
class Document:
    path: Path | None
    text: str
    """Empty for data that a caller gave, which has no lines."""
    data: Any
    is_json: bool = False
    keys: Keys = ()
    """Where `data` is in the file."""

    @property
    def name(self) -> str:
        return str(self.path or "the problem")

    @property
    def folder(self) -> Path:
        """Where the tables that it names are looked for."""
        return self.path.parent if self.path else Path()

    def part(self, key: str, data: Any) -> "Document":
        return replace(self, data=data, keys=(*self.keys, key))

    def place(self, keys: Keys) -> str:
        """`file:line` of a value, or of the nearest thing around it that the file has."""
        if not self.text:
            return ""
        if not self.is_json and self._tree is None:
            return self.name
        line = (self._json_line if self.is_json else self._yaml_line)(self.keys + keys)
        return f"{self.path}:{line}"

    def _yaml_line(self, keys: Keys) -> int:
        node = self._tree
        line: int = node.start_mark.line
        for key in keys:
            if isinstance(node, yaml.MappingNode) and (at := _find(key, [str(k.value) for k, _ in node.value])) >= 0:
                line, node = node.value[at][0].start_mark.line, node.value[at][1]
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
            else:
                break
        return line + 1

    @cached_property
    def _tree(self) -> Any:
        """None for what YAML allows but its composer does not, such as an anchor that is set twice."""
        try:
            return next((node for node in yaml.compose_all(self.text, yaml_data.LOADER) if node.value), None)
        except yaml.YAMLError:
            return None

    def _json_line(self, keys: Keys) -> int:
        start = value = self._skip(0)
        for key in keys:
            items = self._json_items(value) if self.text[value] in "{[" else []
            if self.text[value] == "{" and (at := _find(key, [self._json_at(i)[0] for i in items[::2]])) >= 0:
                start, value = items[2 * at], items[2 * at + 1]
            elif self.text[value] == "[" and isinstance(key, int) and key < len(items):
                start = value = items[key]
            else:
                break
        return self.text.count("\n", 0, start) + 1

    def _json_items(self, opening: int) -> list[int]:
        """Where each key and value of one object or array starts."""
        if opening not in self._starts:
            starts, at = [], self._skip(opening + 1)
            while self.text[at] not in "]}":
                starts.append(at)
                at = self._skip(self._json_at(at)[1])
            self._starts[opening] = starts
        return self._starts[opening]

    @cached_property
    def _starts(self) -> dict[int, list[int]]:
        return {}

    def _json_at(self, at: int) -> tuple[Any, int]:
        return _JSON.raw_decode(self.text, at)

    def _skip(self, at: int) -> int:
        gap = _JSON_GAP.match(self.text, at)
        return gap.end() if gap else at


def _find(key: str | int, written: Sequence[str]) -> int:
    if key in written:
        return written.index(key)
    return next((i for i, name in enumerate(written) if spelling(name) == spelling(str(key))), -1)


def load(path: Path, notes: list[str]) -> Document:
    data = texts.read_bytes(path)
    if path.suffix.lower() in texts.TABLE_SUFFIXES:
        raise InputError(f"{path}: is a table, not a problem file; `wareopt calibrate` makes one from it")
    # Text copied from a web page comes with no-break spaces.
    text = texts.decode(path, data, notes).replace("\xa0", " ")
    try:
        return Document(path, text, _JSON.decode(text), is_json=True)
    except json.JSONDecodeError as error:
        if path.suffix.lower() == ".json" and text.strip():
            raise InputError(f"{path}:{error.lineno}: is not valid JSON: {_json_fault(error)}") from None
    except (ValueError, RecursionError):
        pass  # A key given twice, or nesting without end: the YAML parser reads JSON too, and knows the line.
    return Document(path, text, yaml_data.parse(path, text), is_json=False)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a key is given twice")
    return members


_JSON = json.JSONDecoder(object_pairs_hook=_unique)


def _json_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; take this one out, or write YAML"
    if (before.endswith(",") and after.startswith(("]", "}"))) or "trailing comma" in error.msg:
        return "take out the comma after the last item"
    return f"{error.msg.lower().removesuffix(' at')} at column {error.colno}"
