"""Shows what the readers of files and tables have to say."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from wareopt_toolkit.errors import tell

if TYPE_CHECKING:
    from wareopt_toolkit.problems.origins import Origins


@contextmanager
def told(origins: "Origins") -> Iterator[None]:
    """Tell what is noted inside, even if it ends in a refusal."""
    known = len(origins.readings)
    try:
        yield
    finally:
        for line in origins.readings[known:] + [f"Warning: {note}" for note in origins.new_notes()]:
            tell(line)
