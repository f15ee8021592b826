"""`wareopt example`."""

import sys
from importlib.resources import files
from typing import Annotated

import typer

from wareopt_toolkit.errors import InputError, quoted, suggestion


def example(name: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.")] = None) -> None:
    """Print a commented problem file to start from."""
    folder = files("wareopt_toolkit") / "examples"
    examples = {file.name.removesuffix(".yaml"): file for file in folder.iterdir() if file.name.endswith(".yaml")}
    if name is None:
        for known in sorted(examples):
            summary = examples[known].read_text("utf-8").partition("\n")[0].lstrip("# ")
            print(f"{known:{max(map(len, examples))}}  {summary}")
    elif name in examples:
        # Bytes, so that the file is UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(examples[name].read_bytes())
    else:
        raise InputError(f"there is no example {quoted(name)}; {suggestion(name, sorted(examples))}")
