"""The sentences in which a table accounts for its columns and for the rows that it left out."""

from collections.abc import Sequence
from typing import Any

from wareopt_toolkit.errors import quoted

LINES_SHOWN = 5
_HEADERS_SHOWN = 30
_TITLES_SHOWN = 3


def columns_taken(cells: Sequence[str], uses: dict[str, list[int]], unused: Sequence[str]) -> str:
    """`uses` has the places among `cells` that serve each purpose."""
    taken = sorted((places, purpose) for purpose, places in uses.items() if places)
    pairs = ", ".join(f"{titles(cells, places)} as {purpose}" for places, purpose in taken)
    return f"{pairs}. Not used: {some_headers(unused)}." if unused else f"{pairs}."


def titles(cells: Sequence[str], places: list[int]) -> str:
    written = [quoted(cells[place]) for place in places]
    return " and ".join(written) if len(written) <= _TITLES_SHOWN else f"{written[0]} to {written[-1]}"


def some_headers(headers: Sequence[str]) -> str:
    more = f" and {len(headers) - _HEADERS_SHOWN:,} more" if len(headers) > _HEADERS_SHOWN else ""
    return ", ".join(map(quoted, headers[:_HEADERS_SHOWN])) + more


def some_lines(lines: Any) -> str:
    shown = ", ".join(map(str, lines[:LINES_SHOWN])) + (", ..." if len(lines) > LINES_SHOWN else "")
    return f"line{'s' if len(lines) > 1 else ''} {shown}"


def skipped(count: int, reason: str, where: str) -> str:
    return f"skipped {count:,} row{'s' if count > 1 else ''} for {reason} ({where})."
