"""A user's mistake, and how messages about it reach the terminal."""

import difflib
import sys
from collections.abc import Iterable

_MAX_QUOTED = 60


class InputError(Exception):
    """Something that the user can put right. Each argument is one fault, and starts with where it is."""

    def __str__(self) -> str:
        return "\n".join(self.args)


def quoted(value: object) -> str:
    """A user's text as it goes into a message."""
    text = str(value)
    return repr(text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    names = {name.lower(): name for name in known}
    word = word.lower()[:_MAX_QUOTED]
    nearest = difflib.get_close_matches(word, names, n=1, cutoff=0.7) or [name for name in names if word in name]
    if word and nearest:
        return f"did you mean {quoted(names[nearest[0]])}?"
    return f"expected one of {', '.join(names.values())}"


def printable(text: str) -> str:
    """Control characters from a file are spelled out, not obeyed."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def tell(message: str) -> None:
    """Write one line to standard error."""
    print(printable(message), file=sys.stderr)
