"""Lets commands share groups of options."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer

from wareopt_toolkit.options import Option


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer an option for each field of the command's dataclass parameters, and the command its dataclasses."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if dataclasses.is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY, annotation=_for_typer(member.annotation))
        for name, parameter in parameters.items()
        for member in members.get(name, {name: parameter}).values()
    ]

    @functools.wraps(command)
    def regrouped(**options: Any) -> None:
        made = {name: group(**{key: options.pop(key) for key in members[name]}) for name, group in groups.items()}
        command(**options, **made)

    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped


def _for_typer(annotation: Any) -> Any:
    match get_args(annotation):
        case kind, Option(description, panel, metavar, flags):
            return Annotated[kind, typer.Option(*flags, help=description, metavar=metavar, rich_help_panel=panel)]
    return annotation
