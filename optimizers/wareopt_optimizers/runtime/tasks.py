"""Typed functions as protobuf tasks, so that any worker can run them and nothing is pickled.

A task function takes a `Tick` and then numbers, strings, arrays, messages, lists, tuples or named tuples of these.
Its type hints say how to read them back. Calling it gives a `Call` to hand to `Context.run`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import cycle
from types import NoneType, UnionType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from google.protobuf.message import Message

from wareopt.v1.worker_pb2 import Task, TaskResult, TaskValue

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

Tick = Callable[[int], None]
"""Takes the items simulated since the last tick. Call it at least every 0.1 s: it raises if the call has ended."""

_functions: dict[str, Callable[..., Any]] = {}


@dataclass(frozen=True)
class Call(Generic[Result]):
    """A Task, with the type of its result."""

    task: Task


def task(function: Callable[Concatenate[Tick, Arguments], Result]) -> Callable[Arguments, Call[Result]]:
    name = f"{function.__module__.partition('.')[2]}.{function.__name__}"
    _functions[name] = function

    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Call[Result]:
        message = Task(function=name)
        for argument in [*arguments, *(named[key] for key in _parameters(function)[len(arguments) :])]:
            _write(message.arguments.add(), argument)
        return Call(message)

    return call


def execute(message: Task, tick: Tick) -> TaskResult:
    function = _functions[message.function]
    result = TaskResult()

    def counting_tick(items: int) -> None:
        result.simulated_items += items
        tick(items)

    hints = _hints(function)
    arguments = [_read(value, hints[key]) for value, key in zip(message.arguments, _parameters(function), strict=True)]
    _write(result.value, function(counting_tick, *arguments))
    return result


def read_result(function: str, result: TaskResult) -> Any:
    return _read(result.value, _hints(_functions[function])["return"])


@cache
def _hints(annotated: Any) -> dict[str, Any]:
    return get_type_hints(annotated)


@cache
def _parameters(function: Callable[..., Any]) -> list[str]:
    return [name for name in _hints(function) if name != "return"][1:]


def _write(target: TaskValue, value: object) -> None:
    match value:
        case int() | np.integer() | np.bool_():
            target.integer = int(value)
        case float() | np.floating():
            target.real = float(value)
        case str():
            target.text = value
        case Message():
            target.serialized = value.SerializeToString()
        case np.ndarray():
            target.array.dtype, target.array.data = value.dtype.str, value.tobytes()
            target.array.shape.extend(value.shape)
        case list() | tuple():
            target.items.SetInParent()
            for member in value:
                _write(target.items.values.add(), member)
        case _ if value is not None:
            raise TypeError(f"a task cannot carry a {type(value).__name__}")


def _read(value: TaskValue, hint: Any) -> Any:
    kind = value.WhichOneof("kind")
    if kind is None:
        return None
    if kind == "array":
        # A copy is writable and aligned; Numba would compile every kernel again for a read-only array.
        return np.frombuffer(value.array.data, value.array.dtype).reshape(tuple(value.array.shape)).copy()
    build, member_hints = _shape(hint)
    if kind == "serialized":
        return build.FromString(value.serialized)
    if kind != "items":
        return build(getattr(value, kind))
    return build(map(_read, value.items.values, cycle(member_hints)))


@cache
def _shape(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    """What builds a value of this type, and the types of its members, which repeat in a list."""
    origin, arguments = get_origin(hint), tuple(each for each in get_args(hint) if each not in (NoneType, Ellipsis))
    if origin in (Union, UnionType):
        (only,) = arguments
        return _shape(only)
    if hasattr(hint, "_make"):
        return hint._make, tuple(_hints(hint).values())
    return origin or hint, arguments
