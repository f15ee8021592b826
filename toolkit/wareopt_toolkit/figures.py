"""The parts of a result by name, whatever its model."""

from collections.abc import Iterator
from typing import Any

from wareopt.v1.common_pb2 import Estimate, Summary

_EVALUATION = "evaluation"


def model_of(message: Any) -> str | None:
    """Of any request or response: `rack`, `station` or `shift`."""
    model: str | None = message.WhichOneof(message.DESCRIPTOR.oneofs[0].name)
    return model


def main_part(message: Any) -> Any:
    """The problem of a request, or the evaluation, plan or calibration of a response. None if there is none."""
    model = model_of(message)
    return None if model is None else getattr(message, model)


def figures_of(message: Any, path: str = "") -> dict[str, Estimate]:
    """Every number outside a list. One that is not an estimate has an interval of no width."""
    figures: dict[str, Estimate] = {}
    for name, field, value in named_fields(message, path):
        if is_repeated(field):
            continue
        if is_estimate(value):
            figures[name] = Estimate(mean=value.mean, low=value.low, high=value.high, replicates=value.replicates)
        elif field.message_type:
            figures |= figures_of(value, name)
        elif type(value) in (int, float) and not field.enum_type:
            figures[name] = Estimate(mean=value, low=value, high=value)
    return figures


def named_fields(message: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each field's name, descriptor and value. Zeros are values too; only what can be absent is left out.

    The fields of a plan's evaluation count as the plan's, so that Evaluate and Optimize name their figures alike.
    """
    for field in message.DESCRIPTOR.fields:
        if field.has_presence and not message.HasField(field.name):
            continue
        value = getattr(message, field.name)
        if field.name != _EVALUATION or not field.message_type:
            yield path_of(path, field.name), field, value
            continue
        for name, inner, part in named_fields(value):
            yield path_of(path, name_in_plan(message, name)), inner, part


def name_in_plan(plan: Any, name: str) -> str:
    """An evaluation's figure keeps its own name, unless the plan has one of that name too."""
    return path_of(_EVALUATION, name) if name in plan.DESCRIPTOR.fields_by_name else name


def path_of(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else name


def is_estimate(value: object) -> bool:
    return isinstance(value, Estimate | Summary)


def is_repeated(field: Any) -> bool:
    """Newer protobuf runtimes have dropped `label`, and older ones lack `is_repeated`."""
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)
