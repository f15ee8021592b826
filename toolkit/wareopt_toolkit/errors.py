"""A user's mistake, and how messages about it reach the terminal."""

import difflib
import re
import sys
from collections.abc import Iterable
from typing import Self

_MAX_QUOTED = 60
# Control codes, line separators, the marks that reverse the direction of text, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class FieldFault(str):
    """A fault in a field, as a sentence that also keeps its parts for `BadRequestError.violations`."""

    field: str
    description: str

    def __new__(cls, place: str, field: str, description: str) -> Self:
        fault = super().__new__(cls, ": ".join(filter(None, (place, field, description))))
        fault.field, fault.description = field, description
        return fault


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
    """The text with every character that could steer a terminal or a page spelt out, such as `\\x1b`."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def tell(message: str) -> None:
    """Write one line to standard error."""
    print(printable(message), file=sys.stderr)
