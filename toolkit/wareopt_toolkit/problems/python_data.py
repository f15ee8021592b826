"""A caller's own objects as the plain data that a problem file holds."""

import os
from collections.abc import Iterable, Mapping
from datetime import time, timedelta
from enum import Enum
from typing import Any

from google.protobuf.message import Message

from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.yaml_data import MAX_DEPTH
from wareopt_toolkit.tables.source import is_frame

_PLAIN = {str, int, float, bool, type(None)}


def plain(value: Any, depth: int = 0) -> Any:
    """A copy, in which frames and messages stay as they are."""
    if depth > MAX_DEPTH:
        raise InputError(f"the problem is nested more than {MAX_DEPTH} deep, or holds itself")
    if type(value) in _PLAIN or isinstance(value, Message) or is_frame(value):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(member, depth + 1) for key, member in value.items()}
    if hasattr(value, "__array__"):
        return plain(_from_array(value.__array__()), depth + 1)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        items = list(value)
        return items if set(map(type, items)) <= _PLAIN else [plain(item, depth + 1) for item in items]
    return _written(value)


def _from_array(array: Any) -> Any:
    if array.dtype.kind == "m":
        return array.astype("m8[us]").tolist()
    if array.dtype.kind == "M":
        return array.astype(str).tolist()
    if array.dtype.kind == "f" and array.dtype != float:
        # Widened as it is, a float32 of 1.2 would be taller than an opening of 1.2.
        return array.astype(str).astype(float).tolist()
    return array.tolist()


def _written(value: Any) -> Any:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    if isinstance(value, time):
        return value.isoformat("seconds" if value.second else "minutes")
    if isinstance(value, Enum):
        return value.value
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
