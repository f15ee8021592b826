"""Describes a setting once, for the command line to offer as a flag and the toolkit as a keyword."""

from typing import NamedTuple


class Option(NamedTuple):
    """Goes in the `Annotated` type of a dataclass's field."""

    description: str
    panel: str
    """The heading that it stands under in a command's help."""
    metavar: str | None = None
    flags: tuple[str, ...] = ()
    """Default: the field's name, with hyphens."""
