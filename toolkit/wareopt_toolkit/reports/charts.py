"""Pictures as plain data, so that describing a result needs no plotting library."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, NamedTuple

_MOST_ROWS = 36


class Ink(Enum):
    """Colours that stay apart for colour-blind readers."""

    BLUE = "#1f5f99"
    ORANGE = "#e07b1a"
    GREEN = "#1b8a6b"
    PURPLE = "#8a5aa8"
    SKY = "#7fb6e0"
    BROWN = "#8c6239"
    PINK = "#d98cb3"
    OLIVE = "#a3a329"
    RED = "#b8322a"
    ROSE = "#f6aea6"
    DARK = "#26323d"
    GREY = "#7d8893"
    PALE = "#dde4ea"
    MIST = "#f4f6f8"
    SAND = "#f1e6d0"


SERIES_INKS = (Ink.BLUE, Ink.ORANGE, Ink.GREEN, Ink.PURPLE, Ink.SKY, Ink.BROWN, Ink.PINK, Ink.OLIVE)


@dataclass(frozen=True)
class Line:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    ink: Ink = Ink.BLUE
    style: Literal["solid", "thin", "dashed", "steps", "dotted", "dots", "spot"] = "solid"


@dataclass(frozen=True)
class Band:
    """The area between two curves."""

    label: str
    x: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]
    ink: Ink = Ink.PALE


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True)
class Boxes:
    """Rectangles: bars, beams or stretches of a shift."""

    label: str
    boxes: Sequence[Box]
    ink: Ink = Ink.BLUE


@dataclass(frozen=True)
class Rule:
    """A dashed line across the picture, where `axis` has the value `at`."""

    label: str
    axis: Literal["x", "y"]
    at: float
    ink: Ink = Ink.DARK


@dataclass(frozen=True)
class Note:
    text: str
    x: float
    y: float
    align: Literal["left", "center", "right"] = "center"
    ink: Ink = Ink.DARK
    backing: Ink | None = None


Mark = Line | Band | Boxes | Rule | Note


@dataclass(frozen=True)
class Axis:
    label: str = ""
    low: float | None = None
    high: float | None = None
    whole: bool = False
    tick_text: Callable[[float], str] = "{:,.10g}".format
    named_ticks: Sequence[tuple[float, str]] | None = None
    grid: bool = True
    room_for: Sequence[str] = ()  # Names on other charts' axes, so that the charts line up.


@dataclass(frozen=True)
class Chart:
    """Marks are drawn in order. Those with a label are listed in the legend."""

    title: str
    caption: str
    marks: Sequence[Mark]
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    height_in: float = 2.6
    wide: bool = False
    group: str = ""  # A heading that neighbouring charts share.


def share_axis(label: str, low: float | None = None, high: float | None = None) -> Axis:
    return Axis(label, low, high, tick_text=lambda share: f"{100 * share:.6g}%" if share <= 1 + 1e-9 else "")


def row_pages(rows: int) -> list[range]:
    """Rows in equal groups, each small enough for a printed page."""
    pages = math.ceil(rows / _MOST_ROWS)
    return [range(page * rows // pages, (page + 1) * rows // pages) for page in range(pages)]


def row_axis(names: Sequence[str], rows: range) -> Axis:
    """Named rows, from the top down."""
    return Axis("", rows.stop - 0.4, rows.start - 0.6, named_ticks=[(row, names[row]) for row in rows], grid=False)
